"""The arrays that the compiled power flow reads and writes. All are per unit on 1 MVA unless their name has a unit.

A *row* is a node's place in the tree, sources first and parents before children. An *edge* is the branch from a row's
parent, numbered as the row, or a link, numbered after the rows. A *tap* is a ratio that comes with each case.

With `t` the product of the fixed turns ratios on the way from the source, a row's voltage is the true one over `t`, its
currents are the true ones times `conj(t)`, and its impedances are over `|t|²`. That leaves powers as they are, and
takes every fixed ratio and phase shift out of the inner loop.
"""

import math
from typing import NamedTuple

import numpy as np

from network.arrays import Complexes, Floats, Ints
from network.powerflow.lanes import WIDTH

NONE = -1  # in place of a parent or a tap
_CACHE_LINE = 64  # bytes; a vector that starts on one is read in one access


class Tree(NamedTuple):
    parent: Ints  # [row]; NONE at a source
    z: Complexes  # [row]: of the edge from the parent
    scale: Floats  # [row]: |t|, the true voltage magnitude over the row's
    g_loss: Floats  # [row]: the conductance to ground that belongs to branches, and so to the losses
    source_vm: Floats  # [source]
    tap: Ints  # [row]: the tap on the edge from the parent, or NONE
    tap_divides: Ints  # [tap]: 1 if the child's voltage is the parent's over its ratio, 0 if times it


class Links(NamedTuple):
    """The edges that close loops or tie sources: `ratio * v[start] - v[end] = z * i`."""

    start: Ints  # [link]: a row
    end: Ints
    ratio: Complexes  # [link]: what is left of the turns ratios around the loop
    z: Complexes  # [link]
    y_loops: Complexes  # [link, link]: the inverse of the loop impedance matrix


class PVBuses(NamedTuple):
    """The rows whose generators control their voltage, with those generators' joint limits."""

    row: Ints  # [PV bus]
    vm: Floats  # [PV bus]: the set point
    q_min: Floats  # [PV bus]
    q_max: Floats
    sensitivity: Floats  # [PV bus, PV bus]: d|v| / dq, taken as the transfer reactance over the second's set point


class Terminals(NamedTuple):
    """Branch ends; all is `[terminal]`.

    The true current into one is `of_current * current[edge] + of_voltage * voltage[row]`, over its tap's ratio.
    A line regulator is outside its branch, and is no terminal's tap.
    """

    edge: Ints
    row: Ints
    of_current: Complexes
    of_voltage: Complexes
    tap: Ints  # or NONE


class Demand(NamedTuple):
    """A row draws `power + current * |v| + conj(admittance) * |v|²`.

    Each is `[level, row]`; `current` and `admittance` have no levels if they are zero everywhere.
    """

    power: Complexes
    current: Complexes
    admittance: Complexes


class Cases(NamedTuple):
    """A `CaseBatch` with rows for ports. Powers are `[case, column]`, and have no cases if they are not given."""

    level: Ints  # [case]
    row: Ints  # [case, column], or [1, column] for all cases
    p_kw: Floats
    q_kvar: Floats
    g_kw: Floats
    b_kvar: Floats
    ratio: Floats  # [case, tap]
    blend: Floats  # [case, level]


class Allowed(NamedTuple):
    """Limits that differ by level or place, in place of `Monitored`'s. Without levels where there are none."""

    vm_min: Floats  # [level, row]
    vm_max: Floats
    loading: Floats  # [level, rated terminal]


class Monitored(NamedTuple):
    vm_min: Floats  # [row]: on the true voltage; empty if no excess is wanted
    vm_max: Floats
    allowed: Allowed
    vm_rows: Ints  # whose voltages to return
    loading_terminals: Ints  # whose loadings to return
    power_ends: Terminals  # whose powers to return; in the scale of their rows, so that a power is `v * conj(i)`


class States(NamedTuple):
    """The whole solution of each case; without cases unless it is asked for."""

    voltage: Complexes  # [case, row]
    current: Complexes  # [case, edge]
    q_pv: Floats  # [case, PV bus]: supplied


class Work(NamedTuple):
    """One block of cases. The shapes leave out the last axes, which are `[RE or IM, lane]` or, if real, `[lane]`."""

    voltage: Floats  # [row]
    current: Floats  # [edge]; between a forward and a backward pass, what each row draws stands in its edge's place
    power: Floats  # [row]: the three parts of `Demand`, with each case's own added
    constant_current: Floats
    admittance: Floats
    trial: Floats  # [row]: the currents, and then the voltages, with the links' currents as they were
    gap: Floats  # [link]: the error in its equation
    gain: Floats  # [tap], real: the child's voltage over the parent's
    q_pv: Floats  # [PV bus], real: supplied
    share: Floats  # [level], real: of a blend
    scalars: Floats  # [one of the names below], real
    system: Floats  # [PV bus, PV bus + PV_COLUMNS], without lanes: the equations of one case's PV buses


ACTIVE = 0  # 1 while the case iterates, then 0
STEP = 1  # the largest change of a voltage in this iteration, or the largest error at a PV bus
LAST_STEP = 2
CHECKPOINT = 3  # the step at the last test for divergence
ITERATIONS = 4  # that the case took; 0 if it diverged
LOSS = 5
EXCESS = 6
SCRATCH = 7
PV_COLUMNS = 3  # after the matrix: the change in q, the voltage error, and whether q is free to change


def new_work(tree: Tree, links: Links, pv: PVBuses, levels: int) -> Work:
    """The lanes share one allocation, in which each vector starts a cache line."""
    rows, loops, pv_count = len(tree.parent), len(links.z), len(pv.row)
    shapes = {
        "voltage": (rows, 2, WIDTH),
        "current": (rows + loops, 2, WIDTH),
        **dict.fromkeys(("power", "constant_current", "admittance", "trial"), (rows, 2, WIDTH)),
        "gap": (loops, 2, WIDTH),
        "gain": (len(tree.tap_divides), WIDTH),
        "q_pv": (pv_count, WIDTH),
        "share": (levels, WIDTH),
        "scalars": (SCRATCH + 1, WIDTH),
    }
    pool = np.empty(sum(map(math.prod, shapes.values())) + WIDTH)
    start, arrays = -pool.ctypes.data % _CACHE_LINE // pool.itemsize, {}
    for name, shape in shapes.items():
        arrays[name] = pool[start : (start := start + math.prod(shape))].reshape(shape)
    return Work(**arrays, system=np.empty((pv_count, pv_count + PV_COLUMNS)))
