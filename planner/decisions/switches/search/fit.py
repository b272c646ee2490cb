"""Fitting the arrays of `model` to one plan's power flow."""

import numpy as np

from network.arrays import Ints
from network.model.graph import ROOT
from planner.decisions.switches.search.genes import SwitchGenes
from planner.decisions.switches.search.model import Feeder, Tree
from planner.search.operators.radial_view import RadialView
from scenarios.equipment.branches import end_nodes


def fitted(view: RadialView, block: SwitchGenes, opened: Ints, per_coin: float, budget: float) -> tuple[Feeder, Tree]:
    """`opened` are rows of the switches, and `per_coin` is the present cost of investing 1."""
    network, (levels, nodes) = view.network, view.vm.shape
    (start, end), z, switches = end_nodes(network), network.branches.z, network.switches
    parent, via = view.parent.copy(), view.via.copy()
    loose = np.arange(nodes) >= nodes - np.count_nonzero(switches.closed == 0)  # the open ends
    parent[loose] = via[loose] = ROOT
    tree = via[via != ROOT]

    flow, gain, load = view.flow[:, tree], np.ones(view.flow.shape), np.zeros((nodes, levels), complex)
    gain[:] = abs(network.branches.ratio) ** -2
    gain[:, tree] = (abs(view.vm[:, end[tree]] + z[tree] * flow.conj()) / view.vm[:, start[tree]]) ** 2
    np.add.at(load, end[tree], -view.into_end[:, tree].T)
    np.add.at(load, start[tree], (view.into_end[:, tree] - z[tree] * abs(flow) ** 2).T)

    phases, changed = np.zeros(len(z), np.int64), np.zeros(len(z))
    phases[switches.branch] = block.loops.phases * block.loops.movable
    changed[switches.branch] = np.where(block.closed_today, 1, -1)
    outlet = np.full(len(z), ROOT)
    outlet[list(block.backfeed.outlets)] = list(block.backfeed.outlets.values())
    unbalance = np.maximum(view.worst_current / np.maximum(abs(view.flow), 1e-9), 1).clip(max=3)
    feeder = Feeder(
        start=start,
        end=end,
        z=z,
        gain=gain,
        ampacity=view.rating * view.allowed_loading / np.where(np.isin(np.arange(len(z)), tree), unbalance, 1),
        phases=phases,
        outlet=outlet,
        price=changed * (per_coin * block.cost_per_change + block.tie_break),
        spending=changed * block.cost_per_change,
        load=load.T,
        vm_min=view.vm - view.low_margin,
        vm_max=view.vm + view.high_margin,
        weight=view.weight,
        budget=float(budget),
    )
    state = Tree(
        open=switches.branch[opened],
        r=z.real,
        parent=parent,
        via=via,
        current=np.zeros((nodes, levels), complex),
        v2=view.vm**2,
        power=np.zeros((levels, nodes), complex),
        order=np.zeros(nodes, np.int64),
        marks=np.zeros(nodes, np.int64),
        side=np.zeros((2, nodes), np.int64),
        reach=np.zeros(2, np.int64),
        drop=np.zeros(levels, complex),
        chance=np.zeros((2, nodes)),
    )
    return Feeder._make(map(_plain, feeder)), Tree._make(map(_plain, state))


def _plain(value: object) -> object:
    """The one kind of array that the kernel is compiled for."""
    return np.array(value, order="C") if isinstance(value, np.ndarray) else value
