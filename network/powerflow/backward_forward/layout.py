"""The arrays that the compiled sweep reads and writes.

A *row* is a node's place in the tree, sources first and parents before children. Voltages are divided by the turns
ratios on the way from the source, which takes every fixed ratio and phase shift out of the inner loop.
"""

from typing import NamedTuple

import numpy as np

from network.arrays import Complexes, Floats, Ints
from network.powerflow.backward_forward.lanes import WIDTH


class Tree(NamedTuple):
    parent: Ints
    z: Complexes  # of the edge to the parent
    scale: Floats  # true voltage magnitude over the row's
    g_loss: Floats  # the conductance to ground that belongs to branches, and so to the losses
    source_vm: Floats
    tap: Ints  # the variable ratio on the edge to the parent, or -1
    tap_divides: Ints  # for each variable ratio: 1 if the child's voltage is the parent's over it, 0 if times it


class Links(NamedTuple):
    """The edges that close loops or tie sources. Their currents follow the tree's rows."""

    start: Ints
    end: Ints
    ratio: Complexes  # what is left of the turns ratios around the loop
    z: Complexes
    y_loops: Complexes  # the inverse of the loop impedance matrix


class Held(NamedTuple):
    """The rows whose voltage generators hold."""

    row: Ints
    vm: Floats
    q_min: Floats
    q_max: Floats
    reactance: Floats  # the rise of each one's voltage with each one's vars


class Terminals(NamedTuple):
    """Branch ends. The current into one is `of_current * current[edge] + of_voltage * voltage[row]`, over its ratio."""

    edge: Ints
    row: Ints
    of_current: Complexes
    of_voltage: Complexes
    tap: Ints


class Demand(NamedTuple):
    """What is drawn at each `[level, row]`. A part that is nowhere present has no levels."""

    power: Complexes
    current: Complexes
    admittance: Complexes


class Cases(NamedTuple):
    """What differs from case to case, as `[case, column]`. A quantity that is not given has no cases."""

    level: Ints
    row: Ints  # where each column is; one line of it can serve all cases
    p: Floats
    q: Floats
    g: Floats  # conductance
    b: Floats  # susceptance
    unit: float  # of those four, in per unit
    ratio: Floats


class Checks(NamedTuple):
    vm_min: Floats  # for each row
    vm_max: Floats
    vm_rows: Ints  # whose voltages to return
    loading_terminals: Ints  # whose loadings to return


class States(NamedTuple):
    """The whole solution of each case; without cases unless it is asked for."""

    voltage: Complexes  # [case, row]
    current: Complexes  # [case, edge]: to each row from its parent, then in each link
    q_held: Floats  # [case, PV bus]


class Work(NamedTuple):
    """One block of lanes."""

    voltage: Floats
    current: Floats
    power: Floats
    constant_current: Floats
    admittance: Floats
    trial: Floats
    gap: Floats
    gain: Floats  # the child's voltage over the parent's, at each variable ratio
    q_held: Floats
    real: Floats  # per-lane bookkeeping, in the rows named below
    system: Floats  # room for one lane's equations of the held voltages


ACTIVE, STEP, LAST_STEP, CHECKPOINT, ITERATIONS, LOSS, EXCESS, VALUE = range(8)


def new_work(tree: Tree, links: Links, held: Held) -> Work:
    rows, loops, generators = len(tree.parent), len(links.z), len(held.row)
    complex_rows = (rows, rows + loops, rows, rows, rows, rows, loops)
    real_rows = (len(tree.tap_divides), generators, VALUE + 1)
    pool = np.empty((2 * sum(complex_rows) + sum(real_rows) + 1) * WIDTH)
    start = -pool.ctypes.data % 64 // 8  # Each vector then fills one cache line.
    arrays = []
    for shape in [(count, 2, WIDTH) for count in complex_rows] + [(count, WIDTH) for count in real_rows]:
        size = shape[0] * (len(shape) - 1) * WIDTH
        arrays.append(pool[start : start + size].reshape(shape))
        start += size
    return Work._make([*arrays, np.empty((generators, generators + 3))])
