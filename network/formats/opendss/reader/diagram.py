"""The rows of the single-line diagram, each beside its part of the circuit."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from network.arrays import Complexes, Floats
from network.formats.opendss.reader.controls import Row
from network.formats.opendss.reader.loads import Curve, Draw
from network.formats.opendss.reader.parts import Part, Supply
from network.formats.opendss.reader.wiring import Wiring
from network.model import FROM_END, TO_END, Branches, BusId, Loads, Shunts, Sources, Taps
from network.model.devices import Port
from network.model.multiphase import GROUND, Curves, Element, Legs, Shunt, Source
from network.model.table import ElementTable

_LEAST_PU = 1e-12  # keeps a rough impedance from being 0
_Table = TypeVar("_Table", bound=ElementTable)


def _table(kind: type[_Table], rows: Sequence[dict[str, Any]]) -> _Table:
    return kind(**{name: [row[name] for row in rows] for name in (rows[0] if rows else ())})


def bus_id(name: str) -> BusId:
    """A name such as "007" stays text, or it could not be written back."""
    return int(name) if name.isascii() and name.isdecimal() and len(name) < 16 and str(int(name)) == name else name


def element_of(part: Part, wiring: Wiring, ends: Sequence[int] = ()) -> Element:
    """`ends` are the part's terminals in the element's order: FROM_END, TO_END, and the rest."""
    terminal = np.repeat(np.argsort(ends) if ends else np.arange(len(part.buses)), part.width)
    nodes = np.array(wiring.nodes_of(part))
    rated = np.zeros(len(nodes), bool)
    if part.amperes < np.inf and ends:
        rated[: part.phases if part.phases > 1 or not part.windings else 1] = True
    return Element(nodes, part.y, terminal, rated, part.untapped if ends else None)


class Links(NamedTuple):
    branches: Branches
    elements: tuple[Element, ...]
    taps: Taps
    branch_rows: dict[str, Row]
    tap_rows: dict[str, Row]


def links(parts: Sequence[Part], wiring: Wiring, vn_kv: Floats) -> Links:
    rows, taps, elements = list[dict[str, Any]](), list[dict[str, Any]](), list[Element]()
    branch_rows, tap_rows = dict[str, Row](), dict[str, Row]()
    nothing = Element(np.zeros(0, int), np.zeros((0, 0), complex), np.zeros(0, int), np.zeros(0, bool))
    for part in parts:
        ends = _ends(part, wiring)
        start, end = (wiring.bus_node[part.buses[terminal]] for terminal in ends[:2])
        z = _rough_ohms(part, ends[0]) / vn_kv[start] ** 2 or _LEAST_PU
        max_i = part.amperes * 3**0.5 * vn_kv[start] / 1e3 if ends[0] == 0 else np.inf
        branch_rows[part.label] = Row(len(rows), part)
        if part.tap and part.tap.winding in ends[:2]:
            tap_rows[part.label] = Row(len(taps), part)
            taps.append(_tap(part, len(rows), FROM_END if part.tap.winding == ends[0] else TO_END))
        row = {"label": part.label, "from_node": start, "to_node": end, "z": z, "max_i_from": max_i}
        rows.append(row)
        elements.append(element_of(part, wiring, ends))
        further = {part.buses[terminal] for terminal in ends[2:]} - {part.buses[terminal] for terminal in ends[:2]}
        for bus in sorted(further & wiring.bus_node.keys()):
            rows.append(row | {"label": f"{part.label} ({bus})", "to_node": wiring.bus_node[bus], "max_i_from": np.inf})
            elements.append(nothing)
    return Links(_table(Branches, rows), tuple(elements), _table(Taps, taps), branch_rows, tap_rows)


def _ends(part: Part, wiring: Wiring) -> list[int]:
    """Live terminals come first, and the TO_END is on another bus: the tapped winding's, if it can be."""
    first, *rest = sorted(range(len(part.buses)), key=lambda k: part.buses[k] not in wiring.bus_node)
    tapped = part.tap.winding if part.tap else None
    rest.sort(key=lambda k: (part.buses[k] not in wiring.bus_node, part.buses[k] == part.buses[first], k != tapped))
    return [first, *rest]


def _rough_ohms(part: Part, terminal: int) -> complex:
    """The positive-sequence impedance from one end, with the others shorted."""
    phases = [k for k in part.conductors(terminal)[: min(part.phases, 3)] if not part.opened[k]] or [0]
    block = part.y[np.ix_(phases, phases)] if len(phases) > 1 else part.y[phases[0], phases[0]].reshape(1, 1)
    own, count = complex(block.trace()), len(phases)
    y = own / count - ((complex(block.sum()) - own) / (count * (count - 1)) if count > 1 else 0)
    return 1 / y if y else 0j


