"""The desk page as a trader handles it."""

import json
import re
from importlib.resources import files
from pathlib import Path

from playwright.sync_api import expect

from tests.harness import JOBS, until

EXAMPLE = json.loads((files("app") / "web" / "example.json").read_text())
# The example's book on a market that needs no fitting, for the tests that any market will do for.
BOOK = EXAMPLE | {
    "market": {
        "as_of": EXAMPLE["market"]["as_of"],
        "credits": EXAMPLE["market"]["credits"],
        "discount_curves": {
            "USD": {"zero_rates": {"1Y": 0.0372, "2Y": 0.036, "5Y": 0.0368, "10Y": 0.0395}},
            "EUR": {"zero_rates": {"1Y": 0.0205, "2Y": 0.0214, "5Y": 0.0242, "10Y": 0.0278}},
        },
        "rate_models": {
            "USD": {"mean_reversion": 0.03, "volatility": 0.0095},
            "EUR": {"mean_reversion": 0.03, "volatility": 0.0075},
        },
        "fx": {"EURUSD": {"spot": 1.15, "volatility": 0.08}},
        "assets": {
            "EQ:SPX": {"currency": "USD", "spot": 5000, "volatility": 0.2},
            "COM:WTI": {"currency": "USD", "spot": 70, "volatility": 0.32},
        },
        "correlations": [
            {"factors": ["IR:USD", "IR:EUR"], "value": 0.6},
            {"factors": ["IR:USD", "FX:EURUSD"], "value": -0.2},
        ],
    }
}


def number(text):
    """The first figure in a cell or a tile."""
    return float(text.split()[0].split("±")[0].replace(",", "").replace("−", "-").rstrip("%"))


def money(value):
    """An amount as the page shows it."""
    return f"{value:,.0f}".replace("-", "−")


class Desk:
    def __init__(self, page, url):
        self.page = page
        self.faults = []
        origin = "/".join(url.split("/")[:3])
        self._listeners = {
            "pageerror": lambda error: self.faults.append(error.stack),
            "console": self._note_message,
            "request": lambda request: origin in request.url or self.faults.append(request.url),
        }
        for event, listener in self._listeners.items():
            page.on(event, listener)
        page.goto(url)

    def detach(self):
        """Frees the tab for another test."""
        self.page.unroute_all(behavior="ignoreErrors")
        for event, listener in self._listeners.items():
            self.page.remove_listener(event, listener)

    def _note_message(self, message):
        # The browser also logs each refusal by the API, which is the page working as it should.
        if message.type == "error" and "/v1/" not in message.location["url"]:
            self.faults.append(message.text)

    def go(self, tab):
        """A tab, or a part of the market, as in "Market/USD rate model"."""
        tab, _, part = tab.partition("/")
        link = self.page.get_by_role("navigation", name="Sections").get_by_role("link", name=tab)
        link.click()
        expect(link).to_have_attribute("aria-current", "page")
        if part:
            self.page.get_by_role("link", name=part, exact=True).click()
            expect(self.page.get_by_role("heading", name=part)).to_be_visible()

    def click(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def card(self, name):
        return self.page.get_by_role("region", name=name, exact=True)

    def tile(self, label):
        return self.page.get_by_role("group", name=label, exact=True).locator("strong")

    def figure(self, label):
        return number(self.tile(label).inner_text())

    def rows(self, table):
        rows = self.page.get_by_role("table", name=table).locator("tbody tr, tfoot tr")
        rows.first.wait_for()
        return [row.locator("td").all_inner_texts() for row in rows.all()]

    def series(self, chart):
        """What a chart draws, by the name of each trace."""
        element = self.page.get_by_role("img", name=chart, exact=True)
        element.locator(".trace").first.wait_for(state="attached")
        return {trace["name"]: trace for trace in element.evaluate("chart => chart.data")}

    def answer_to(self, route, action):
        """Returns the first request that `action` posts to a route, and its answer."""
        with self.page.expect_response(
            lambda r: r.url.endswith(route) and r.request.method == "POST"
        ) as seen:
            action()
        return seen.value.request.post_data_json, seen.value.json()

    def hold(self, pattern):
        """Holds back the matching requests. Returns a function that waits for the next one's route."""
        routes = []
        self.page.route(pattern, lambda route: routes.append(route))
        # Playwright hands over a route only during a call to the browser.
        return lambda: until(lambda: self.page.evaluate("true") and routes).pop(0)

    def submit(self):
        """Returns the request, and the job or the problem."""
        return self.answer_to(JOBS, lambda: self.click("Run CVA"))

    def run(self):
        _, job = self.submit()
        assert "id" in job, job
        expect(self.card("By counterparty")).to_be_visible()
        return job["id"]

    def download(self, button):
        with self.page.expect_download() as download:
            self.click(button)
        return Path(download.value.path()).read_bytes()

    def draft(self):
        self.go("Settings")
        return json.loads(self.download("Save as JSON"))

    def load(self, request):
        self.go("Settings")
        self.click("Open or edit JSON")
        self.page.get_by_label("The request").fill(json.dumps(request))
        self.click("Apply")
        # The dialog closes a moment before the draft is replaced.
        expect(self.page.get_by_text("The request is replaced.")).to_be_visible()
        expect(self.page.get_by_role("dialog")).to_have_count(0)

    def open_example(self):
        """As a first visit finds it, whatever books the service has."""
        self.page.evaluate("sessionStorage.clear()")
        self.page.reload()
        self.go("Portfolio")

    def expect_fault(self, label, text):
        expect(self.field(label)).to_have_attribute("aria-invalid", "true")
        # The message gets a new id whenever errors are reported again, so it is found afresh on each try.
        expect(self.field(label)).to_have_accessible_description(re.compile(re.escape(text)))
