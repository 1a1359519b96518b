"""The arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli.client import LOCAL_URL


def _check_output(path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in (".xlsx", ".csv"):
        raise typer.BadParameter(f"{path} must end in .xlsx or .csv")
    if path and not path.parent.is_dir():
        raise typer.BadParameter(f"there is no folder {path.parent}")
    return path


def file_argument(text: str) -> Any:
    return typer.Argument(metavar="FILE", help=f"{text}, as JSON; - is standard input.", show_default=False)


def url_flag(default: str) -> Any:
    return typer.Option("--url", envvar="CVA_URL", metavar="URL", help="The service.", show_default=default)


Url = Annotated[str | None, url_flag("a temporary one")]
# For a command that needs what the service has kept.
LastingUrl = Annotated[str, url_flag(LOCAL_URL)]
BookName = Annotated[str, typer.Argument(metavar="BOOK", help="The book's name.", show_default=False)]
Json = Annotated[bool, typer.Option("--json", help="Print the service's answer as JSON, and nothing else.")]
Output = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Also save the result as .xlsx or .csv.", callback=_check_output),
]
