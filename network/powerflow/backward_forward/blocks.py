"""Moving a block of cases into lanes, and its answers out of them. `layout` gives the shapes and units."""

import math

from network.arrays import Complexes, Floats
from network.powerflow.backward_forward.layout import (
    EXCESS,
    ITERATIONS,
    LOSS,
    SCRATCH,
    Allowed,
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
from network.powerflow.cases import FlowBatch
from network.powerflow.jit import part
from network.powerflow.lanes import IM, RE, WIDTH, Lanes, get, larger, put, spread, sqrt, squared

_PU_PER_KW = 1e-3  # on 1 MVA


@part
def load_block(tree: Tree, pv: PVBuses, demand: Demand, cases: Cases, work: Work, first: int, count: int) -> None:
    """Fill the lanes with `count` cases from `first`. Spare lanes repeat the last, so they add no iterations.

    power = demand.power[level] - (p + j q) - j q_pv
    admittance = demand.admittance[level] + (g + j b) * scale²

    A PV bus starts at the `q_pv` within its limits that is nearest to zero.
    """
    if len(cases.blend) > 0:
        for level in range(cases.blend.shape[1]):
            for lane in range(WIDTH):
                work.share[level, lane] = cases.blend[first + min(lane, count - 1), level]
    _load_levels(demand.power, cases, work.share, first, count, work.power)
    if len(demand.current) > 0:
        _load_levels(demand.current, cases, work.share, first, count, work.constant_current)
    if len(demand.admittance) > 0:
        _load_levels(demand.admittance, cases, work.share, first, count, work.admittance)
    elif len(cases.g_kw) + len(cases.b_kvar) > 0:
        for row in range(len(tree.parent)):
            put(work.admittance, row, 0j)
    for lane in range(WIDTH):
        case = first + min(lane, count - 1)
        line = case if len(cases.row) > 1 else 0
        for column in range(cases.row.shape[1]):
            row = cases.row[line, column]
            if len(cases.p_kw) > 0:
                work.power[row, RE, lane] -= _PU_PER_KW * cases.p_kw[case, column]
            if len(cases.q_kvar) > 0:
                work.power[row, IM, lane] -= _PU_PER_KW * cases.q_kvar[case, column]
            if len(cases.g_kw) > 0:
                work.admittance[row, RE, lane] += _PU_PER_KW * cases.g_kw[case, column] * tree.scale[row] ** 2
            if len(cases.b_kvar) > 0:
                work.admittance[row, IM, lane] += _PU_PER_KW * cases.b_kvar[case, column] * tree.scale[row] ** 2
        for tap in range(len(tree.tap_divides)):
            work.gain[tap, lane] = 1 / cases.ratio[case, tap] if tree.tap_divides[tap] else cases.ratio[case, tap]
    for bus in range(len(pv.row)):
        q = min(max(0.0, pv.q_min[bus]), pv.q_max[bus])
        put(work.q_pv, bus, q)
        put(work.power, pv.row[bus], get(work.power, pv.row[bus]) - complex(0.0, q))


@part
def _load_levels(table: Complexes, cases: Cases, share: Floats, first: int, count: int, lanes: Floats) -> None:
    """From `table[level, row]`. Neighbouring cases mostly share a level, so the first's is spread to all lanes."""
    if len(cases.blend) > 0:
        for row in range(table.shape[1]):
            blended = get(share, 0) * table[0, row]
            for other in range(1, len(table)):
                blended = blended + get(share, other) * table[other, row]
            put(lanes, row, blended)
        return
    level = cases.level
    for row in range(table.shape[1]):
        put(lanes, row, table[level[first], row])
    for lane in range(1, WIDTH):
        own = level[first + min(lane, count - 1)]
        if own != level[first]:
            for row in range(table.shape[1]):
                lanes[row, RE, lane], lanes[row, IM, lane] = table[own, row].real, table[own, row].imag


@part
def store_block(
    tree: Tree,
    links: Links,
    rated: Terminals,
    cases: Cases,
    monitored: Monitored,
    flows: FlowBatch,
    states: States,
    work: Work,
    first: int,
    count: int,
) -> None:
    """Copy out the answers of `count` cases from `first`. A source supplies `v * conj(i)`, and its row's `v` is real.

    Adding `blank`, which is 0 or NaN, wipes the figures of the cases that diverged.
    """
    scalars = work.scalars
    _sum_loss_and_excess(tree, links, rated, monitored, work)
    if len(monitored.allowed.vm_min) > 0:
        _add_excess_by_level(tree, rated, monitored.allowed, cases, work, first, count)
    for lane in range(count):
        converged = scalars[ITERATIONS, lane] > 0 and math.isfinite(scalars[LOSS, lane])
        flows.iterations[first + lane] = scalars[ITERATIONS, lane] if converged else 0
        scalars[SCRATCH, lane] = blank = 0.0 if converged else math.nan
        flows.loss_mw[first + lane] = scalars[LOSS, lane] + blank
        flows.excess[first + lane] = scalars[EXCESS, lane] + blank
        for row in range(len(tree.source_vm)):
            current = complex(work.current[row, RE, lane], -work.current[row, IM, lane])
            flows.supply_mva[first + lane, row] = (tree.source_vm[row] + blank) * current
    blanks = get(scalars, SCRATCH)
    for column, row in enumerate(monitored.vm_rows):
        vm = sqrt(squared(get(work.voltage, row))) * tree.scale[row]
        put(scalars, SCRATCH, vm + blanks)
        for lane in range(count):
            flows.vm_pu[first + lane, column] = scalars[SCRATCH, lane]
    for column, terminal in enumerate(monitored.loading_terminals):
        put(scalars, SCRATCH, _loading(tree, rated, work, terminal) + blanks)
        for lane in range(count):
            flows.loading[first + lane, column] = scalars[SCRATCH, lane]
    _store_powers(monitored.power_ends, flows, work, first, count)
    if len(states.voltage) > 0:
        _store_states(states, work, first, count)


@part
def _sum_loss_and_excess(tree: Tree, links: Links, rated: Terminals, monitored: Monitored, work: Work) -> None:
    """Over all edges, rows and rated terminals:

    loss = sum(r |i|²) + sum(g_loss |v|²)
    excess = sum(max(vm_min - vm, vm - vm_max, 0)) + sum(max(loading - 1, 0))
    """
    loss, excess, rows = spread(0.0), spread(0.0), len(tree.parent)
    for row in range(rows):
        v2 = squared(get(work.voltage, row))
        loss = loss + tree.z[row].real * squared(get(work.current, row)) + tree.g_loss[row] * v2
        if len(monitored.vm_min) > 0:
            vm = sqrt(v2) * tree.scale[row]
            excess = excess + larger(larger(monitored.vm_min[row] - vm, vm - monitored.vm_max[row]), 0.0)
    for link in range(len(links.z)):
        loss = loss + links.z[link].real * squared(get(work.current, rows + link))
    if len(monitored.vm_min) > 0:
        for terminal in range(len(rated.edge)):
            excess = excess + larger(_loading(tree, rated, work, terminal) - 1.0, 0.0)
    put(work.scalars, LOSS, loss)
    put(work.scalars, EXCESS, excess)


@part
def _add_excess_by_level(
    tree: Tree, rated: Terminals, allowed: Allowed, cases: Cases, work: Work, first: int, count: int
) -> None:
    """Lane by lane, since each may have another level."""
    scalars = work.scalars
    for row in range(len(tree.parent)):
        put(scalars, SCRATCH, sqrt(squared(get(work.voltage, row))) * tree.scale[row])
        for lane in range(count):
            level, vm = cases.level[first + lane], scalars[SCRATCH, lane]
            scalars[EXCESS, lane] += max(allowed.vm_min[level, row] - vm, vm - allowed.vm_max[level, row], 0.0)
    for terminal in range(len(rated.edge)):
        put(scalars, SCRATCH, _loading(tree, rated, work, terminal))
        for lane in range(count):
            most = allowed.loading[cases.level[first + lane], terminal]
            scalars[EXCESS, lane] += max(scalars[SCRATCH, lane] - most, 0.0)


@part
def _loading(tree: Tree, rated: Terminals, work: Work, terminal: int) -> Lanes:
    """A terminal's current over its rating: see `Terminals`."""
    series = rated.of_current[terminal] * get(work.current, rated.edge[terminal])
    loading = sqrt(squared(series + rated.of_voltage[terminal] * get(work.voltage, rated.row[terminal])))
    tap = rated.tap[terminal]
    if tap < 0:
        return loading
    return loading * get(work.gain, tap) if tree.tap_divides[tap] else loading / get(work.gain, tap)


@part
def _store_powers(ends: Terminals, flows: FlowBatch, work: Work, first: int, count: int) -> None:
    """An ideal transformer passes power on unchanged, so a tap at the end does not matter."""
    for column in range(len(ends.edge)):
        row, edge = ends.row[column], ends.edge[column]
        for lane in range(count):
            v = complex(work.voltage[row, RE, lane], work.voltage[row, IM, lane])
            i = ends.of_current[column] * complex(work.current[edge, RE, lane], work.current[edge, IM, lane])
            power = v * (i + ends.of_voltage[column] * v).conjugate()
            flows.power_mva[first + lane, column] = power if flows.iterations[first + lane] else power * math.nan


@part
def _store_states(states: States, work: Work, first: int, count: int) -> None:
    for lane in range(count):
        for row in range(len(work.voltage)):
            states.voltage[first + lane, row] = complex(work.voltage[row, RE, lane], work.voltage[row, IM, lane])
        for row in range(len(work.current)):
            states.current[first + lane, row] = complex(work.current[row, RE, lane], work.current[row, IM, lane])
        for bus in range(len(work.q_pv)):
            states.q_pv[first + lane, bus] = work.q_pv[bus, lane]
