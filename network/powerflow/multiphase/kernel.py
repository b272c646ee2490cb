"""The compiled multiphase power flow.

With the lines, transformers, sources and nominal loads in the matrix Y, each iteration solves `Y v = i(v)`, where i are
the currents of `injections`. On a tree, the two triangular solves are the backward and the forward pass, with matrices
for scalars. A lane that has converged lets its controls move, and stops when they rest.
"""

import math

import numpy as np

from network.powerflow.cases import FlowBatch
from network.powerflow.jit import Kernel, inlined, part
from network.powerflow.lanes import WIDTH, Lanes, get, larger, put, spread, squared, where
from network.powerflow.multiphase import settling
from network.powerflow.multiphase.blocks import load_cases, load_ports, store_flows
from network.powerflow.multiphase.factoring import factor_border
from network.powerflow.multiphase.injections import inject, lane_value
from network.powerflow.multiphase.layout import (
    AT_REST,
    CHANGE,
    ITERATIONS,
    LAST_CHANGE,
    MOVES,
    RUNNING,
    SINCE_MOVE,
    Cases,
    Controls,
    Gauges,
    Grid,
    Loads,
    Ports,
    States,
    Wanted,
    Work,
)

MOST_ITERATIONS = 300  # between two moves of the controls
_MOST_MOVES = 100  # Controls that still move after so many rounds hunt, and are held where they are.
_ROUGH = 2e-3  # pu: once an iteration changes less, the controls may be sampled
_DOUBT = 4  # times the last change: bounds the error while each change is under 0.8 of the one before
_NOISE = 1e-6  # pu: an ungrounded part floats by up to this much from rounding, so its changes stop shrinking
_WILD = 1e3  # pu


@inlined
def _forward(grid: Grid, column: int, work: Work) -> None:
    x, rows, own = work.x, grid.pattern.row, get(work.x, column)
    for entry in range(grid.pattern.start[column], grid.pattern.start[column + 1]):
        put(x, rows[entry], get(x, rows[entry]) - own * grid.factor.lower[entry])


@inlined
def _backward(grid: Grid, column: int, value: Lanes, work: Work) -> Lanes:
    """Unsigned indices spare the test for one that counts from the end."""
    start = grid.pattern.start
    for entry in range(np.uint32(start[np.uint64(column)]), np.uint32(start[np.uint64(column + 1)])):
        value = value - get(work.v, grid.pattern.row[np.uint64(entry)]) * grid.factor.upper[np.uint64(entry)]
    return value


@part
def _solve(grid: Grid, reach: int, work: Work) -> None:
    """From `work.x` to `work.v` in the running lanes, with the square of the largest change in `CHANGE`."""
    (start, rows, active, border), core, v, x, own = grid.pattern, grid.core, work.v, work.x, work.factor
    count, offset, running, change = len(start) - 1, start[border], get(work.figures, RUNNING), spread(0.0)
    for at in range(reach):
        _forward(grid, work.reach[at], work)
    for entry in range(len(core.row)):
        put(x, core.row[entry], get(x, core.row[entry]) - get(x, core.column[entry]) * core.lower[entry])
    for column in range(border, count):
        for entry in range(start[column], start[column + 1]):
            put(x, rows[entry], get(x, rows[entry]) - get(x, column) * get(own.lower, entry - offset))
    for column in range(count - 1, border - 1, -1):
        value = get(x, column) * get(own.diagonal, column - border)
        for entry in range(start[column], start[column + 1]):
            value = value - get(x, rows[entry]) * get(own.upper, entry - offset)
        put(x, column, value)
    for back in range(len(core.row)):
        term = np.uint64(len(core.row) - 1 - back)
        put(x, core.column[term], get(x, core.column[term]) - get(x, core.row[term]) * core.upper[term])
    for column in range(active, count):
        value = get(x, column) * grid.factor.diagonal[np.uint64(column)] if column < border else get(x, column)
        before = get(work.last_v, column)
        change = larger(change, squared(value - before))
        put(v, column, where(running, value, before))
        put(x, column, 0j)
    for at in range(reach - 1, -1, -1):
        column = work.reach[at]
        value = _backward(grid, column, get(x, column) * grid.factor.diagonal[column], work)
        put(v, column, where(running, value, get(v, column)))
        put(x, column, 0j)
    put(x, count, 0j)
    put(work.figures, CHANGE, change)


