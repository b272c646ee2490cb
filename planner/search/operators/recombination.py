"""A crossover that takes one part of the network from each parent, with the equipment and the controls there."""

import numpy as np

from ga.individual import Genes
from network.arrays import Ints
from network.powerflow.cases import NO_INDICES
from planner.search.block import Slots
from planner.search.operators.membership import among
from planner.search.problem import Problem
from planner.search.settings import Choices


def recombine(problem: Problem, first: Genes, second: Genes, rng: np.random.Generator) -> Genes:
    """Of the places where they differ, those nearest to a random one come from the second."""
    encoding, ports = problem.encoding, differing_ports(problem, first, second)
    if len(ports) < 2:
        return first.copy()
    around = ports[problem.levels.power_flow.by_distance(int(rng.choice(ports)), ports)]
    part = around[: rng.integers(1, len(ports))]
    own, other = encoding.split(first[None]), encoding.split(second[None])
    equipment = {
        block.key: block.recombined(own.slots(block), other.slots(block), among(block.ports, part), rng)
        for block in encoding.equipped
    }
    return encoding.join(
        Choices(equipment, np.where(among(encoding.control_ports, part), other.controls, own.controls))
    )[0]


def differing_ports(problem: Problem, first: Genes, second: Genes) -> Ints:
    """Where two plans have other equipment, or set a device that is there in both otherwise."""
    encoding = problem.encoding
    own, other = encoding.split(first[None]), encoding.split(second[None])
    ports = encoding.control_ports[(own.controls != other.controls).any(axis=(0, 1))]
    found = [NO_INDICES, ports[ports >= 0]]
    for block in encoding.equipped:
        sites = {site for site, *_ in _equipment(own.slots(block)) ^ _equipment(other.slots(block))}
        found.append(block.ports[sorted(sites)])
    return np.unique(np.concatenate(found))


def _equipment(slots: Slots) -> set[tuple[int, ...]]:
    return set(map(tuple, np.column_stack([slots.site[0], slots.option[0]])[slots.used[0]].tolist()))
