"""`planner export`: a planned network for pandapower."""

import os
from pathlib import Path
from typing import Annotated

import typer

from network.errors import InputError
from planner.cli import terminal


def command(
    result: Annotated[Path, typer.Argument(help="The folder of a result, or its result.json.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The .json file to write, for pandapower.from_json.")],
    level: Annotated[
        str | None, typer.Option(metavar="L", help="A level's name, or its number from 1. Needed if there are several.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a pandapower net with the plan installed."""
    from planner.result import load_result
    from results.files.atomic import write_text
    from results.files.result_file import NAME

    if out.suffix.lower() != ".json":
        raise InputError(f"{out}: --out: the net is written as pandapower's JSON, so its name must end in .json")
    if os.path.realpath(out) in (os.path.realpath(result), os.path.realpath(result / NAME)):
        raise InputError(f"{out}: --out: this would overwrite the result; choose another name")
    if os.path.lexists(out) and not overwrite:
        raise InputError(f"{out}: exists; choose another name with --out, or pass --overwrite")
    stored = load_result(result)
    name = _level_name(level, [state.name for state in stored.levels])

    from network.formats.pandapower.install import net_json

    write_text(out, net_json(stored.to_pandapower(name), out))
    if not stored.feasible:
        terminal.warn([f"this plan is not feasible: {stored.violations[0].message}"])
    terminal.say(f"Wrote {out}: {stored.study.network.name} at {name}, with the plan installed")


def _level_name(given: str | None, names: list[str]) -> str:
    from network.formats.faults import listed

    known = {str(number): name for number, name in enumerate(names, start=1)} | {name: name for name in names}
    if given in known:
        return known[given]
    if given is None and len(names) == 1:
        return names[0]
    cause = "missing" if given is None else f"the study has no level {given!r}"
    raise InputError(f"--level: {cause}; give a number from 1 to {len(names)}, or one of {listed(map(repr, names))}")
