"""A plan's result on the terminal. Details come first, so that the decision is what stays on the screen."""

from planner.cli import sheets, terminal
from planner.result import Result
from results import headline
from results.display import Room, displays
from results.tables.plan import equipment, states, worth
from results.tables.plan.replay import replay_in_brief
from results.wording import at_most

_MOST_LEVELS, _MOST_ROWS, _MOST_LINES = 12, 40, 12
_STYLES = {"good": "bold green", "caution": "bold yellow", "bad": "bold red"}


def show(result: Result) -> None:
    terminal.say(result.study.name, "bold")
    if result.search:
        sheets.paragraph(headline.effort(result), "dim")
    tables = [
        equipment.purchases_in_brief(result).head(_MOST_ROWS),
        *(table for display in displays(result) for table in display.schedules(Room(_MOST_LEVELS, sheets.WIDTH))),
        states.levels_in_brief(result, "Losses and voltages", states.IN_BRIEF, _MOST_LEVELS),
        *(table.head(_MOST_ROWS) for display in displays(result) for table in display.details()),
        worth.network_figures(result),
        *replay_in_brief(result),
        worth.alternatives_in_brief(result),
        worth.costs_in_brief(result),
    ]
    for table in tables:
        sheets.show(table)
    terminal.say()
    _show_figures(result)
    terminal.say()
    sheets.paragraph(headline.headline(result), _STYLES[headline.tone(result)])
    for line in headline.failures(result, _MOST_LINES):
        sheets.paragraph(f"- {line}", hanging=2)
    terminal.warn(at_most(states.all_warnings(result), _MOST_LINES, "warnings"))


def _show_figures(result: Result) -> None:
    figures = headline.key_figures(result)
    labels, texts = (max(len(getattr(figure, part)) for figure in figures) for part in ("label", "text"))
    for figure in figures:
        line = f"{figure.label:{labels}}  {figure.text:>{texts}}  {figure.note}"
        sheets.paragraph(line.rstrip(), hanging=labels + texts + 4)
    if result.bound and result.bound.note:
        sheets.paragraph(f"Bound: {result.bound.note}")
