from dataclasses import replace

import numpy as np
import pytest

from network.formats.load import load_network
from network.model import Branches, Buses, Generators, Loads, Network, Sources
from planner.analysis.dispatch.operating_point import operate
from planner.analysis.dispatch.solve import solve_dispatch
from planner.analysis.dispatch.zbus import Zbus
from scenarios.bundled import examples
from scenarios.cases.cost_curve import CostCurve
from scenarios.cases.dispatch.case import Reactive
from scenarios.cases.dispatch.question import DispatchQuestion, DispatchUnits, load_dispatch
from scenarios.cases.fleet.model import Fleet


def test_krons_formula_gives_pavans_b_matrix():
    """His matrix is that of this textbook system at 500 MW, with 318 MW from unit 2."""
    charging = 50j * np.array([0.0775, 0.1025, 0.0775, 0.1275])
    z = np.array([0.00744 + 0.0372j, 0.01008 + 0.0504j, 0.00744 + 0.0372j, 0.01272 + 0.0636j]) / 100
    network = Network(
        "four",
        np.ones(4),
        Buses((1, 2, 3, 4), np.arange(4)),
        Branches(tuple("abcd"), [0, 0, 1, 1], [3, 2, 2, 3], z, charging, charging),
        Sources(("1",), [0]),
        Loads(("3", "4"), [2, 3], [220 + 136.34j, 280 + 173.52j]),
        generators=Generators(("2",), [1]),
    )
    point = operate(network, np.array([318.0]), np.zeros(1), np.ones(1))
    b = Zbus(network).b_matrix(point.flow.v, point.s).b
    assert b == pytest.approx(load_dispatch("pavan-2").b, rel=2e-3)


def random_question(seed):
    """The 33-bus feeder, which has no shunt, with three generators, and at times a phase shift or an ideal branch."""
    rng, feeder = np.random.default_rng(seed), load_network("baran-wu-33")
    z, ratio = feeder.branches.z.copy(), feeder.branches.ratio.copy()
    z[4] *= seed % 2
    ratio[0] = np.exp(1j * np.radians(150 * (seed % 3 == 0)))
    top, labels = rng.uniform(0.3, 1.5, 3), ("a", "b", "c")
    generators = Generators(labels, rng.integers(1, 33, 3), None, 0 * top, top, -top / 2, top / 2)
    network = replace(feeder, branches=replace(feeder.branches, z=z, ratio=ratio), generators=generators)
    cost = np.c_[np.zeros(4), rng.uniform(55, 62, 4), rng.uniform(0.2, 3, 4), np.zeros(4)]
    units = DispatchUnits((*network.sources.label, *labels), cost, np.r_[-np.inf, 0 * top], np.r_[np.inf, top])
    fleet = Fleet(network, {label: CostCurve(tuple(row)) for label, row in zip(units.label, cost, strict=True)})
    methods, demand = ("dopazo", "simplified", "b-matrix"), rng.uniform(1, 4)
    return DispatchQuestion("random", "random", units, (demand,), methods, None, fleet, Reactive(enabled=seed % 4 > 0))


@pytest.mark.parametrize("seed", range(8))
def test_feeders_balance_and_meet_the_coordination_equations(seed):
    (demand,) = solve_dispatch(random_question(seed)).demands
    assert not demand.missing
    best = demand.schedules.pop("opf")
    for found in demand.schedules.values():
        assert sum(unit.p_mw for unit in found.units) == pytest.approx(demand.demand_mw + found.loss_mw, abs=1e-7)
        for unit in found.units:
            margin = unit.incremental_cost * unit.penalty_factor / found.price_per_mwh - 1
            assert {"min": margin > -1e-5, "max": margin < 1e-5, None: abs(margin) < 1e-5}[unit.limit]
    assert best.cost - 1e-6 <= demand.schedules["dopazo"].cost <= 1.001 * best.cost
    assert demand.schedules["simplified"].cost == pytest.approx(demand.schedules["dopazo"].cost, rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_both_formulas_give_the_flows_losses_and_nearly_its_slopes(seed):
    network = random_question(seed).fleet.network
    p, q, unheld = np.full(3, 0.5), np.full(3, 0.3), np.full(3, np.nan)
    point, zbus = operate(network, p, q, unheld), Zbus(network)
    slopes, loss = zbus.sensitivities(point.flow.v), point.flow.loss_kw / 1e3
    assert slopes.loss_mw == pytest.approx(loss, rel=1e-7)
    assert zbus.b_matrix(point.flow.v, point.s).loss(point.s.real) == pytest.approx(loss, rel=1e-6)
    for machine, nudge in enumerate(1e-4 * np.eye(3), 1):
        for slope, moved in ((slopes.to_p, (p + nudge, q)), (slopes.to_q, (p, q + nudge))):
            exact = (operate(network, *moved, unheld).flow.loss_kw / 1e3 - loss) / 1e-4
            assert slope[machine] == pytest.approx(exact, rel=0.15, abs=2e-3)


def test_a_derived_b_matrix_serves_in_a_case_of_units(edited):
    (demand,) = edited("tavares-5").demands
    derived = demand.schedules["b-matrix"]
    p = np.array([*(unit.p_mw / derived.losses["base_mva"] for unit in derived.units), 1])
    assert 100 * p @ np.array(derived.losses["b"]) @ p == pytest.approx(derived.loss_mw, rel=0.01)


def test_lossless_dispatch_overloads_lourencos_six_buses(tmp_path):
    """His Tables 3.VII and 3.VIII."""
    text = examples("opf")["lourenco-6-a"].read_text(encoding="utf-8")
    text = text.replace("[objective]\nfuel = true", 'method = "lossless"').replace("[limits]", "[reactive]")
    text = text.replace("vm_min_pu = 0.95\nvm_max_pu = 1.05", "enabled = false")
    (tmp_path / "six.toml").write_text(text, encoding="utf-8")
    (found,) = solve_dispatch(load_dispatch(tmp_path / "six.toml")).chosen
    assert [unit.p_mw for unit in found.units] == pytest.approx([56.71, 88.07, 71.93], abs=0.01)
    assert (found.cost, found.loss_mw) == pytest.approx((3128.40, 6.71), rel=1e-3)
    assert [item.split(" is ")[0] for item in found.exceeded] == ["branch 2-4"]
