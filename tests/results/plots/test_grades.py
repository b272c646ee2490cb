import pytest

from results.plots.plan.grades import ABOVE, BELOW, FINE, NEAR, NEARING, graded_loadings, graded_voltages
from results.records.evaluation import LevelState
from tests.random_feeders import random_feeder
from tests.scenarios.studies import study_with


def state(**values):
    return LevelState(name="peak", hours=1, converged=True, **values)


@pytest.mark.parametrize(
    ("limits", "voltages"),
    [
        ({}, [0.9499, 0.95, 0.965, 1.0, 1.035, 1.045, 1.0501]),
        ({"vm_min_pu": 0.99, "vm_max_pu": 1.01}, [0.98, 0.991, 0.996, 1.0, 1.004, 1.01, 1.02]),
    ],
)
def test_voltages_run_from_fine_to_near_either_limit_to_beyond_it(limits, voltages):
    study = study_with(network=random_feeder(0, 7), limits=limits)
    grades = graded_voltages(study, state(vm_pu=voltages)).grades[study.network.buses.node]
    assert grades.tolist() == [BELOW, NEAR, NEARING, FINE, NEARING, NEAR, ABOVE]


def test_loadings_are_graded_against_the_studys_limit():
    study = study_with(network=random_feeder(0, 5, max_i_a=200), limits={"max_loading_percent": 50})
    assert graded_loadings(study, state(loading_percent=[39, 41, 50, 51])).grades.tolist() == [
        FINE,
        NEARING,
        NEAR,
        BELOW,
    ]
