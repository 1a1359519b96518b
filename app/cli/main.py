"""The `cva` command."""

import sys

import typer

from app.cli import serving
from app.cli.stack import StackError

cli = typer.Typer(help="Prices counterparty credit risk.", no_args_is_help=True, add_completion=False)
for command in (serving.serve, serving.api, serving.worker):
    cli.command()(command)


def main() -> None:
    try:
        cli()
    except StackError as error:
        sys.exit(f"cva: {error}")
