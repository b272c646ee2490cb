"""Several processes or threads must find what one does."""

import os

import pytest

import planner
from planner.isolation import can_fork
from planner.methods.genetic import search_study
from planner.search import school
from tests.planner.decisions.problems import MODULES, context_of
from tests.random_feeders import random_feeder

LONG = {"search.max_generations": 16, "search.stall_generations": 10_000, "search.intensification_period": 6}
UNIT = {"name": "engine", "p_max_kw": 1500, "cost_per_kw": 5, "price_per_mwh": 0}
STUDIES = {
    "generators and banks": lambda: planner.load_study("pereira-69", {"capacitors.buses": "all"}),
    "regulators, conductors and switches": lambda: planner.load_study("rural-feeders"),
    "new generators": lambda: (
        context_of(new_generators={"buses": "all", "max_units": 3, "catalogue": [UNIT]}).problem.study
    ),
    "unbalanced": lambda: planner.load_study("ieee-13"),
}


def outcome(study, jobs):
    found = search_study(study, seed=3, jobs=jobs, alternatives=3)
    history = [step.model_copy(update={"seconds": 0}) for step in found.record.history]
    return (
        found.best,
        found.alternatives,
        found.record.power_flows,
        history,
        {name: (own.tries, own.gains) for name, own in found.statistics.items()},
    )


@pytest.mark.skipif(not can_fork(), reason="needs forks")
@pytest.mark.parametrize("name", STUDIES)
def test_forks_change_nothing(name, monkeypatch, tmp_path):
    study, given = STUDIES[name]().changed(LONG), school.School._given

    def signed(self, task):
        (tmp_path / str(os.getpid())).touch()
        return given(self, task)

    monkeypatch.setattr(school, "_WORTH_FORKING", 0)
    monkeypatch.setattr(school.School, "_given", signed)
    assert outcome(study, 1) == outcome(study, 2)
    assert len(list(tmp_path.iterdir())) == 3


def test_threads_change_nothing_on_a_large_feeder():
    sections = {"network": random_feeder(2, 5200, total_mw=10), "capacitors": MODULES | {"buses": "all"}}
    study = context_of(**sections).problem.study.changed({"search.max_generations": 2, "search.intensification": False})
    assert outcome(study, 1) == outcome(study, 2)
