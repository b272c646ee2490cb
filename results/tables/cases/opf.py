"""An OPF result as tables of formatted cells."""

from collections.abc import Iterator

from results.records.opf import OpfResult
from results.tables.cases.sheet import MOST_ROWS, Sheet, fixed, shortened


def summary(result: OpfResult) -> Iterator[str]:
    yield f"Objective  {fixed(result.objective)} per hour"
    if result.fuel_cost is not None and "fuel" not in result.terms:
        yield f"Fuel cost  {fixed(result.fuel_cost)} per hour, not minimised"
    yield f"Losses     {fixed(result.loss_mw, 4)} MW, {fixed(result.loss_mvar, 4)} Mvar"


def findings(result: OpfResult) -> Iterator[str]:
    """The warnings that come of solving it."""
    if result.violations:
        yield f"soft limits exceeded: {len(result.violations)}; at worst, {result.violations[0]}"


def opf_sheets(result: OpfResult) -> Iterator[Sheet]:
    """Those that have rows. Long ones keep their most important rows, and say so."""
    return shortened(_sheets(result))


def _sheets(result: OpfResult) -> Iterator[Sheet]:
    terms = [(name.replace("_", " "), fixed(cost)) for name, cost in result.terms.items()]
    yield Sheet("Terms", ("term", "cost"), terms if len(terms) > 1 else [])
    machines = list(result.generators)
    if len(machines) > MOST_ROWS:
        machines.sort(key=lambda unit: -abs(unit.p_mw))
    yield Sheet(
        "Generators",
        ("generator", "bus", "MW", "Mvar", "cost"),
        [(unit.label, str(unit.bus), fixed(unit.p_mw), fixed(unit.q_mvar), fixed(unit.cost, 2)) for unit in machines],
    )
    shed = [(load.label, fixed(load.factor, 4), fixed(load.shed_mw)) for load in result.load_shedding]
    yield Sheet("Load shedding", ("load", "factor", "shed MW"), shed)
    series = [(line.label, fixed(line.factor, 4), fixed(line.ohm)) for line in result.series_compensation]
    yield Sheet("Series compensation", ("branch", "reactance factor", "ohm"), series)
    yield Sheet("New shunts", ("bus", "Mvar at 1 pu"), [(str(shunt.bus), fixed(shunt.mvar)) for shunt in result.shunts])
    buses = list(result.buses)
    if len(buses) > MOST_ROWS:
        buses.sort(key=lambda bus: -bus.price_per_mwh)
    yield Sheet(
        "Buses" if len(buses) <= MOST_ROWS else "Dearest buses",
        ("bus", "V pu", "angle °", "price/MWh", "price/Mvarh"),
        [
            (str(bus.bus), fixed(bus.vm_pu, 4), *map(fixed, (bus.va_degree, bus.price_per_mwh, bus.price_per_mvarh)))
            for bus in buses
        ],
    )
    yield Sheet(
        "Binding limits",
        ("element", "limit", "value", "saving per unit eased", "per kV"),
        [
            (item.element, item.limit, f"{item.value:z.6g}", fixed(item.sensitivity), fixed(item.sensitivity_per_kv))
            for item in result.binding
        ],
        left=2,
    )
    exceeded = [(item.element, item.limit, f"{item.value:g}", fixed(item.actual, 4)) for item in result.violations]
    yield Sheet("Soft limits exceeded", ("element", "limit", "value", "actual"), exceeded, left=2)
