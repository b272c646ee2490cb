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
    from planner.result import load_result
    from results.files.atomic import replacing
    from results.files.result_file import NAME

    if (suffix := out.suffix.lower()) not in (".json", ".dss"):
        raise InputError(f"{out}: --out: its name must end in .json, for pandapower, or in .dss, for OpenDSS")
    if os.path.realpath(out) in (os.path.realpath(result), os.path.realpath(result / NAME)):
        raise InputError(f"{out}: --out: this would overwrite the result; choose another name")
    if os.path.lexists(out) and not overwrite:
        raise InputError(f"{out}: exists; choose another name with --out, or pass --overwrite")
    stored = load_result(result)
    own = getattr(stored.study.network, "script", None)
    if own and os.path.realpath(out) in map(os.path.realpath, own.files):
        raise InputError(f"{out}: --out: this would overwrite a file of the feeder's own script; choose another name")
    names, profile = [state.name for state in stored.levels], stored.study.profile
    if suffix == ".json":
        from network.formats.pandapower.install import net_json

        name = _level_name(level, names)
        data, notes, when = net_json(stored.to_pandapower(name), out).encode(), list[str](), f"at {name}"
    else:
        from planner.exporting import level_script, year_script

        if profile and level is None:
            script, when = year_script(stored), f"over the {len(profile.series):,} steps of its profile"
        else:
            name = _level_name(level, names)
            script, when = level_script(stored, names.index(name)), f"at {name}"
        data, notes = script.data, script.warnings
    with replacing(out) as draft:
        draft.write_bytes(data)
    terminal.warn(f"{out}: {note}" for note in notes)
    if not stored.feasible:
        terminal.warn([f"this plan is not feasible: {stored.violations[0].message}"])
    terminal.say(f"Wrote {out}: {stored.study.network.name} {when}, with the plan installed")


def _level_name(given: str | None, names: list[str]) -> str:
    from network.formats.faults import listed

    known = {str(number): name for number, name in enumerate(names, start=1)} | {name: name for name in names}
    if given in known:
        return known[given]
    if given is None and len(names) == 1:
        return names[0]
    cause = "missing" if given is None else f"the study has no level {given!r}"
    raise InputError(f"--level: {cause}; give a number from 1 to {len(names)}, or one of {listed(map(repr, names))}")
