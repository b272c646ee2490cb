"""The three treatments of Q limits, against pandapower and against an enumeration of the bus types."""

import copy
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pandapower as pp
import pandapower.networks as networks
import pytest

from network.errors import InputError
from network.formats.load import load_network
from network.model import Generators
from network.powerflow.newton import newton_flow
from tests.random_feeders import pandapower_twin, random_feeder, run_pandapower

TREATMENTS = ("switching", "complementarity", "sigmoid")


@cache
def ieee(name):
    return getattr(networks, name)()


def voltages(net):
    return (net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree))).to_numpy()


def assert_consistent(flow):
    generators, q = flow.network.generators, flow.q_generators
    high = abs(flow.v[generators.node]) - generators.vm_pu
    assert np.all((generators.q_min_mvar - 1e-6 <= q) & (q <= generators.q_max_mvar + 1e-6))
    assert q[high < -1e-8] == pytest.approx(generators.q_max_mvar[high < -1e-8], abs=1e-6)
    assert q[high > 1e-8] == pytest.approx(generators.q_min_mvar[high > 1e-8], abs=1e-6)


@pytest.mark.parametrize(
    ("name", "load", "limited"),
    [("case14", 1, 0), ("case14", 1.3, 4), ("case39", 1, 1), ("case39", 1.05, 1), ("case118", 1, 6)],
)
def test_all_three_match_pandapower(name, load, limited):
    net = copy.deepcopy(ieee(name))
    net.load.scaling = load
    network = load_network(net)
    run_pandapower(net)
    assert np.count_nonzero(abs(net.res_gen.vm_pu - net.gen.vm_pu) > 1e-7) == limited
    for treatment in TREATMENTS:
        flow = newton_flow(network, q_limits=treatment)
        assert network.per_bus(flow.v) == pytest.approx(voltages(net), abs=1e-8)
        assert flow.q_generators == pytest.approx(net.res_gen.q_mvar.to_numpy(), abs=1e-5)


def test_limits_can_be_ignored():
    net = copy.deepcopy(ieee("case118"))
    flow = newton_flow(load_network(net), q_limits="ignore")
    pp.runpp(net, numba=False, tolerance_mva=1e-9)
    assert flow.network.per_bus(flow.v) == pytest.approx(voltages(net), abs=1e-8)


def test_back_off_where_pandapower_stays_at_a_limit():
    """Two neighbours pull against each other and both pass a limit. Once the weak one gives way, the other has room."""
    net = pp.create_empty_network()
    pp.create_buses(net, 3, 20)
    pp.create_ext_grid(net, 0)
    pp.create_lines_from_parameters(net, [0, 1], [1, 2], [10, 1], 0.2, 0.4, 0, 1)
    pp.create_load(net, 1, 2, 1)
    pp.create_gens(net, [1, 2], 0, vm_pu=[1.0, 1.02], min_q_mvar=[-4, -1], max_q_mvar=[4, 1])
    network = load_network(net)
    run_pandapower(net)
    assert net.res_gen.q_mvar[0] == pytest.approx(-4)
    assert net.res_gen.vm_pu[0] < 0.97  # It absorbs all that it can while its voltage is too low.

    consistent = []
    for types in product((-1, 0, 1), repeat=2):
        trial = copy.deepcopy(net)
        trial.gen.in_service = holds = np.array(types) == 0
        pp.create_sgens(trial, [1, 2], 0, net.gen.max_q_mvar * types)
        pp.runpp(trial, numba=False, tolerance_mva=1e-9)
        high = trial.res_bus.vm_pu[1:].to_numpy() - net.gen.vm_pu
        if np.all(np.where(holds, abs(trial.res_gen.q_mvar) <= net.gen.max_q_mvar, high * types < 0)):
            consistent.append((types, voltages(trial)))
    ((types, expected),) = consistent
    assert types == (0, 1)
    for treatment in TREATMENTS:
        assert newton_flow(network, q_limits=treatment).v == pytest.approx(expected, abs=1e-8)


def with_generators(seed):
    """Some share a bus, some have no Q range, and some lack a limit."""
    rng, feeder = np.random.default_rng(seed), random_feeder(seed, 25, loops=seed % 4)
    nodes = rng.choice(feeder.loads.node, 5)
    set_points, most = rng.uniform(0.96, 1.02, 25)[nodes], rng.uniform(0.05, 1.5, 5) * (rng.random(5) < 0.85)
    least = np.where(rng.random(5) < 0.1, -np.inf, -most)
    generators = Generators(
        tuple("abcde"), nodes, set_points, q_min_mvar=least, q_max_mvar=most, p_mw=rng.uniform(0, 0.6, 5)
    )
    return replace(feeder, generators=generators)


def test_random_feeders_have_one_consistent_answer():
    for seed in range(40):
        flows = [newton_flow(with_generators(seed), q_limits=treatment) for treatment in TREATMENTS]
        for flow in flows:
            assert_consistent(flow)
            assert flow.v == pytest.approx(flows[0].v, abs=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_pandapower_confirms_the_voltages_at_those_outputs(seed):
    network = with_generators(seed)
    flow, net = newton_flow(network), pandapower_twin(network)
    pp.create_sgens(net, network.generators.node, network.generators.p_mw, flow.q_generators)
    assert flow.v == pytest.approx(voltages(run_pandapower(net)), abs=1e-8)


@pytest.mark.parametrize("treatment", TREATMENTS)
def test_a_set_point_beyond_any_reach(treatment):
    feeder = load_network("baran-wu-33")
    small = Generators(("small",), [17], [1.9], q_min_mvar=[-0.1], q_max_mvar=[0.1])
    assert newton_flow(replace(feeder, generators=small), q_limits=treatment).q_generators == pytest.approx([0.1])


def test_crossed_limits_and_unknown_treatments_are_refused():
    feeder = load_network("baran-wu-33")
    with pytest.raises(InputError, match="odd: its lower Q limit is above"):
        newton_flow(replace(feeder, generators=Generators(("odd",), [5], q_min_mvar=[1], q_max_mvar=[0])))
    with pytest.raises(ValueError, match="must be one of switching"):
        newton_flow(feeder, q_limits="smooth")
