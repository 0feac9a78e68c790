"""Redraws the manual's pictures of trees, from a made-up outbreak: `python -m tools.screenshots`."""

import contextlib
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import streammst
from tools.browser import headless_browser

IMAGES = Path(__file__).resolve().parent.parent / "docs" / "images"
SOURCES = ["human", "poultry", "cattle", "pig", "food", "water"]
SAMPLES = 500
LOCI = 2000
PROFILES = {"graph": "profiles.tsv", "metric": "alleles"}


def write_outbreak() -> None:
    """Each sample descends from an earlier one. Most are close to it, and have its source or are human."""
    rng = np.random.default_rng(11)
    calls = np.ones((SAMPLES, LOCI), np.int32)
    hosts = np.ones(SAMPLES, int)
    days = np.zeros(SAMPLES, int)
    for i in range(1, SAMPLES):
        parent = rng.integers(i)
        changes = rng.choice([0, rng.geometric(0.25), rng.integers(25, 200)], p=[0.36, 0.57, 0.07])
        calls[i] = calls[parent]
        calls[i, rng.choice(LOCI, changes, replace=False)] = i + 1
        hosts[i] = rng.integers(1, len(SOURCES)) if changes > 20 else hosts[parent]
        days[i] = days[parent] + rng.integers(120)
    names = [f"S{i + 1:03}" for i in range(SAMPLES)]
    sources = np.array(SOURCES)[np.where(rng.random(SAMPLES) < 0.25, 0, hosts)]
    dates = np.datetime64("2022-01-10") + days
    header = "\t".join(["sample", *(f"locus{locus}" for locus in range(LOCI))])
    np.savetxt("profiles.tsv", np.column_stack([names, calls]), "%s", "\t", header=header, comments="")
    columns = np.column_stack([names, sources, dates.astype(str)])
    np.savetxt("samples.csv", columns, "%s", ",", header="sample,source,collected", comments="")


def photograph_page(path: str) -> None:
    with headless_browser() as browser:
        assert browser, "there is no browser"
        tab = browser.new_page(viewport={"width": 1400, "height": 760}, device_scale_factor=1.5)
        tab.goto(Path("tree.html").resolve().as_uri())
        for label in ("S120", "S011"):
            tab.get_by_label("Search").fill(label)
            tab.keyboard.press("Enter")
        tab.get_by_role("button", name="Fit").click()
        tab.mouse.move(0, 0)
        tab.wait_for_timeout(500)
        tab.screenshot(path=path)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_outbreak()
        streammst.cluster(**PROFILES, threshold=20, plot="tree.html", metadata="samples.csv", color_by="source")
        streammst.cluster(**PROFILES, threshold=20, plot="clusters.png")
        photograph_page("page.png")
        for name in ("page.png", "clusters.png"):
            Image.open(name).convert("RGB").save(IMAGES / name, optimize=True)


if __name__ == "__main__":
    main()
