import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.harness import PATIENCE_SECONDS
from tests.skips import not_tested
from tests.web.desk import Desk

OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
# Each new tab would start renderers for an address bar that nobody sees, and a spare one.
LEAN = ["--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,SpareRendererForSitePerProcess"]
LAPTOP = {"width": 1366, "height": 768}


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    """One profile for all tests, so that the chart library is fetched and compiled once."""
    expect.set_options(timeout=PATIENCE_SECONDS * 1000)
    with sync_playwright() as playwright:
        names = ["chromium", "chromium-browser", playwright.chromium.executable_path, "google-chrome"]
        if not (chromium := next(filter(None, map(shutil.which, names)), None)):
            not_tested(
                "the desk page, for want of a browser: put chromium on the PATH (apt-get install chromium), "
                "or run `.venv/bin/playwright install chromium`"
            )
        profile = playwright.chromium.launch_persistent_context(
            tmp_path_factory.mktemp("profile"),
            executable_path=chromium,
            args=OFFLINE + LEAN,
            viewport=LAPTOP,
            permissions=["clipboard-read", "clipboard-write"],
        )
        profile.set_default_timeout(PATIENCE_SECONDS * 1000)
        yield profile
        profile.close()


@pytest.fixture
def open_desk(browser):
    """Opens an address in a new tab. A script error or a breach of the policy fails the test."""
    desks = []

    def open_desk(url):
        desks.append(Desk(browser.new_page(), str(url)))
        return desks[-1]

    yield open_desk
    # The page keeps nothing outside its tab, which is why a new tab is as good as a new profile.
    kept = browser.cookies()
    for desk in desks:
        kept += desk.page.evaluate("Object.keys(localStorage)")
        desk.page.close()
    assert kept == []
    assert [fault for desk in desks for fault in desk.faults] == []


@pytest.fixture
def desk(open_desk, service):
    return open_desk(service.base_url)
