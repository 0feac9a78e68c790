"""How long a page takes to make and to open, and how smoothly it moves, in a headless browser."""

import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from playwright.sync_api import Browser, Page

from bench.settings import Settings
from bench.turns import capped
from tools.browser import headless_browser
from tools.report import Report, mib

HEADER = ["input", "made in", "peak, MiB", "size, MB", "opens in", "pans, frames/s", "a new threshold"]
WINDOW = {"width": 1280, "height": 800}
ZOOMS = (0, 3, 6, 9)  # presses of the plus key
MOVES = 60
TWO_FRAMES = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"


class Timing(NamedTuple):
    opening: float
    frames: float  # a second, at the zoom at which they are fewest
    cutting: float


def timed(tab: Page, action: Callable[[], object]) -> float:
    """Return the seconds until what an action changes is on the screen."""
    began = time.perf_counter()
    action()
    tab.evaluate(TWO_FRAMES)
    return time.perf_counter() - began


def frames_a_second(tab: Page) -> float:
    """The browser takes in one move of the mouse for each frame, so the drag is as quick as its frames."""
    tab.mouse.move(400, 400)
    tab.mouse.down()
    seconds = timed(tab, lambda: [tab.mouse.move(x, 400, steps=MOVES // 2) for x in (580, 400)])
    tab.mouse.up()
    return MOVES / seconds


def explore(browser: Browser, path: Path) -> Timing:
    with browser.new_context(viewport=WINDOW) as context:
        tab = context.new_page()
        opening = timed(tab, lambda: tab.goto(path.resolve().as_uri()))
        cutting = timed(tab, lambda: tab.get_by_role("slider").press("PageDown"))
        rates = []
        for presses in ZOOMS:
            for key in "0" + "+" * presses:
                tab.locator("#tree").press(key)
            tab.wait_for_timeout(1000)
            rates.append(frames_a_second(tab))
        return Timing(opening, min(rates), cutting)


def write_metadata(path: Path, rows: int) -> None:
    """A category, a number and a date for each label from 0."""
    rng = np.random.default_rng(0)
    with open(path, "w") as file:
        print("id,country,age,collected", file=file)
        for labels in np.array_split(np.arange(rows), rows // 100_000 + 1):
            countries = np.char.add("country ", rng.geometric(0.15, len(labels)).astype(str))
            days = np.datetime64("2015-01-01") + rng.integers(3000, size=len(labels))
            columns = [labels.astype(str), countries, rng.integers(90, size=len(labels)).astype(str), days.astype(str)]
            file.writelines(",".join(row) + "\n" for row in zip(*columns, strict=True))


def run(report: Report, settings: Settings) -> None:
    store, metadata, page = (report.folder / name for name in ("graph.h5", "metadata.csv", "tree.html"))
    graphs = {
        "a random graph": (int(100_000 * settings.size), 12, ["--probabilities", 0.25, 0.25, 0.25]),
        "L": (int(2**23 * settings.size), 80e6 / 2**23, []),
    }
    rows = []
    for name, (vertices, degree, shape) in graphs.items():
        capped("generate", "rmat", "--vertices", vertices, "--edges", round(degree * vertices), *shape, "-o", store)
        write_metadata(metadata, vertices)
        for suffix, flags in (("", []), (", with 3 columns of metadata", ["--metadata", metadata])):
            made = capped("solve", store, "--plot", page, *flags)
            with headless_browser() as browser:
                assert browser, "there is no browser"
                turns = [explore(browser, page) for _ in range(settings.turns)]
            timing = Timing(*map(statistics.median, zip(*turns, strict=True)))
            size = f"{page.stat().st_size / 1e6:.1f}"
            exploring = [f"{timing.opening:.2f} s", f"{timing.frames:.0f}", f"{timing.cutting:.2f} s"]
            title = name if name == "L" else f"{name} of {vertices:,} vertices"
            rows.append([title + suffix, f"{made.seconds:.1f} s", mib(made.peak), size, *exploring])
    report.table("page", HEADER, rows)
