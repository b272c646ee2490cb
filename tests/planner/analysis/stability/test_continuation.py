import math

import numpy as np
import pytest

from network.errors import SolveError
from network.powerflow.newton import newton_flow
from planner.analysis.dispatch.operating_point import at_demand
from planner.analysis.stability.continuation import Continuation
from tests.network.powerflow.newton.test_limits import with_generators


def line(load=100, generator="", source="", branch=""):
    """A reactance of 0.1 pu on 100 MVA, which can carry 500 MW."""
    return f"""[network]
    buses = [{{ bus = 1 }}, {{ bus = 2, p_mw = {load} }}]
    branches = [{{ from_bus = 1, to_bus = 2, x_pu = 0.1 {branch} }}]
    generators = [{{ bus = 1, slack = true {source} }}, {generator}]
    """


def loads_of(result):
    return {event.kind: event.load_mw for event in result.events}


def test_the_curve_is_the_closed_form_on_both_sides_of_the_nose(solved):
    curves = solved(line()).curves
    load, vm = np.array(curves.load_mw), np.array(curves.vm_pu[1])
    assert load == pytest.approx(1000 * vm * np.sqrt(1 - vm**2), rel=1e-8)
    assert (load[0], load[curves.nose], load[-1]) == pytest.approx((100, 500, 100))
    assert np.all((np.diff(vm) < 0) & (np.diff(vm) > -0.02))


def test_operating_limits_are_passed_and_reported(solved):
    result = solved("limits.vm_min_pu = 0.9\n" + line(source=", p_max_mw = 250", branch=", max_mva = 300"))
    assert result.objective == pytest.approx(500)
    expected = {"voltage-limit": 900 * math.sqrt(1 - 0.81), "rating": 300 * math.sqrt(1 - 0.09)}
    assert loads_of(result) == pytest.approx(expected)
    assert "limits.substations = true" in result.notes[0]


def test_a_set_point_or_output_on_its_own_limit_hides_no_breach(solved):
    """The substation is held at the highest voltage allowed, and the generator runs at its highest MW."""
    generator = "{ bus = 2, p_mw = 50, p_max_mw = 50, q_min_mvar = 0, q_max_mvar = 0 }"
    limits = "limits = { vm_min_pu = 0.9, vm_max_pu = 1, substations = true }\n"
    events = solved(limits + line(generator=generator, source=", p_max_mw = 250")).events
    assert {event.text: event.load_mw for event in events if event.kind.endswith("limit")} == pytest.approx(
        {"generator 1 passes its upper P limit": 300, "bus 2 falls below 0.9 pu": 50 + 900 * math.sqrt(1 - 0.81)}
    )


def test_a_substation_keeps_its_limits_when_asked(solved):
    """At its Q limit it lets go of its voltage, and then more load needs more voltage."""
    result = solved("limits.substations = true\n" + line(source=", p_max_mw = 250, q_max_mvar = 100"))
    assert (result.collapse.kind, result.objective) == ("limit-induced", pytest.approx(300))
    assert loads_of(result) == pytest.approx({"p-limit": 250, "q-max": 300})


def test_a_generator_backs_off_its_lower_limit_and_reaches_its_upper(solved):
    result = solved(line(generator="{ bus = 2, vm_pu = 0.95, q_min_mvar = -20, q_max_mvar = 50 }"))

    def holding(q_pu):
        return 1000 * math.sqrt(0.95**2 - (0.95**2 - 0.1 * q_pu) ** 2)

    assert loads_of(result) == pytest.approx({"q-min": 100, "back-off": holding(-0.2), "q-max": holding(0.5)})
    assert result.objective == pytest.approx(1000 * math.sqrt(0.25 + 0.05))
    assert [machine.state for machine in result.machines] == ["holding", "q-max"]


def test_a_demand_beyond_collapse_has_a_negative_margin(solved):
    result = solved(line(load=800))
    assert (result.objective, result.collapse.margin_mw) == pytest.approx((500, -300))
    assert "beyond voltage collapse" in result.notes[0]


def test_no_flow_at_any_demand_is_an_error(solved):
    with pytest.raises(SolveError, match="no power flow converges"):
        solved(line(generator="{ bus = 2, p_mw = 5000 }"))


def test_growth_at_chosen_buses(solved):
    text = line().replace("{ bus = 1 }", "{ bus = 1, p_mw = 30 }")
    assert solved(text).objective == pytest.approx(650)
    result = solved("growth.buses = [2]\n" + text)
    assert [(bus.load_mw, bus.factor) for bus in result.buses] == [(30, None), pytest.approx((500, 5))]


@pytest.mark.parametrize("seed", range(10))
def test_stable_points_are_power_flows_and_the_nose_does_not_depend_on_the_step(seed):
    network = with_generators(seed)
    coarse, fine = Continuation(network), Continuation(network, step=0.03)
    assert coarse.trace[-1].point.state.factor == pytest.approx(fine.trace[-1].point.state.factor, rel=1e-8)
    for traced in coarse.trace[:-1]:
        state = traced.point.state
        assert newton_flow(at_demand(network, 3 * state.factor)).v == pytest.approx(state.v, abs=1e-7)
