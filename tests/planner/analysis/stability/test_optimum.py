"""Maximum loadability as an OPF, against the paper and against the continuation."""

import math

import pytest

from network.errors import InputError, SolveError
from planner.analysis.stability.margin import loading_margin
from planner.analysis.stability.solve import solve_loadability
from scenarios.cases.loadability import LoadabilityCase, LoadabilityQuestion
from tests.network.powerflow.newton.test_limits import with_generators
from tests.planner.analysis.stability.test_continuation import line

both_forms = pytest.mark.parametrize("method", ["arctangent", "complementarity"])


@both_forms
def test_ieee_14_reaches_623_7_mw(edited, method):
    result = edited("andrade-14", method=method)
    assert result.objective == pytest.approx(623.74, abs=0.005)
    assert not result.notes  # The switches found it, not the second start.
    grown = {bus.bus: bus.factor for bus in result.buses if bus.factor and bus.factor > 1.0001}
    assert grown == pytest.approx({2: 14.651, 4: 2.433}, abs=5e-4)
    assert [machine.q_mvar for machine in result.machines[1:]] == pytest.approx([50, 40, 24, 10])
    assert result.binding == ("bus 3: lower voltage limit", "bus 14: lower voltage limit")


@both_forms
def test_new_england_is_near_the_printed_load(edited, method):
    result = edited("andrade-39", method=method)
    assert result.objective == pytest.approx(114130.5, rel=1e-4)
    assert [machine.label[-2:] for machine in result.machines if machine.state == "q-max"] == ["30", "31", "32"]


@both_forms
def test_one_factor_finds_the_nose_of_the_69_bus_feeder(solved, method):
    text = 'network.source = "baran-wu-69"'
    result = solved(text, method)
    assert result.objective == pytest.approx(solved(text).objective, rel=1e-7)
    assert not result.binding


@both_forms
def test_one_factor_finds_the_nose_of_ieee_14(edited, method):
    changes = ('"each"', '"one"'), ("vm_min_pu = 0.8", "")
    found, traced = (edited("andrade-14", *changes, method=way) for way in (method, "continuation"))
    assert found.objective == pytest.approx(traced.objective, rel=1e-7)
    assert not found.notes


@pytest.mark.parametrize(("seed", "method"), [(0, "arctangent"), (2, "arctangent"), (0, "complementarity")])
def test_one_factor_finds_the_nose_of_feeders_with_generators(seed, method):
    """On the first, the arctangent switches stall."""
    network, case = with_generators(seed), LoadabilityCase(format=1, method=method, network={"source": "random"})
    result = solve_loadability(LoadabilityQuestion(case, network, "random"))
    assert result.objective == pytest.approx(3 * loading_margin(network).factor, rel=1e-6)


@both_forms
def test_a_limit_induced_collapse_is_not_passed(solved, method):
    """A generator at its upper Q limit cannot be above its set point, where more load would have a solution."""
    result = solved(line(generator="{ bus = 2, q_max_mvar = 700 }"), method)
    assert result.objective == pytest.approx(1000 * math.sqrt(1 - 0.3**2), rel=1e-6)


@pytest.mark.parametrize(
    ("text", "load", "limit"),
    [
        ("limits.vm_min_pu = 0.9\n" + line(), 900 * math.sqrt(1 - 0.81), "bus 2: lower voltage limit"),
        (line(branch=", max_mva = 300"), 300 * math.sqrt(1 - 0.09), "branch 1-2: rating"),
        ("limits.substations = true\n" + line(source=", p_max_mw = 250"), 250, "generator 1: upper P limit"),
        (
            'growth.generators = "free"\n'
            + line(generator="{ bus = 2, p_max_mw = 70, q_min_mvar = 0, q_max_mvar = 0 }"),
            570,
            "generator 2: upper P limit",
        ),
    ],
)
def test_operating_limits_hold_the_load_back(solved, text, load, limit):
    result = solved(text, "arctangent")
    assert (result.objective, result.binding) == (pytest.approx(load, rel=1e-6), (limit,))


def test_a_load_that_could_grow_for_ever_is_refused(solved):
    with pytest.raises(InputError, match="bus 1 could grow for ever"):
        solved('growth.factors = "each"\n' + line().replace("{ bus = 1 }", "{ bus = 1, p_mw = 30 }"), "arctangent")


def test_limits_that_the_stated_demand_already_breaks_are_an_error(solved):
    with pytest.raises(SolveError, match=r"no feasible point.*at the stated demand bus 18 falls below 0\.95 pu"):
        solved('growth.factors = "each"\nlimits.vm_min_pu = 0.95\nnetwork.source = "baran-wu-33"', "arctangent")


def test_a_highest_load_below_the_stated_one_is_warned_of(solved):
    result = solved("limits.vm_min_pu = 0.9\n" + line(load=450), "complementarity")
    assert result.objective == pytest.approx(900 * math.sqrt(1 - 0.81), rel=1e-6)
    assert result.notes == ("the stated demand is beyond the highest load",)
