"""How what is already there is run if nothing is bought."""

from dataclasses import replace

from results.display import DisplayedResult, Room, displays
from results.table import Table


def operation(result: DisplayedResult) -> list[Table]:
    """The kinds' own tables, each with `_before` in its name. Those that are always written list purchases."""
    shown = (display for display in displays(result, result.baseline) if display.in_baseline)
    tables = [table for display in shown for table in display.tables() if not table.always]
    return [_before(table if result.baseline else replace(table, rows=[])) for table in tables]


def schedules(result: DisplayedResult, room: Room) -> list[Table]:
    """For readers. There are none where the plan is its own baseline."""
    if result.baseline is None or result.baseline.plan == result.plan:
        return []
    return [_before(table) for display in displays(result, result.baseline) for table in display.schedules(room)]


def _before(table: Table) -> Table:
    name = f"{table.name}_before"
    note = table.note.replace(f"{table.name}.csv", f"{name}.csv")
    return replace(table, name=name, title=f"{table.title}, if nothing is bought", note=note)