@inlined
def _advance(grid: Grid, controls: Controls, tolerance: float, work: Work, lane: int) -> bool:
    """After an iteration, stop the lane or move its controls if it is time. Tell whether a tap has moved."""
    change, counts = math.sqrt(work.figures[CHANGE, lane]), work.counts
    counts[ITERATIONS, lane] += 1
    counts[SINCE_MOVE, lane] += 1
    if not change < _WILD or counts[SINCE_MOVE, lane] > MOST_ITERATIONS:
        work.figures[RUNNING, lane] = counts[ITERATIONS, lane] = 0
        return False
    stalled = counts[SINCE_MOVE, lane] > 1 and work.figures[LAST_CHANGE, lane] <= change < _NOISE
    converged, work.figures[LAST_CHANGE, lane] = change < tolerance or stalled, change
    if (converged or change < _ROUGH) and not counts[AT_REST, lane] and counts[MOVES, lane] < _MOST_MOVES:
        outcome = settling.settle(grid, controls, 0.0 if converged else _DOUBT * change, work, lane)
        counts[AT_REST, lane] = outcome == settling.AT_REST
        if outcome > settling.AT_REST:
            counts[MOVES, lane] += 1
            counts[SINCE_MOVE, lane] = 0
            return outcome == settling.MOVED_TAPS
    work.figures[RUNNING, lane] = not converged
    return False


@Kernel
def multiphase_iteration(
    grid: Grid,
    loads: Loads,
    controls: Controls,
    start: States,
    ports: Ports,
    gauges: Gauges,
    cases: Cases,
    wanted: Wanted,
    flows: FlowBatch,
    states: States,
    work: Work,
    tolerance: float,
    first: int,
    last: int,
) -> None:
    """Solve the cases from `first` to before `last`. `start` has a state for each level."""
    asked = len(wanted.gauges) + len(wanted.terminals) + len(wanted.end_conductor) + len(states.v)
    needs_all_rows = asked + len(gauges.vm_min) + len(gauges.max_loading) + len(gauges.max_unbalance) > 0
    for block in range(first, last, WIDTH):
        used = min(WIDTH, last - block)
        legs, reach = load_ports(grid, ports, cases, block, used, work)
        load_cases(grid, loads, controls, start, cases, block, used, reach, work)
        running, stale = True, True
        while running:
            if stale:
                factor_border(grid, work.per_ratio, work.factor)
            inject(grid, loads, legs, work)
            _solve(grid, reach, work)
            running, stale = False, False
            for lane in range(used):
                if work.figures[RUNNING, lane]:
                    stale |= _advance(grid, controls, tolerance, work, lane)
                    running |= work.figures[RUNNING, lane] > 0
        for column in range(grid.pattern.active - 1 if needs_all_rows else -1, -1, -1):
            if not work.reached[column]:
                put(work.v, column, _backward(grid, column, spread(0j), work))
        for at in range(reach):
            work.reached[work.reach[at]] = False
        store_flows(grid, gauges, wanted, flows, block, used, work)
        for lane in range(used if len(states.v) else 0):
            states.settled[block + lane] = work.counts[AT_REST, lane]
            for row in range(states.v.shape[1]):
                states.v[block + lane, row] = lane_value(work.v, row, lane)
            for tap in range(len(work.position)):
                states.position[block + lane, tap] = work.position[tap, lane]
            for shunt in range(len(work.step)):
                states.step[block + lane, shunt] = work.step[shunt, lane]
