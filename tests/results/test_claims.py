"""No sentence claims what was not used, or what a breach contradicts."""

import io
from contextlib import redirect_stderr, redirect_stdout

import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import planner
from planner.cli import summary
from results import headline
from results.gap import gap, with_share_of_saving
from results.records.evaluation import Violation
from results.records.replay import AtLevels, Breach
from results.records.result import Bound
from results.report.plan import plan_page
from results.report.render import render
from results.tables import comparison as comparison_tables
from tests.results import runs

PLAN = runs.FIXTURES / "result.json"


def everything_said(result):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(out):
        summary.show(result)
    return " ".join(f"{out.getvalue()} {render(plan_page(result, {}))} {result.tables()['summary'].values}".split())


def replayed(hours, allowed, rule="nearest-level", **more):
    """A stored result, as if its replay had been outside the limits for so many hours."""
    result, place = runs.with_profile(), {"limit": "vm_min_pu", "where": "bus 18", "value": 0.8, "bound": 0.9}
    breaches = [Breach(**place, hours=hours, when="noon", message="too low")] * bool(hours)
    broken = [Violation(**place, level=None, message="too low")] * bool(rule and hours > allowed)
    at_levels = AtLevels(total_cost=result.total_cost - 500, yearly_loss_mwh=1) if rule else None
    replay = {"rule": rule, "at_levels": at_levels, "breaches": breaches, "hours_outside_limits": hours}
    study = result.study.changed({"limits.hours_outside": allowed})
    changes = {"study": study, "replay": result.replay.model_copy(update=replay), "violations": broken}
    return result.model_copy(update={**changes, "feasible": not broken, **more})


@given(st.sampled_from([0, 0.25, 1, 30, 2509]), st.sampled_from([0, 30, 100]), st.sampled_from([None, "nearest-level"]))
def test_nothing_says_that_a_plan_keeps_every_limit_beside_a_breach(hours, allowed, rule):
    result = replayed(hours, allowed, rule)
    assert ("keeps every limit" in everything_said(result)) == (hours == 0)
    assert (f"outside the limits for {hours:,g} hour" in headline.headline(result)) == (hours > 0)
    assert (f"within the {allowed} allowed" in headline.headline(result)) == bool(rule and 0 < hours <= allowed)


@pytest.mark.parametrize(("years", "stated"), [(4, True), (20, False)])
def test_years_that_an_operation_factor_overrides_are_neither_stated_nor_drawn(years, stated):
    result = planner.evaluate(planner.load_study("pereira-69", {"economics.years": years}), PLAN)
    assert (f"over {years} years" in everything_said(result)) == stated
    ax = result.plot("payback", Figure().subplots())
    assert max(line.get_xdata()[-1] for line in ax.lines) == 4


def test_fuel_that_is_saved_at_no_price_for_its_energy_has_no_payback():
    study = planner.load_study("pereira-69", {"economics.objective": "losses", "search.stall_generations": 25})
    result = planner.plan(study)
    said = everything_said(result)
    assert (result.appraisal.payback_years, result.appraisal.benefit_to_cost) == (None, None)
    assert "not a true saving" in said and "Losses rise by" in said and "Loss increase" in said
    assert not [claim for claim in ("pays back", "Payback", "pays for itself", "It saves") if claim in said]
    assert "not a true saving" in comparison_tables.caveats(planner.compare(study, methods=["ga"]))[-1]


def test_a_gap_is_also_a_share_of_the_saving():
    result = runs.simple()
    bound = Bound(lower_bound=result.total_cost - 1.09 * result.appraisal.npv, note="stopped", seconds=1)
    result = result.model_copy(update={"bound": bound})
    assert "of the cost, and 109 % of the saving" in headline.key_figures(result)[-1].note
    assert with_share_of_saving(result).note == "stopped; the gap is 109 % of the saving"


def test_with_a_profile_the_gap_is_at_the_levels():
    result = replayed(0, 0, bound=Bound(lower_bound=runs.with_profile().total_cost - 600, note="", seconds=1))
    assert gap(result) == pytest.approx(100)
    assert headline.key_figures(result)[-1].label == "Proven gap at the levels"


def test_switching_operations_have_a_row_in_the_costs():
    result = runs.simple()
    result = result.model_copy(update={"costs": result.costs.model_copy(update={"operations": 12})})
    assert result.tables()["costs"].set_index("item").plan["switching operations"] == 12
