import math

import pytest

from network.errors import InputError, SolveError
from planner import evaluate
from planner.methods import genetic as searching
from planner.methods import greedy
from planner.methods.bank_sizing import relaxed
from planner.methods.comparison.compare import compare
from planner.methods.context import Clock, TimeIsUp
from planner.methods.exact import method as proving
from planner.methods.exact.solve import Exact
from results.records.result import Bound
from results.tables import comparison as tables
from tests.planner.methods.comparison.small import OTHER_METHODS, least_cost, small_study


@pytest.fixture(scope="module")
def study():
    return small_study(4)


@pytest.fixture(scope="module")
def everything(study):
    return compare(study)


def raising(error):
    def call(*_, **__):
        raise error

    return call


def ending_after(calls, error, monkeypatch):
    """The clock raises `error` once it has been asked so often."""
    asked = iter(range(calls))
    monkeypatch.setattr(Clock, "remaining", lambda _: raising(error)() if next(asked, None) is None else 60)


def exact_finds(monkeypatch, bound, *, out_of_time=False):
    def solve(_, *, start, time_limit):
        return Exact(start, Bound(lower_bound=bound, note="its reason", seconds=0), False, out_of_time)

    monkeypatch.setattr(proving, "solve_exactly", solve)


def test_every_method_is_priced_by_the_evaluation(study, everything):
    assert [row.method for row in everything.methods] == ["ga", *OTHER_METHODS, "exact"]
    for row in everything.methods:
        evaluated = evaluate(study, row.plan)
        assert (row.status, row.feasible) == ("done", True)
        assert (row.total_cost, row.investment) == (evaluated.total_cost, evaluated.investment)
        assert row.npv == pytest.approx(evaluated.appraisal.npv)


def test_the_bound_and_the_gaps_agree_with_enumeration(study, everything):
    optimum = least_cost(study)
    assert optimum * (1 - 1e-5) <= everything.lower_bound <= optimum
    assert everything.best.total_cost == pytest.approx(optimum)
    for row in everything.methods:
        assert row.gap_percent == pytest.approx(100 * (1 - optimum / row.total_cost), abs=1e-3)


def test_each_level_is_a_reference_and_the_search_gets_the_same_budgets(everything):
    searched, *others = everything.curves
    assert [curve.label for curve in everything.curves] == [
        "ga",
        "approach-1",
        "approach-2 (day)",
        "approach-2 (night)",
    ]
    points = [point for curve in others for point in curve.points]
    budgeted = [point for point in searched.points if point.budget is not None]
    assert budgeted
    for own in budgeted:
        others = [point.total_cost for point in points if point.investment == own.budget]
        assert own.investment <= own.budget
        assert own.total_cost <= min(others) + 1e-6


def test_the_same_seed_gives_the_same_plans(study, everything):
    again = compare(study, methods=["greedy", "ga", "approach-1"])
    assert {row.method: row.plan for row in again.methods}.items() <= {
        row.method: row.plan for row in everything.methods
    }.items()


def test_every_faulty_argument_is_named(study):
    with pytest.raises(InputError) as caught:
        compare(study, methods=["gredy"], time_limit=math.nan, seed=-1, jobs=0)
    assert [fault.split(":")[0] for fault in caught.value.faults] == ["methods", "time limit", "seed", "jobs"]
    assert "greedy" in caught.value.faults[0]
    with pytest.raises(InputError, match="name at least one"):
        compare(study, methods=[])


def test_sizing_does_not_apply_without_banks():
    *sizing, placed = compare(small_study(capacitors=None), methods=OTHER_METHODS).methods
    assert {(row.status, row.total_cost, row.note) for row in sizing} == {
        ("not applicable", None, "it sizes new banks, and the study offers none")
    }
    assert placed.feasible


