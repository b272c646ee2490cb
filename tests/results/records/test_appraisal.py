import pytest

import planner
from results.records.appraisal import appraise
from tests.random_feeders import pandapower_twin, run_pandapower
from tests.results import runs


def priced(investment, yearly, total, losses=100):
    evaluation = runs.simple()
    costs = evaluation.costs.model_copy(update={"yearly": yearly})
    return evaluation.model_copy(
        update={"investment": investment, "costs": costs, "total_cost": total, "yearly_loss_mwh": losses}
    )


def test_the_figures_follow_from_pandapowers_losses():
    import pandapower as pp

    economics = {"objective": "losses", "years": 5, "interest_rate": 0.1, "maintenance_share": 0.02}
    result = planner.evaluate(runs.simple_study(economics=economics), runs.ONE_BANK)
    net = pandapower_twin(result.study.network)
    before = 8760 * run_pandapower(net).res_line.pl_mw.sum()
    pp.create_shunt(net, result.study.network.node_of(30), -0.9)
    after = 8760 * run_pandapower(net).res_line.pl_mw.sum()
    saving = 50 * (before - after) - 0.02 * 22_000
    benefit = saving * (1 - 1.1**-5) / 0.1

    assert dict(result.appraisal) == pytest.approx(
        {
            "npv": benefit - 22_000,
            "benefit": benefit,
            "benefit_to_cost": benefit / 22_000,
            "payback_years": 22_000 / saving,
            "first_year_saving": saving,
            "loss_reduction_mwh": before - after,
            "loss_reduction_percent": 100 * (1 - after / before),
        }
    )


@pytest.mark.parametrize(
    ("savings", "years"),
    [
        ([400], 0.25),
        ([40], 2.5),
        ([20, 30, 100], 2.5),
        ([10, 20, 35], 4),  # The last year's saving goes on.
        ([-50, 100, 100], 2.5),
        ([0], None),
        ([60, -10], None),
    ],
)
def test_payback_of_an_investment_of_100(savings, years):
    plan = priced(100, [500 - saving for saving in savings], 900)
    assert appraise(plan, priced(0, [500] * len(savings), 1000)).payback_years == years


def test_no_ratio_is_given_without_its_divisor():
    gain = appraise(priced(0, [5], 10, losses=0), priced(0, [6], 12, losses=0))
    assert (gain.npv, gain.benefit_to_cost, gain.payback_years, gain.loss_reduction_percent) == (2, None, None, None)


def test_a_flow_that_does_not_converge_has_no_appraisal():
    assert runs.collapsed().appraisal is None
