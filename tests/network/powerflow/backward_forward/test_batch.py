import re
from dataclasses import replace

import numpy as np
import pandapower as pp
import pytest
from hypothesis import given
from hypothesis import strategies as st

from network.errors import SolveError
from network.formats.load import load_network
from network.model import FROM_END, TO_END, Branches, Buses, Loads, Network, Sources
from network.powerflow.backward_forward import BackwardForward, backward_forward_flow
from network.powerflow.cases import CaseBatch
from tests.random_feeders import pandapower_twin, random_feeder, run_pandapower

seeds = st.integers(0, 10**6)
AS_IT_STANDS = CaseBatch(np.zeros(1, int))


@pytest.mark.parametrize("name", ["baran-wu-33", "baran-wu-69", "kashem-33"])
def test_bundled_feeders_agree_with_pandapower(name):
    network = load_network(name)
    net, flow = run_pandapower(pandapower_twin(network)), backward_forward_flow(network)
    np.testing.assert_allclose(abs(flow.v), net.res_bus.vm_pu, rtol=0, atol=1e-8)
    np.testing.assert_allclose(np.degrees(np.angle(flow.v)), net.res_bus.va_degree, rtol=0, atol=1e-6)
    assert flow.loss_kw == pytest.approx(1e3 * net.res_line.pl_mw.sum(), rel=1e-7)


@given(seeds, st.integers(2, 60), st.integers(0, 3), st.booleans())
def test_random_feeders_with_banks_agree_with_pandapower(seed, buses, loops, constant_power):
    network, rng = random_feeder(seed, buses, loops=loops), np.random.default_rng(seed)
    nodes, mvar, mw = rng.integers(buses, size=3), rng.uniform(0, 0.6, (1, 3)), rng.uniform(0, 0.5, (1, 3))
    banks = {"q_kvar" if constant_power else "b_kvar": 1e3 * mvar}
    cases = CaseBatch(np.zeros(1, int), nodes, p_kw=1e3 * mw, **banks)
    flows = BackwardForward(network).solve(cases, vm_at=np.arange(buses))
    net = pandapower_twin(network)
    pp.create_sgens(net, nodes, mw[0], mvar[0] * constant_power)
    for node, size in zip(nodes, mvar[0], strict=True):
        pp.create_shunt(net, node, -size * (not constant_power))
    run_pandapower(net)
    np.testing.assert_allclose(flows.vm_pu[0], net.res_bus.vm_pu, rtol=0, atol=1e-8)
    assert flows.loss_mw[0] == pytest.approx(net.res_line.pl_mw.sum(), abs=1e-7)
    assert flows.supply_mva[0, 0] == pytest.approx(complex(*net.res_ext_grid.iloc[0]), abs=1e-7)


@pytest.mark.parametrize("loops", [0, 2])
def test_an_answer_does_not_depend_on_its_batch_or_on_threads(loops):
    network, rng = random_feeder(1, 40, loops=loops), np.random.default_rng(0)
    scale = np.outer([0.1, 1, 3, 30], np.ones(39))
    solver, nodes = BackwardForward(network, load_scale=scale, vm_limits=(0.95, 1.05)), np.array([3, 7])
    level, q = rng.integers(4, size=3001), rng.uniform(0, 2000, (3001, 2))
    together = solver.solve(CaseBatch(level, nodes, q_kvar=q), vm_at=np.arange(40), jobs=2)
    assert set(level[together.iterations == 0]) == {3}
    for case in (0, 1, 2, 3, 1500, 3000):
        alone = solver.solve(CaseBatch(level[[case]], nodes, q_kvar=q[[case]]), vm_at=np.arange(40))
        for one, many in zip(alone, together, strict=True):
            np.testing.assert_array_equal(one[0], many[case])


def two_buses(mw):
    return Network(
        "two",
        [10, 10],
        Buses([1, 2], [0, 1]),
        Branches(["b"], [0], [1], [0.1j]),
        Sources(["s"], [0]),
        Loads(["l"], [1], [mw]),
    )


def test_it_is_accurate_near_collapse_and_says_so_beyond():
    # A lossless line carries at most 1 / (2 x) at unity power factor.
    exact = np.sqrt(0.5 + np.sqrt(0.25 - (0.1 * 4.99) ** 2))
    near = BackwardForward(two_buses(4.99)).solve(AS_IT_STANDS, vm_at=np.array([1]))
    assert near.vm_pu[0, 0] == pytest.approx(exact, abs=1e-8)
    for mw in (5.001, 6, 50, 1e6):
        beyond = BackwardForward(two_buses(mw)).solve(AS_IT_STANDS, vm_at=np.array([1]))
        assert beyond.iterations[0] == 0
        assert np.isnan([beyond.loss_mw[0], beyond.vm_pu[0, 0], beyond.supply_mva[0, 0].real]).all()
    with pytest.raises(SolveError, match="did not converge"):
        backward_forward_flow(two_buses(5.001))


@given(seeds, st.integers(0, 2), st.sampled_from([FROM_END, TO_END]), st.floats(0.9, 1.1))
def test_a_ratio_given_by_case_equals_one_built_into_the_network(seed, loops, end, ratio):
    network = random_feeder(seed, 12, loops=loops, max_i_a=200)
    branch, chosen = seed % len(network.branches), np.arange(len(network.branches)) == seed % len(network.branches)
    turns, branches = np.where(chosen, ratio, 1), network.branches
    changes = {"ratio": turns} if end == FROM_END else {"ratio": 1 / turns, "z": branches.z * turns**2}
    built = backward_forward_flow(replace(network, branches=replace(branches, **changes)))
    solver = BackwardForward(network, regulated=[(branch, end)])
    cases = CaseBatch(np.zeros(1, int), ratio=np.array([[ratio]]))
    flows = solver.solve(cases, vm_at=np.arange(12), loading_at=solver.monitors.terminals)
    np.testing.assert_allclose(flows.vm_pu[0], abs(built.v), rtol=0, atol=1e-7)
    np.testing.assert_allclose(flows.loading[0].reshape(2, -1).max(axis=0), built.loading, rtol=0, atol=1e-5)


def test_excess_adds_voltage_and_loading_beyond_their_limits():
    network = random_feeder(3, 20, max_i_a=100)
    flow = backward_forward_flow(network)
    over = np.maximum(np.abs([flow.i_from, flow.i_to]) / network.branches.max_i_from - 1, 0).sum()
    under = np.maximum(0.96 - abs(flow.v), 0).sum()
    assert over > 0 and under > 0
    assert BackwardForward(network, vm_limits=(0.96, 1.05)).solve(AS_IT_STANDS).excess[0] == pytest.approx(over + under)


@pytest.mark.parametrize(
    "wrong",
    [
        {"q_kvar": np.ones((2, 3))},
        {"b_kvar": np.ones((1, 1))},
        {"ports": np.ones((3, 1), int)},
        {"ratio": np.ones((2, 1))},
    ],
)
def test_misshapen_cases_never_reach_the_kernel(wrong):
    with pytest.raises(ValueError, match="must be shaped"):
        BackwardForward(two_buses(1)).solve(CaseBatch(np.zeros(2, int), np.array([1]))._replace(**wrong))


def test_the_lane_loop_is_vectorised():
    from network.powerflow.backward_forward.kernel import backward_forward_iteration

    backward_forward_flow(two_buses(1))
    assert re.search(r"\bv?divpd\b|\bfdiv(\.2d\s|\s+[vz]\d+\.2?d)", backward_forward_iteration.assembly())
