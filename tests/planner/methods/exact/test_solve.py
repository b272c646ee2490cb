"""The paper's case, and each way in which the method can end."""

import _thread
import itertools
import math
import threading
import time

import pytest

from network.errors import InputError
from planner.analysis.branch_flow import cones, program
from planner.decisions.banks.cone import parts
from planner.evaluation.evaluate import evaluate_plan
from planner.methods.exact.solve import solve_exactly
from results.records.plan import Plan
from scenarios.study.study import load_study
from tests.planner.methods.exact.enumeration import least_cost
from tests.planner.methods.exact.random_studies import random_study

# From SCIP's own cone solver and from enumeration with SLSQP dispatch, on an independent model.
OPTIMA = [
    ("pereira-69", 3_596_126.14, 3_596_565.27, {11: 600, 63: 900}),
    ("pereira-69-inferred", 3_344_361.27, 3_344_834.30, {18: 300, 63: 900}),
]


@pytest.mark.parametrize(("name", "best", "next_best", "banks"), OPTIMA)
def test_it_proves_the_optimum_of_the_papers_case(name, best, next_best, banks, capfd):
    study = load_study(name)
    found = solve_exactly(study, time_limit=math.inf)
    assert {bank.bus: bank.kvar for bank in found.plan.capacitors} == {bus: (on,) * 3 for bus, on in banks.items()}
    assert evaluate_plan(study, found.plan).total_cost == pytest.approx(best, abs=1)
    assert found.proved and found.bound.note.startswith("proved optimal")
    assert best - (next_best - best) / 20 < found.bound.lower_bound <= best
    assert capfd.readouterr().out == ""


@pytest.fixture(scope="module")
def small():
    study = random_study(0)
    return study, least_cost(study)


def test_a_poor_start_is_replaced_and_the_best_is_kept(small):
    study, least = small
    better = solve_exactly(study, start=Plan())
    assert evaluate_plan(study, better.plan).total_cost == pytest.approx(least, rel=1e-9)
    again = solve_exactly(study, start=better.plan)
    assert again.proved and again.plan == better.plan and again.bound.lower_bound <= least


def test_an_infeasible_start_cuts_nothing_off():
    study = random_study(0, "low_voltage", "fixed_only")
    start = evaluate_plan(study, Plan())
    found = solve_exactly(study, start=start.plan)
    assert not start.feasible and found.proved and found.bound.lower_bound > start.total_cost


def test_it_proves_that_no_plan_is_feasible(small):
    found = solve_exactly(small[0].changed({"limits.vm_min_pu": 0.999}))
    assert (found.plan, found.bound.lower_bound, found.proved) == (None, None, False)
    assert "no plan can meet" in found.bound.note


def test_a_study_without_choices_is_bounded_by_its_one_plan():
    study = load_study("three-banks-33", {"capacitors.buses": [], "economics.budget": 0})
    found = solve_exactly(study)
    assert found.proved and found.bound.lower_bound == pytest.approx(168 * 210.998, rel=1e-5)


def test_with_no_time_the_start_comes_back_without_a_bound(small):
    found = solve_exactly(small[0], start=Plan(), time_limit=0)
    assert found.plan == Plan() and found.bound.lower_bound is None and not found.proved
    assert "time limit of 0 s" in found.bound.note


@pytest.mark.parametrize("limit", [-1, math.nan])
def test_a_senseless_time_limit_is_refused(small, limit):
    with pytest.raises(InputError, match="time_limit: must be"):
        solve_exactly(small[0], time_limit=limit)


def at_round(monkeypatch, number, act):
    """Call `act` with the solver in its round of cuts of this number."""
    rounds, separate = itertools.count(1), cones.Cones.conssepalp

    def counted(self, *arguments):
        if next(rounds) == number:
            act(self.model)
        return separate(self, *arguments)

    monkeypatch.setattr(cones.Cones, "conssepalp", counted)


@pytest.mark.parametrize("number", [2, 5])
def test_the_bound_holds_when_time_runs_out(small, monkeypatch, number):
    study, least = small
    at_round(monkeypatch, number, lambda scip: scip.setParam("limits/time", 0))
    found = solve_exactly(study, start=Plan())
    assert 0.9 * least < found.bound.lower_bound < least and not found.proved and found.out_of_time
    assert "stopped at the time limit" in found.bound.note and "no plan can save more than" in found.bound.note


def test_ctrl_c_stops_the_solver_and_its_thread(small, monkeypatch, capfd):
    solvers, threads = [], threading.active_count()
    at_round(monkeypatch, 1, lambda scip: (solvers.append(scip), _thread.interrupt_main(), time.sleep(0.5)))
    with pytest.raises(KeyboardInterrupt):
        solve_exactly(small[0])
    assert solvers[0].getStatus() == "userinterrupt" and threading.active_count() == threads
    assert tuple(capfd.readouterr()) == ("", "")


def test_too_large_a_model_gives_no_bound(small, monkeypatch):
    monkeypatch.setattr(program, "MAX_VARIABLES", 50)
    found = solve_exactly(small[0], start=Plan())
    assert found.bound.lower_bound is None and "2 candidate buses with 2 bank sizes" in found.bound.note


def test_the_coarse_bound_stands_if_the_full_model_is_too_large(small, monkeypatch):
    monkeypatch.setattr(parts, "MANY_SWITCHES", 0)
    monkeypatch.setattr(program, "MAX_VARIABLES", 100)
    found = solve_exactly(small[0])
    assert 0.99 * small[1] < found.bound.lower_bound <= small[1] and "any size" in found.bound.note


def test_a_failure_of_the_solver_gives_no_bound(small, monkeypatch):
    class Failing(program.scip.Model):
        def optimizeNogil(self):
            raise Exception("SCIP: error in LP solver!")

    monkeypatch.setattr(program.scip, "Model", Failing)
    found = solve_exactly(small[0], start=Plan())
    assert found.plan == Plan() and found.bound.lower_bound is None and "error in LP solver" in found.bound.note
