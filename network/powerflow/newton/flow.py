"""One power flow by Newton's method, with its whole state."""

import numpy as np

from network.model import DEMAND, Network
from network.powerflow.flow import Flow, reactive_shares
from network.powerflow.newton.equations import Equations
from network.powerflow.newton.fusion import Fusion
from network.powerflow.newton.limits import Treatment
from network.powerflow.newton.solve import solve
from network.powerflow.newton.state import State


def newton_flow(network: Network, *, q_limits: Treatment = "switching") -> Flow:
    """Solve the network as it stands. Raises `Diverged` if Newton's method does not converge."""
    fusion = Fusion(network)
    equations = Equations(fusion.fused)
    return flow_of(fusion, equations, *solve(equations, q_limits))


def flow_of(fusion: Fusion, equations: Equations, state: State, iterations: int) -> Flow:
    """The flow of a solved state. Its network is the fusion's, whose demand is not scaled by the state's factor."""
    network, fused, branches = fusion.network, fusion.fused, fusion.network.branches
    drawn, v = equations.drawn(state), fusion.spread(state.v)
    generators, nodes = network.generators, fused.generators.node
    q = reactive_shares(drawn.imag, nodes, generators.q_min_mvar, generators.q_max_mvar) * equations.free[nodes]
    s_sources = drawn[fused.sources.node]

    u, v_to = v[branches.from_node] / branches.ratio, v[branches.to_node]
    series = np.where(fusion.ideal, 0, (u - v_to) / np.where(fusion.ideal, 1, branches.z))
    i_from, i_to = (series + branches.y_from * u) / branches.ratio.conj(), branches.y_to * v_to - series
    if fusion.ideal.any():
        loads, shunts, vm = network.loads, network.shunts, abs(v[network.loads.node])
        power = np.zeros(network.node_count, complex)
        np.add.at(power, generators.node, generators.p_mw + 1j * q)
        load = loads.s_power + vm * (loads.s_current + vm * loads.s_impedance)
        np.subtract.at(power, loads.node, load * np.where(loads.role == DEMAND, state.factor, 1))
        surplus = (power / v).conj()
        np.subtract.at(surplus, shunts.node, shunts.y_step * shunts.step * v[shunts.node])
        np.subtract.at(surplus, branches.from_node, i_from)
        np.subtract.at(surplus, branches.to_node, i_to)
        through = fusion.ideal_currents(surplus)
        i_from[fusion.ideal] += through / branches.ratio[fusion.ideal].conj()
        i_to[fusion.ideal] -= through
    return Flow(network, v, i_from, i_to, s_sources, q, iterations)
