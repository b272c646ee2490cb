from dataclasses import replace

import numpy as np
import pandapower as pp
import pytest

from network.errors import InputError, SolveError
from network.formats.load import load_network
from network.model import Branches, Buses, Loads, Network, Sources
from network.powerflow.newton import newton_flow
from tests.network.powerflow.newton.test_limits import voltages
from tests.random_feeders import pandapower_twin, random_feeder, run_pandapower


def test_the_69_bus_feeder():
    flow = newton_flow(load_network("baran-wu-69"))
    assert flow.loss_kw == pytest.approx(224.99, abs=0.005)
    assert abs(flow.v).min() == pytest.approx(0.90919, abs=5e-6)
    assert flow.iterations <= 5


@pytest.mark.parametrize("loops", [0, 3, 40])
def test_meshed_feeders_match_pandapower(loops):
    network = random_feeder(loops, 30, loops=loops)
    flow, net = newton_flow(network), run_pandapower(pandapower_twin(network))
    assert flow.v == pytest.approx(voltages(net), abs=1e-9)
    assert flow.branch_loss_mw == pytest.approx(net.res_line.pl_mw.to_numpy(), abs=1e-8)
    assert flow.s_sources.real.sum() == pytest.approx(network.loads.s_power.real.sum() + flow.loss_kw / 1e3)


def test_phase_shifts_two_substations_and_voltage_dependent_loads():
    net = pp.create_empty_network()
    high, low = pp.create_buses(net, 2, 110), pp.create_buses(net, 3, 20)
    pp.create_ext_grid(net, high[0], 1.02, 10)
    pp.create_ext_grid(net, high[1], 1.0, 12)
    for source, fed, tap in ((high[0], low[0], 2), (high[1], low[2], -1)):
        pp.create_transformer(net, source, fed, "25 MVA 110/20 kV", tap_pos=tap)
    pp.create_lines(net, low[:2], low[1:], 4, "NA2XS2Y 1x95 RM/25 12/20 kV")
    shares = {"const_z_p_percent": 30, "const_i_p_percent": 20, "const_z_q_percent": 60, "const_i_q_percent": 10}
    pp.create_load(net, low[1], 8, 3, **shares)
    pp.create_shunt(net, low[0], -1.2)
    flow = newton_flow(load_network(net))
    pp.runpp(net, numba=False, tolerance_mva=1e-10, max_iteration=30)
    assert flow.network.per_bus(flow.v) == pytest.approx(voltages(net), abs=1e-8)
    assert flow.s_sources == pytest.approx((net.res_ext_grid.p_mw + 1j * net.res_ext_grid.q_mvar).to_numpy(), abs=1e-6)
    assert flow.iterations <= 5


@pytest.mark.parametrize("seed", range(4))
def test_a_branch_without_impedance_is_the_limit_of_a_short_one(seed):
    feeder, chosen = random_feeder(seed, 20, loops=seed % 2), np.isin(np.arange(19 + seed % 2), [0, 7, 8])
    ratio = np.where(np.arange(len(chosen)) == 7, 1.01, 1)
    ideal, short = (
        newton_flow(replace(feeder, branches=replace(feeder.branches, z=z, ratio=ratio)))
        for z in (np.where(chosen, size, feeder.branches.z) for size in (0, 1e-8j))
    )
    assert ideal.v == pytest.approx(short.v, abs=1e-6)
    assert np.r_[ideal.i_from, ideal.i_to] == pytest.approx(np.r_[short.i_from, short.i_to], abs=1e-4)


def pair(z, ratio=(1,), sources=(0,), load=1):
    count = len(z)
    return Network(
        "pair",
        np.ones(2),
        Buses((1, 2), np.arange(2)),
        Branches(tuple("ab"[:count]), [0] * count, [1] * count, z, ratio=ratio),
        Sources(tuple("st"[: len(sources)]), sources),
        Loads(("load",), [1], [load]),
    )


def test_the_upper_solution_is_found_close_to_the_nose_and_none_beyond():
    """Through a reactance X, V⁴ - V² + (PX)² = 0."""
    assert abs(newton_flow(pair([0.1j], load=4.999)).v[1]) ** 2 == pytest.approx(0.5 + np.sqrt(0.25 - 0.4999**2))
    with pytest.raises(SolveError, match="pair: Newton's method did not converge"):
        newton_flow(pair([0.1j], load=5.001))


def test_short_circuits_are_refused():
    with pytest.raises(InputError, match="join two substations"):
        newton_flow(pair([0], sources=(0, 1)))
    with pytest.raises(InputError, match="ratios do not agree"):
        newton_flow(pair([0, 0], ratio=(1, 1.05)))
