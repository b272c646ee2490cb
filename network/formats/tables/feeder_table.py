"""The feeder table that papers print: one branch a row, with the load at its receiving end."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from network.errors import InputError
from network.formats.faults import listed, refuse
from network.formats.limits import check_size
from network.formats.plausibility import unit_warnings
from network.formats.supply import supplied_part
from network.formats.tables.cells import Cells
from network.formats.tables.feeder_rows import FeederRow, read_feeder_rows
from network.model import Branches, Buses, BusId, Loads, Network, Sources
from network.model.graph import spanning_tree


def read_feeder_table(table: Cells, name: str, base_kv: float | None) -> Network:
    """Buses and branches are sorted, so the order of the rows changes nothing."""
    rows, notes = read_feeder_rows(table)
    ids = sorted({bus for row in rows for bus in (row.from_bus, row.to_bus)}, key=_natural)
    check_size(table.origin, len(ids), len(rows))
    node = {bus: place for place, bus in enumerate(ids)}
    refuse(table.origin, list(_row_faults(rows)))
    substation = _substation(rows, node, table.origin)
    if base_kv is None:
        raise InputError(
            f"{table.origin}: a feeder table needs its line-to-line voltage: give base_kv in the study, or --base-kv"
        )
    if table.guessed_encoding and (accented := [bus for bus in ids if not str(bus).isascii()]):
        notes.append(f"not UTF-8, so read as Windows-1252; save it as UTF-8 if these look wrong: {listed(accented)}")
    notes += _substation_warnings(rows, substation, ids[0])
    network = _network(name, rows, node, substation, base_kv)
    network = supplied_part(replace(network, notes=tuple(notes)), table.origin)
    return replace(network, notes=(*network.notes, *unit_warnings(network, typed=True)))


def _natural(bus: BusId) -> tuple[object, ...]:
    """Numbers first; then names, with B2 before B10."""
    if isinstance(bus, int):
        return 0, bus
    return 1, re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), bus.casefold()), bus


def _row_faults(rows: list[FeederRow]) -> Iterator[str]:
    branches: dict[frozenset[BusId], str] = {}
    loads: dict[BusId, str] = {}
    for row in rows:
        place, start, end = row.place, row.from_bus, row.to_bus
        if start == end:
            yield f"{place}: branch {start}-{end} joins a bus to itself"
        elif (first := branches.setdefault(frozenset((start, end)), place)) != place:
            yield f"{place}: branch {start}-{end} is a duplicate of {first}; give parallel lines as one branch"
        elif row.s_kva and (first := loads.setdefault(end, place)) != place:
            yield f"{place}: bus {end} already has a load on {first}; give a tie branch a load of 0"


def _substation(rows: list[FeederRow], node: dict[BusId, int], origin: str) -> BusId:
    """The one bus that receives nothing, from which every branch must be reachable."""
    receiving = {row.to_bus for row in rows}
    starts = dict.fromkeys(row.from_bus for row in rows if row.in_service)
    if receiving.issuperset(starts):  # an open tie may end at the substation
        receiving = {row.to_bus for row in rows if row.in_service}
    roots = dict.fromkeys(bus for bus in starts if bus not in receiving)
    if not roots:
        raise InputError(f"{origin}: no substation: it is the bus that is never a to_bus, and every bus here is one")
    # Several are an error; the lowest number, or the first name, is then the likeliest substation.
    main = min(roots) if all(isinstance(bus, int) for bus in roots) else next(iter(roots))
    closed = [row._replace(in_service=True) for row in rows]
    reached = spanning_tree(_network("", closed, node, main, 1))
    others = [row for row in rows if row.from_bus in roots and row.from_bus != main]
    spelt = {str(bus).casefold().lstrip("0"): bus for bus in receiving}
    faults = []
    for row in others or [row for row in rows if node[row.from_bus] not in reached]:
        start, end = row.from_bus, row.to_bus
        if node[start] in reached:
            cause = f"may be reversed: bus {start} is never a to_bus, as if it were a substation beside bus {main}"
        else:
            twin = spelt.get(str(start).casefold().lstrip("0"), start)
            cause = f"is disconnected: no path joins bus {start} to the substation (bus {main})"
            cause += f"; did you mean bus {twin}?" if twin != start else ""
        faults.append(f"{row.place}: branch {start}-{end} {cause}")
    refuse(origin, faults)
    return main


def _substation_warnings(rows: list[FeederRow], substation: BusId, lowest: BusId) -> list[str]:
    """Reversing the one branch that leaves a substation gives a valid table of another feeder."""
    own = [row for row in rows if lowest in (row.from_bus, row.to_bus)]
    ends = [(row.from_bus, row.to_bus) for row in own]
    if lowest not in (0, 1) or len(rows) == 1 or ends != [(substation, lowest)]:
        return []
    return [f"bus {substation} is taken as the substation; if it is bus {lowest}, swap the two on {own[0].place}"]


def _network(name: str, rows: list[FeederRow], node: dict[BusId, int], substation: BusId, kv: float) -> Network:
    """Per unit on 1 MVA: ohms are divided by kV², and a rating in amperes becomes its MVA at rated voltage."""
    rows = sorted(rows, key=lambda row: (node[row.to_bus], node[row.from_bus]))
    s_kva: dict[BusId, complex] = {}
    for row in rows:
        s_kva[row.to_bus] = s_kva.get(row.to_bus, 0) + row.s_kva
    closed = [row for row in rows if row.in_service]
    rating = np.array([min(row.max_i_a * kv * 3**0.5, row.max_s_kva) for row in closed]) / 1e3
    branches = Branches(
        label=tuple(f"branch {row.from_bus}-{row.to_bus}" for row in closed),
        from_node=np.array([node[row.from_bus] for row in closed]),
        to_node=np.array([node[row.to_bus] for row in closed]),
        z=np.array([row.z_ohm for row in closed]) / kv**2,
        max_i_from=rating,
        max_i_to=rating,
    )
    return Network(
        name,
        np.full(len(node), kv),
        Buses(tuple(node), np.arange(len(node))),
        branches,
        Sources(("substation",), np.array([node[substation]])),
        Loads(
            label=tuple(f"load {bus}" for bus in s_kva),
            node=np.array([node[bus] for bus in s_kva]),
            s_power=np.array(list(s_kva.values())) / 1e3,
        ),
    )
