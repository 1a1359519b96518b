"""Gathers the quotes of all tables into a market's fields, and traces its faults back to their cells."""

from typing import Any

from app.sheets.errors import CellError
from app.sheets.market.cells import Quote
from app.sheets.market.places import Path
from app.sheets.table import cell_name

_LISTS = ("fras", "futures", "correlations")
_ADVICE = {
    "exactly one of": "leave out the others' columns, as with column='Zero rate=ignore'",
    "'mean_reversion' is required": "add a row such as 'Mean reversion, 3%' under the title",
}


class Fields:
    def __init__(self) -> None:
        self.values: dict[Path, Any] = {}
        self._quotes: dict[Path, Quote] = {}
        self._paths: dict[str, Quote] = {}  # as the schema names them, with each one that holds them

    def put(self, path: Path, value: Any, quote: Quote) -> None:
        self.agree(self.values.setdefault(path, value), self._quotes.setdefault(path, quote), value, quote)

    @staticmethod
    def agree(first: Any, source: Quote, value: Any, quote: Quote) -> None:
        if value != first:
            sheet = f"{source.table.grid.sheet}!" * (source.table.grid.sheet != quote.table.grid.sheet)
            cell = sheet + cell_name(source.row, source.column.index)
            raise CellError(f"it gives {value!r} where {cell} gives {first!r}; keep one")

    def nested(self) -> dict[str, Any]:
        whole: dict[str, Any] = {}
        positions: dict[Path, dict[str, int]] = {}
        for path, value in self.values.items():
            holder: Any = whole
            dotted = ""
            for depth, name in enumerate(path):
                step: str | int = name
                if isinstance(holder, list):
                    known = positions.setdefault(path[:depth], {})
                    step = known.setdefault(name, len(known))
                    holder += [{}] * (step == len(holder))
                elif depth + 1 == len(path):
                    holder[name] = value
                else:
                    holder.setdefault(name, [] if name in _LISTS else {})
                holder, dotted = holder[step], f"{dotted}.{step}".lstrip(".")
                self._paths.setdefault(dotted, self._quotes[path])
        return whole

    def blame(self, path: str, message: str) -> None:
        """The cell of a field, or else the first of the nearest that holds it."""
        holder = path
        message += next((f"; {advice}" for words, advice in _ADVICE.items() if words in message), "")
        while holder and holder not in self._paths:
            holder = holder.rpartition(".")[0]
        self._paths.get(holder, next(iter(self._quotes.values()))).refuse(CellError(f"{path}: {message}"))
