import pytest

import planner
from results import headline
from results.records.evaluation import Violation
from results.records.result import Bound
from tests.results import runs


def figures(result):
    return {figure.key: figure.text for figure in headline.key_figures(result)}


def test_a_good_plan_says_what_it_buys_saves_and_when_it_pays_back():
    result = runs.simple()
    assert headline.headline(result) == (
        "This plan buys 1 capacitor bank (900 kvar) at bus 30, for 22,000. It keeps every limit."
        " It is not needed for the limits, but it pays for itself."
        f" It saves {result.appraisal.npv:,.0f} over 5 years, net of its price,"
        f" and pays back in {12 * result.appraisal.payback_years:.1f} months."
    )
    assert headline.tone(result) == "good"


def test_a_plan_that_loses_money_says_so():
    study = runs.simple_study(economics={"objective": "losses", "operation_factor": 0.1})
    result = planner.evaluate(study, runs.ONE_BANK)
    assert f"It costs {-result.appraisal.npv:,.0f} more than buying nothing." in headline.headline(result)
    assert headline.tone(result) == "caution"


def test_buying_nothing_shows_no_saving_of_zero():
    result = planner.plan(runs.simple_study(economics={"objective": "losses", "operation_factor": 0.1}))
    assert headline.headline(result).startswith("Buy nothing.")
    assert list(figures(result)) == ["investment", "total_cost"]


def test_a_plan_that_breaks_a_limit_is_not_advertised_by_its_saving():
    result = runs.infeasible()
    assert result.appraisal.npv > 0
    assert headline.headline(result).startswith("This plan is not feasible.")
    assert "saves" not in headline.headline(result)
    assert list(figures(result)) == ["investment", "total_cost"]
    assert headline.tone(result) == "bad"


def test_a_plan_beyond_collapse_has_no_cost():
    assert "does not converge" in headline.headline(runs.collapsed())
    assert figures(runs.collapsed())["total_cost"] == "unknown"


def test_an_interrupted_search_gives_no_order_to_buy():
    search = runs.awkward().search.model_copy(update={"stopped_by": "interrupted"})
    result = runs.awkward().model_copy(update={"search": search, "baseline": None})
    assert headline.headline(result).startswith("The search was interrupted, so a better plan may exist. The best so")
    assert headline.tone(result) == "caution"


@pytest.mark.parametrize(("bound", "text"), [(990_000, "10,000 (1.000 %)"), (999_999.5, "0.50"), (1e6 + 1e-4, "0")])
def test_the_proven_gap(bound, text):
    proved = {"total_cost": 1e6, "bound": Bound(lower_bound=bound, note="", seconds=1)}
    assert figures(runs.simple().model_copy(update=proved))["gap"] == text


def test_of_many_broken_limits_the_worst_of_each_kind_is_named():
    def broken(limit, value, bound):
        return Violation(limit=limit, where="", level=None, value=value, bound=bound, message=f"{limit} {value}")

    many = [broken("loading", 100 + over, 100) for over in range(1, 30)] + [broken("voltage", 0.94, 0.95)]
    lines = headline.failures(runs.simple().model_copy(update={"violations": many}), 3)
    assert lines == ["voltage 0.94", "loading 129", "loading 128", "and 27 more; violations.csv has all"]


@pytest.mark.parametrize(
    ("limits", "says"),
    [
        ({"vm_min_pu": 0.915}, "It keeps every limit, which the network as it stands does not. The study allows"),
        ({"vm_min_pu": 0.95}, "22,000. It still breaks vm_min_pu"),
        ({"vm_min_pu": 0.9}, "It keeps every limit. The study's limits do not require it"),
    ],
)
def test_under_no_worse_it_says_whether_a_limit_is_cured(limits, says):
    """Baran and Wu's feeder falls to 0.913 pu."""
    study = runs.simple_study(limits=limits | {"existing": "no-worse"})
    assert says in headline.headline(planner.evaluate(study, runs.ONE_BANK))


def test_a_first_year_that_loses_money_is_not_said_to_save():
    result = planner.evaluate(
        runs.simple_study().changed({"levels.*.price_per_mwh": 0, "economics.maintenance_share": 0.1}), runs.ONE_BANK
    )
    assert "the first year costs 2,200 more" in [figure.note for figure in headline.key_figures(result)]
