"""`planner export`: a planned network for pandapower or OpenDSS."""

import os
from pathlib import Path
from typing import Annotated

import typer

from network.errors import InputError
from planner.cli import terminal


def command(
    result: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a result, or its result.json.")],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The file to write: .json for pandapower, .dss for OpenDSS.")
    ],
    level: Annotated[
        str | None,
        typer.Option(
            metavar="L",
            help="A level's name, or its number from 1. Needed if there are several, but without it a .dss file gets"
            " a study's whole profile.",
        ),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a pandapower net or an OpenDSS script with the plan installed."""
    from planner.exported_files import export
    from planner.result import load_result
    from results.files.result_file import NAME

    if os.path.realpath(out) in (os.path.realpath(result), os.path.realpath(result / NAME)):
        raise InputError(f"{out}: --out: this would overwrite the result; choose another name")
    if os.path.lexists(out) and not overwrite:
        raise InputError(f"{out}: exists; choose another name with --out, or pass --overwrite")
    stored = load_result(result)
    whole_profile = level is None and stored.study.profile and out.suffix.lower() == ".dss"
    name = None if whole_profile else _level_name(level, [state.name for state in stored.levels])
    written = export(stored, out, name, overwrite=overwrite)
    terminal.warn(written.warnings)
    terminal.say(f"Wrote {out}: {written.contents}")


def _level_name(given: str | None, names: list[str]) -> str:
    from network.formats.faults import listed

    known = {str(number): name for number, name in enumerate(names, start=1)} | {name: name for name in names}
    if given in known:
        return known[given]
    if given is None and len(names) == 1:
        return names[0]
    cause = "missing" if given is None else f"the study has no level {given!r}"
    raise InputError(f"--level: {cause}; give a number from 1 to {len(names)}, or one of {listed(map(repr, names))}")
