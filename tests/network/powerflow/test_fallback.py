import numpy as np
import pandapower as pp
import pandapower.networks as networks
import pytest

import planner
from network.errors import Diverged
from network.powerflow.backward_forward import backward_forward_flow
from network.powerflow.cases import CaseBatch
from network.powerflow.newton import NewtonRaphson
from network.powerflow.solvers import solver_for
from tests.random_feeders import random_feeder


@pytest.fixture(scope="module")
def cigre():
    return networks.create_cigre_network_hv(length_km_6a_6b=0.1)


def test_a_plan_on_a_network_that_only_newtons_method_solves(cigre):
    study = planner.Study(
        network=cigre,
        limits={"vm_max_pu": 1.1},
        economics={"objective": "losses", "operation_factor": 5},
        levels=[{"load_factor": 1, "hours": 8760, "price_per_mwh": 60}],
        capacitors={"buses": [2, 4], "module_kvar": 20_000, "fixed_cost": [50_000]},
    )
    with pytest.raises(Diverged):
        backward_forward_flow(study.network)
    result = planner.plan(study)
    assert result.feasible and result.capacitors
    for net, state in ((cigre, result.baseline.levels[0]), (result.to_pandapower(0), result.levels[0])):
        pp.runpp(net, numba=False)
        assert state.loss_kw == pytest.approx(1e3 * (net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum()), rel=1e-6)


def test_collapses_in_one_call_do_not_bear_on_the_next(cigre):
    network = planner.load_network(cigre)
    assert not planner.power_flows(network, [3], p_kw=np.full((9, 1), -1e8)).converged.any()
    pp.runpp(cigre, numba=False)
    assert planner.power_flows(network).vm_pu[0] == pytest.approx(cigre.res_bus.vm_pu.to_numpy(), abs=1e-7)


def test_newtons_method_is_given_up_where_all_that_fails_is_collapse(monkeypatch):
    tries, solve = [], NewtonRaphson.solve
    monkeypatch.setattr(NewtonRaphson, "solve", lambda *given, **named: tries.append(1) or solve(*given, **named))
    network = random_feeder(1, 10)
    solver = solver_for(network)(network, load_scale=np.outer([1, 100], np.ones(9)))
    assert solver.solve(CaseBatch(np.arange(1000) % 2)).converged.tolist() == [True, False] * 500
    assert len(tries) == 8
