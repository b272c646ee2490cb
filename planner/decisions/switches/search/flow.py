"""The power flow of one tree, by the branch flow equations of Baran and Wu (1989).

With S drawn at a node through an edge of impedance z, and u the square of a voltage:

    S_sent = S + z |S|² / u_node        u_node = gain u_parent - 2 Re(conj(z) S) - |z|² |S|² / u_node
"""

import math

from network.powerflow.jit import inlined, part
from planner.decisions.switches.search.model import ROOT, Feeder, Tree

_MOST_SWEEPS, _TOLERANCE = 30, 1e-8
_COLLAPSED = 0.1  # of a voltage squared


@inlined
def squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@part
def solve(feeder: Feeder, tree: Tree, penalty: float) -> tuple[float, float]:
    """The cost of the losses with the `penalty` on each per unit of violation, and that violation."""
    _sort(tree)
    cost = violation = 0.0
    for level in range(len(feeder.weight)):
        loss = _settle(feeder, tree, level)
        if not loss < math.inf:
            for node in range(len(tree.parent)):
                if tree.parent[node] != ROOT:
                    tree.v2[level, node] = 1.0
            return math.inf, math.inf
        cost += feeder.weight[level] * loss
        for node in range(len(tree.parent)):
            if tree.parent[node] != ROOT:
                vm = math.sqrt(tree.v2[level, node])
                loading = math.sqrt(squared(tree.power[level, node])) / (vm * feeder.ampacity[level, tree.via[node]])
                violation += max(feeder.vm_min[level, node] - vm, vm - feeder.vm_max[level, node], 0.0)
                violation += max(loading - 1, 0.0)
    return cost + penalty * violation, violation


@part
def take_currents(tree: Tree) -> None:
    """From the last flow."""
    for level in range(len(tree.v2)):
        for node in range(len(tree.parent)):
            tree.current[node, level] = tree.power[level, node] * (1 / math.sqrt(tree.v2[level, node]))


@inlined
def _sort(tree: Tree) -> None:
    """Fill `order` by taking off leaves."""
    children, count = tree.marks, 0
    for parent in tree.parent:
        if parent != ROOT:
            children[parent] += 1
    for node in range(len(children)):
        if children[node] == 0:
            tree.order[count] = node
            count += 1
    for place in range(len(children)):
        parent = tree.parent[tree.order[place]]
        if parent != ROOT:
            children[parent] -= 1
            if children[parent] == 0:
                tree.order[count] = parent
                count += 1


@inlined
def _settle(feeder: Feeder, tree: Tree, level: int) -> float:
    """Iterate from the last voltages. Return the MW lost, or infinity."""
    power, v2 = tree.power[level], tree.v2[level]
    for _ in range(_MOST_SWEEPS):
        loss = change = 0.0
        for node in range(len(power)):
            power[node] = feeder.load[level, node]
        for node in tree.order:
            if tree.parent[node] != ROOT:
                lost = feeder.z[tree.via[node]] * (squared(power[node]) / v2[node])
                power[tree.parent[node]] += power[node] + lost
                loss += lost.real
        for place in range(len(power) - 1, -1, -1):
            node = tree.order[place]
            if tree.parent[node] != ROOT:
                edge = tree.via[node]
                z, gain = feeder.z[edge], feeder.gain[level, edge]
                drop = 2 * (z.real * power[node].real + z.imag * power[node].imag)
                drop += squared(z) * squared(power[node]) / v2[node]
                new = v2[tree.parent[node]] * (gain if feeder.end[edge] == node else 1 / gain) - drop
                if not new > _COLLAPSED:
                    return math.inf
                change, v2[node] = max(change, abs(new - v2[node])), new
        if change < _TOLERANCE:
            return loss
    return math.inf
