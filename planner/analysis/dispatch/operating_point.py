"""The power flow of a network at given generator outputs."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from network.arrays import Complexes, Floats
from network.model import CONSTANT, DEMAND, Loads, Network
from network.powerflow.flow import Flow
from network.powerflow.newton import newton_flow
from scenarios.cases.demand import demand_mw


class OperatingPoint(NamedTuple):
    flow: Flow
    s: Complexes  # [machine] in MVA, the slack first


def at_demand(network: Network, total_mw: float) -> Network:
    """With every demand scaled by one factor, at its own power factor."""
    loads = network.loads
    own = demand_mw(network).sum()
    factor = np.where(loads.role == DEMAND, total_mw / own if own else 1.0, 1.0)
    scaled: dict[str, Any] = {name: getattr(loads, name) * factor for name in ("s_power", "s_current", "s_impedance")}
    return replace(network, loads=replace(loads, **scaled))


def operate(network: Network, p_mw: Floats, q_mvar: Floats, vm_pu: Floats) -> OperatingPoint:
    """Each generator supplies its `p_mw`, and holds its `vm_pu` or, where that is NaN, supplies its `q_mvar`."""
    generators, holds = network.generators, ~np.isnan(vm_pu)
    steady = generators.take(~holds)
    injected = Loads(steady.label, steady.node, -(p_mw + 1j * q_mvar)[~holds], role=np.full(len(steady), CONSTANT))
    rows: dict[str, Any] = {name: [*own, *getattr(injected, name)] for name, own in network.loads.columns().items()}
    holding = replace(generators, p_mw=p_mw, vm_pu=vm_pu).take(holds)
    flow = newton_flow(replace(network, loads=Loads(**rows), generators=holding))
    q_mvar = q_mvar.copy()
    q_mvar[holds] = flow.q_generators
    return OperatingPoint(flow, np.r_[flow.s_sources, p_mw + 1j * q_mvar])
