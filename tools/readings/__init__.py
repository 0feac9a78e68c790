"""Makes input files whose tree is known, and counts how often streammst reads them wrongly.

The method is described in docs/reliability.md. `python -m tools.readings --help` lists the options.
"""
