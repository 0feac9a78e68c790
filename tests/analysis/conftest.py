import os

import pytest

from pages import Reader


@pytest.fixture(scope="module")
def browser():
    """It lasts for one module only, since Playwright keeps an event loop running in this thread."""
    from tools.browser import ADVICE, headless_browser

    with headless_browser() as found:
        if found is None:
            (pytest.fail if os.environ.get("STREAMMST_NEEDS_BROWSER") else pytest.skip)(ADVICE)
        yield found


@pytest.fixture
def reader(browser):
    with browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        made = Reader(context.new_page())
        yield made
        assert not made.faults
