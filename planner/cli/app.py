"""Gathers the commands and turns errors into messages and exit statuses."""

import pkgutil
import sys
from importlib import import_module, metadata
from typing import Annotated

import typer

from network.errors import InputError, SolveError
from planner.cli import commands, terminal
from results.files import folder

_FIRST = ("examples", "init", "check", "plan", "evaluate", "report", "export")  # in the order of use


def _show_version(asked: bool) -> None:
    if asked:
        terminal.say(f"feeder-planner {metadata.version('feeder-planner')}")
        raise typer.Exit


def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Plan capacitor banks and generator dispatch for distribution networks. Start with: planner plan pereira-69"""


def build() -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_options)
    for name in dict.fromkeys([*_FIRST, *(module.name for module in pkgutil.iter_modules(commands.__path__))]):
        command = import_module(f"{commands.__name__}.{name}").command
        # Left to itself, the list of commands cuts each description short.
        app.command(name, short_help=command.__doc__ and command.__doc__.partition("\n")[0])(command)
    return app


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        # A console with a legacy code page must not turn a bus name into a crash.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    terminal.relay("planner.compile")
    try:
        build()(arguments, prog_name="planner")
    except InputError as error:
        for fault in error.faults:
            terminal.say(f"error: {fault}", "red", stderr=True)
        sys.exit(terminal.BAD_INPUT)
    except SolveError as error:
        terminal.say(f"error: {error}", "red", stderr=True)
        sys.exit(terminal.INFEASIBLE)
    except KeyboardInterrupt:
        sys.exit(terminal.INTERRUPTED)
    finally:
        folder.release()
