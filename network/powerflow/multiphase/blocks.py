"""Loading a block of cases into the lanes, and taking their answers out."""

import math

import numpy as np

from network.arrays import Complexes, Floats
from network.powerflow.cases import FlowBatch
from network.powerflow.jit import inlined, part
from network.powerflow.lanes import WIDTH, Lanes, conj, get, larger, put, real, spread, sqrt, squared
from network.powerflow.multiphase.injections import lane_value, set_lane
from network.powerflow.multiphase.layout import (
    DRAWN,
    ITERATIONS,
    NONE,
    RUNNING,
    SPARE,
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
from network.powerflow.multiphase.settling import set_tap

_TURN = complex(-0.5, 3**0.5 / 2)  # 120 degrees


@inlined
def _given(values: Floats, case: int, column: int) -> float:
    return values[case, column] if len(values) else 0.0


@part
def load_ports(grid: Grid, ports: Ports, cases: Cases, first: int, used: int, work: Work) -> tuple[int, int]:
    """List the legs of the ports that are in use, and the rows that they reach. Returns how many there are of each."""
    pattern, legs, lowest = grid.pattern, 0, grid.pattern.active
    for lane in range(used):
        case = first + lane
        for column in range(cases.ports.shape[1]):
            port = cases.ports[case if len(cases.ports) > 1 else 0, column]
            power = complex(_given(cases.p_kw, case, column), _given(cases.q_kvar, case, column))
            y = complex(_given(cases.g_kw, case, column), _given(cases.b_kvar, case, column))
            for leg in range(3 if power != 0 or y != 0 else 0):
                if ports.row[port, leg] == NONE:
                    break
                work.leg_at[legs, 0] = lane
                work.leg_at[legs, 1], work.leg_at[legs, 2] = ports.row[port, leg], ports.other[port, leg]
                work.leg_values[legs, 0] = power * ports.share[port]
                work.leg_values[legs, 1] = y * (ports.share[port] * ports.per_base2[port])
                work.leg_values[legs, 2] = ports.per_base2[port]
                for side in (1, 2):
                    row = work.leg_at[legs, side]
                    lowest = min(lowest, row)
                    while row < pattern.active and not work.reached[row]:  # up the elimination tree
                        work.reached[row] = True
                        row = pattern.row[pattern.start[row]] if pattern.start[row] < pattern.start[row + 1] else row
                legs += 1
    reach = 0
    for row in range(lowest, pattern.active):
        work.reach[reach] = row
        reach += work.reached[row]
    return legs, reach


@inlined
def _load_by_level(table: Complexes, row: int, alike: bool, work: Work, lanes: Floats) -> None:
    if alike:
        put(lanes, row, table[work.levels[0], row])
    else:
        for lane in range(WIDTH):
            set_lane(lanes, row, lane, table[work.levels[lane], row])


@part
def load_cases(
    grid: Grid,
    loads: Loads,
    controls: Controls,
    start: States,
    cases: Cases,
    first: int,
    used: int,
    reach: int,
    work: Work,
) -> None:
    """Each lane starts from its level's voltages, taps and capacitors."""
    alike = True
    put(work.per_ratio, 0, 1.0)
    for lane in range(WIDTH):
        case = first + min(lane, used - 1)
        work.levels[lane] = level = cases.level[case]
        alike = alike and level == cases.level[first]
        work.figures[RUNNING, lane] = lane < used
        for row in range(len(work.counts)):
            work.counts[row, lane] = 0
        for ratio in range(cases.ratio.shape[1]):
            work.per_ratio[1 + ratio, lane] = 1 / cases.ratio[case, ratio]
        for tap in range(len(work.position)):
            set_tap(controls.taps, tap, start.position[level, tap], work, lane)
        for shunt in range(len(work.step)):
            work.step[shunt, lane] = start.step[level, shunt]
        for control in range(len(work.due)):
            work.due[control, lane] = math.inf
        for bank in range(len(work.opened)):
            work.opened[bank, lane] = False
    for at in range(reach):
        _load_by_level(start.v, work.reach[at], alike, work, work.v)
    for row in range(grid.pattern.active, len(work.v) - 1):
        _load_by_level(start.v, row, alike, work, work.v)
    for leg in range(len(loads.row)):
        _load_by_level(loads.y, leg, alike, work, work.y)
    for level in range(cases.blend.shape[1] if len(cases.blend) else 0):
        for lane in range(WIDTH):
            work.figures[SPARE, lane] = cases.blend[first + min(lane, used - 1), level]
        share = get(work.figures, SPARE)
        for leg in range(len(loads.row)):
            part_of_it = share * loads.y[level, leg]
            put(work.y, leg, get(work.y, leg) + part_of_it if level else part_of_it)


@inlined
def _current(grid: Grid, conductor: int, work: Work) -> Lanes:
    terms, total = grid.currents, spread(0j)
    for term in range(terms.start[conductor], terms.start[conductor + 1]):
        current = get(work.v, terms.row[term]) * terms.y[term]
        if terms.near[term] or terms.far[term]:
            current = current * (get(work.per_ratio, terms.near[term]) * get(work.per_ratio, terms.far[term]))
        total = total + current
    return total


@inlined
def _vm(gauges: Gauges, gauge: int, work: Work) -> Lanes:
    return sqrt(squared(get(work.v, gauges.row[gauge]) - get(work.v, gauges.other[gauge]))) * gauges.per_base[gauge]


@inlined
def _loading(grid: Grid, gauges: Gauges, terminal: int, work: Work) -> Lanes:
    most = spread(0.0)
    for at in range(gauges.terminal_start[terminal], gauges.terminal_start[terminal + 1]):
        most = larger(most, squared(_current(grid, gauges.conductor[at], work)))
    return sqrt(most) * gauges.per_rating[terminal]


@inlined
def _limit(table: Floats, place: int, work: Work) -> Lanes:
    if len(table) == 1:
        return spread(table[0, place])
    for lane in range(WIDTH):
        work.figures[SPARE, lane] = table[work.levels[lane], place]
    return get(work.figures, SPARE)


@part
def _excess(grid: Grid, gauges: Gauges, work: Work) -> Lanes:
    excess = spread(0.0)
    for gauge in range(len(gauges.row) if len(gauges.vm_min) else 0):
        vm = _vm(gauges, gauge, work)
        under = _limit(gauges.vm_min, gauge, work) - vm
        excess = excess + larger(larger(under, vm - _limit(gauges.vm_max, gauge, work)), 0.0)
    for terminal in range(len(gauges.per_rating) if len(gauges.max_loading) else 0):
        loading = _loading(grid, gauges, terminal, work)
        excess = excess + larger(loading - _limit(gauges.max_loading, terminal, work), 0.0)
    for bus in range(len(gauges.phase_rows) if len(gauges.max_unbalance) else 0):
        rows = gauges.phase_rows
        a, b, c = get(work.v, rows[bus, 0]), get(work.v, rows[bus, 1]), get(work.v, rows[bus, 2])
        one, other = squared(a + b * _TURN + c * _TURN.conjugate()), squared(a + b * _TURN.conjugate() + c * _TURN)
        # The smaller sequence over the larger, since a bus's phases may be numbered either way round.
        greater = larger(one, other)
        unbalance = sqrt(larger(one + other - greater, 0.0) / greater)
        excess = excess + larger(unbalance - _limit(gauges.max_unbalance, bus, work), 0.0)
    return excess


@inlined
def _store(values: Lanes, table: Floats, column: int, first: int, used: int, work: Work) -> None:
    put(work.figures, SPARE, values)
    for lane in range(used):
        table[np.uint64(first + lane), np.uint64(column)] = work.figures[SPARE, np.uint64(lane)]


@part
def store_flows(
    grid: Grid, gauges: Gauges, wanted: Wanted, flows: FlowBatch, first: int, used: int, work: Work
) -> None:
    """Losses are what the sources give, less what loads, ports and shunts draw."""
    sources, shunts, v = grid.sources, grid.shunts, work.v
    loss = spread(0.0) - get(work.figures, DRAWN)
    for source in range(flows.supply_mva.shape[1]):
        power = spread(0j)
        for term in range(len(sources.row)):
            if sources.source[term] == source:
                current = (spread(sources.emf[term]) - get(v, sources.other[term])) * sources.y[term]
                power = power + get(v, sources.row[term]) * conj(current)
        loss = loss + real(power)
        put(work.spare, 0, power)
        for lane in range(used):
            flows.supply_mva[first + lane, source] = lane_value(work.spare, 0, lane)
    put(work.figures, DRAWN, _excess(grid, gauges, work))
    put(work.figures, SPARE, loss)
    for lane in range(used):
        case = first + lane
        flows.iterations[case] = work.counts[ITERATIONS, lane]
        flows.excess[case], flows.loss_mw[case] = work.figures[DRAWN, lane], work.figures[SPARE, lane]
        for shunt in range(len(shunts.lossy)):
            for term in range(shunts.start[shunt], shunts.start[shunt + 1] if shunts.lossy[shunt] else 0):
                leaving = shunts.y[term, work.step[shunt, lane]] * lane_value(v, shunts.other[term], lane)
                flows.loss_mw[case] -= (lane_value(v, shunts.row[term], lane) * leaving.conjugate()).real
    for column in range(len(wanted.gauges)):
        _store(_vm(gauges, wanted.gauges[column], work), flows.vm_pu, column, first, used, work)
    for column in range(len(wanted.terminals)):
        _store(_loading(grid, gauges, wanted.terminals[column], work), flows.loading, column, first, used, work)
    for column in range(len(wanted.end_start) - 1):
        power = spread(0j)
        for at in range(wanted.end_start[column], wanted.end_start[column + 1]):
            conductor = wanted.end_conductor[at]
            power = power + get(v, grid.currents.own_row[conductor]) * conj(_current(grid, conductor, work))
        put(work.spare, 0, power)
        for lane in range(used):
            flows.power_mva[first + lane, column] = lane_value(work.spare, 0, lane)