def test_limits_that_no_plan_keeps_are_named_and_proved():
    comparison = compare(small_study(limits={"vm_min_pu": 0.999}), methods=["opf-rounded", "greedy", "exact"])
    *others, exact = comparison.methods
    assert all(not row.feasible and "below vm_min_pu" in row.note for row in others)
    assert (exact.status, exact.plan) == ("done", None)
    assert "no plan can meet" in exact.note
    assert comparison.choice.chosen is None


@pytest.mark.parametrize(
    ("error", "note"), [(SolveError("no optimum"), "no optimum"), (KeyError(7), "KeyError: 7")], ids=["solver", "bug"]
)
def test_a_failure_gets_a_row_and_the_others_go_on(study, monkeypatch, error, note):
    monkeypatch.setattr(relaxed.Program, "solve", raising(error))
    *failed, placed = compare(study, methods=OTHER_METHODS).methods
    assert {(row.status, row.plan, row.note) for row in failed} == {("failed", None, note)}
    assert placed.feasible


def test_buying_nothing_is_not_chosen_for_want_of_any_plan(study, monkeypatch):
    monkeypatch.setattr(greedy, "run", raising(SolveError("no optimum")))
    comparison = compare(study, methods=["greedy"])
    assert comparison.baseline.feasible
    assert comparison.choice.chosen is None


def test_a_limit_that_has_passed_stops_every_method(study):
    rows = compare(study, time_limit=1e-9).methods
    assert {row.status for row in rows} == {"out of time"}
    assert all("time limit" in row.note for row in rows)


def test_a_method_out_of_time_hands_in_what_it_has(study, everything, monkeypatch):
    ending_after(25, TimeIsUp, monkeypatch)
    comparison = compare(study, methods=["approach-2"])
    assert (comparison.methods[0].status, comparison.methods[0].feasible) == ("out of time", True)
    assert comparison.methods[0].total_cost < everything.baseline.total_cost
    assert comparison.curves


def test_ctrl_c_keeps_what_was_found(study, monkeypatch):
    ending_after(1, KeyboardInterrupt, monkeypatch)
    with pytest.raises(KeyboardInterrupt) as caught:
        compare(study, methods=["ga", "greedy", "exact"])
    rows = caught.value.comparison.methods
    assert [(row.status, row.feasible) for row in rows] == [
        ("done", True),
        ("interrupted", True),
        ("interrupted", False),
    ]


def test_a_failure_of_the_searches_at_budgets_loses_no_result(study, monkeypatch):
    whole = searching.search_study
    monkeypatch.setattr(
        searching, "search_study", lambda one, **run: 1 / 0 if one.spec.economics.budget else whole(one, **run)
    )
    comparison = compare(study, methods=["ga", "approach-2"])
    assert all(row.feasible for row in comparison.methods)
    assert "ZeroDivisionError" in comparison.warnings[-1]


def test_the_exact_method_without_a_bound_takes_no_credit_for_its_start(study, monkeypatch):
    exact_finds(monkeypatch, None)
    row = compare(study, methods=["greedy", "exact"]).methods[-1]
    assert (row.status, row.plan, row.note) == ("not applicable", None, "its reason")


def test_the_exact_method_out_of_time_keeps_its_bound(study, monkeypatch):
    exact_finds(monkeypatch, 1.0, out_of_time=True)
    comparison = compare(study, methods=["greedy", "exact"])
    assert (comparison.lower_bound, comparison.methods[-1].status) == (1, "out of time")
    exact = comparison.methods[-1]
    share = f"{100 * (exact.total_cost - 1) / exact.npv:.0f} % of the saving"
    assert exact.note == f"its reason; its plan is the one it started from; the gap is {share}"
    assert tables.headline(comparison).endswith(f"The gap is {share}.")


def test_a_bound_above_a_feasible_plan_is_withdrawn(study, monkeypatch):
    exact_finds(monkeypatch, 1e12)
    comparison = compare(study, methods=["greedy", "exact"])
    assert comparison.lower_bound is None
    assert "withdrawn" in comparison.warnings[-1]
