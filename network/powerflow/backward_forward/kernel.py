"""The backward-forward sweep of Shirmohammadi et al. (1988), on `WIDTH` cases at a time."""

import math
from typing import Any

from network.arrays import Floats
from network.powerflow.backward_forward.blocks import load_block, store_block
from network.powerflow.backward_forward.lanes import WIDTH, conj, get, larger, put, spread, sqrt, squared, where
from network.powerflow.backward_forward.layout import (
    ACTIVE,
    CHECKPOINT,
    ITERATIONS,
    LAST_STEP,
    STEP,
    Cases,
    Checks,
    Demand,
    Held,
    Links,
    States,
    Terminals,
    Tree,
    Work,
)
from network.powerflow.backward_forward.pv_buses import hold_voltages
from network.powerflow.cases import FlowBatch
from network.powerflow.jit import Kernel, part

_MAX_ITERATIONS = 1000
_PATIENCE = 24  # iterations in which the step must shrink, or the case counts as diverged
_ROUNDING = 1e-14


@Kernel
def backward_forward_iteration(
    tree: Tree,
    links: Links,
    held: Held,
    rated: Terminals,
    demand: Demand,
    cases: Cases,
    checks: Checks,
    flows: FlowBatch,
    states: States,
    work: Work,
    tolerance: float,
    start: int,
    stop: int,
) -> None:
    shunted = len(demand.admittance) > 0 or len(cases.g) + len(cases.b) > 0
    zipped = len(demand.current) > 0
    for first in range(start, stop, WIDTH):
        count = min(WIDTH, stop - first)
        load_block(tree, held, demand, cases, work, first, count)
        _start_flat(tree, work)
        iteration, going = 0, True
        while True:
            _forward(tree, work, shunted, zipped)
            if iteration > 0:
                if len(held.row) > 0:
                    hold_voltages(held, work)
                going = _freeze_settled(work.real, iteration, tolerance)
            if len(links.z) > 0:
                _close_loops(tree, links, work)
            _backward(tree, work.current, work.gain)
            if not going:
                break
            iteration += 1
        store_block(tree, links, rated, checks, flows, states, work, first, count)


@part
def _start_flat(tree: Tree, work: Work) -> None:
    """Without currents, the first forward pass spreads the sources' voltages."""
    for row in range(len(work.current)):
        put(work.current, row, 0j)
    for row in range(len(tree.source_vm)):
        put(work.voltage, row, complex(tree.source_vm[row]))
    put(work.real, ACTIVE, 1.0)
    put(work.real, LAST_STEP, math.inf)
    put(work.real, CHECKPOINT, math.inf)


@part
def _forward(tree: Tree, work: Work, shunted: bool, zipped: bool) -> None:
    """Turn edge currents into voltages and, in the same pass, those into the currents that each row draws."""
    voltage, current = work.voltage, work.current
    active, step = get(work.real, ACTIVE), spread(0.0)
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
        if shunted:
            y = y + get(work.admittance, row)
        if zipped:
            y = y + conj(get(work.constant_current, row)) * sqrt(inverse)
        put(current, row, y * v)
    put(work.real, STEP, sqrt(step))


@part
def _child_voltage(tree: Tree, voltage: Floats, current: Floats, gain: Floats, row: int) -> Any:
    above = get(voltage, tree.parent[row])
    if tree.tap[row] >= 0:
        return above * get(gain, tree.tap[row])
    return above - tree.z[row] * get(current, row)


@part
def _backward(tree: Tree, current: Floats, gain: Floats) -> None:
    for row in range(len(tree.parent) - 1, len(tree.source_vm) - 1, -1):
        below = get(current, row)
        if tree.tap[row] >= 0:
            below = below * get(gain, tree.tap[row])
        put(current, tree.parent[row], get(current, tree.parent[row]) + below)


@part
def _close_loops(tree: Tree, links: Links, work: Work) -> None:
    """Compensation: a trial sweep finds the voltage gap across each link, and the link currents are set to close it."""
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
        put(current, rows + link, where(get(work.real, ACTIVE), new, old))
    _draw_links(links, current, rows, current)


@part
def _draw_links(links: Links, current: Floats, rows: int, drawn: Floats) -> None:
    for link in range(len(links.z)):
        flow, start, end = get(current, rows + link), links.start[link], links.end[link]
        put(drawn, start, get(drawn, start) + links.ratio[link].conjugate() * flow)
        put(drawn, end, get(drawn, end) - flow)


@part
def _freeze_settled(real: Floats, iteration: int, tolerance: float) -> bool:
    """Stop the lanes that converged or diverged, and tell whether any goes on."""
    going = False
    for lane in range(WIDTH):
        if real[ACTIVE, lane] == 0:
            continue
        step, last = real[STEP, lane], real[LAST_STEP, lane]
        real[LAST_STEP, lane] = step
        # Near collapse the steps shrink slowly, so the sum of those still to come must be under the tolerance too.
        if step < _ROUNDING or (step < tolerance and step * step < tolerance * (last - step)):
            real[ACTIVE, lane], real[ITERATIONS, lane] = 0, iteration
        elif iteration == _MAX_ITERATIONS or (iteration % _PATIENCE == 1 and not step < real[CHECKPOINT, lane]):
            real[ACTIVE, lane], real[ITERATIONS, lane] = 0, 0
        else:
            going = True
            if iteration % _PATIENCE == 1:
                real[CHECKPOINT, lane] = step
    return going
