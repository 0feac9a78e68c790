"""Finds a browser to test and measure the page in. Run as a program, it says so if there is none."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager

from playwright.sync_api import Browser, sync_playwright

PROGRAMS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
ADVICE = (
    "The page's tests are skipped, since there is no browser. To run them, install one with "
    "`apt-get install chromium-headless-shell` or `.venv/bin/playwright install chromium`, "
    "or set STREAMMST_BROWSER to the path of a Chromium."
)


@contextmanager
def headless_browser() -> Iterator[Browser | None]:
    with sync_playwright() as playwright:
        candidates = [os.environ.get("STREAMMST_BROWSER"), *PROGRAMS, playwright.chromium.executable_path]
        path = next(filter(None, map(shutil.which, filter(None, candidates))), None)
        if path is None:
            yield None
            return
        with playwright.chromium.launch(executable_path=path) as browser:
            yield browser


if __name__ == "__main__":
    with headless_browser() as found:
        if found is None:
            print(ADVICE)
