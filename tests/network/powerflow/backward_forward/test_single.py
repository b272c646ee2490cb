from dataclasses import replace

import numpy as np
import pandapower as pp
import pytest
from hypothesis import given
from hypothesis import strategies as st

from network.model import Generators, Shunts, Sources
from network.powerflow.admittance import admittances
from network.powerflow.backward_forward import BackwardForward, TooMeshed, backward_forward_flow
from network.powerflow.cases import CaseBatch
from tests.random_feeders import pandapower_twin, random_feeder, run_pandapower


@given(st.integers(0, 10**6), st.integers(0, 4), st.booleans())
def test_power_balances_at_every_node_with_every_kind_of_element(seed, loops, two_sources):
    network, rng = random_feeder(seed, 25, loops=loops), np.random.default_rng(seed)
    branches, loads, count = network.branches, network.loads, len(network.branches)
    shift = np.exp(1j * np.radians(rng.choice([0, 30, 150], 25)))
    ratio = shift[branches.from_node] / shift[branches.to_node] * rng.uniform(0.995, 1.005, count)
    y = rng.uniform(0, 0.001, (2, count)) + 0.01j
    nodes = [network.sources.node[0], loads.node[-1]][: 1 + two_sources]
    network = replace(
        network,
        branches=replace(branches, ratio=ratio, y_from=y[0], y_to=y[1]),
        loads=replace(loads, s_power=loads.s_power / 2, s_current=loads.s_power / 4, s_impedance=loads.s_power / 5),
        shunts=Shunts(["shunt"], [5], [0.01 + 0.1j], [2]),
        sources=Sources(["a", "b"][: len(nodes)], nodes, va_degree=np.degrees(np.angle(shift[nodes]))),
    )
    flow, y_bus, loads = backward_forward_flow(network), admittances(network), network.loads
    vm = abs(flow.v[loads.node])
    balance = flow.v * (y_bus.nodes @ flow.v).conj()
    np.add.at(balance, loads.node, loads.s_power + loads.s_current * vm + loads.s_impedance * vm**2)
    balance[nodes] -= flow.s_sources
    assert abs(balance).max() < 1e-7
    np.testing.assert_allclose([flow.i_from, flow.i_to], [y_bus.from_end @ flow.v, y_bus.to_end @ flow.v], atol=1e-7)
    flows = BackwardForward(network).solve(CaseBatch(np.zeros(1, int)))
    assert 1e3 * flows.loss_mw[0] == pytest.approx(flow.loss_kw, rel=1e-6)


@pytest.mark.parametrize("q_max", [0.2, 5])
@pytest.mark.parametrize("loops", [0, 2])
def test_generators_hold_their_voltage_within_their_q_limits(q_max, loops):
    network = random_feeder(4, 30, loops=loops)
    net, nodes = pandapower_twin(network), network.loads.node[[12, 28]]
    pp.create_gens(net, nodes, 0.3, 0.995, min_q_mvar=-5, max_q_mvar=q_max)
    run_pandapower(net)
    pv = Generators(["a", "b"], nodes, [0.995] * 2, q_min_mvar=[-5] * 2, q_max_mvar=[q_max] * 2, p_mw=[0.3] * 2)
    flow = backward_forward_flow(replace(network, generators=pv))
    np.testing.assert_allclose(abs(flow.v), net.res_bus.vm_pu, rtol=0, atol=1e-8)
    np.testing.assert_allclose(flow.q_generators, net.res_gen.q_mvar, atol=1e-6)


def test_impedances_between_rows_are_those_of_the_inverted_admittance_matrix():
    network = random_feeder(2, 15, loops=3)
    others, topology = network.loads.node, BackwardForward(network).topology
    expected = np.linalg.inv(admittances(network).nodes.toarray()[np.ix_(others, others)])
    np.testing.assert_allclose(topology.impedance.between(topology.row[others]), expected, atol=1e-12)
    np.testing.assert_allclose(topology.impedance.driving_point()[topology.row[others]], expected.diagonal())


def test_a_dense_mesh_is_refused():
    with pytest.raises(TooMeshed, match="loops"):
        backward_forward_flow(random_feeder(0, 400, loops=400))
