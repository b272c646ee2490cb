"""The cases of Lourenço (2012), chapter 3, against his printed figures."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandapower as pp
import pytest

from network.powerflow.newton import newton_flow
from planner.analysis.opf.solve import solve_opf
from scenarios.cases.opf.question import load_opf

OBJECTIVES = {
    "a": 3129.85,
    "b": 7.713,
    "d": 2789.68,
    "ad": 5900.67,
    "e": 553.04,
    "ae": 4455.44,
    "f": 371.76,
    "af": 4269.33,
}
SENSITIVITIES = {  # Tables 3.V, 3.XVIII, 3.XXI and 3.XXIV: for each kV or MVA
    "a": {"bus 1": 0.88, "bus 3": 0.13, "branch 2-4": 1.21},
    "d": {"bus 1": 453.04, "branch 2-4": 469.14, "branch 3-6": 201.63},
    "ad": {"bus 1": 42.84, "branch 1-5": 240.8, "branch 2-4": 197.36, "branch 3-6": 105.53},
    "e": {"bus 1": 26.84, "branch 1-4": 123.44, "branch 2-4": 174.83, "branch 3-6": 29.53},
    "ae": {"bus 1": 26.78, "branch 1-4": 109.13, "branch 1-5": 31.57, "branch 2-4": 153.80, "branch 3-6": 30.57},
    "f": {"bus 1": 10.44, "branch 1-5": 44.66, "branch 2-4": 39.62, "branch 3-6": 18.93},
    "af": {"bus 1": 11.51, "branch 1-5": 43.42, "branch 2-4": 38.13, "branch 3-6": 19.21},
}


@cache
def case(letters):
    question = load_opf(f"lourenco-6-{letters}")
    return question, solve_opf(question)


def worth(result):
    return {limit.element: limit.sensitivity_per_kv or limit.sensitivity for limit in result.binding}


@pytest.mark.parametrize("letters", OBJECTIVES)
def test_objectives(letters):
    assert case(letters)[1].objective == pytest.approx(OBJECTIVES[letters], rel=2e-4)


def test_the_base_flow():
    fleet = case("a")[0].fleet
    flow = newton_flow(fleet.network)
    outputs = [*flow.s_sources.real, *fleet.network.generators.p_mw]
    assert flow.loss_kw / 1e3 == pytest.approx(7.88, abs=0.005)
    cost = sum(fleet.p_costs[label](p_mw) for label, p_mw in zip(fleet.labels, outputs, strict=True))
    assert cost == pytest.approx(3189.46, rel=1e-4)


def test_case_c_is_better_than_printed():
    assert 23.8 < case("c")[1].loss_mvar < 23.90


@pytest.mark.parametrize("letters", SENSITIVITIES)
def test_sensitivities(letters):
    found, printed = worth(case(letters)[1]), SENSITIVITIES[letters]
    # The thesis prints two decimals, cut rather than rounded.
    assert {element: found[element] for element in printed} == pytest.approx(printed, rel=1e-3, abs=0.01)


def test_decisions():
    assert [unit.p_mw for unit in case("a")[1].generators] == pytest.approx([53.00, 86.60, 77.31], abs=0.01)
    assert [load.shed_mw for load in case("d")[1].load_shedding] == pytest.approx([6.20] * 3, abs=0.01)
    factors = {line.label: line.factor for line in case("e")[1].series_compensation}
    assert factors == pytest.approx({"branch 1-4": 0.884, "branch 2-6": 0.594}, abs=5e-4)
    assert {shunt.bus: shunt.mvar for shunt in case("f")[1].shunts} == pytest.approx({4: 24.78}, abs=0.005)


def test_case_d1_comes_out_with_a_price_of_75_at_bus_4(solved):
    offers = "[{ buses = [4], price_per_mwh = 75 }, { buses = [5, 6], price_per_mwh = 150 }]"
    result = solved(f'based_on = "lourenco-6-d"\nobjective.load_shedding = {offers}')
    assert result.objective == pytest.approx(853.21, rel=1e-3)
    printed = {"bus 1": 18.05, "branch 1-5": 103.64, "branch 2-4": 83.96, "branch 3-6": 48.95}
    assert worth(result) == pytest.approx(printed, rel=1e-3)


@pytest.mark.parametrize("letters", ["a", "d", "e"])
def test_sensitivities_and_prices_are_the_objectives_slopes(letters):
    """This covers two that the thesis lacks or gives less exactly: bus 5 in case D, and branch 1-5 in case E."""
    question, result = case(letters)
    network, step = question.fleet.network, 1e-4

    def slope(**changes):
        fleet = replace(question.fleet, network=replace(network, **changes.pop("network", {})))
        return (solve_opf(replace(question, fleet=fleet, **changes)).objective - result.objective) / step

    for limit in result.binding:
        if limit.limit == "max_mva":
            rating = network.branches.max_i_from + step * (np.array(network.branches.label) == limit.element)
            found = slope(network={"branches": replace(network.branches, max_i_from=rating, max_i_to=rating)})
        else:
            easing = step / 230 * (1 if "max" in limit.limit else -1) * (np.arange(1, 7) == int(limit.element[4:]))
            found = slope(**{limit.limit: getattr(question, limit.limit) + easing})
        assert -found == pytest.approx(worth(result)[limit.element], rel=1e-3)
    if letters != "d":
        for unit, price in ((1, result.buses[3].price_per_mwh), (1j, result.buses[3].price_per_mvarh)):
            loads = replace(network.loads, s_power=network.loads.s_power + np.array([step * unit, 0, 0]))
            assert slope(network={"loads": loads}) == pytest.approx(price, rel=1e-3)


@pytest.mark.parametrize("letters", [*OBJECTIVES, "c", "d1"])
def test_pandapower_finds_each_answer_feasible(letters):
    question, result = case(letters)
    branches, net = question.fleet.network.branches, pp.create_empty_network(sn_mva=1)
    pp.create_buses(net, 6, 1.0)
    series = {line.label: line.factor for line in result.series_compensation}
    x = branches.z.imag * [series.get(label, 1) for label in branches.label]
    c_nf = 2e9 * branches.y_from.imag / (2 * np.pi * net.f_hz)
    pp.create_lines_from_parameters(net, branches.from_node, branches.to_node, 1, branches.z.real, x, c_nf, 1)
    left = {load.bus: load.factor for load in result.load_shedding}
    s = question.fleet.network.loads.s_power * [left.get(bus, 1) for bus in (4, 5, 6)]
    pp.create_loads(net, [3, 4, 5], s.real, s.imag)
    for shunt in result.shunts:
        pp.create_shunt(net, shunt.bus - 1, -shunt.mvar)
    pp.create_ext_grid(net, 0, result.buses[0].vm_pu)
    pp.create_sgens(net, [1, 2], *zip(*((unit.p_mw, unit.q_mvar) for unit in result.generators[1:]), strict=True))
    pp.runpp(net, numba=False)
    flows = net.res_line
    mva = np.maximum(np.hypot(flows.p_from_mw, flows.q_from_mvar), np.hypot(flows.p_to_mw, flows.q_to_mvar))
    assert np.all(mva <= branches.max_i_from + 1e-4)
    assert net.res_bus.vm_pu.between(0.95 - 1e-6, 1.05 + 1e-6).all()
    assert net.res_ext_grid.p_mw[0] == pytest.approx(result.generators[0].p_mw, abs=1e-4)
    assert flows.pl_mw.sum() == pytest.approx(result.loss_mw, abs=1e-4)
    charging = branches.y_from.imag * (flows.vm_from_pu**2 + flows.vm_to_pu**2)
    assert (flows.ql_mvar + charging).sum() == pytest.approx(result.loss_mvar, abs=1e-4)
