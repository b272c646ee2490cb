"""A loadability result as lines and tables of formatted cells."""

from collections.abc import Iterator

from results.records.loadability import Loadability, LoadabilityMachine
from results.tables.cases.sheet import MOST_ROWS, Sheet, fixed, shortened

_WEAKEST = 10
_STATES = {"holding": "holds voltage", "q-max": "at upper Q limit", "q-min": "at lower Q limit"}
_GROWN = 1 + 1e-4  # the least factor that shows as above 1 in four decimals


def summary(result: Loadability) -> Iterator[str]:
    margin = result.objective - result.base_load_mw
    share = f" ({fixed(100 * margin / result.base_load_mw, 1)} %)" if result.base_load_mw > 0 else ""
    yield f"Method        {result.method}"
    yield f"Highest load  {fixed(result.objective)} MW"
    yield f"Margin        {fixed(margin)} MW{share} on the stated {fixed(result.base_load_mw)} MW"
    if collapse := result.collapse:
        where = f"bus {collapse.bus} falls fastest, at {fixed(collapse.vm_pu, 4)} pu"
        yield f"Collapse      {collapse.kind}, at {fixed(collapse.factor, 4)} times the growing demand; {where}"
    elif not result.binding:
        yield "Held back by  voltage collapse; no operating limit binds"


def loadability_sheets(result: Loadability) -> Iterator[Sheet]:
    return shortened(_sheets(result))


def _machine_cells(machine: LoadabilityMachine, *, with_units: bool) -> list[str]:
    cells = [machine.label, _STATES[machine.state], fixed(machine.vm_pu, 4), fixed(machine.p_mw), fixed(machine.q_mvar)]
    return [*cells, fixed(machine.units, 0)] if with_units else cells


def _sheets(result: Loadability) -> Iterator[Sheet]:
    yield Sheet("Held back by", ("limit",), [(limit,) for limit in result.binding])
    # Of too many events, the breaches of operating limits and the last changes say the most.
    ranked = sorted(result.events, key=lambda event: (event.kind in ("q-max", "q-min", "back-off"), -event.factor))
    shown = ranked[:MOST_ROWS]
    rows = [(event.text, fixed(event.load_mw), fixed(event.factor, 4)) for event in result.events if event in shown]
    cut = f": {len(rows)} of {len(ranked):,} (--json has all)" if len(rows) < len(ranked) else ""
    yield Sheet(f"On the way{cut}", ("event", "load MW", "factor"), rows)

    plants = any(machine.units for machine in result.machines)
    yield Sheet(
        "Machines at the highest load",
        ("machine", "state", "V pu", "MW", "Mvar", *["units"] * plants),
        [_machine_cells(machine, with_units=plants) for machine in result.machines],
        left=2,
    )

    buses = [bus for bus in result.buses if bus.vm_pu is not None]
    tables = {"Buses at the highest load": buses}
    if len(buses) > MOST_ROWS:
        weakest = sorted(buses, key=lambda bus: bus.vm_pu or 0)[:_WEAKEST]
        tables = {f"The {_WEAKEST} lowest of {len(buses):,} voltages (--json has all)": weakest}
        if len({bus.factor for bus in buses if bus.factor is not None}) > 1:
            tables["Loads that grow"] = [bus for bus in buses if (bus.factor or 0) > _GROWN]
    for title, chosen in tables.items():
        cells = [
            (str(bus.bus), fixed(bus.vm_pu, 4), fixed(bus.va_degree, 2), fixed(bus.load_mw), fixed(bus.factor, 4))
            for bus in chosen
        ]
        yield Sheet(title, ("bus", "V pu", "angle °", "load MW", "factor"), cells)
