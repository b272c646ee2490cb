"""What a plan buys."""

from collections import Counter

from network.model import BusId
from network.model.multiphase import MultiphaseNetwork
from results.display import DisplayedResult, Item, displays
from results.table import COUNT, KVAR, MONEY, Column, Table

_SIZES = Column("kvar", "kvar", KVAR), Column("p_max_kw", "kW", KVAR)
_ITEM = Column("bus"), Column("name", "bus name"), Column("item"), Column("kind"), *_SIZES
_COST, _STAGES = Column("cost", "cost", MONEY), Column("stages_kvar", "stages (kvar)", "s")
_CONNECTION = Column("connection", form="s")


def purchases(result: DisplayedResult) -> Table:
    names, by_phase = _bus_names(result), isinstance(result.study.network, MultiphaseNetwork)
    rows = [
        (one.bus, names.get(one.bus), one.name, one.kind, one.kvar, one.p_max_kw, one.cost, one.stages)
        + (one.connection,) * by_phase
        for one in _items(result)
    ]
    return Table("purchases", "What to install", [*_ITEM, _COST, _STAGES, *[_CONNECTION] * by_phase], rows)


def purchases_in_brief(result: DisplayedResult) -> Table:
    """Equal items at a bus share a row."""
    names, counts = _bus_names(result), Counter(_items(result))
    repeats = len(counts) < counts.total()
    rows = []
    for one, count in counts.items():
        item = one.bus, names.get(one.bus), one.name if one.named else None, one.kind, one.kvar, one.p_max_kw
        rows.append((*item, one.stages, one.connection, count if repeats else None, count * one.cost))
    title = "What to install" if result.feasible else "What it buys"
    note = "A size is that of one item, and a cost that of the row." * repeats
    brief = Table("purchases", title, [*_ITEM, _STAGES, _CONNECTION, Column("number", "", COUNT), _COST], rows, note)
    return brief.only(*brief.keys)


def _items(result: DisplayedResult) -> list[Item]:
    return [item for display in displays(result) for item in display.items()]


def _bus_names(result: DisplayedResult) -> dict[BusId, str]:
    buses = result.study.network.buses
    return {bus: name for bus, name in zip(buses.id, buses.name, strict=True) if name and name != str(bus)}
