"""A known book and known quotes, written in many layouts. Each is read right, or refused by name."""

import csv
import io
import random
from datetime import date, timedelta

import pytest

from app.sheets.errors import SheetError
from tests.sheets.files import quotes, trades, workbook

HEADINGS = {
    "id": ["Trade ID", "Deal Ref", "TICKET_NO", "TradeId", "Trade #"],
    "client": ["Counterparty", "Client", "Cpty Name", "Customer"],
    "type": ["Product", "Instrument", "Trade Type", "ProductType"],
    "side": ["Direction", "Side", "Buy/Sell", "B/S"],
    "currency": ["Ccy", "Currency", "CRNCY"],
    "pair": ["Ccy Pair", "Pair", "Underlying"],
    "notional": ["Notional", "Nominal", "Notional Amt", "Principal"],
    "end": ["Maturity", "Maturity Date", "End Date", "Termination Date", "MAT_DT"],
    "rate": ["Rate", "Fixed Rate/Strike", "Deal Rate"],
    "frequency": ["Fixed Freq", "Fixed Leg Payment Frequency", "FixedFrequency"],
    "index": ["Index", "Float Index", "Floating Rate Option"],
    "margin": ["Margin (bp)", "Spread bps", "Flt Spread [bp]"],
    "status": ["Status", "Deal State"],
    "name": ["Name", "Ticker", "Reference Entity", "Issuer Name"],
    "recovery": ["Recovery", "RR", "Recovery Rate"],
    "tenor": ["Tenor", "Term"],
}
WORDS = {
    "swap": ["IRS", "Swap", "Interest Rate Swap"],
    "fx_forward": ["FX Forward", "FX Fwd", "FX Outright"],
    "pay_fixed": ["Pay", "P", "Payer", "Rec Float"],
    "receive_fixed": ["Receive", "R", "RCV", "Receive Fixed"],
    "buy": ["Buy", "B", "Bought"],
    "sell": ["Sell", "S", "Sold"],
    "6M": ["6M", "S/A", "Semi-Annual"],
    "1Y": ["12M", "Annual", "A"],
}
HARMLESS = {"Trader": "Kim", "Comments": "rolled, see mail", "Country": "Norway", "Last Updated": "20-Mar-26"}
DOUBTFUL = {"Factor X": "2", "Flag 2": "Y", "Override": "0.5"}
UNITS = {"": 1, "thousands": 1e3, "m": 1e6}


def some_book(chance):
    book = {}
    for number in range(chance.randint(2, 8)):
        end = date(2028, 1, 13) + timedelta(days=366 * chance.randrange(9))  # a day that is no month
        trade = {"id": f"T{number}", "notional": chance.randint(1, 900) * 1e6}
        if chance.random() < 0.6:
            trade |= {"type": "swap", "direction": chance.choice(["pay_fixed", "receive_fixed"])}
            trade |= {"currency": "EUR", "end": end.isoformat()}
            trade["fixed"] = {"rate": chance.randint(1, 600) / 1e4, "frequency": chance.choice(["6M", "1Y"])}
            index = chance.choice(["EUR-EURIBOR-6M", "EUR006M Index", "ESTR"])
            trade["floating"] = {"index": index, "spread": chance.randint(-50, 50) / 1e4}
        else:
            trade |= {"type": "fx_forward", "direction": chance.choice(["buy", "sell"]), "pair": "EURUSD"}
            trade |= {"maturity": end.isoformat(), "strike": chance.randint(10_000, 13_000) / 1e4}
        book.setdefault(chance.choice(["ACME", "Total SA", "Société, Générale"]), []).append(trade)
    return book


class Writer:
    """One desk's habits."""

    def __init__(self, seed):
        self.chance = chance = random.Random(seed)
        self.kind = chance.choice([",", ";", "\t", "xlsx"])
        self.blank = chance.choice([None, None, "-", "n/a"])
        self.dates = chance.choice(["%d-%b-%y", "%d/%m/%Y", "%m/%d/%Y", "%Y%m%d", "%d.%m.%Y"])
        self.words = {name: chance.choice(each) for name, each in (HEADINGS | WORDS).items()}
        self.extras = dict(chance.sample(sorted(HARMLESS.items()), chance.randrange(3)))
        self.doubt = chance.choice(sorted(DOUBTFUL)) if chance.random() < 0.15 else None
        if self.doubt:
            self.extras[self.doubt] = DOUBTFUL[self.doubt]

    def number(self, value, unit=""):
        if self.kind == "xlsx":
            return (value / 100, "0.00%") if unit == "%" else (value, f'0.00"{unit}"')
        text = f"{value:,.4f}{unit}"
        return text.translate(str.maketrans(",.", ".,")) if self.kind == ";" else text

    def table(self, records, titles):
        names = list(dict.fromkeys(name for record in records for name in record)) + list(self.extras)
        self.chance.shuffle(names)
        case = self.chance.choice([str, str, str.upper, str.lower])
        header = [self.words.get(name, name) for name in names]
        rows = [[title] for title in titles] + [[]] * self.chance.randrange(2)
        rows.append([each if each in self.extras or each.isalpha() else case(each) for each in header])
        for record in records:
            filled = (
                record
                if "total" in str(record.get("id"))
                else dict.fromkeys(names, self.blank) | self.extras | record
            )
            rows += [[filled.get(name) for name in names]] + [[]] * (self.chance.random() < 0.1)
        return rows + self.chance.choice([[], [[], ["Source: front office, end of day"]], [["Page 1 of 1"]]])

    def file(self, tables):
        if self.kind == "xlsx":
            return workbook(**{f"Part {number}": rows for number, rows in enumerate(tables, 1)})
        csv.writer(text := io.StringIO(), delimiter=self.kind).writerows(
            row for rows in tables for row in rows
        )
        return text.getvalue().encode(self.chance.choice(["utf-8-sig", "utf-16", "cp1252"]))

    def read(self, reader, tables):
        """A doubtful column must be named, and then the file is read without it."""
        data = self.file(tables)
        if not self.doubt:
            return reader(data)
        with pytest.raises(SheetError, match=f"column '{self.doubt}' is not known"):
            reader(data)
        return reader(data, column=[f"{self.doubt}=ignore"])


