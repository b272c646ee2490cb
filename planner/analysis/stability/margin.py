"""The loading margin: how far the demand can grow before the voltage collapses."""

from dataclasses import replace

import numpy as np

from network.model import DEMAND, Network
from network.powerflow.newton.fusion import Fusion
from planner.analysis.stability.continuation import Continuation
from results.records.margin import Margin
from scenarios.cases.demand import demand_mw


def loading_margin(network: Network) -> Margin | None:
    """Scale the demand at constant power factor, while generation, shunts and taps stay as they are.

    The substations supply the rest without limit. Returns None if no demand lies beyond them, and raises `SolveError`
    if no power flow can be found to start from.
    """
    if not can_collapse(network):
        return None
    return margin_of(Continuation(without_substation_limits(network)))


def can_collapse(network: Network) -> bool:
    """Whether any demand is drawn through the network."""
    fused = Fusion(network).fused
    loads = fused.loads
    drawn = (loads.s_power != 0) | (loads.s_current != 0) | (loads.s_impedance != 0)
    return bool((drawn & (loads.role == DEMAND) & ~np.isin(loads.node, fused.sources.node)).any())


def without_substation_limits(network: Network) -> Network:
    far = np.full(len(network.sources), np.inf)
    sources = replace(network.sources, p_min_mw=-far, p_max_mw=far, q_min_mvar=-far, q_max_mvar=far)
    return replace(network, sources=sources)


def margin_of(run: Continuation) -> Margin:
    nose = run.trace[run.nose]
    state, tangent = nose.point
    fusion = nose.commitment.fusion
    network = fusion.network
    row = int(np.nanargmax(network.per_bus(abs(tangent.vm[fusion.group]))))
    return Margin(
        factor=state.factor,
        margin_mw=(state.factor - 1) * demand_mw(network).sum(),
        kind=run.kind or "none",
        bus=network.bus_ids[row],
        vm_pu=network.per_bus(abs(fusion.spread(state.v)))[row],
    )
