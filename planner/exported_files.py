"""`export`: a planned network as a file for pandapower or OpenDSS."""

import os
from pathlib import Path
from typing import NamedTuple

from network.errors import InputError
from planner.result import Result
from results.critical_levels import level_place
from results.files.atomic import replacing


class Exported(NamedTuple):
    path: Path
    contents: str  # in words
    warnings: list[str]


def export(
    result: Result, path: str | os.PathLike[str], level: str | int | None = None, *, overwrite: bool = False
) -> Exported:
    """Write the network with the plan installed: for pandapower if `path` ends in .json, for OpenDSS if in .dss.

    `level` is a name, or counted from 0. It is needed if there are several, but without it a .dss file gets a study's
    whole profile. Read the `warnings` of what it returns: they say what the file cannot hold.
    """
    if not isinstance(result, Result):
        raise InputError(f"result: must be a Result, as plan and load_result return, not a {type(result).__name__}")
    out, study = Path(path).expanduser(), result.study
    _check_name(result, out, overwrite=overwrite)
    is_script, notes = out.suffix.lower() == ".dss", list[str]()
    if is_script and study.profile and level is None:
        index, when = None, f"over the {len(study.profile.series):,} steps of its profile"
    elif level is None and len(result.levels) > 1:
        raise InputError(f"level: missing; give a name, such as {result.levels[0].name!r}, or a number from 0")
    else:
        index = level_place(result, 0 if level is None else level)
        when = f"at {result.levels[index].name}"
    if is_script:
        from planner.exporting import level_script, year_script

        script = year_script(result) if index is None else level_script(result, index)
        data, notes = script.data, script.warnings
    else:
        from network.formats.pandapower.install import net_json

        data = net_json(result.to_pandapower(index or 0), out).encode()
    with replacing(out) as draft:
        draft.write_bytes(data)
    warnings = [f"{out}: {note}" for note in notes]
    if not result.feasible:
        warnings.append(f"this plan is not feasible: {result.violations[0].message}")
    return Exported(out, f"{study.network.name} {when}, with the plan installed", warnings)


def _check_name(result: Result, out: Path, *, overwrite: bool) -> None:
    if out.suffix.lower() not in (".json", ".dss"):
        raise InputError(f"{out}: its name must end in .json, for pandapower, or in .dss, for OpenDSS")
    if os.path.lexists(out) and not overwrite:
        raise InputError(f"{out}: exists; choose another name, or pass overwrite=True")
    own = getattr(result.study.network, "script", None)
    if own and os.path.realpath(out) in map(os.path.realpath, own.files):
        raise InputError(f"{out}: this would overwrite a file of the feeder's own script; choose another name")
