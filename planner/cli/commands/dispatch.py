from pathlib import Path
from typing import Annotated

import typer

from planner.cli import options, terminal
from planner.cli.delivery import deliver_with_plot


def command(
    case: options.CaseSource,
    demand: Annotated[
        list[float] | None, typer.Option(metavar="MW", help="A demand in place of the case's; repeat it for more.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Plot the result against demand, as PNG, SVG or PDF.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Share a demand among generators at least cost, by the classical methods, beside the AC OPF."""
    from planner.cases import solved_dispatch
    from results.files.figures import check_plot_name
    from results.tables.cases.dispatch import dispatch_sheets, findings, summary
    from scenarios.cases.dispatch.question import load_dispatch

    if plot:
        check_plot_name(plot)
    question = load_dispatch(case, demand or ())
    terminal.warn(question.notes)
    result = solved_dispatch(question)
    terminal.warn(findings(result))

    def show() -> None:
        if as_json:
            terminal.show_json(result.document())
        else:
            terminal.say(result.name, "bold")
            for line in summary(result):
                terminal.say(line)
            for sheet in dispatch_sheets(result):
                terminal.show_table(sheet.title, sheet.header, sheet.rows, left=sheet.left)

    deliver_with_plot(show, lambda: result.figures()["dispatch"], plot)
