"""Invented sheets in desks' layouts, each with the readings that are right for it."""

import json
import re
from functools import reduce
from pathlib import Path

import pytest

from tests.sheets.files import faults, quotes, trades

SAMPLES = Path(__file__).with_name("samples")
EXPECTED = json.loads((SAMPLES / "expected.json").read_text())
AMBIGUOUS = ["trades-bare-percent.csv", "trades-bracketed-notional.csv", "trades-fx-notional-currency.csv"]


def at(answer, path):
    return reduce(
        lambda part, key: part[int(key) if isinstance(part, list) else key], path.split("."), answer
    )


@pytest.mark.parametrize("name", [name for name in EXPECTED if name not in AMBIGUOUS])
def test_a_sample_is_read_right(name):
    reader, entry = quotes if name.startswith("quotes") else trades, EXPECTED[name]
    answer = reader((SAMPLES / name).read_bytes(), **entry.get("query", {}))
    reading = entry["readings"][name == "quotes-ticker-and-name.csv"]  # the name comes before the ticker
    assert {path: at(answer, path) for path in reading["values"]} == reading["values"]
    assert {path: len(at(answer, path)) for path in reading["counts"]} == reading["counts"]
    assert re.search(reading.get("warning", ""), "\n".join(answer["warnings"]), re.IGNORECASE)


@pytest.mark.parametrize("name", AMBIGUOUS)
def test_an_ambiguous_sample_is_refused_by_name(name):
    said = " ".join(faults(trades, (SAMPLES / name).read_bytes()).values())
    assert re.search(EXPECTED[name]["refused"], said)
