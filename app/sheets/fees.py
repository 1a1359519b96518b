"""A blotter's premium and fee, each with its date, its currency and the side that pays it."""

from app.sheets.blotter_row import BlotterRow
from app.sheets.numbers import is_number, is_zero
from app.sheets.table import Column, Table
from app.sheets.terms import find_choice
from app.sheets.trade_cells import split_currency
from app.sheets.words import words

Fees = dict[str, dict[str, Column]]  # the columns of the premium and of the fee, by what each gives
_UNDATED = "a premium with no Premium Date is taken to have been paid"
_SMALLEST, _SMALLEST_AMOUNT = 1000, 100  # a smaller number may be a price, in points or for one unit
_SIGNS = {"pay": -1, "receive": 1}
_SIDES = {
    "direction": {"pay": "pay", "receive": "receive"},
    "payer": {"investor": "pay", "counterparty": "receive"},
}


def settle_premiums(table: Table) -> None:
    if any(list(table.cells(each)) for each in table.named("premium.date")):
        return
    for column in table.named("premium.amount", "premium.paid", "premium.received", "premium.currency"):
        table.leave_out(column, _UNDATED)


def pop_fees(row: BlotterRow) -> Fees:
    if not row.field("upfront"):
        row.names |= dict.fromkeys(row.find("upfront"), "fee.amount")
    fees: Fees = {}
    for column, name in list(row.names.items()):
        if name.startswith(("fee.", "premium.")):
            kind, _, part = row.names.pop(column).partition(".")
            part = "amount" if part in ("paid", "received") else part
            if (first := fees.setdefault(kind, {}).setdefault(part, column)) != column:
                row.refuse(
                    column,
                    f"{first.header!r} gives the {kind}'s {part} too; use fees.0.{part} and fees.1.{part}",
                )
    return fees


def read_fees(row: BlotterRow, fees: Fees) -> None:
    for column, name in row.names.items():
        if name.startswith("fees.") and name.endswith("amount") and (code := _currency_in(row, column)):
            row.put(column, name.replace("amount", "currency"), code)
    for kind, parts in fees.items():
        amount, day = parts.get("amount"), parts.get("date")
        if amount and day:
            _read_fee(row, kind, parts)
        elif amount:
            row.refuse(amount, f"a {kind} needs its day of payment, in a column {kind.title()} Date")
        elif day and not _is_waived(row, kind):
            row.refuse(day, f"no cell gives the {kind}'s amount; give it under {kind.title()} Amount, or 0")


def _is_waived(row: BlotterRow, kind: str) -> bool:
    names = (f"{kind}.amount", f"{kind}.paid", f"{kind}.received", "upfront")
    return any(is_zero(cell) for _, cell in row.written(*names))


def _read_fee(row: BlotterRow, kind: str, parts: dict[str, Column]) -> None:
    column, fee = parts["amount"], f"fees.{max(row.record.items('fees'), default=-1) + 1}"
    if not (amount := row.read(column, row.type, "fees.0.amount")):
        return
    if abs(amount) < (_SMALLEST_AMOUNT if "amount" in words(column.header) else _SMALLEST):
        row.refuse(column, "it may be a price; give the whole sum, or map the column to fees.0.amount")
    row.put(column, f"{fee}.amount", _sign(row, kind, parts, amount) * abs(amount))
    row.take(parts["date"], f"{fee}.date")
    if "currency" in parts:
        row.take(parts["currency"], f"{fee}.currency")
    if code := _currency_in(row, column):
        row.put(column, f"{fee}.currency", code)
    currencies = {row.get(f"legs.{number}.currency") for number in row.record.items("legs")}
    if (row.field("pair") or row.field("pay.currency") or len(currencies) > 1) and not row.get(
        f"{fee}.currency"
    ):
        row.refuse(column, f"it may be in either of the trade's currencies; add a column {kind.title()} Ccy")


def _currency_in(row: BlotterRow, column: Column) -> str:
    return split_currency(row.cell(column))[1] or column.currency


def _sign(row: BlotterRow, kind: str, parts: dict[str, Column], amount: float) -> int:
    """1 if the investor receives it."""
    column, table = parts["amount"], row.table
    side = {"paid": "pay", "received": "receive"}.get(column.name.rpartition(".")[2])
    for part, sides in _SIDES.items():
        if part in parts:
            said = sides.get(find_choice(row.cell(parts[part]), sides) or "")
            if not said or side not in (None, said):
                allowed = [each for each in sides if side in (None, sides[each])]
                row.refuse(parts[part], f"it must be {' or '.join(allowed)}")
            side = said or "pay"
    if not side and kind == "premium" and (row.field("option") or row.type in ("swaption", "cap", "floor")):
        side = "receive" if row.get("direction") == "sell" else "pay"
        table.warn(
            f"column {column.header!r} was read as paid on a bought option, and received on a sold one"
        )
    if side == "receive" and amount < 0:
        row.refuse(column, f"the {kind} is received, and its sign may reverse that")
    if side:
        return _SIGNS[side]
    if amount < 0 or _is_signed(table, column):
        table.warn(f"column {column.header!r} was read as received where positive, and paid where negative")
    else:
        row.refuse(column, f"it may be paid or received; add a column {kind.title()} Pay/Receive")
    return -1 if amount < 0 else 1


def _is_signed(table: Table, column: Column) -> bool:
    cells = (split_currency(cell)[0] for cell in table.cells(column))
    return any(
        str(cell).startswith(("-", "−", "(")) and is_number(cell) and not is_zero(cell) for cell in cells
    )
