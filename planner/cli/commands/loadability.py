from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from network.errors import InputError
from planner.cli import options, terminal
from planner.cli.delivery import deliver_with_plot


class MethodChoice(StrEnum):
    continuation = "continuation"
    arctangent = "arctangent"
    complementarity = "complementarity"


def command(
    case: Annotated[str, typer.Argument(metavar="CASE", help="A case file, a bundled example, or a network.")],
    method: Annotated[
        MethodChoice | None, typer.Option(help="In place of the case's: continuation, or one of the two OPF forms.")
    ] = None,
    base_kv: options.BaseKv = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Plot the PV curves, as PNG, SVG or PDF.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Find the highest load that a network can carry, by continuation to voltage collapse or by an OPF."""
    from planner.cases import solved_loadability
    from results.files.figures import check_plot_name
    from results.tables.cases.loadability import loadability_sheets, summary
    from scenarios.cases.loadability import load_loadability

    if plot:
        check_plot_name(plot)
    question = load_loadability(case, method.value if method else None, base_kv)
    if plot and question.case.method != "continuation":
        raise InputError(f"{question.origin}: --plot: an OPF finds one point; PV curves need --method continuation")
    result = solved_loadability(question)
    terminal.warn(result.notes)

    def show() -> None:
        if as_json:
            terminal.show_json(result.model_dump(mode="json"))
        else:
            terminal.say(result.name, "bold")
            for line in summary(result):
                terminal.say(line)
            for sheet in loadability_sheets(result):
                terminal.show_table(sheet.title, sheet.header, sheet.rows, left=sheet.left)

    deliver_with_plot(show, lambda: result.figures()["pv_curves"], plot)
