"""A dispatch result as tables of formatted cells."""

from collections.abc import Callable, Iterator

from network.formats.faults import listed
from results.records.dispatch import OPF, DemandResult, DispatchResult, DispatchSchedule, UnitOutput
from results.tables.cases.sheet import Sheet, fixed

_MOST_UNITS = 30
_MOST_UNIT_COLUMNS = 5


def summary(result: DispatchResult) -> Iterator[str]:
    yield f"Method  {result.method}"
    if len(result.demands) == 1:
        (only,) = result.chosen
        yield f"Demand  {fixed(result.demands[0].demand_mw)} MW, plus {fixed(only.loss_mw)} MW of losses"
        yield f"Cost    {fixed(only.cost)} per hour, at a price of {fixed(only.price_per_mwh)} per MWh"


def findings(result: DispatchResult) -> Iterator[str]:
    """The warnings that come of solving it."""
    missing = (f"no result by {method}: {why}" for level in result.demands for method, why in level.missing.items())
    yield from dict.fromkeys(missing)
    for level, schedule in zip(result.demands, result.chosen, strict=True):
        if schedule.exceeded:
            yield f"at {level.demand_mw:,.6g} MW, {listed(schedule.exceeded, 4)}; planner opf keeps to such limits"


def dispatch_sheets(result: DispatchResult) -> Iterator[Sheet]:
    if len(result.demands) == 1:
        yield _units(result.chosen[0])
        if len(result.demands[0].schedules) > 1:
            yield _side_by_side(result.demands[0])
        return
    yield from _against_demand(result)
    methods = list(dict.fromkeys(method for demand in result.demands for method in demand.schedules))
    if len(methods) > 1:
        rows = [
            [
                fixed(demand.demand_mw, 2),
                *(fixed(found.cost if (found := demand.schedules.get(m)) else None, 2) for m in methods),
            ]
            for demand in result.demands
        ]
        yield Sheet("Cost per hour by method", ["demand MW", *map(_title, methods)], rows, left=0)


def _title(method: str) -> str:
    return "AC OPF" if method == OPF else method


def _cut(title: str, shown: int, count: int) -> str:
    return f"{title}: the first {shown} units of {count} (--json has all)" if count > shown else title


def _units(schedule: DispatchSchedule) -> Sheet:
    on_network = schedule.units[0].vm_pu is not None
    header = ["unit", "MW", *(["Mvar", "V pu"] if on_network else []), "incremental cost", "penalty factor", "limit"]
    rows = [
        [
            unit.label,
            fixed(unit.p_mw),
            *([fixed(unit.q_mvar), fixed(unit.vm_pu, 4)] if on_network else []),
            fixed(unit.incremental_cost),
            fixed(unit.penalty_factor, 4),
            unit.limit or "",
        ]
        for unit in schedule.units[:_MOST_UNITS]
    ]
    return Sheet(_cut("Units", _MOST_UNITS, len(schedule.units)), header, rows)


def _side_by_side(demand: DemandResult) -> Sheet:
    schedules, best = list(demand.schedules.values()), demand.schedules.get(OPF)
    units = schedules[0].units
    rows = [["cost", *(fixed(schedule.cost) for schedule in schedules)]]
    if best and best.cost:
        rows.append(["above OPF, %", *(fixed(100 * (found.cost - best.cost) / abs(best.cost)) for found in schedules)])
    rows.append(["price per MWh", *(fixed(schedule.price_per_mwh) for schedule in schedules)])
    rows.append(["losses MW", *(fixed(schedule.loss_mw) for schedule in schedules)])
    for row, unit in enumerate(units[:_MOST_UNITS]):
        rows.append([f"{unit.label} MW", *(fixed(schedule.units[row].p_mw) for schedule in schedules)])
    if any(schedule.exceeded for schedule in schedules):
        rows.append(["limits exceeded", *("-" if found is best else str(len(found.exceeded)) for found in schedules)])
    if schedules[0].iterations is not None:
        rows.append(["iterations", *(str(schedule.iterations) for schedule in schedules)])
    return Sheet(_cut("Methods", _MOST_UNITS, len(units)), ["", *map(_title, demand.schedules)], rows)


def _against_demand(result: DispatchResult) -> Iterator[Sheet]:
    demands, units = [fixed(demand.demand_mw, 2) for demand in result.demands], result.chosen[0].units
    totals = [
        [demand, fixed(found.cost, 2), fixed(found.price_per_mwh), fixed(found.loss_mw)]
        for demand, found in zip(demands, result.chosen, strict=True)
    ]
    yield Sheet("System", ["demand MW", "cost per hour", "price per MWh", "losses MW"], totals, left=0)
    cells: dict[str, Callable[[UnitOutput], str]] = {
        "Output in MW (* at a limit)": lambda unit: ("*" if unit.limit else "") + fixed(unit.p_mw),
        "Incremental cost": lambda unit: fixed(unit.incremental_cost),
        "Penalty factor": lambda unit: fixed(unit.penalty_factor, 4),
    }
    header = ["demand MW", *(unit.label for unit in units[:_MOST_UNIT_COLUMNS])]
    for title, cell in cells.items():
        rows = [
            [demand, *map(cell, found.units[:_MOST_UNIT_COLUMNS])]
            for demand, found in zip(demands, result.chosen, strict=True)
        ]
        yield Sheet(_cut(title, _MOST_UNIT_COLUMNS, len(units)), header, rows, left=0)
