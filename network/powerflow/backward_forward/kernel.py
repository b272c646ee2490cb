"""The backward-forward power flow of Shirmohammadi et al. (1988), on `WIDTH` cases at a time.

`layout` gives each array's shape and unit.
"""

import math

from network.arrays import Floats
from network.powerflow.backward_forward.blocks import load_block, store_block
from network.powerflow.backward_forward.layout import (
    ACTIVE,
    CHECKPOINT,
    ITERATIONS,
    LAST_STEP,
    STEP,
    Cases,
    Demand,
    Links,
    Monitored,
    PVBuses,
    States,
    Terminals,
    Tree,
    Work,
)
from network.powerflow.backward_forward.pv_buses import correct_pv_buses
from network.powerflow.cases import FlowBatch
from network.powerflow.jit import Kernel, part
from network.powerflow.lanes import WIDTH, Lanes, conj, get, larger, put, spread, sqrt, squared, where

_MAX_ITERATIONS = 1000  # Convergence is linear, and takes hundreds of iterations close to voltage collapse.
_PATIENCE = 24  # iterations in which the step must shrink, or the case counts as diverged
_ROUNDING = 1e-14  # pu; a step this small is rounding error, and need not shrink further


@Kernel
def backward_forward_iteration(
    tree: Tree,
    links: Links,
    pv: PVBuses,
    rated: Terminals,
    demand: Demand,
    cases: Cases,
    monitored: Monitored,
    flows: FlowBatch,
    states: States,
    work: Work,
    tolerance: float,
    start: int,
    stop: int,
) -> None:
    """Solve the cases from `start` to `stop` into `flows`, to `tolerance` pu of voltage.

    An iteration is a forward pass, the compensation for PV buses and for loops, and a backward pass. It ends on the
    backward pass, so that the currents returned are those of the voltages returned. `rated` is divided by the ratings.
    """
    has_admittance = len(demand.admittance) > 0 or len(cases.g_kw) + len(cases.b_kvar) > 0
    has_current = len(demand.current) > 0
    for first in range(start, stop, WIDTH):
        count = min(WIDTH, stop - first)
        load_block(tree, pv, demand, cases, work, first, count)
        _start_flat(tree, work)
        iteration, going = 0, True
        while True:
            _forward(tree, work, has_admittance, has_current)
            if iteration > 0:
                if len(pv.row) > 0:
                    correct_pv_buses(pv, work)
                going = _freeze_settled(work.scalars, iteration, tolerance)
            if len(links.z) > 0:
                _close_loops(tree, links, work)
            _backward(tree, work.current, work.gain)
            if not going:
                break
            iteration += 1
        store_block(tree, links, rated, cases, monitored, flows, states, work, first, count)


@part
def _start_flat(tree: Tree, work: Work) -> None:
    """Without currents, the first forward pass spreads the sources' voltages."""
    for row in range(len(work.current)):
        put(work.current, row, 0j)
    for row in range(len(tree.source_vm)):
        put(work.voltage, row, complex(tree.source_vm[row]))
    put(work.scalars, ACTIVE, 1.0)
    put(work.scalars, LAST_STEP, math.inf)
    put(work.scalars, CHECKPOINT, math.inf)


@part
def _forward(tree: Tree, work: Work, has_admittance: bool, has_current: bool) -> None:
    """The forward pass, from the sources outwards: each row's voltage, and from it the current that the row draws.

    v = v[parent] - z * i[edge]
    i = (conj(power) / |v|² + admittance + conj(constant_current) / |v|) * v
    """
    voltage, current = work.voltage, work.current
    active, step = get(work.scalars, ACTIVE), spread(0.0)
    for row in range(len(tree.parent)):
        v = get(voltage, row)
        if row >= len(tree.source_vm):
            new = _child_voltage(tree, voltage, current, work.gain, row)
            step = larger(squared(new - v), step)
            # Converged lanes are frozen so a case's answer does not depend on its batch.
            v = where(active, new, v)
            put(voltage, row, v)
        inverse = 1.0 / squared(v)
        y = conj(get(work.power, row)) * inverse
        if has_admittance:
            y = y + get(work.admittance, row)
        if has_current:
            y = y + conj(get(work.constant_current, row)) * sqrt(inverse)
        put(current, row, y * v)
    put(work.scalars, STEP, sqrt(step))


