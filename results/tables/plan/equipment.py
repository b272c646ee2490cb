"""What a plan buys, and how it runs each device: a row for each device and level."""

import math
from collections import Counter
from typing import Any

from results.records.evaluation import PricedGenerator
from results.records.result import Result
from results.table import COUNT, KVAR, MONEY, POWER, Column, Table
from scenarios.equipment.generators import Machine

_LEVEL, _BUS, _COST = Column("level"), Column("bus"), Column("cost", "cost", MONEY)


def machines(result: Result) -> list[tuple[str, PricedGenerator, Machine]]:
    """Each generator's name, its dispatch and what it can do."""
    spec, seen = result.study.spec, Counter[str]()
    offered = {unit.name: unit for unit in spec.new_generators.catalogue} if spec.new_generators else {}
    found: list[tuple[str, PricedGenerator, Machine]] = []
    for place, unit in enumerate(result.generators):
        name = f"{unit.unit or ('generator' if unit.kind == 'dispatchable' else unit.kind)} at {unit.bus}"
        seen[name] += 1
        machine = offered[unit.unit] if unit.unit else spec.generators[place]
        found.append((name if seen[name] == 1 else f"{name} ({seen[name]})", unit, machine))
    return found


def purchases(result: Result) -> Table:
    rows: list[tuple[Any, ...]] = [
        (site.bus, bank.name, "switched bank" if bank.switched else "fixed bank", bank.kvar, None, bank.cost)
        for site in result.capacitors
        for bank in site.banks
    ]
    rows += [
        (unit.bus, unit.unit, f"{unit.kind} generator", None, machine.p_max_kw, unit.cost)
        for _, unit, machine in machines(result)
        if unit.unit
    ]
    sizes = Column("kvar", "kvar", KVAR), Column("p_max_kw", "kW", KVAR)
    network = result.study.network
    names = {bus: name for bus, name in zip(network.bus_ids, network.buses.name, strict=True) if name != str(bus)}
    columns = [_BUS, Column("name", "bus name"), Column("item"), Column("kind"), *sizes, _COST]
    return Table("purchases", "What to install", columns, [(bus, names.get(bus) or None, *rest) for bus, *rest in rows])


def purchases_in_brief(result: Result) -> Table:
    """Equal items at a bus share a row. Without a catalogue of banks, a bank's name only repeats its kind and size."""
    table, offer = purchases(result), result.study.spec.capacitors
    counts, named = Counter(table.rows), bool(offer and offer.catalogue)
    repeats = len(counts) < len(table.rows)
    rows = [
        (bus, name, item if named or not kvar else None, kind, kvar, kw, count if repeats else None, count * cost)
        for (bus, name, item, kind, kvar, kw, cost), count in counts.items()
    ]
    columns = [*table.columns[:-1], Column("number", "", COUNT), _COST]
    note = "A size is that of one item, and a cost that of the row." * repeats
    brief = Table(table.name, table.title if result.feasible else "What it buys", columns, rows, note)
    return brief.only(*brief.keys)


def capacitors(result: Result) -> Table:
    columns = [
        _BUS,
        Column("fixed_kvar", "fixed kvar", KVAR),
        Column("switched_kvar", "switched kvar", KVAR),
        _COST,
        Column("short_circuit_mva", "short-circuit MVA", POWER),
        Column("voltage_step_percent", "step %", ".2f"),
        Column("resonance_orders", "resonant orders", "s"),
    ]
    rows = [
        (
            *(site.bus, site.fixed_kvar, site.switched_kvar, site.cost, site.short_circuit_mva),
            site.voltage_step_percent,
            "; ".join(f"{order:.2f}" for order in site.resonance_orders) or None,
        )
        for site in result.capacitors
    ]
    return Table("capacitors", "Voltage step and resonance", columns, rows)


def power_quality(result: Result) -> Table:
    return capacitors(result).only("bus", "short_circuit_mva", "voltage_step_percent", "resonance_orders")


def switching(result: Result) -> Table:
    banks = [(f"new bank at {site.bus}", site.bus, site.kvar) for site in result.capacitors]
    banks += [(bank.name, bank.bus, bank.kvar) for bank in result.installed_banks]
    rows = [
        (state.name, name, bus, kvar[place]) for name, bus, kvar in banks for place, state in enumerate(result.levels)
    ]
    return Table("switching", "Switching schedule", [_LEVEL, Column("bank"), _BUS, Column("kvar", "", KVAR)], rows)


def dispatch(result: Result) -> Table:
    rows = [
        (state.name, name, unit.bus, p, q, abs(p) / math.hypot(p, q) if p or q else None, available)
        for name, unit, _ in machines(result)
        for state, p, q, available in zip(result.levels, unit.p_kw, unit.q_kvar, unit.available_kw, strict=True)
    ]
    values = [Column("p_kw", "kW", POWER), Column("q_kvar", "kvar", POWER), Column("power_factor", "pf", ".3f")]
    columns = [_LEVEL, Column("generator"), _BUS, *values, Column("available_kw", "available kW", POWER)]
    return Table("dispatch", "Dispatch", columns, rows)


def taps(result: Result) -> Table:
    rows = [
        (state.name, tap.name, position, ratio)
        for tap in result.taps
        for state, position, ratio in zip(result.levels, tap.position, tap.ratio, strict=True)
    ]
    columns = [_LEVEL, Column("control"), Column("position", "", COUNT), Column("ratio", "", ".4f")]
    return Table("taps", "Tap positions", columns, rows)
