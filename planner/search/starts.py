"""A plan as a genome to start from."""

import numpy as np

from ga.individual import Genes
from network.arrays import Ints
from planner.search.genome import Encoding
from results.records.evaluation import DECISIONS
from results.records.plan import Plan


def start_from(encoding: Encoding, plan: Plan) -> Genes:
    """A normalised plan's equipment, and its existing taps and banks. Other controls rest, to be optimised anew."""
    choices = encoding.split(encoding.genes_of(plan)[None])
    levels, controls = np.arange(encoding.level_count), choices.controls[0].copy()

    def plan_with(changed: Ints) -> Plan:
        return encoding.plan(encoding.settings(choices, 0 * levels, levels, changed))

    for block in (block for block in encoding.active if block.control_count and not block.slots_have_controls):
        wanted, resting = _positions(plan, block.key), _positions(plan_with(choices.controls[0]), block.key)
        for column in range(encoding.columns[block.key].start, encoding.columns[block.key].stop):
            # One control may move several devices, so a trial step shows which one to read.
            stepped = choices.controls[0].copy()
            stepped[:, column] += 1
            device = (_positions(plan_with(stepped), block.key) != resting).any(axis=1).argmax()
            controls[:, column] += wanted[device] - resting[device]
    return encoding.join(choices.with_controls(controls[None]))[0]


def _positions(plan: Plan, key: str) -> Ints:
    """`[device, level]`"""
    return np.array([getattr(entry, DECISIONS[key].by_level[0]) for entry in getattr(plan, key)])
