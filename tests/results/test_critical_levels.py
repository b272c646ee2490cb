import pytest

import planner
from results.critical_levels import critical_levels, level_place
from tests.results import runs
from tests.scenarios.studies import LEVEL


def test_the_extremes_of_many_levels_are_shown():
    loads = [0.5, 0.6, 0.1, 0.7, 1.0, 0.4, 0.3]
    levels = [LEVEL | {"load_factor": load, "hours": 3000 if load == 0.4 else 960} for load in loads]
    result = planner.evaluate(runs.simple_study(levels=levels), {})
    assert [loads[place] for place in critical_levels(result, 3)] == [0.1, 1.0, 0.4]
    assert critical_levels(result, 20) == list(range(7))
    assert level_place(result, None) == 4


@pytest.mark.parametrize(("level", "place"), [("[red]", 2), (1, 1), (-1, 4)])
def test_a_level_is_named_or_counted(level, place):
    assert level_place(runs.awkward(), level) == place


@pytest.mark.parametrize("level", ["red", 5, True, 1.0])
def test_an_unknown_level_is_refused(level):
    with pytest.raises(planner.InputError, match="the study has no level"):
        level_place(runs.awkward(), level)
