"""One power flow of a balanced or an unbalanced network, in the terms of the limits."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from network.arrays import Floats
from network.model import Network
from network.model.devices import Device, installed
from network.model.multiphase import MultiphaseNetwork
from network.model.phases import voltages_of
from network.powerflow.flow import Flow
from network.powerflow.multiphase import multiphase_flow
from network.powerflow.multiphase.state import PhaseFlow
from network.powerflow.solvers import solve_flow
from scenarios.study.limits import Limit, Quantity
from scenarios.study.study import Study


class State(NamedTuple):
    flow: Flow | PhaseFlow
    # In the limits' units, for each *place*: of `voltages_of`, the branches, the nodes (for unbalance) or the sources.
    measured: dict[Quantity, Floats]


def loaded(study: Study, index: int) -> Network:
    """The network at one of the study's levels."""
    (load_scale,), (generator_scale,) = study.scales([study.levels[index]])
    return study.network.scaled(load_scale, generator_scale)


def state_of(network: Network, devices: Sequence[Device], case: int) -> State:
    """Raises `Diverged`."""
    flow: Flow | PhaseFlow
    if isinstance(network, MultiphaseNetwork):
        flow = multiphase_flow(network, devices, case)
        vm, unbalance = flow.vm_pu, 100 * flow.unbalance
    else:
        flow = solve_flow(installed(network, devices, case))
        vm, unbalance = np.abs(flow.v)[voltages_of(network).node], np.zeros(network.node_count)
    measured: dict[Quantity, Floats] = {
        "voltage": vm,
        "loading": flow.loading_percent,
        "unbalance": unbalance,
        "active supply": 1e3 * flow.s_sources.real,
        "reactive supply": 1e3 * flow.s_sources.imag,
    }
    return State(flow, measured)


def place_of(network: Network, limit: Limit, place: int) -> str:
    """What the user calls one of the places that the limit applies to."""
    if limit.quantity == "voltage":
        return voltages_of(network).name(network, place)
    if limit.quantity == "unbalance":
        return f"bus {network.bus_ids[network.buses.node.tolist().index(place)]}"
    return (network.branches if limit.quantity == "loading" else network.sources).label[place]
