import pytest

from network.errors import InputError
from scenarios.study.economics import Economics
from tests.scenarios.studies import LEVEL, study_with


@pytest.mark.parametrize(
    ("years", "rate", "factor"), [(4, 0.1, 3.1699), (10, 0.1, 6.1446), (20, 0.05, 12.4622), (7, 0, 7)]
)
def test_the_annuity_is_that_of_the_interest_tables(years, rate, factor):
    assert Economics(years=years, interest_rate=rate).present_worth == pytest.approx((factor,), abs=5e-5)


def test_a_stated_factor_replaces_the_annuity_and_carries_the_maintenance():
    economics = Economics(years=4, interest_rate=0.1, operation_factor=3, maintenance_share=0.02)
    assert (economics.present_worth, economics.cost_of_investing) == ((3,), pytest.approx(1.06))


def test_growth_makes_each_level_once_a_year():
    economics = {"years": 3, "interest_rate": 0.25, "load_growth": 0.1}
    levels = study_with(economics=economics, levels=[LEVEL | {"load_factor": 0.5}]).levels
    assert [level.load_factor for level in levels] == pytest.approx([0.5, 0.55, 0.605])
    assert [level.present_worth for level in levels] == pytest.approx([0.8, 0.64, 0.512])


@pytest.mark.parametrize(
    ("economics", "message"),
    [
        ({"years": 4}, "give years and interest_rate, or operation_factor"),
        ({"operation_factor": 3, "load_growth": 0.02}, "load_growth needs years and interest_rate"),
        ({"operation_factor": 3, "maintenance_share": -0.1}, "maintenance_share: must be greater than or equal to 0"),
        ({"operation_factor": 3, "objective": "loss"}, "objective: must be 'energy' or 'losses', not 'loss'"),
    ],
)
def test_faults(economics, message):
    with pytest.raises(InputError, match=message):
        study_with(economics=economics)
