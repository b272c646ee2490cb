"""The arrays of the dynamic programme. Parts and junctions are numbered as in `Junctions`."""

from typing import NamedTuple

import numpy as np

from network.arrays import Bools, Floats, Ints

# The rows of a table of partial plans. All add up when two parts are joined. After these come the kvar at each level,
# and then the rise of each limit's margin; both are relative to the relaxed plan.
COST, SPENT, BANKS, TOTALS, FAMILY, FLOW = range(6)  # TOTALS hashes the sum at each level, and FAMILY the schedules.
TRIED = 8  # pairs that are compared for each plan that is kept


class Tree(NamedTuple):
    joined: Ints  # [junction, 2]
    curvature: Floats  # [part, level]: of the cost in the stretch above it
    onward: Floats  # [part, level]: with what stands for all the rest of the network
    present: Ints  # [site]: its schedule now. That plan is the first of every junction, so that parts of it can stay.
    toll: Floats  # [row]: what the rest of the network is thought to pay for a unit of each
    most_banks: float
    budget: float


class Limits(NamedTuple):
    """Those of a *group* are at one level, and all gain or all lose from vars. Amounts are in kvar."""

    level: Ints  # [limit]
    group: Ints  # [limit]
    margin: Floats  # [limit]: in the relaxed plan
    multiplier: Floats  # [limit]
    curvature: Floats  # [part, limit]
    inside: Bools  # [part, limit]: whether no site outside moves it more
    reach: Floats  # [part, limit]: the most that a kvar outside moves it
    stiffness: float  # the curvature of the price of a need
    grain: float  # Needs that are closer count as alike.


class Work(NamedTuple):
    tables: Floats  # [table, row, plan]: those of the junctions
    table: Ints  # [part]
    free: Ints  # a stack of tables
    plans: Ints  # [part]: how many it has
    origin: Ints  # [junction, plan, 2]: the plans of its two parts
    worth: Floats  # [2, plan]: each side's cost with its tolls
    need: Floats  # [2, group, plan]: the kvar that its tightest limit wants from outside
    lift: Floats  # [2, group, plan]: and what it gives the other side's
    slack: Floats  # [group]: the negative need from which it has no price; NaN where no limit is inside
    estimate: Floats  # [pair]
    key: Ints  # [place]: a hash table; 0 is free
    entry: Ints  # [place]
    place: Ints  # [entry]
    pair: Ints  # [entry]
    least: Floats  # [entry]

    @classmethod
    def of(cls, leaves: Floats, width: int, groups: int) -> "Work":
        sites, rows, schedules = leaves.shape
        most, tables = max(width, schedules), sites // 2 + 1
        places = 1 << (3 * TRIED * width).bit_length()
        return cls(
            tables=np.empty((tables, rows, width)),
            table=np.empty(2 * sites, np.int64),
            free=np.arange(tables)[::-1].copy(),
            plans=np.full(2 * sites - 1, schedules),
            origin=np.empty((sites - 1, width, 2), np.int64),
            worth=np.empty((2, most)),
            need=np.empty((2, groups, most)),
            lift=np.empty((2, groups, most)),
            slack=np.empty(groups),
            estimate=np.empty(most * most),
            key=np.zeros(places, np.int64),
            entry=np.empty(places, np.int64),
            place=np.empty(places, np.int64),
            pair=np.empty(places, np.int64),
            least=np.empty(places),
        )
