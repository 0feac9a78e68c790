# The manual as a site. `mkdocs serve` shows it, and `tools/test` builds it.
site_name: streammst
site_description: Minimum spanning trees of graphs far larger than memory, inside a hard memory cap.
site_dir: build/site
use_directory_urls: false  # so that the site can be opened from disk, with no server

theme:
  name: readthedocs
  highlightjs: false  # every page would fetch it from another site

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Getting started:
      - installing.md
      - tutorial.md
      - recipes.md
      - glossary.md
  - Guides:
      - dense.md
      - samples.md
      - states.md
      - pictures.md
      - metadata.md
      - library.md
      - batch-jobs.md
      - object-stores.md
      - scaling.md
  - Reference:
      - commands.md
      - api.md
      - formats.md
      - reading.md
      - store-format.md
      - state-format.md
  - Background:
      - performance.md
      - bloom-prim.md
      - reliability.md
      - architecture.md
