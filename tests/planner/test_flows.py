import numpy as np
import pandapower as pp
import pytest

import planner
from tests.network.formats.nets import every_element

ONE = np.ones((1, 1))


def test_injections_agree_with_pandapower():
    """Buses 20 and 21 are fused, 4 is named twice, and 90 and 91 are not supplied."""
    net, buses = every_element(), [21, 4, 20, 10, 4]
    p_kw, q_kvar = np.random.default_rng(0).uniform(-100, 200, (2, 3, len(buses)))
    flows = planner.power_flows(net, buses, p_kw, q_kvar)
    assert flows.converged.all() and flows.buses == tuple(net.bus.index)
    added = pp.create_sgens(net, buses, 0)
    for case in range(3):
        net.sgen.loc[added, ["p_mw", "q_mvar"]] = np.c_[p_kw[case], q_kvar[case]] / 1e3
        pp.runpp(net, numba=False, enforce_q_lims=True, tolerance_mva=1e-11, max_iteration=50)
        np.testing.assert_allclose(flows.vm_pu[case], net.res_bus.vm_pu[net.bus.index], atol=1e-8, rtol=0)


@pytest.fixture(scope="module")
def feeder():
    return planner.load_network("baran-wu-69")


def test_without_injections_it_is_the_published_flow():
    flows = planner.power_flows("baran-wu-69")
    assert flows.vm_pu.shape == (1, 69) and flows.loss_kw == pytest.approx([224.99], abs=0.005)
    assert flows.vm_pu.min() == pytest.approx(0.90919, abs=5e-6)


def test_either_power_alone_in_any_layout_and_on_any_threads(feeder):
    q_kvar = np.random.default_rng(1).integers(0, 900, (2, 700)).T
    before = q_kvar.copy()
    alone = planner.power_flows(feeder, np.array([61, 18]), q_kvar=q_kvar, jobs=2)
    both = planner.power_flows(feeder, ["61", "18"], (0 * q_kvar).tolist(), q_kvar.tolist())
    assert (alone.vm_pu == both.vm_pu).all() and (alone.loss_kw == both.loss_kw).all() and (q_kvar == before).all()


def test_a_case_past_collapse_has_no_figures_and_spoils_no_other(feeder):
    flows = planner.power_flows(feeder, [65], p_kw=[[-1e5], [0]])
    assert flows.converged.tolist() == [False, True] and np.isnan([*flows.vm_pu[0], flows.loss_kw[0]]).all()
    assert flows.loss_kw[1] == pytest.approx(224.99, abs=0.005)


def test_no_cases(feeder):
    assert planner.power_flows(feeder, [65], np.empty((0, 1))).vm_pu.shape == (0, 69)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"buses": [70], "p_kw": ONE}, "buses: bus 70 is not in baran-wu-69"),
        ({"buses": 61, "p_kw": ONE}, r"must be a list of buses, such as \[61\]"),
        ({"buses": None, "p_kw": ONE}, "must be a list of buses"),
        ({"buses": [61], "p_kw": [1, 2]}, r"p_kw: must be shaped \(cases, 1\)"),
        ({"p_kw": ONE}, "a column for each of buses"),
        ({"buses": [61], "q_kvar": 1j * ONE}, "q_kvar: must be an array of real numbers"),
        ({"buses": [61], "q_kvar": [[1], [1, 2]]}, "q_kvar: must be an array of real numbers"),
        ({"buses": [61], "p_kw": ONE, "q_kvar": [[1], [2]]}, "p_kw has 1 cases, but q_kvar has 2"),
        ({"buses": [61], "p_kw": [[1], [np.nan]]}, r"p_kw\[1, 0\]: must be a finite number"),
        ({"buses": [1], "q_kvar": [[np.inf]]}, r"q_kvar\[0, 0\]: must be a finite number"),
        ({"jobs": 0}, "jobs: must be a whole number of at least 1"),
    ],
)
def test_bad_arguments_are_named(feeder, arguments, message):
    with pytest.raises(planner.InputError, match=message):
        planner.power_flows(feeder, **arguments)
