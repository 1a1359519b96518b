"""How a file is refused."""

from typing import Any, NamedTuple


class Fault(NamedTuple):
    message: str
    path: str = ""  # a cell such as C7, or the option that settles the matter


class SheetError(Exception):
    def __init__(self, *faults: Fault) -> None:
        super().__init__(faults[0].message)
        self.faults = faults
        self.extensions: dict[str, Any] = {}  # how the columns were read, once a header is found


class TooLargeError(SheetError):
    pass


class CellError(Exception):
    """A value that cannot be read. The table adds its row and column."""

    def __init__(self, message: str, option: str = "") -> None:
        super().__init__(message)
        self.option = option
