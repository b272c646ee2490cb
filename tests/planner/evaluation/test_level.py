"""Limits on the flow, against pandapower."""

import pytest

from tests.planner.evaluation.studies import FAR, GENERATOR, bank, in_pandapower, verdict_on


@pytest.fixture(scope="module")
def day():
    return in_pandapower(1)


def test_the_state_is_pandapowers(day):
    state = verdict_on({}).levels[1]
    assert state.vm_pu == pytest.approx(day.res_bus.vm_pu.tolist(), abs=1e-9)
    assert state.loading_percent == pytest.approx(day.res_line.loading_percent.tolist(), abs=1e-6)
    assert [state.substation_kw, state.substation_kvar] == pytest.approx(1e3 * day.res_ext_grid.to_numpy()[0])


def test_low_voltage_names_the_worst_bus_and_counts_the_others(day):
    vm = day.res_bus.vm_pu
    (broken,) = verdict_on({}, limits={"vm_min_pu": 0.96}).violations
    assert (broken.limit, broken.where, broken.level) == ("vm_min_pu", f"bus {vm.idxmin() + 1}", "day")
    assert (broken.value, broken.bound) == pytest.approx((vm.min(), 0.96))
    assert f"{0.96 - vm.min():.6f} below vm_min_pu (0.96); {(vm < 0.96).sum() - 1} more" in broken.message


@pytest.mark.parametrize(("beyond", "feasible"), [(0.9e-6, True), (1.1e-6, False)])
def test_a_millionth_is_forgiven(day, beyond, feasible):
    assert verdict_on({}, limits={"vm_min_pu": day.res_bus.vm_pu.min() + beyond}).feasible == feasible


def test_overloading_names_the_branch(day):
    loading = day.res_line.loading_percent
    (broken,) = verdict_on({}, limits={"vm_min_pu": 0.9, "max_loading_percent": loading.max() - 0.01}).violations
    assert (broken.limit, broken.where) == ("max_loading_percent", f"branch {loading.idxmax()}")
    assert broken.value == pytest.approx(loading.max())


def test_a_bank_at_night_raises_the_voltage_and_sends_vars_back():
    net = in_pandapower(0.3, shunt_kvar=900, p_kw=400)
    plan = {**bank(900), "generators": [{"bus": FAR, "p_kw": 400}]}
    limits = {"vm_min_pu": 0.9, "vm_max_pu": 1.001, "reverse_flow": False}
    high, back = verdict_on(plan, limits=limits, generators=[GENERATOR]).violations
    assert (high.limit, high.level, high.value) == ("vm_max_pu", "night", pytest.approx(net.res_bus.vm_pu.max()))
    assert (back.limit, back.value) == ("reverse_flow", pytest.approx(1e3 * net.res_ext_grid.q_mvar[0]))


def test_active_power_may_flow_back_only_if_allowed():
    plan, generator = {"generators": [{"bus": FAR, "p_kw": 1200}]}, {"bus": FAR, "p_max_kw": 1200, "price_per_mwh": 1}
    assert verdict_on(plan, generators=[generator]).feasible
    (back,) = verdict_on(plan, generators=[generator], limits={"reverse_flow": False, "vm_min_pu": 0.9}).violations
    assert back.value == pytest.approx(1e3 * in_pandapower(0.3, p_kw=1200).res_ext_grid.p_mw[0])
    assert "kW flow back" in back.message
