"""What a new kind of decision gets, and is refused, when it implements only what it must."""

import pytest

import planner
from ga.space import Move
from planner.decisions import registry
from planner.decisions.kind import Kind
from planner.decisions.taps.kind import TapPositions
from planner.methods.exact.solve import solve_exactly
from planner.methods.genetic import search_study
from planner.search.operators.context import Operators
from tests.planner.methods.comparison.small import small_study


class Newcomer(TapPositions):
    """It borrows the taps' schema, since a study and a plan must have a place for it."""

    noun, placement, relax, cone_part = "newcomers", Kind.placement, Kind.relax, Kind.cone_part

    def operators(self, context):
        return Operators(moves=[Move("stay", lambda genes: genes[None])])


@pytest.fixture
def study(monkeypatch):
    monkeypatch.setattr(registry, "KINDS", [Newcomer if kind is TapPositions else kind for kind in registry.KINDS])
    return small_study(network="baran-wu-33", regulators=[{"from_bus": 2, "to_bus": 3, "step_percent": 1, "steps": 2}])


def test_the_search_runs_and_counts_its_operators(study):
    found = search_study(study)
    assert found.best.taps[0].position == (2, 2)  # Constant-power loads draw less current at a higher voltage.
    # On a child, the re-dispatch after an operator can gain for it. An intensification has re-dispatched already.
    found = search_study(study.changed({"search.local_improvement": False}))
    assert found.statistics["stay"].tries > 0
    assert found.statistics["stay"].gains == 0


def test_the_exact_method_gives_no_bound(study):
    bound = solve_exactly(study).bound
    assert bound.lower_bound is None
    assert "newcomers" in bound.note


def test_the_other_methods_say_that_they_do_not_model_it(study):
    rows = planner.compare(study, methods=["greedy", "opf-rounded", "approach-1"]).methods
    assert [(row.status, row.note) for row in rows] == [("not applicable", "it does not model newcomers")] * 3


def test_a_study_without_it_is_not_refused(study):
    assert solve_exactly(small_study()).proved
