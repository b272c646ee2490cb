"""The arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

StudySource = Annotated[str, typer.Argument(metavar="STUDY", help="A study file, or a bundled example's name.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the study, as in economics.years=10. Repeatable."),
]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="The same seed gives the same plan.")]
Jobs = Annotated[int, typer.Option(min=1, metavar="N", help="Threads for large batches of power flows.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write. Default: a new folder in planner-runs.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the results that --out already holds.")]
CaseSource = Annotated[
    str, typer.Argument(metavar="CASE", help="A case file, a bundled example, or a pandapower or MATPOWER file.")
]
BaseKv = Annotated[float | None, typer.Option(metavar="KV", help="The rated voltage of a feeder table.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the whole result as JSON.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Write no report.html and no workbook.")]
