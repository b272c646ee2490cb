"""The network's state by level, with the plan and before it: with nothing bought, and all else at its best."""

from dataclasses import replace

from results.critical_levels import critical_levels
from results.records.evaluation import Evaluation, LevelState, Violation
from results.records.result import ResultRecord
from results.table import KVAR, POWER, VOLTAGE, Column, Table

IN_BRIEF = "level loss_kw_before loss_kw vm_min_pu vm_min_bus vm_max_pu max_loading_percent"
EXISTING = "Limits that stay broken, no worse than today"
_STATE = (
    Column("loss_kw", "losses kW", POWER),
    Column("vm_min_pu", "lowest V pu", VOLTAGE),
    Column("vm_min_bus", "at bus", "s"),
    Column("vm_max_pu", "highest V pu", VOLTAGE),
    Column("vm_max_bus", "at bus", "s"),
    Column("max_loading_percent", "loading %", POWER),
    Column("max_loading_branch", "in branch", "s"),
    Column("substation_kw", "substation kW", POWER),
    Column("substation_kvar", "substation kvar", POWER),
    Column("tan_phi", "tan phi", ".3f"),
)
_BEFORE = [Column(f"{one.key}_before", f"{one.label} before", one.form) for one in _STATE]


def levels(result: ResultRecord) -> Table:
    head = [Column("level"), Column("load_factor", "load factor", ".3f"), Column("hours", "hours", ",.0f")]
    head += [Column("price_per_mwh", "price per MWh", ",.2f"), Column("converged", form="s")]
    rows = []
    for place, (level, state) in enumerate(zip(result.study.levels, result.levels, strict=True)):
        before = result.baseline.levels[place] if result.baseline else None
        row = [state.name, level.load_factor, state.hours, level.price_per_mwh, state.converged]
        rows.append(row + [getattr(one, column.key, None) for one in (state, before) for column in _STATE])
    return Table("levels", "Levels", [*head, *_STATE, *_BEFORE], rows)


def levels_in_brief(result: ResultRecord, title: str, keys: str, most: int) -> Table:
    """The columns `keys` of the critical levels."""
    whole, places = levels(result), critical_levels(result, most)
    note = f"{most} of {len(whole.rows):,} levels; levels.csv has all." if len(whole.rows) > most else ""
    table = replace(whole, title=title, rows=[whole.rows[place] for place in places]).only(*keys.split())
    before = "Before is with nothing bought." * any(key.endswith("_before") for key in table.keys)
    return replace(table, note=f"{before} {note}".strip())


def voltages(result: ResultRecord, *, before: bool = False) -> Table:
    buses, evaluation = result.study.network.buses, result.baseline if before else result
    head = [Column("bus"), Column("name")]
    return _by_element("voltages", head, [buses.id, buses.name], evaluation, Column("vm_pu", form=VOLTAGE), before)


def loading(result: ResultRecord, *, before: bool = False) -> Table:
    labels, evaluation = result.study.network.branches.label, result.baseline if before else result
    return _by_element(
        "loading", [Column("branch")], [labels], evaluation, Column("loading_percent", form=POWER), before
    )


def _by_element(
    name: str,
    head: list[Column],
    names: list[tuple[object, ...]],
    evaluation: Evaluation | None,
    field: Column,
    before: bool,
) -> Table:
    """A row for each bus or branch, and a column for each level."""
    states: list[LevelState] = evaluation.levels if evaluation else []
    values = [getattr(state, field.key) or [None] * len(names[0]) for state in states]
    rows = list(zip(*names, *values, strict=True)) if any(getattr(state, field.key) for state in states) else []
    columns = [*head, *(Column(f"{field.key} at {state.name}", state.name, field.form) for state in states)]
    return Table(name + "_before" * before, name.capitalize() + " before" * before, columns, rows)


def violations(result: ResultRecord) -> Table:
    return _violations("violations", "Limits that are broken", result.violations)


def existing_violations(result: ResultRecord) -> Table:
    return _violations("existing_violations", EXISTING, result.existing_violations)


def _violations(name: str, title: str, broken: list[Violation]) -> Table:
    columns = [*map(Column, ("limit", "where", "level")), Column("value", "", KVAR), Column("bound", "", KVAR)]
    rows = [(one.limit, one.where, one.level, one.value, one.bound, one.message) for one in broken]
    return Table(name, title, [*columns, Column("message")], rows)


def all_warnings(result: ResultRecord) -> list[str]:
    breaches = [breach.message for breach in result.replay.breaches] if result.replay else []
    told = {violation.message for violation in result.violations}
    return list(dict.fromkeys([*result.warnings, *(message for message in breaches if message not in told)]))


def warnings(result: ResultRecord) -> Table:
    return Table("warnings", "Warnings", [Column("warning")], [(line,) for line in all_warnings(result)])
