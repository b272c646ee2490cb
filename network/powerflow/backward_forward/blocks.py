"""Moving a block of cases into lanes, and its answers out of them."""

import math
from typing import Any

from network.arrays import Complexes, Floats, Ints
from network.powerflow.backward_forward.lanes import WIDTH, get, larger, put, spread, sqrt, squared
from network.powerflow.backward_forward.layout import (
    EXCESS,
    ITERATIONS,
    LOSS,
    VALUE,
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
from network.powerflow.cases import FlowBatch
from network.powerflow.jit import part


@part
def load_block(tree: Tree, held: Held, demand: Demand, cases: Cases, work: Work, first: int, count: int) -> None:
    """Lanes beyond `count` repeat the last case."""
    _load_levels(demand.power, cases.level, first, count, work.power)
    if len(demand.current) > 0:
        _load_levels(demand.current, cases.level, first, count, work.constant_current)
    if len(demand.admittance) > 0:
        _load_levels(demand.admittance, cases.level, first, count, work.admittance)
    elif len(cases.g) + len(cases.b) > 0:
        for row in range(len(tree.parent)):
            put(work.admittance, row, 0j)
    for lane in range(WIDTH):
        case = first + min(lane, count - 1)
        line = case if len(cases.row) > 1 else 0
        for column in range(cases.row.shape[1]):
            row = cases.row[line, column]
            if len(cases.p) > 0:
                work.power[row, 0, lane] -= cases.unit * cases.p[case, column]
            if len(cases.q) > 0:
                work.power[row, 1, lane] -= cases.unit * cases.q[case, column]
            if len(cases.g) > 0:
                work.admittance[row, 0, lane] += cases.unit * cases.g[case, column] * tree.scale[row] ** 2
            if len(cases.b) > 0:
                work.admittance[row, 1, lane] += cases.unit * cases.b[case, column] * tree.scale[row] ** 2
        for tap in range(len(tree.tap_divides)):
            work.gain[tap, lane] = 1 / cases.ratio[case, tap] if tree.tap_divides[tap] else cases.ratio[case, tap]
    for g in range(len(held.row)):
        q = min(max(0.0, held.q_min[g]), held.q_max[g])
        put(work.q_held, g, q)
        put(work.power, held.row[g], get(work.power, held.row[g]) - complex(0.0, q))


@part
def _load_levels(table: Complexes, level: Ints, first: int, count: int, lanes: Floats) -> None:
    for row in range(table.shape[1]):
        put(lanes, row, table[level[first], row])
    for lane in range(1, WIDTH):
        own = level[first + min(lane, count - 1)]
        if own != level[first]:
            for row in range(table.shape[1]):
                lanes[row, 0, lane], lanes[row, 1, lane] = table[own, row].real, table[own, row].imag


@part
def store_block(
    tree: Tree,
    links: Links,
    rated: Terminals,
    checks: Checks,
    flows: FlowBatch,
    states: States,
    work: Work,
    first: int,
    count: int,
) -> None:
    real = work.real
    _sum_up(tree, links, rated, checks, work)
    for lane in range(count):
        converged = real[ITERATIONS, lane] > 0 and math.isfinite(real[LOSS, lane])
        flows.iterations[first + lane] = real[ITERATIONS, lane] if converged else 0
        real[VALUE, lane] = spoil = 0.0 if converged else math.nan
        flows.loss_mw[first + lane] = real[LOSS, lane] + spoil
        flows.excess[first + lane] = real[EXCESS, lane] + spoil
        for row in range(len(tree.source_vm)):
            current = complex(work.current[row, 0, lane], -work.current[row, 1, lane])
            flows.supply_mva[first + lane, row] = (tree.source_vm[row] + spoil) * current
    blank = get(real, VALUE)
    for column, row in enumerate(checks.vm_rows):
        vm = sqrt(squared(get(work.voltage, row))) * tree.scale[row]
        put(real, VALUE, vm + blank)
        for lane in range(count):
            flows.vm_pu[first + lane, column] = real[VALUE, lane]
    for column, terminal in enumerate(checks.loading_terminals):
        put(real, VALUE, _loading(tree, rated, work, terminal) + blank)
        for lane in range(count):
            flows.loading[first + lane, column] = real[VALUE, lane]
    if len(states.voltage) > 0:
        _store_states(states, work, first, count)


@part
def _sum_up(tree: Tree, links: Links, rated: Terminals, checks: Checks, work: Work) -> None:
    loss, excess, rows = spread(0.0), spread(0.0), len(tree.parent)
    for row in range(rows):
        v2 = squared(get(work.voltage, row))
        loss = loss + tree.z[row].real * squared(get(work.current, row)) + tree.g_loss[row] * v2
        if len(checks.vm_min) > 0:
            vm = sqrt(v2) * tree.scale[row]
            excess = excess + larger(larger(checks.vm_min[row] - vm, vm - checks.vm_max[row]), 0.0)
    for link in range(len(links.z)):
        loss = loss + links.z[link].real * squared(get(work.current, rows + link))
    if len(checks.vm_min) > 0:
        for terminal in range(len(rated.edge)):
            excess = excess + larger(_loading(tree, rated, work, terminal) - 1.0, 0.0)
    put(work.real, LOSS, loss)
    put(work.real, EXCESS, excess)


@part
def _loading(tree: Tree, rated: Terminals, work: Work, terminal: int) -> Any:
    series = rated.of_current[terminal] * get(work.current, rated.edge[terminal])
    loading = sqrt(squared(series + rated.of_voltage[terminal] * get(work.voltage, rated.row[terminal])))
    tap = rated.tap[terminal]
    if tap < 0:
        return loading
    return loading * get(work.gain, tap) if tree.tap_divides[tap] else loading / get(work.gain, tap)


@part
def _store_states(states: States, work: Work, first: int, count: int) -> None:
    for lane in range(count):
        for row in range(len(work.voltage)):
            states.voltage[first + lane, row] = complex(work.voltage[row, 0, lane], work.voltage[row, 1, lane])
        for row in range(len(work.current)):
            states.current[first + lane, row] = complex(work.current[row, 0, lane], work.current[row, 1, lane])
        for g in range(len(work.q_held)):
            states.q_held[first + lane, g] = work.q_held[g, lane]
