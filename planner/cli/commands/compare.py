from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from planner.cli import options, terminal

if TYPE_CHECKING:
    from planner.result import Comparison

Methods = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAMES", help="Some of ga, approach-1, approach-2, opf-rounded, greedy and exact, with commas between."
    ),
]
TimeLimit = Annotated[float, typer.Option(metavar="SECONDS", help="Stop each method after this long.")]
Budget = Annotated[float | None, typer.Option(metavar="AMOUNT", help="Choose a plan that invests at most this.")]
LossTarget = Annotated[
    float | None, typer.Option(metavar="PERCENT", help="Choose a plan that cuts the yearly losses by at least this.")
]
TanPhiTarget = Annotated[
    float | None, typer.Option(metavar="RATIO", help="Choose a plan that brings the loads' mean tan φ down to this.")
]


def command(
    study: options.StudySource,
    methods: Methods = None,
    time_limit: TimeLimit = 60,
    budget: Budget = None,
    loss_target: LossTarget = None,
    tan_phi_target: TanPhiTarget = None,
    seed: options.Seed = 0,
    jobs: options.Jobs = 1,
    settings: options.Settings = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
    as_json: options.AsJson = False,
) -> None:
    """Run the search, OPF-based sizing, greedy placement and the exact method on one study, priced alike."""
    from planner.cli.delivery import deliver
    from planner.decisions.registry import DISPLAYS
    from planner.methods.comparison.compare import Comparer, Unfinished
    from results.files import comparison as outputs
    from results.files.folder import claimed
    from results.records.comparison import wishes
    from scenarios.study.study import load_study

    wished = wishes(budget, loss_target, tan_phi_target)
    loaded = load_study(study, options.overrides(settings))
    comparer = Comparer(loaded, ",".join(methods) if methods else None, time_limit, seed, jobs)
    with claimed(out, f"{Path(study).stem}-compared", overwrite=overwrite) as folder:
        terminal.warn(loaded.notes)
        try:
            comparison = comparer.run(wished, lambda step: terminal.say(f"running {step}", "dim", stderr=True))
            status = 0 if comparison.choice.chosen else terminal.INFEASIBLE
        except Unfinished as interruption:
            comparison, status = interruption.comparison, terminal.INTERRUPTED

        def save() -> str:
            outputs.save(comparison, DISPLAYS, folder, report=not no_report)
            return f"\nWritten to {folder}"

        deliver(save, lambda: _show(comparison, loaded.notes, as_json=as_json), stderr=as_json)
    raise typer.Exit(status)


def _show(comparison: "Comparison", warned: Sequence[str], *, as_json: bool) -> None:
    from planner.cli import sheets
    from planner.decisions.registry import DISPLAYS
    from results.files.comparison_file import comparison_text
    from results.tables import comparison as tables

    terminal.warn(note for note in comparison.warnings if note not in warned)
    if as_json:
        print(comparison_text(comparison), end="")
        return
    terminal.say(comparison.name, "bold")
    sheets.show(tables.brief_methods_table(comparison))
    terminal.say()
    for remark in tables.remarks(comparison):
        sheets.paragraph(remark, "dim")
    sheets.paragraph(tables.headline(comparison), "bold")
    if decision := tables.decision(comparison.choice):
        sheets.paragraph(decision)
    for caveat in tables.caveats(comparison):
        sheets.paragraph(caveat)
    for table in tables.chosen_plan_tables(comparison, DISPLAYS):
        sheets.show(table)
