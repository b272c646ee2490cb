"""The capacitors that a network already has, with which a new bank can resonate."""

import math
from typing import NamedTuple

import numpy as np

from network.arrays import Floats
from network.model import BusId
from network.model.multiphase import MultiphaseNetwork
from scenarios.study.study import Study

# These two bound the work at each candidate bus. The capacitors that act on it most come first.
MOST_NODES = 12
MOST_STATES = 256


class Existing(NamedTuple):
    """The capacitors that are already at one node."""

    bus: BusId
    kvar: Floats  # each sum that they can give, in rising order
    resting_kvar: float


def existing_capacitors(study: Study) -> list[Existing]:
    """The network's shunts as they stand, and those that are switched at each of their steps. Reactors are left out."""
    network, shunts = study.network, study.network.shunts
    freed = {bank.shunt_row for bank in study.switched_shunts}
    parts, controlled = [], _under_own_control(study)
    for row in (row for row in range(len(shunts)) if row not in freed):
        steps, resting = shunts.step[row : row + 1], 0
        if row in controlled:
            steps, resting = np.arange(shunts.max_step[row] + 1.0), int(shunts.step[row])
        parts.append((int(shunts.node[row]), 1e3 * shunts.y_step[row].imag * steps, resting))
    parts += [(one.node, one.by_step(1e3).imag.clip(min=0), one.resting) for one in study.switched_shunts]
    found: dict[int, Existing] = {}
    for node, kvar, resting in parts:
        if kvar.max() > 0:
            so_far = found.get(node) or Existing(network.bus_ids[(network.buses.node == node).argmax()], np.zeros(1), 0)
            sums = np.unique(np.add.outer(so_far.kvar, kvar).round(6))
            found[node] = Existing(so_far.bus, sums, so_far.resting_kvar + kvar[resting])
    return list(found.values())


def _under_own_control(study: Study) -> set[int]:
    network = study.network
    return (
        {one.shunt for one in network.circuit.capacitor_controls} if isinstance(network, MultiphaseNetwork) else set()
    )


def what_is_counted(study: Study) -> str:
    """For the reader of a plan's resonant orders."""
    existing = existing_capacitors(study)
    which = f" at the {MOST_NODES} buses that act on it most" * (len(existing) > MOST_NODES)
    steps = ", with installed banks at each of their steps" * bool(study.switched_shunts or _under_own_control(study))
    if sum(len(one.kvar) > 1 for one in existing) > 1 and math.prod(len(one.kvar) for one in existing) > MOST_STATES:
        steps += f" (those that act on it most, up to {MOST_STATES} combinations)"
    counted = f"They count the existing capacitors{which}{steps}." if existing else "The network has no capacitors yet."
    return f"{counted} New banks at other buses and the capacitance of cables are not counted."
