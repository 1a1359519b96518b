import json
import re
from pathlib import Path

from tests.in_process import price

PAGE = Path(__file__).parents[2] / "docs" / "trades-and-markets.md"


def test_its_examples_price_without_a_warning():
    market, *lists = map(json.loads, re.findall(r"```json\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL))
    answer = price({"market": market, "trades": [trade for trades in lists for trade in trades]})
    assert all(each["npv"] for each in answer["prices"])
    assert answer["warnings"] == []
