"""The feeder table that papers print: one branch a row, with the load at its receiving end."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from network.errors import InputError
from network.formats.faults import listed, refuse
from network.formats.limits import check_size
from network.formats.plausibility import unit_warnings
from network.formats.supply import spanning_tree, supplied_part
from network.formats.tables.cells import Cells
from network.formats.tables.feeder_rows import Section, read_sections
from network.model import Branches, Buses, BusId, Loads, Network, Sources


def read_feeder_table(table: Cells, name: str, base_kv: float | None) -> Network:
    """Buses and branches are sorted, so the order of the rows changes nothing."""
    sections, notes = read_sections(table)
    ids = sorted({bus for section in sections for bus in (section.from_bus, section.to_bus)}, key=_natural)
    check_size(table.origin, len(ids), len(sections))
    node = {bus: row for row, bus in enumerate(ids)}
    refuse(table.origin, list(_row_faults(sections)))
    substation = _substation(sections, node, table.origin)
    if base_kv is None:
        raise InputError(
            f"{table.origin}: a feeder table needs its line-to-line voltage: give base_kv in the study, or --base-kv"
        )
    if table.guessed_encoding and (accented := [bus for bus in ids if not str(bus).isascii()]):
        notes.append(f"not UTF-8, so read as Windows-1252; save it as UTF-8 if these look wrong: {listed(accented)}")
    notes += _substation_warnings(sections, substation, ids[0])
    network = _network(name, sections, node, substation, base_kv)
    network = supplied_part(replace(network, notes=tuple(notes)), table.origin)
    return replace(network, notes=(*network.notes, *unit_warnings(network, typed=True)))


def _natural(bus: BusId) -> tuple[object, ...]:
    """Numbers first; then names, with B2 before B10."""
    if isinstance(bus, int):
        return 0, bus
    return 1, re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), bus.casefold()), bus


def _row_faults(sections: list[Section]) -> Iterator[str]:
    branches: dict[frozenset[BusId], str] = {}
    loads: dict[BusId, str] = {}
    for section in sections:
        place, start, end = section.place, section.from_bus, section.to_bus
        if start == end:
            yield f"{place}: branch {start}-{end} joins a bus to itself"
        elif (first := branches.setdefault(frozenset((start, end)), place)) != place:
            yield f"{place}: branch {start}-{end} is a duplicate of {first}; give parallel lines as one branch"
        elif section.s_kva and (first := loads.setdefault(end, place)) != place:
            yield f"{place}: bus {end} already has a load on {first}; give a tie branch a load of 0"


def _substation(sections: list[Section], node: dict[BusId, int], origin: str) -> BusId:
    """The one bus that receives nothing, from which every branch must be reachable."""
    receiving = {section.to_bus for section in sections}
    starts = dict.fromkeys(section.from_bus for section in sections if section.in_service)
    if receiving.issuperset(starts):  # an open tie may end at the substation
        receiving = {section.to_bus for section in sections if section.in_service}
    roots = dict.fromkeys(bus for bus in starts if bus not in receiving)
    if not roots:
        raise InputError(f"{origin}: no substation: it is the bus that is never a to_bus, and every bus here is one")
    # Several are an error; the lowest number, or the first name, is then the likeliest substation.
    main = min(roots) if all(isinstance(bus, int) for bus in roots) else next(iter(roots))
    closed = [section._replace(in_service=True) for section in sections]
    reached = spanning_tree(_network("", closed, node, main, 1))
    others = [s for s in sections if s.from_bus in roots and s.from_bus != main]
    spelt = {str(bus).casefold().lstrip("0"): bus for bus in receiving}
    faults = []
    for section in others or [s for s in sections if node[s.from_bus] not in reached]:
        start, end = section.from_bus, section.to_bus
        if node[start] in reached:
            cause = f"may be reversed: bus {start} is never a to_bus, as if it were a substation beside bus {main}"
        else:
            twin = spelt.get(str(start).casefold().lstrip("0"), start)
            cause = f"is disconnected: no path joins bus {start} to the substation (bus {main})"
            cause += f"; did you mean bus {twin}?" if twin != start else ""
        faults.append(f"{section.place}: branch {start}-{end} {cause}")
    refuse(origin, faults)
    return main


def _substation_warnings(sections: list[Section], substation: BusId, lowest: BusId) -> list[str]:
    """Reversing the one branch that leaves a substation gives a valid table of another feeder."""
    own = [section for section in sections if lowest in (section.from_bus, section.to_bus)]
    ends = [(section.from_bus, section.to_bus) for section in own]
    if lowest not in (0, 1) or len(sections) == 1 or ends != [(substation, lowest)]:
        return []
    return [f"bus {substation} is taken as the substation; if it is bus {lowest}, swap the two on {own[0].place}"]


def _network(name: str, sections: list[Section], node: dict[BusId, int], substation: BusId, kv: float) -> Network:
    """Per unit on 1 MVA: ohms are divided by kV², and a rating in amperes becomes its MVA at rated voltage."""
    sections = sorted(sections, key=lambda section: (node[section.to_bus], node[section.from_bus]))
    s_kva: dict[BusId, complex] = {}
    for section in sections:
        s_kva[section.to_bus] = s_kva.get(section.to_bus, 0) + section.s_kva
    closed = [section for section in sections if section.in_service]
    rating = np.array([min(section.max_i_a * kv * 3**0.5, section.max_s_kva) for section in closed]) / 1e3
    branches = Branches(
        label=tuple(f"branch {section.from_bus}-{section.to_bus}" for section in closed),
        from_node=np.array([node[section.from_bus] for section in closed]),
        to_node=np.array([node[section.to_bus] for section in closed]),
        z=np.array([section.z_ohm for section in closed]) / kv**2,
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
