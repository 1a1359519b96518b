import json
import re
from pathlib import Path

from pydantic import TypeAdapter

from app.schemas.trades import Trade
from tests.in_process import price

DOCS = Path(__file__).parents[2] / "docs"


def test_the_manual_shows_every_type_and_its_examples_price_without_a_warning():
    text = "".join(
        (DOCS / f"{page}.md").read_text("utf-8") for page in ("trades-and-markets", "structured-trades")
    )
    market, *lists = map(json.loads, re.findall(r"```json\n(.*?)```", text, re.DOTALL))
    answer = price({"market": market, "trades": [trade for trades in lists for trade in trades]})
    assert all(each["npv"] for each in answer["prices"])
    assert answer["warnings"] == []
    for name in TypeAdapter(Trade).json_schema()["discriminator"]["mapping"]:
        assert f'"{name}"' in text or f"`{name}`" in text
