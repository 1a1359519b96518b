"""The `cva` command."""

import io
import signal
import sys
from collections.abc import Callable

import typer

from app.cli import book_commands, commands, mark_commands
from app.cli.console import CommandError, say

CLIENT_COMMANDS: dict[str, Callable[..., None]] = {
    "calibrate": commands.calibrate,
    "price": commands.price,
    "run": commands.run,
    "pre-deal": commands.pre_deal,
    "jobs": commands.jobs,
    "mark": mark_commands.mark,
    "explain": mark_commands.explain,
}


def main() -> None:
    arguments = sys.argv[1:]
    if arguments in ([], ["book"]):
        arguments.append("--help")
    cli = typer.Typer(help="Prices counterparty credit risk.", add_completion=False)
    expected: tuple[type[Exception], ...] = (CommandError,)
    for name, command in CLIENT_COMMANDS.items():
        cli.command(name, rich_help_panel="Use the service")(command)
    cli.add_typer(book_commands.group, name="book", rich_help_panel="Use the service")
    if arguments[0] in (*CLIENT_COMMANDS, "book"):
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it cleans up, as after Ctrl-C
    else:
        # These take longer to import than a client's command takes to run.
        from app.cli import serving, stack

        expected += (stack.StackError,)
        for server in (serving.serve, serving.api, serving.worker):
            cli.command(rich_help_panel="Run the service")(server)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for a name that the locale cannot spell

    try:
        sys.exit(cli(arguments, prog_name="cva", standalone_mode=False))
    except typer.TyperException as error:
        say("cva", f"{error.format_message().rstrip('.')} (see --help)")
        sys.exit(error.exit_code)
    except Exception as error:
        say("cva", str(error) if isinstance(error, expected) else f"unexpected {error!r}")
        sys.exit(1)
