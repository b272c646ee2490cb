"""Costs, against the paper's case, pandapower's flows and arithmetic."""

import pytest

import planner
from planner.evaluation.evaluate import evaluate_plan
from planner.evaluation.reading import read_plan
from tests.planner.evaluation.studies import (
    BANKS,
    FAR,
    FIXTURES,
    GENERATOR,
    LEVELS,
    MACHINE,
    bank,
    in_pandapower,
    verdict_on,
)


@pytest.mark.parametrize(("name", "cost"), [("pereira-69", 3_597_698.43), ("pereira-69-inferred", 3_344_705.36)])
def test_the_papers_plan_costs_what_an_independent_sweep_gives(name, cost):
    study = planner.load_study(name)
    evaluation = evaluate_plan(study, *read_plan(FIXTURES / "plan.toml", study))
    assert evaluation.feasible and evaluation.investment == 3750 + 6550
    assert evaluation.total_cost == pytest.approx(cost, abs=0.01)
    assert evaluation.levels[2].vm_min_pu == pytest.approx(0.95002, abs=5e-6)


@pytest.mark.parametrize(("objective", "model"), [("energy", "constant-impedance"), ("losses", "constant-power")])
def test_growth_maintenance_demand_charge_and_capital_add_up(objective, model):
    economics = {"objective": objective, "years": 2, "interest_rate": 0.1, "load_growth": 0.05, "price_scale": 1.5}
    economics |= {"maintenance_share": 0.02, "demand_charge_per_kw": 40}
    unit = {"name": "G", "cost": 9000, "price_per_mwh": 20, **MACHINE}
    old, new = {"bus": FAR, "p_kw": [100, 320], "q_kvar": [0, 240]}, {"bus": FAR, "unit": "G", "p_kw": 150}
    evaluation = verdict_on(
        {**bank([300, 900]), "generators": [new, old]},
        economics=economics,
        capacitors={**BANKS, "model": model},
        generators=[GENERATOR],
        new_generators={"buses": "all", "catalogue": [unit]},
    )

    investment, yearly, peaks, loss_mwh = 10 + 350 + 9000, [], [], 0
    running = 5000 * (30 * 0.1 + 20 * 0.15) + 3000 * (30 * 0.4 + 20 * 0.15)
    for growth in (1, 1.05):
        paid_mw = []
        for level, kvar, p_kw, q_kvar in zip(LEVELS, (300, 900), old["p_kw"], old["q_kvar"], strict=True):
            shunt = kvar if model == "constant-impedance" else 0
            added = {"shunt_kvar": shunt, "p_kw": p_kw + 150, "q_kvar": q_kvar + kvar - shunt}
            net = in_pandapower(growth * level["load_factor"], **added)
            paid_mw.append((net.res_ext_grid.p_mw if objective == "energy" else net.res_line.pl_mw).sum())
            loss_mwh += level["hours"] * net.res_line.pl_mw.sum() / 2
        peaks.append(40 * 1000 * max(paid_mw))
        yearly.append(
            1.5 * (5000 * -10 * paid_mw[0] + 3000 * 80 * paid_mw[1]) + running + peaks[-1] + 0.02 * investment
        )

    def present(first, second):
        return pytest.approx(first / 1.1 + second / 1.21, rel=1e-7)

    assert evaluation.feasible and evaluation.investment == investment
    assert evaluation.total_cost - investment == present(*yearly)
    assert evaluation.costs.yearly == pytest.approx(yearly, rel=1e-7)
    assert evaluation.costs.demand_charge == present(*peaks)
    assert evaluation.costs.generation == present(running, running)
    assert evaluation.costs.maintenance == present(0.02 * investment, 0.02 * investment)
    assert evaluation.yearly_loss_mwh == pytest.approx(loss_mwh, rel=1e-7)


def test_mean_tan_phi_is_weighted_by_hours():
    tans = []
    for level in LEVELS:
        net = in_pandapower(level["load_factor"], shunt_kvar=600)
        tans.append((net.res_load.q_mvar.sum() + net.res_shunt.q_mvar.sum()) / net.res_load.p_mw.sum())
    assert verdict_on(bank(600)).mean_tan_phi == pytest.approx((5 * tans[0] + 3 * tans[1]) / 8, rel=1e-7)


def test_a_feeder_that_only_exports_earns_the_price_and_pays_no_demand_charge():
    level = {"load_factor": 0, "hours": 1000, "price_per_mwh": 50, "solar_factor": 1}
    economics = {"operation_factor": 1, "demand_charge_per_kw": 40}
    solar = {"bus": FAR, "kind": "solar", "p_max_kw": 500}
    evaluation = verdict_on({}, levels=[level], economics=economics, generators=[solar])
    assert evaluation.total_cost == pytest.approx(50_000 * in_pandapower(0, p_kw=500).res_ext_grid.p_mw.sum(), rel=1e-7)
    assert evaluation.total_cost < 0 and evaluation.mean_tan_phi is None


@pytest.mark.parametrize(
    ("switching", "kvar", "cost"),
    [
        ("stepped", [600, 600, 600], 18),
        ("stepped", [300, 600, 900], 10 + 350),
        ("on-off", [300, 600, 900], 10 + 200 + 200),
        ("on-off", [0, 900, 300], 200 + 350),
    ],
)
def test_a_schedule_is_priced_as_its_banks(switching, kvar, cost):
    levels = [*LEVELS, {**LEVELS[1], "name": "evening"}]
    evaluation = verdict_on(bank(kvar), levels=levels, capacitors={**BANKS, "switching": switching})
    (priced,) = evaluation.capacitors
    assert (evaluation.investment, priced.fixed_kvar, priced.switched_kvar) == (cost, min(kvar), max(kvar) - min(kvar))


@pytest.mark.parametrize(("load_factor", "hours", "p_kw"), [(30, 1000, 100), (30, 0, 100), (1, 1000, 1e15)])
def test_a_diverging_flow_yields_no_cost(load_factor, hours, p_kw):
    levels = [LEVELS[0], {**LEVELS[1], "load_factor": load_factor, "hours": hours}]
    evaluation = verdict_on({"generators": [{"bus": FAR, "p_kw": [100, p_kw]}]}, levels=levels, generators=[GENERATOR])
    assert (
        not evaluation.feasible and (evaluation.total_cost, evaluation.costs, evaluation.yearly_loss_mwh) == (None,) * 3
    )
    assert [state.converged for state in evaluation.levels] == [True, False] and evaluation.levels[
        1
    ].energy_cost is None
    assert (evaluation.violations[0].limit, evaluation.violations[0].level) == ("convergence", "day")
