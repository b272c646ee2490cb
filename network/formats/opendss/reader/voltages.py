"""Each bus's rated voltage, and the voltages to which limits apply."""

from collections import defaultdict
from collections.abc import Sequence
from math import log

from network.arrays import Complexes
from network.formats.faults import listed
from network.formats.opendss.reader.parts import Part, Supply
from network.formats.opendss.reader.wiring import Wiring
from network.model.devices import THREE_PHASES
from network.model.graph import ROOT, walk
from network.model.multiphase import GROUND, Gauges

_ROOT_3 = 3**0.5
_OTHER_LEVEL = 0.12  # Windings are rated within about a tenth of their system; 208 and 240 V are 0.14 apart.
_OTHER_CONNECTION = 0.35  # more than regulators add, and less than the 0.55 of a factor of √3


def nameplate_kv(wiring: Wiring, branches: Sequence[Part], supplies: Sequence[Supply]) -> list[float]:
    """Between phases, by the source or the winding that feeds each of the diagram's nodes."""
    at = wiring.bus_node
    links = [(part, k) for part in branches for k in range(1, len(part.buses)) if part.buses[k] in at]
    links = [(part, k) for part, k in links if part.buses[0] in at]
    kv = {at[one.part.buses[0]]: one.kv for one in supplies if one.part.buses[0] in at}
    for node, step in walk(len(at), [(at[part.buses[0]], at[part.buses[k]]) for part, k in links], list(kv)).items():
        if step.parent == ROOT:
            continue
        part, k = links[step.edge]
        near, far = (0, k) if at[part.buses[k]] == node else (k, 0)
        steps = part.windings and part.windings[near].kv != part.windings[far].kv
        kv[node] = _winding_kv(part, far) if steps else kv[step.parent]
    return [kv.get(node, supplies[0].kv) for node in range(len(at))]


def _winding_kv(part: Part, terminal: int) -> float:
    is_between_phases = part.phases > 1 or all(map(part.is_phase, part.conductors(terminal)))
    return part.windings[terminal].kv * (1 if is_between_phases else _ROOT_3)


def gauges(
    wiring: Wiring,
    parts: Sequence[Part],
    supplies: Sequence[Supply],
    rated_kv: Sequence[tuple[float, float]],
    no_load: Complexes,
    notes: list[str],
) -> Gauges:
    """`rated_kv` has each bus's voltage base and its nameplate voltage. `no_load` goes by the engine's nodes."""
    carried = {node for part in parts if part.kind == "line" for node in part.nodes}
    grounded = _grounded(wiring, parts, supplies)
    phases, neutral = defaultdict[int, list[int]](list), dict[int, int]()
    for node, bus, phase in zip(wiring.kept, wiring.nodes.bus.tolist(), wiring.nodes.phase.tolist(), strict=True):
        if phase in THREE_PHASES:
            phases[bus].append(node)
        elif phase and node in carried:
            neutral.setdefault(bus, node)
    names, volts, rows, misrated = list(wiring.bus_node), no_load.tolist(), [], []
    for bus, nodes in phases.items():
        if bus in grounded or len(nodes) == 1:
            pairs, share = [(node, neutral.get(bus, 0)) for node in nodes], 1e3 / _ROOT_3
        else:
            pairs, share = list(zip(nodes, [*nodes[1:], nodes[0]], strict=True))[: 1 if len(nodes) == 2 else 3], 1e3
        found = [abs(volts[node] - volts[other]) for node, other in pairs]
        kv, nameplate = rated_kv[bus]
        if _apart(kv, nameplate) > _OTHER_LEVEL and _apart(min(found), share * nameplate) < _apart(
            min(found), share * kv
        ):
            kv = nameplate
            misrated.append(names[bus])
        for (node, other), idle in zip(pairs, found, strict=True):
            base = share * kv
            # The high leg of a centre-tapped delta, or a delta with one corner grounded.
            if _apart(idle, base) > _OTHER_CONNECTION and _apart(idle, 1e3 * kv) < _OTHER_LEVEL:
                base = 1e3 * kv
            rows.append((bus, wiring.index[node], wiring.index[other] if other else GROUND, base))
    if misrated:
        notes.append(
            f"the script's voltage bases do not fit {len(misrated):,} of its buses, whose limits are taken on their "
            f"transformers' rated voltage: {listed(misrated)}"
        )
    return Gauges(*zip(*rows, strict=True))  # type: ignore[arg-type]


def _apart(one: float, other: float) -> float:
    return abs(log(max(one, 1e-9) / max(other, 1e-9)))


def _grounded(wiring: Wiring, parts: Sequence[Part], supplies: Sequence[Supply]) -> set[int]:
    """The buses that lines join to a source, or to a winding that has one end on the ground or on a neutral wire."""
    at = wiring.bus_node
    wires = [part for part in parts if not part.windings and part.stages is None]
    wired = {node for part in wires for node in part.nodes}
    roots = [supply.part.buses[0] for supply in supplies]
    for part in parts:
        for terminal, winding in enumerate(part.windings):
            conductors = part.conductors(terminal)
            ends = conductors if part.phases == 1 else conductors[:-1] if winding.delta else conductors[-1:]
            if any(
                not part.is_phase(k) and (not part.nodes[k] or part.nodes[k] in wired or winding.earthed) for k in ends
            ):
                roots.append(part.buses[terminal])
    edges = [(at[part.buses[0]], at[part.buses[1]]) for part in wires if wiring.joins(part)]
    return set(walk(len(at), edges, [at[bus] for bus in roots if bus in at]))
