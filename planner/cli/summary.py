"""A plan's result on the terminal. Details come first, so that the decision is what stays on the screen."""

from dataclasses import replace

from planner.cli import sheets, terminal
from planner.result import Result
from results import advice, headline
from results.display import Room, displays
from results.table import Table
from results.tables.plan import baseline, controllers, equipment, phases, states, worth
from results.tables.plan.replay import replay_in_brief
from results.wording import at_most

_MOST_LEVELS, _MOST_ROWS, _MOST_LINES = 12, 40, 12
_MOST_LEVELS_BEFORE = 4
_STYLES = {"good": "bold green", "caution": "bold yellow", "bad": "bold red"}


def show(result: Result) -> None:
    terminal.say(result.study.name, "bold")
    if result.search:
        sheets.paragraph(headline.effort(result), "dim")
    tables = [
        equipment.purchases_in_brief(result).head(_MOST_ROWS),
        *(table for display in displays(result) for table in display.schedules(Room(_MOST_LEVELS, sheets.WIDTH))),
        *(table.head(_MOST_ROWS) for table in controllers.controllers_in_brief(result)),
        states.levels_in_brief(result, "Losses and voltages", states.IN_BRIEF, _MOST_LEVELS),
        phases.phases_in_brief(result, _MOST_LEVELS),
        *(table.head(_MOST_ROWS) for display in displays(result) for table in display.details()),
        *_nothing_bought(result),
        worth.network_figures(result),
        *replay_in_brief(result),
        worth.alternatives_in_brief(result),
        worth.costs_in_brief(result),
    ]
    for table in tables:
        sheets.show(table)
    if lines := advice.binding(result):
        terminal.say(f"\n{advice.binding_title(result)}", "bold")
        for line in lines:
            sheets.paragraph(f"- {line}", hanging=2)
    if lines := headline.existing_failures(result, _MOST_LINES):
        terminal.say(f"\n{states.EXISTING}", "bold")
        for line in lines:
            sheets.paragraph(f"- {line}", hanging=2)
    terminal.say()
    _show_figures(result)
    terminal.say()
    sheets.paragraph(headline.headline(result), _STYLES[headline.tone(result)])
    for line in headline.failures(result, _MOST_LINES):
        sheets.paragraph(f"- {line}", hanging=2)
    if hint := advice.no_worse(result):
        sheets.paragraph(hint, "yellow")
    if moved := advice.neutral_start(result):
        sheets.paragraph(moved, "yellow" if advice.rests_on_taps(result) else "dim")
    _show_free_measures(result)
    terminal.warn(at_most(states.all_warnings(result), _MOST_LINES, "warnings"))


def _nothing_bought(result: Result) -> list[Table]:
    tables = baseline.schedules(result, Room(_MOST_LEVELS_BEFORE, sheets.WIDTH))
    tables = [table.head(_MOST_LINES) for table in tables]
    return [*tables[:-1], *(replace(last, note=f"{advice.lifted(result)} {last.note}".strip()) for last in tables[-1:])]


def _show_free_measures(result: Result) -> None:
    if free := result.free_measures:
        terminal.say()
        sheets.paragraph(advice.free_measures(result), "yellow" if advice.worth_freeing(free) else "dim")
        for line in filter(None, free.toml.splitlines()) if advice.worth_freeing(free) else ():
            terminal.say(f"  {line}")


def _show_figures(result: Result) -> None:
    figures = headline.key_figures(result)
    labels, texts = (max(len(getattr(figure, part)) for figure in figures) for part in ("label", "text"))
    for figure in figures:
        line = f"{figure.label:{labels}}  {figure.text:>{texts}}  {figure.note}"
        sheets.paragraph(line.rstrip(), hanging=labels + texts + 4)
    if result.bound and result.bound.note:
        sheets.paragraph(f"Bound: {result.bound.note}")