def blotter_row(writer, client, trade, unit):
    record = {"id": trade["id"], "client": client, "status": "Live", "currency": "EUR"}
    record |= {"type": writer.words[trade["type"]], "side": writer.words[trade["direction"]]}
    end = date.fromisoformat(trade.get("end") or trade["maturity"])
    record["end"] = end if writer.kind == "xlsx" else end.strftime(writer.dates)
    record["notional"] = writer.number(trade["notional"] / UNITS[unit])
    if trade["type"] == "fx_forward":
        return record | {"pair": "EUR/USD", "rate": writer.number(trade["strike"])}
    fixed, floating = trade["fixed"], trade["floating"]
    record |= {"rate": writer.number(fixed["rate"] * 100, "%"), "frequency": writer.words[fixed["frequency"]]}
    return record | {"index": floating["index"], "margin": writer.number(floating["spread"] * 1e4)}


@pytest.mark.parametrize("seed", range(150))
def test_a_book_in_any_layout(seed):
    writer = Writer(seed)
    chance, book = writer.chance, some_book(writer.chance)
    unit, titles = chance.choice(list(UNITS)), chance.choice([[], ["Derivatives blotter, 20 March 2026"]])
    if unit and chance.random() < 0.5:
        titles = [*titles, f"Notionals in EUR {unit}"]
    elif unit:
        writer.words["notional"] += f" ({unit})"
    groups = []
    for client, held in book.items():
        records = [blotter_row(writer, client, trade, unit) for trade in held]
        if chance.random() < 0.3:
            records.insert(0, records[0] | {"id": "dead", "status": chance.choice(["Cancelled", "MATURED"])})
        if chance.random() < 0.3:
            records.append({"id": f"{client} total", "notional": writer.number(123)})
        groups.append(records)
    if chance.random() < 0.6:
        groups = [[record for records in groups for record in records]]
    assert writer.read(trades, [writer.table(records, titles) for records in groups])["trades"] == book


@pytest.mark.parametrize("seed", range(150))
def test_quotes_in_any_layout(seed):
    writer = Writer(seed)
    chance, credits, records = writer.chance, {}, []
    is_wide, place = chance.random() < 0.5, chance.choice(["title", "heading", "cell"])
    unit, per_bp = chance.choice([("bp", 1), ("%", 0.01)])
    sides = chance.choice(
        [{"Spread": 0}, {"Mid": 0}, {"Bid": -2, "Ask": 2}, {"Bid": -1, "Mid": 0, "Offer": 3}]
    )
    sides |= chance.choice([{}, {"1D Change": -11}, {"Prev Close": 7}])
    for name in chance.sample(["ACME", "Total", "Société, Générale"], chance.randint(1, 3)):
        levels = {tenor: chance.randint(20, 900) for tenor in ["5Y", *chance.sample(["6M", "1Y", "10Y"], 2)]}
        spreads = {tenor: level / 1e4 for tenor, level in levels.items()}
        credits[name] = {"currency": "USD", "recovery": 0.35, "par_spreads": spreads}
        terms = {"name": name, "currency": "USD", "recovery": writer.number(35, "%")}
        records += [dict(terms)] * is_wide
        for tenor in ["6M", "1Y", "5Y", "10Y"]:
            records += [terms | {"tenor": tenor}] * (not is_wide)
            for side, shift in sides.items():
                heading = f"{tenor} " * is_wide + side + f" ({unit})" * (place == "heading")
                level = writer.number((levels.get(tenor, 0) + shift) * per_bp, unit * (place == "cell"))
                records[-1][heading] = level if tenor in levels else chance.choice(["#N/A", "n.a.", "-"])
    titles = [f"CDS spreads in {unit}"] * (place == "title")
    assert writer.read(quotes, [writer.table(records, titles)])["credits"] == credits
