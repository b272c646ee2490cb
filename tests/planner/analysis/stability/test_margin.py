"""The point of collapse against closed forms and against pandapower."""

import cmath
import math
from dataclasses import replace

import numpy as np
import pandapower as pp
import pytest
from hypothesis import given
from hypothesis import strategies as st

from network.model import CONSTANT, DEMAND, Branches, Buses, Generators, Loads, Network, Shunts, Sources
from planner.analysis.stability.margin import loading_margin
from tests.random_feeders import pandapower_twin, random_feeder


def two_buses(z, load, source_pu=1.0, **more):
    line, source = Branches(("line",), [0], [1], [z]), Sources(("source",), [0], [source_pu])
    more = {"loads": Loads(("load",), [1], [load])} | more
    return Network("two", np.ones(2), Buses((1, 2), np.arange(2)), line, source, **more)


@given(st.floats(0, 1.57), st.floats(-0.6, 1.2), st.floats(0.9, 1.1), st.floats(-4, 0))
def test_the_nose_of_two_buses(line_angle, load_angle, source_pu, exponent):
    """The load takes the most when its impedance is as large as the line's. It may be beyond that to begin with."""
    z, half = cmath.rect(10**exponent, line_angle), math.cos((line_angle - load_angle) / 2)
    margin = loading_margin(two_buses(z, cmath.rect(1, load_angle), source_pu))
    most = source_pu**2 / (4 * abs(z) * half**2)
    assert (margin.kind, margin.bus) == ("saddle-node", 2)
    assert margin.factor == pytest.approx(most, rel=1e-9)
    assert margin.margin_mw == pytest.approx((most - 1) * math.cos(load_angle), rel=1e-8, abs=1e-9)
    assert margin.vm_pu == pytest.approx(source_pu / (2 * half), abs=1e-5)


def test_a_capacitor_raises_the_nose_as_its_thevenin_equivalent_says():
    margin = loading_margin(two_buses(0.1j, 1, shunts=Shunts(("bank",), [1], [2j])))
    assert margin.factor == pytest.approx(5 / (1 - 0.2))
    assert margin.percent == pytest.approx(525)


@pytest.mark.parametrize(
    ("q_max", "kind", "most"),
    [(2, "saddle-node", math.sqrt(0.25 + 0.2) / 0.1), (7, "limit-induced", math.sqrt(1 - 0.3**2) / 0.1)],
)
def test_a_generators_q_limit_decides_the_kind(q_max, kind, most):
    """With V held at 1, QX = 1 - cos δ and PX = sin δ. With Q held, the nose has V² = 1/2 + QX: above 1 if QX > 1/2."""
    margin = loading_margin(two_buses(0.1j, 1, generators=Generators(("g",), [1], q_max_mvar=[q_max])))
    assert (margin.kind, margin.factor) == (kind, pytest.approx(most, rel=1e-8))


def test_only_demand_grows():
    loads = Loads(("load", "ward"), [1, 1], [1, 2], role=[DEMAND, CONSTANT])
    assert loading_margin(two_buses(0.1j, 0, loads=loads)).factor == pytest.approx(3)


def test_no_demand_beyond_the_substation_has_no_margin():
    assert loading_margin(two_buses(0.1j, 0)) is None
    assert loading_margin(two_buses(0, 1)) is None


def test_loads_of_constant_impedance_never_collapse():
    assert loading_margin(two_buses(0.1j, 0, loads=Loads(("load",), [1], [0], s_impedance=[1]))).kind == "none"


def test_a_substations_own_limits_do_not_count():
    network = two_buses(0.1j, 1)
    limited = replace(network, sources=replace(network.sources, q_max_mvar=[0.5]))
    assert loading_margin(limited).factor == pytest.approx(5)


@pytest.mark.parametrize("seed", range(3))
def test_pandapower_converges_just_below_the_nose_and_not_above(seed):
    network = random_feeder(seed, 30, loops=2 * seed)
    margin, net = loading_margin(network), pandapower_twin(network)
    net.load.scaling = 0.9999 * margin.factor
    pp.runpp(net, numba=False, max_iteration=30)
    assert net.res_bus.vm_pu[margin.bus - 1] == pytest.approx(margin.vm_pu, abs=0.01)
    net.load.scaling = 1.0001 * margin.factor
    with pytest.raises(pp.LoadflowNotConverged):
        pp.runpp(net, numba=False, max_iteration=30)