@part
def _child_voltage(tree: Tree, voltage: Floats, current: Floats, gain: Floats, row: int) -> Lanes:
    """An edge is an impedance or a tap, never both."""
    above = get(voltage, tree.parent[row])
    if tree.tap[row] >= 0:
        return above * get(gain, tree.tap[row])
    return above - tree.z[row] * get(current, row)


@part
def _backward(tree: Tree, current: Floats, gain: Floats) -> None:
    """The backward pass, towards the sources: `i[edge] = i[drawn] + sum(gain * i[child's edge])`, in place."""
    for row in range(len(tree.parent) - 1, len(tree.source_vm) - 1, -1):
        below = get(current, row)
        if tree.tap[row] >= 0:
            below = below * get(gain, tree.tap[row])
        put(current, tree.parent[row], get(current, tree.parent[row]) + below)


@part
def _close_loops(tree: Tree, links: Links, work: Work) -> None:
    """Compensation: a trial backward and forward pass finds the gap across each link, and its current closes it.

    gap = ratio * v[start] - v[end] - z * i[link]
    i[link] += y_loops @ gap
    """
    rows, trial, current = len(tree.parent), work.trial, work.current
    for row in range(rows):
        put(trial, row, get(current, row))
    _draw_links(links, current, rows, trial)
    _backward(tree, trial, work.gain)
    for row in range(len(tree.source_vm)):
        put(trial, row, get(work.voltage, row))
    for row in range(len(tree.source_vm), rows):
        put(trial, row, _child_voltage(tree, trial, trial, work.gain, row))
    for link in range(len(links.z)):
        across = links.ratio[link] * get(trial, links.start[link]) - get(trial, links.end[link])
        put(work.gap, link, across - links.z[link] * get(current, rows + link))
    for link in range(len(links.z)):
        old = new = get(current, rows + link)
        for other in range(len(links.z)):
            new = new + links.y_loops[link, other] * get(work.gap, other)
        put(current, rows + link, where(get(work.scalars, ACTIVE), new, old))
    _draw_links(links, current, rows, current)


@part
def _draw_links(links: Links, current: Floats, rows: int, drawn: Floats) -> None:
    """A link draws `conj(ratio) * i` at its start, and supplies `i` at its end."""
    for link in range(len(links.z)):
        flow, start, end = get(current, rows + link), links.start[link], links.end[link]
        put(drawn, start, get(drawn, start) + links.ratio[link].conjugate() * flow)
        put(drawn, end, get(drawn, end) - flow)


@part
def _freeze_settled(scalars: Floats, iteration: int, tolerance: float) -> bool:
    """Stop the lanes that converged or diverged, and tell whether any goes on.

    Near collapse the steps shrink slowly, so the sum of those still to come must be under the tolerance too. As a
    geometric series, it is `step² / (last - step)`.
    """
    going = False
    for lane in range(WIDTH):
        if scalars[ACTIVE, lane] == 0:
            continue
        step, last = scalars[STEP, lane], scalars[LAST_STEP, lane]
        scalars[LAST_STEP, lane] = step
        if step < _ROUNDING or (step < tolerance and step * step < tolerance * (last - step)):
            scalars[ACTIVE, lane], scalars[ITERATIONS, lane] = 0, iteration
        elif iteration == _MAX_ITERATIONS or (iteration % _PATIENCE == 1 and not step < scalars[CHECKPOINT, lane]):
            scalars[ACTIVE, lane], scalars[ITERATIONS, lane] = 0, 0
        else:
            going = True
            if iteration % _PATIENCE == 1:
                scalars[CHECKPOINT, lane] = step
    return going
