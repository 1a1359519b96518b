import json
import shutil
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.harness import JOBS, PATIENCE_SECONDS
from tests.skips import not_tested
from tests.web.desk import BOOK, Desk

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
        # The headless shell is the same engine without a browser's interface, and much lighter.
        names = ["chromium-headless-shell", "chromium", "chromium-browser"]
        names += [playwright.chromium.executable_path, "google-chrome"]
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


def assert_clean(desk):
    """A script error or a breach of the policy fails the test."""
    # The page keeps nothing outside its tab's session, which is why an empty one is as good as a new profile.
    assert desk.page.context.cookies() + desk.page.evaluate("Object.keys(localStorage)") == []
    assert desk.faults == []


@pytest.fixture
def open_desk(browser):
    """Opens an address in a new tab."""
    with ExitStack() as stack:

        def open_desk(url):
            desk = Desk(stack.enter_context(browser.new_page()), str(url))
            stack.callback(assert_clean, desk)
            return desk

        yield open_desk


@pytest.fixture(scope="session")
def shared_tab(browser):
    """One for most tests, since a new one starts a process and compiles the page's scripts again."""
    return browser.new_page()


@pytest.fixture
def desk(shared_tab, service):
    # Another document of the same origin, so that the last test's page cannot write its draft back.
    shared_tab.goto(str(service.base_url.join("/desk/icon.svg")))
    shared_tab.evaluate("draft => { sessionStorage.clear(); sessionStorage.draft = draft }", json.dumps(BOOK))
    desk = Desk(shared_tab, str(service.base_url))
    yield desk
    try:
        assert_clean(desk)
    finally:
        desk.detach()
        # Some tests only see a job accepted.
        for job in service.get(JOBS, params={"status": ["queued", "running"]}).json()["jobs"]:
            service.delete(f"{JOBS}/{job['id']}")
