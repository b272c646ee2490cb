"""The arguments and flags that several commands share."""

import csv
import math
from pathlib import Path
from typing import Annotated, Any

import typer

from network.errors import InputError

StudySource = Annotated[str, typer.Argument(metavar="STUDY", help="A study file, or a bundled example's name.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the study, as in economics.years=10. Repeatable."),
]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="The same seed gives the same plan.")]
Jobs = Annotated[
    int,
    typer.Option(metavar="N", help="Cores for a long search, with the same plan; -1 for all."),
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write. Default: a new folder in planner-runs.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the results that --out already holds.")]
CaseSource = Annotated[
    str, typer.Argument(metavar="CASE", help="A case file, a bundled example, or a pandapower or MATPOWER file.")
]
BaseKv = Annotated[float | None, typer.Option(metavar="KV", help="The rated voltage of a feeder table.")]
Loads = Annotated[Path | None, typer.Option(metavar="FILE", help="Loads by bus, for a feeder table of lines alone.")]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of the lines.")]
LoadSheet = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of the loads.")]
Columns = Annotated[
    str | None,
    typer.Option(
        metavar="NAMES",
        help="A name for each column, as in -,from_bus,to_bus,r_ohm,x_ohm (- skips one); or titles, as in r_ohm=Res.",
    ),
]
LoadColumns = Annotated[
    str | None, typer.Option(metavar="NAMES", help="The same for the loads, as in bus,p_kw,q_kvar.")
]
BaseMva = Annotated[float | None, typer.Option(metavar="MVA", help="The base of a feeder table's per-unit columns.")]
Substations = Annotated[
    list[str] | None,
    typer.Option(metavar="BUS", help="The bus that feeds a feeder table; several with commas between."),
]
Disable = Annotated[
    list[str] | None,
    typer.Option(metavar="ELEMENT", help="An element of an OpenDSS script to leave out, as in Capacitor.c83."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the whole result as JSON, in place of the summary.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Write no report.html and no workbook.")]


def overrides(settings: list[str] | None, time_limit: float | None = None) -> dict[str, Any]:
    """The study's keys that `--set` and a `--time-limit` for the search change."""
    from scenarios.documents.overrides import parse_settings

    found = parse_settings(settings or ())
    if time_limit is None:
        return found
    if not 0 < time_limit < math.inf:
        raise InputError(f"--time-limit: must be a number of seconds above 0, not {time_limit:g}")
    return found | {"search.time_limit_seconds": time_limit}


def reading(
    base_kv: float | None,
    loads: Path | None,
    sheet: str | None,
    load_sheet: str | None,
    columns: str | None,
    load_columns: str | None,
    base_mva: float | None,
    substation: list[str] | None,
    disable: list[str] | None,
) -> dict[str, Any]:
    """The keywords of `load_network` that these flags give. They are also keys of a study's `[network]`."""
    given = {
        "base_kv": base_kv,
        "loads": loads,
        "sheet": sheet,
        "load_sheet": load_sheet,
        "columns": named_columns(columns, "--columns"),
        "load_columns": named_columns(load_columns, "--load-columns"),
        "base_mva": base_mva,
        "substation": with_commas(substation) if substation else None,
        "disable": with_commas(disable) if disable else None,
    }
    return {key: value for key, value in given.items() if value is not None}


def named_columns(text: str | None, flag: str) -> list[str] | dict[str, str] | None:
    """A title that has a comma is put in double quotes, with its name: "r_ohm=R, total"."""
    if text is None:
        return None
    parts = with_commas([text])
    pairs = [part.partition("=") for part in parts]
    if not any(equals for _, equals, _ in pairs):
        return parts
    if not all(equals for _, equals, _ in pairs):
        raise InputError(f"{flag}: give either a name for each column, or NAME=TITLE for some, but not both")
    return {name.strip(): title.strip() for name, _, title in pairs}


def with_commas(texts: list[str]) -> list[str]:
    return [
        part.strip() for text in texts for part in next(csv.reader([" ".join(text.split())], skipinitialspace=True), [])
    ]
