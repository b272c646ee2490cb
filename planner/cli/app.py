"""Gathers the commands and turns errors into messages and exit statuses."""

import pkgutil
import sys
from collections.abc import Iterable
from importlib import import_module, metadata
from typing import Annotated

import typer

from network.errors import InputError, SolveError
from planner.cli import commands, terminal
from planner.cli.help import PlainCommand
from planner.cli.process import collecting_seldom, shielded

_FIRST = ("examples", "init", "check", "plan", "evaluate", "report", "export")  # in the order of use


def _show_version(asked: bool) -> None:
    if asked:
        terminal.say(f"feeder-planner {metadata.version('feeder-planner')}")
        raise typer.Exit


def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Plan capacitor banks and generator dispatch for distribution networks.

    Start from your own network with: planner init --network FILE. Or try an example: planner plan pereira-69
    """


def build() -> typer.Typer:
    app = typer.Typer(
        context_settings={"help_option_names": ["-h", "--help"]},
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_options)
    for name in dict.fromkeys([*_FIRST, *(module.name for module in pkgutil.iter_modules(commands.__path__))]):
        command = import_module(f"{commands.__name__}.{name}").command
        # Left to itself, the list of commands cuts each description short.
        app.command(name, cls=PlainCommand, short_help=command.__doc__ and command.__doc__.partition("\n")[0])(command)
    return app


def main(arguments: list[str] | None = None) -> None:
    with shielded() as mishaps, collecting_seldom():
        terminal.relay("planner.compile")
        status = _run(arguments)
        if error := mishaps.lost_output():
            status = _refuse([f"standard output: cannot be written: {error.strerror}"], status or terminal.BAD_INPUT)
    sys.exit(terminal.TERMINATED if mishaps.terminated and status == terminal.INTERRUPTED else status)


def _run(arguments: list[str] | None) -> int:
    try:
        build()(arguments, prog_name="planner")
    except InputError as error:
        return _refuse(error.faults, terminal.BAD_INPUT)
    except SolveError as error:
        return _refuse([str(error)], terminal.INFEASIBLE)
    except KeyboardInterrupt:
        return terminal.INTERRUPTED
    except SystemExit as ending:
        # Typer has turned Ctrl-C into this, which would hide what the interruption says of unfinished files.
        cause = ending.__context__
        while cause and not hasattr(cause, "__notes__"):
            cause = cause.__context__
        terminal.warn(cause.__notes__ if isinstance(cause, KeyboardInterrupt) else ())
        return int(ending.code or 0)
    return 0


def _refuse(faults: Iterable[str], status: int) -> int:
    for fault in faults:
        terminal.say(f"error: {fault}", "red", stderr=True)
    return status
