"""Switching and reconductoring the lines of an unbalanced network, conductor by conductor.

A line of n conductors has the admittance `[[S + C, -S], [-S, S + C]]` in siemens, where S is the inverse of its series
impedance, and C is half its admittance to ground. An open conductor keeps its node, and has no admittance.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from network.arrays import Bools, Complexes, Ints
from network.model.balanced import BOTH_ENDS, FROM_END
from network.model.conductor import Conductor
from network.model.graph import islands
from network.model.multiphase import GROUND, Circuit, Element, MultiphaseNetwork


def pi_section(line: Element) -> tuple[Complexes, Complexes]:
    """`[conductor, conductor]`: the series ohms, and the siemens to ground at each end."""
    count = len(line.nodes) // 2
    series = -line.y[:count, count:]
    return np.linalg.inv(series).astype(complex), line.y[:count, :count] - series


def phase_conductors(circuit: Circuit, element: Element) -> Ints:
    """Those of its from end that are neither a neutral nor grounded."""
    nodes = element.nodes[element.terminal == FROM_END]
    return np.flatnonzero((nodes != GROUND) & (circuit.nodes.phase[nodes] <= 3))


def mean_mutual(z: Complexes) -> complex:
    return complex(z.sum() - z.trace()) / (len(z) * (len(z) - 1))


def closed_line(network: MultiphaseNetwork, row: int) -> Element:
    """A branch's element as it is when it is closed."""
    (switch,) = np.nonzero(network.switches.branch == row)
    return network.circuit.lines.closed[switch[0]] if len(switch) else network.circuit.branches[row]


def with_tie_elements(network: MultiphaseNetwork, chosen: Collection[str]) -> Circuit:
    """The chosen ties follow the branches, closed. What stood for their charging goes."""
    circuit, lines = network.circuit, network.circuit.lines
    rows = [row for row, label in enumerate(network.switchgear.ties.label) if label in chosen]
    charging = {lines.charging[row] for row in rows}
    return replace(
        circuit,
        branches=(*circuit.branches, *(lines.ties[row] for row in rows)),
        groundings=tuple(one for row, one in enumerate(circuit.groundings) if row not in charging),
    )


def rewired(network: MultiphaseNetwork, is_open: Bools, conductors: Sequence[tuple[int, Conductor]]) -> Circuit:
    circuit, switches = network.circuit, network.switches
    elements, closed = list(circuit.branches), list(circuit.lines.closed)
    stale = is_open == (switches.closed != 0)
    for row, conductor in conductors:
        elements[row] = _strung(network, row, conductor)
        for switch in np.flatnonzero(switches.branch == row):
            closed[switch], stale[switch] = elements[row], True
    for switch in np.flatnonzero(stale):
        line = closed[switch]
        elements[switches.branch[switch]] = _opened(line, switches.opens_at[switch]) if is_open[switch] else line
    return replace(circuit, branches=tuple(elements), lines=circuit.lines._replace(closed=tuple(closed)))


def _opened(line: Element, end: int) -> Element:
    """No current enters the open end, so its conductors are eliminated (Kron)."""
    y = np.zeros_like(line.y)
    if end != BOTH_ENDS:
        count = len(line.nodes) // 2
        live, loose = (slice(count, None), slice(count)) if end == FROM_END else (slice(count), slice(count, None))
        y[live, live] = line.y[live, live] - line.y[live, loose] @ np.linalg.solve(
            line.y[loose, loose], line.y[loose, live]
        )
    return line._replace(y=y)


def _strung(network: MultiphaseNetwork, row: int, conductor: Conductor) -> Element:
    """The phases are replaced, and a neutral stays. `docs/reference/networks.md` gives the rules."""
    line, km = closed_line(network, row), float(network.branches.length_km[row])
    z, y_end = pi_section(line)
    phases = phase_conductors(network.circuit, line)
    neutrals, block, one = np.setdiff1d(np.arange(len(z)), phases), np.ix_(phases, phases), np.eye(len(phases))
    z1 = km * complex(conductor.r_ohm_per_km, conductor.x_ohm_per_km)
    if len(phases) > 1:
        mutual = mean_mutual(z[block])
    elif len(neutrals):
        mutual = complex(z[phases[0], neutrals].mean())
    else:
        kv = float(network.vn_kv[network.branches.from_node[row]])
        mutual = km * next((complex(r, x) for at, r, x in network.circuit.lines.mutuals if at == kv), 0j)
    new = z[block] + one * (z1 + mutual - z[block].diagonal().mean())
    # A zero sequence describes the line with its neutrals eliminated, so their share is put back.
    returned = z[np.ix_(phases, neutrals)] @ np.linalg.solve(z[np.ix_(neutrals, neutrals)], z[np.ix_(neutrals, phases)])
    if conductor.r0_ohm_per_km is not None:
        new.real = z1.real * one + (km * conductor.r0_ohm_per_km - z1.real) / 3 + returned.real
    if conductor.x0_ohm_per_km is not None:
        new.imag = z1.imag * one + (km * conductor.x0_ohm_per_km - z1.imag) / 3 + returned.imag
    z[block] = new
    if conductor.c_nf_per_km is not None:
        y_end[phases] = y_end[:, phases] = 0
        y_end[block] = 1j * math.pi * network.frequency_hz * conductor.c_nf_per_km * 1e-9 * km * one
    series = np.linalg.inv(z)
    own = series + y_end
    rated = np.zeros(len(line.nodes), bool)
    rated[phases] = math.isfinite(conductor.max_i_a)
    return line._replace(y=np.block([[own, -series], [-series, own]]), rated=rated)


def supplied_nodes(network: MultiphaseNetwork) -> Bools:
    """For each node of the circuit, whether wires and windings lead to it from a source; or, a neutral, to the ground.

    A transformer passes supply on only from a winding that has all its phases.
    """
    circuit, count = network.circuit, len(network.circuit.nodes)
    is_phase = np.append((circuit.nodes.phase >= 1) & (circuit.nodes.phase <= 3), False)
    wires, transformers = [np.zeros((2, 0), np.int64)], []
    for label, element in zip(network.branches.label, circuit.branches, strict=True):
        if label.startswith("transformer."):
            transformers.append(element)
        elif len(element.nodes):
            ends = element.nodes.reshape(2, -1)
            wires.append(ends[:, element.y.diagonal(ends.shape[1]) != 0])
    start, end = np.concatenate(wires, axis=1) % (count + 1)  # GROUND is the last node.
    alike = is_phase[start] == is_phase[end]
    island, is_fed = islands(count + 1, start[alike], end[alike]), np.zeros(count + 1, bool)
    earthed = np.concatenate([[GROUND], *(one.nodes for one in circuit.groundings)])
    is_fed[island[np.concatenate([earthed[~is_phase[earthed]], *(one.nodes for one in circuit.sources)])]] = True
    waiting = [
        (island[one.nodes], [island[one.nodes[(one.terminal == k) & is_phase[one.nodes]]] for k in set(one.terminal)])
        for one in transformers
    ]
    while any(fed := [any(len(own) and is_fed[own].all() for own in windings) for _, windings in waiting]):
        is_fed[np.concatenate([reached for (reached, _), now in zip(waiting, fed, strict=True) if now])] = True
        waiting = [one for one, now in zip(waiting, fed, strict=True) if not now]
    return is_fed[island[:count]]
