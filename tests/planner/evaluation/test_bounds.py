"""`limits.existing = "no-worse"` on a balanced network. Expected values come from pandapower and from enumeration."""

from itertools import product

import numpy as np
import pandapower as pp
import pytest

import planner
from planner.evaluation.evaluate import evaluate_plan
from planner.evaluation.reading import read_plan
from planner.methods.exact.solve import solve_exactly
from results import advice, headline
from tests.planner.advice import substation
from tests.planner.evaluation.studies import FAR, GENERATOR, LEVELS, in_pandapower, verdict_on

NO_WORSE = {"vm_min_pu": 0.9999, "existing": "no-worse"}


def study_with(**limits):
    """By day the far buses are below the lower limit. At night, large banks lift them above the upper one."""
    return planner.Study(
        network={"source": "baran-wu-33"},
        limits={"vm_min_pu": 0.95, "vm_max_pu": 1.0, **limits},
        economics={"objective": "losses", "operation_factor": 5},
        levels=[{"load_factor": factor, "hours": 4380, "price_per_mwh": 100} for factor in (0.3, 1)],
        capacitors={"buses": [14, 30], "module_kvar": 300, "fixed_cost": [1000, 1500, 2000]},
    )


def test_a_place_may_stay_beyond_its_limit_but_not_get_worse():
    sections = {"limits": NO_WORSE, "generators": [GENERATOR | {"p_min_kw": 0, "p_max_kw": 100, "pf_absorb": 0}]}
    today = in_pandapower(LEVELS[1]["load_factor"]).res_bus.vm_pu
    untouched = verdict_on({"generators": [{"bus": FAR, "p_kw": 0}]}, **sections)
    assert untouched.feasible
    assert untouched.existing_violations[-1].value == pytest.approx(today.min(), abs=1e-8)
    (worse,) = verdict_on({"generators": [{"bus": FAR, "p_kw": 0, "q_kvar": [0, -100]}]}, **sections).violations
    after = in_pandapower(LEVELS[1]["load_factor"], q_kvar=-100).res_bus.vm_pu
    bus = np.argmin(after - today)
    assert (worse.value, worse.bound) == pytest.approx((after[bus], today[bus]), abs=1e-8)
    assert "below today's" in worse.message


def test_the_search_finds_the_cheapest_plan_that_makes_nothing_worse():
    study = study_with(existing="no-worse")
    plans = (
        {"capacitors": [{"bus": bus, "kvar": kvar} for bus, kvar in zip((14, 30), sizes, strict=True)]}
        for sizes in product((0, 300, 600, 900), repeat=2)
    )
    every = [evaluate_plan(study, *read_plan(plan, study)) for plan in plans]
    found = planner.plan(study)
    assert not all(one.feasible for one in every)
    assert found.total_cost == pytest.approx(min(one.total_cost for one in every if one.feasible))
    assert "still breaks vm_min_pu" in headline.headline(found)
    assert "keeps every limit" not in headline.headline(found)


@pytest.mark.parametrize(("high", "moves"), [(0.99, False), (1.02, True)])
def test_a_tap_cannot_relieve_one_place_at_the_cost_of_another(high, moves):
    """The far end is too low, and the tap can raise it only as far as the busbar has room."""
    low, net, cost, positions = 0.985, substation.net(), 0, []
    for factor, hours in substation.LEVELS.values():
        net.load["scaling"], flows = factor, {}
        for position in range(-9, 10):
            net.trafo["tap_pos"] = position
            pp.runpp(net, numba=False, tolerance_mva=1e-10)
            flows[position] = net.res_bus.vm_pu.to_numpy().copy(), net.res_line.pl_mw.sum() + net.res_trafo.pl_mw[0]
        floor, ceiling = np.minimum(flows[0][0], low) - 1e-9, np.maximum(flows[0][0], high) + 1e-9
        loss, best = min((loss, at) for at, (vm, loss) in flows.items() if ((floor <= vm) & (vm <= ceiling)).all())
        cost += substation.FACTOR * substation.PRICE * hours * loss
        positions.append(best)
    limits = {"vm_min_pu": low, "vm_max_pu": high, "existing": "no-worse"}
    found = planner.plan(substation.study(tap_changers=substation.TAPS, limits=limits))
    assert found.feasible and found.existing_violations and any(positions) == moves
    assert list(found.taps[0].position) == positions
    assert found.total_cost == pytest.approx(cost, rel=1e-6)


def test_it_is_suggested_only_where_it_would_help():
    assert 'limits.existing = "no-worse"' in advice.no_worse(planner.plan(study_with()))
    too_large = {"capacitors": [{"bus": 14, "kvar": 900}, {"bus": 30, "kvar": 900}]}
    found = planner.evaluate(study_with(), too_large)
    assert not found.feasible
    assert not advice.no_worse(found)


def test_the_exact_method_gives_no_bound_for_limits_that_it_does_not_model():
    bound = solve_exactly(study_with(existing="no-worse")).bound
    assert bound.lower_bound is None
    assert "does not model limits.existing" in bound.note


def test_new_keys_at_their_defaults_leave_the_fingerprint_alone():
    plain = study_with()
    assert (
        plain.fingerprint == "a277a43c451b834fc24630da3abef81ba165a91a4aeeaf2916c619c91171dff3"
    )  # before they existed
    assert study_with(existing="no-worse").fingerprint != plain.fingerprint
