"""The arrays on which open points are moved in compiled code. All are per unit on 1 MVA, and money is at present value.

An *edge* is a row of the network's branches, with the nodes that it joins when it is closed.
"""

from typing import NamedTuple

from network.arrays import Complexes, Floats, Ints

ROOT = -1  # in place of a substation's parent


class Feeder(NamedTuple):
    """Fitted so that its flow is the plan's own, whatever taps, shunts and generators that has."""

    start: Ints  # [edge]
    end: Ints
    z: Complexes  # [edge]
    gain: Floats  # [level, edge]: the square of its end's voltage over its start's, without load
    ampacity: Floats  # [level, edge]
    phases: Ints  # [edge]: a mask if it is a switch that can move, else 0
    outlet: Ints  # [edge]: the node that it must feed, if it has a regulator that acts only forwards; else ROOT
    price: Floats  # [edge]: of its being open, over that of its being closed
    spending: Floats  # [edge]: the same, as it counts against the budget
    load: Complexes  # [level, node]
    vm_min: Floats  # [level, node]
    vm_max: Floats
    weight: Floats  # [level]: the cost of a MW of losses
    budget: float  # what is left of it


class Tree(NamedTuple):
    """The topology that the search is at."""

    open: Ints  # [loop]: an edge
    r: Floats  # [edge]: the resistance that estimates go by
    parent: Ints  # [node]; ROOT at a substation
    via: Ints  # [node]: the edge from its parent
    current: Complexes  # [node, level]: the conjugate of that in this edge
    v2: Floats  # [level, node]: the voltage squared, in the last flow
    power: Complexes  # [level, node]: what it and all beyond it draw, in the last flow
    order: Ints  # [node]: room for the nodes, children first
    marks: Ints  # [node]: room, all 0 between uses
    side: Ints  # [2, node]: room for the nodes from each end of an open edge up to where the two ways meet
    reach: Ints  # [2]: room for the last place on each side that can be opened without turning a regulator round
    drop: Complexes  # [level]: room
    chance: Floats  # [2, node]: room