def _tap(part: Part, branch: int, end: int) -> dict[str, Any]:
    tap = part.tap
    assert tap
    # The ends of the range are whole positions, even where the ratio of 1 is between two.
    lowest = round((tap.lowest - 1) / tap.step)
    neutral = round(lowest - (tap.lowest - 1) / tap.step, 9) + 0.0
    position = round(neutral + (tap.ratio - 1) / tap.step, 9) + 0.0
    where = {"label": part.label, "branch": branch, "end": end, "step_pu": tap.step}
    return where | {"position": position, "neutral": neutral, "lowest": lowest, "highest": lowest + tap.steps}


def shunts(parts: Sequence[Part], wiring: Wiring, vn_kv: Floats) -> tuple[Shunts, tuple[Shunt, ...]]:
    rows, found = [], []
    for part in parts:
        stages = np.array([0 * part.y, part.y]) if part.stages is None else part.stages
        node, first = wiring.bus_node[part.buses[0]], part.conductors(0)
        phases = [k for k in first if part.is_phase(k) and part.nodes[k] in wiring.energised]
        volts = np.zeros(len(part.nodes), complex)
        for k in range(len(part.nodes)):
            if part.is_phase(k):
                volts[k] = vn_kv[node] / 3**0.5 * np.exp(-2j * np.pi / 3 * part.numbers[k])
        steps = len(stages) - 1
        y_step = complex(volts.conj() @ stages[-1] @ volts) / steps
        rows.append({"label": part.label, "node": node, "y_step": y_step, "step": part.step, "max_step": steps})
        across = [k for k in range(len(first), len(part.nodes)) if part.is_phase(k)]  # as in bus1=a.1 bus2=a.2
        numbers = tuple(sorted({part.numbers[k] for k in phases + across}))
        is_delta = (part.delta or bool(across)) and len(numbers) > 1
        port = Port(bus_id(part.buses[0]), numbers, "delta" if is_delta else "wye")
        found.append(Shunt(np.array(wiring.nodes_of(part)), stages, port))
    return _table(Shunts, rows), tuple(found)


def sources(supplies: Sequence[Supply], wiring: Wiring) -> tuple[Sources, tuple[Source, ...]]:
    """Those at one bus, such as one for each phase, become one."""
    by_bus = defaultdict[str, list[Supply]](list)
    for supply in supplies:
        if supply.part.buses[0] in wiring.bus_node:
            by_bus[supply.part.buses[0]].append(supply)
    rows, found = [], []
    for bus, group in by_bus.items():
        nodes = np.concatenate([wiring.nodes_of(one.part) for one in group])
        volts = np.concatenate([one.volts for one in group])
        y: Complexes = np.zeros((len(nodes), len(nodes)), complex)
        start = 0
        for one in group:
            block = slice(start, start + len(one.volts))
            y[block, block], start = one.part.y, block.stop
        used = (nodes != GROUND) | (volts != 0)
        found.append(Source(nodes[used], y[np.ix_(used, used)], volts[used]))
        first = group[0]
        rows.append({"label": first.part.label, "node": wiring.bus_node[bus], "vm_pu": first.vm_pu})
        rows[-1]["va_degree"] = first.va_degree
    return _table(Sources, rows), tuple(found)


def loads(draws: Sequence[Draw], wiring: Wiring) -> tuple[Loads, Legs, Curves]:
    """A row's total is that of its energised legs."""
    rows, legs, curves = list[dict[str, Any]](), list[dict[str, Any]](), dict[Curve, int]()
    for draw in draws:
        pairs = [(wiring.index[one], wiring.index[other]) for one, other in draw.legs]
        pairs = [pair[::-1] if pair[0] == GROUND else pair for pair in pairs if pair[0] != pair[1]]
        if not pairs:
            continue
        shape = {"p_curve": curves.setdefault(draw.p_curve, len(curves)), "base_volts": draw.base_volts}
        shape["q_curve"] = curves.setdefault(draw.q_curve, len(curves))
        legs += [{"row": len(rows), "node": node, "other": other, "va": draw.va} | shape for node, other in pairs]
        mva = draw.va / 1e6 * sum(not wiring.energised.isdisjoint(leg) for leg in draw.legs)
        p, q = draw.p_curve, draw.q_curve
        impedance = complex(mva.real * p.impedance, mva.imag * q.impedance)
        current = complex(mva.real * p.current, mva.imag * q.current)
        power = complex(mva.real * (p.power + p.exponential), mva.imag * (q.power + q.exponential))
        where = {"label": draw.label, "node": wiring.nodes.bus[pairs[0][0]], "role": draw.role}
        rows.append(where | {"s_power": power, "s_current": current, "s_impedance": impedance})
    return _table(Loads, rows), _table(Legs, legs), _table(Curves, [curve._asdict() for curve in curves])
