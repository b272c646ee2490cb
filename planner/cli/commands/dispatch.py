from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from planner.cli import options, terminal
from planner.cli.delivery import deliver_with_plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
    from network.formats.faults import listed
    from planner.analysis.dispatch.solve import solve_dispatch
    from results.files.figures import check_plot_name
    from results.tables.cases.dispatch import dispatch_sheets
    from results.tables.cases.sheet import fixed
    from scenarios.cases.dispatch.question import load_dispatch

    if plot:
        check_plot_name(plot)
    question = load_dispatch(case, demand or ())
    terminal.warn(question.notes)
    result = solve_dispatch(question)
    missing = (f"no result by {method}: {why}" for level in result.demands for method, why in level.missing.items())
    terminal.warn(dict.fromkeys(missing))
    terminal.warn(
        f"at {level.demand_mw:,.6g} MW, {listed(schedule.exceeded, 4)}; planner opf keeps to such limits"
        for level, schedule in zip(result.demands, result.chosen, strict=True)
        if schedule.exceeded
    )

    def show() -> None:
        if as_json:
            terminal.show_json(result.document())
        else:
            terminal.say(result.name, "bold")
            terminal.say(f"Method  {result.method}")
            if len(result.demands) == 1:
                only = result.chosen[0]
                terminal.say(
                    f"Demand  {fixed(result.demands[0].demand_mw)} MW, plus {fixed(only.loss_mw)} MW of losses"
                )
                terminal.say(f"Cost    {fixed(only.cost)} per hour, at a price of {fixed(only.price_per_mwh)} per MWh")
            for sheet in dispatch_sheets(result):
                terminal.show_table(sheet.title, sheet.header, sheet.rows, left=sheet.left)

    def figure() -> "Figure":
        from results.plots.dispatch import dispatch_figure

        return dispatch_figure(result)

    deliver_with_plot(show, figure, plot)
