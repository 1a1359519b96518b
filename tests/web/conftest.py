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
LAPTOP = {"width": 1366, "height": 768}


# Playwright runs an event loop in this thread, which must be gone before other tests start their own.
@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE_SECONDS * 1000)
    with sync_playwright() as playwright:
        names = ["chromium", "chromium-browser", playwright.chromium.executable_path, "google-chrome"]
        if not (chromium := next(filter(None, map(shutil.which, names)), None)):
            not_tested(
                "the desk page, for want of a browser: put chromium on the PATH (apt-get install chromium), "
                "or run `.venv/bin/playwright install chromium`"
            )
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE)


@pytest.fixture
def open_desk(browser):
    """Opens an address in a new browser profile. A script error or a breach of the policy fails the test."""
    desks = []

    def open_desk(url):
        context = browser.new_context(viewport=LAPTOP, permissions=["clipboard-read", "clipboard-write"])
        context.set_default_timeout(PATIENCE_SECONDS * 1000)
        desks.append(Desk(context.new_page(), str(url)))
        return desks[-1]

    yield open_desk
    for desk in desks:
        desk.page.context.close()
    assert [fault for desk in desks for fault in desk.faults] == []


@pytest.fixture
def desk(open_desk, service):
    return open_desk(service.base_url)
