import json
from pathlib import Path

import pytest

import planner
from ga.stopping import Stopping
from planner.planning import bare_plan
from tests.random_feeders import random_feeder
from tests.scenarios.studies import BANKS, LEVEL, study_with

SHORT = {"stall_generations": 25}
UNIT = {"bus": 18, "p_max_kw": 400, "pf_inject": 0.9, "price_per_mwh": 52}


def small(**sections):
    return study_with(**{"capacitors": BANKS, "limits": {"vm_min_pu": 0.9}, "search": SHORT} | sections)


def test_the_public_names():
    assert set(planner.__all__) == {
        *("opf", "dispatch", "loadability", "toolbox", "LevelFlow", "Progress"),
        *("export", "load_comparison", "load_sweep", "merge_sweeps", "write_report"),
        *("load_study", "load_network", "plan", "evaluate", "compare", "sweep", "load_result", "power_flows"),
        *("Study", "Plan", "Result", "InputError", "SolveError", "Interrupted"),
    }
    assert all(callable(getattr(planner, name)) for name in planner.__all__)


def test_a_seed_gives_one_plan_on_any_number_of_threads():
    network = {"source": random_feeder(2, 400)}
    study = small(network=network, capacitors=BANKS | {"buses": "all", "max_sites": 2}, generators=[UNIT])
    one, three = (bare_plan(study, seed=4, jobs=jobs) for jobs in (1, 3))
    assert (one.plan, one.total_cost) == (three.plan, three.total_cost)
    assert one.search.power_flows == three.search.power_flows


@pytest.mark.parametrize("phase", ["local_improvement", "intensification", "extra_moves", "annealing", "polish"])
def test_each_phase_can_be_switched_off(phase):
    study = small(generators=[UNIT])
    whole, without = bare_plan(study), bare_plan(study.changed({f"search.{phase}": False}))
    assert without.feasible
    assert without.search.power_flows != whole.search.power_flows
    assert without.total_cost >= whole.total_cost - 0.01


@pytest.mark.parametrize(
    ("search", "reason"),
    [(SHORT, "stall"), ({"max_generations": 3}, "generations"), ({"time_limit_seconds": 1e-6}, "time")],
)
def test_the_result_says_why_the_search_stopped(search, reason):
    result = planner.plan(small(search=search))
    assert result.search.stopped_by == reason
    assert any("a longer one" in warning for warning in result.warnings) == (reason != "stall")


@pytest.mark.parametrize(
    "sections",
    [
        {"capacitors": None},
        {"capacitors": BANKS | {"max_sites": 0}},
        {"economics": {"operation_factor": 1, "budget": 0}},
        {"levels": [LEVEL | {"price_per_mwh": 0}]},
        {"levels": [LEVEL | {"load_factor": 0}]},
        {"capacitors": None, "generators": [UNIT | {"p_max_kw": 0, "s_max_kva": 1}]},
    ],
)
def test_where_nothing_can_be_bought_or_nothing_pays(sections):
    result = planner.plan(small(**sections))
    assert (result.feasible, result.capacitors, result.total_cost) == (True, [], result.baseline.total_cost)


def test_past_collapse_there_is_no_cost():
    result = planner.plan(small(levels=[LEVEL | {"load_factor": 9}], generators=[UNIT]))
    assert (result.feasible, result.total_cost) == (False, None)
    assert result.violations[0].limit == "convergence"


@pytest.mark.parametrize("arguments", [{"seed": -1}, {"seed": 1.5}, {"jobs": 0}])
def test_bad_arguments(arguments):
    with pytest.raises(planner.InputError, match=next(iter(arguments))):
        planner.plan(small(), **arguments)


def test_ctrl_c_writes_the_best_plan_so_far(cli, monkeypatch):
    def interrupted(_, status):
        if status.generation:
            raise KeyboardInterrupt

    monkeypatch.setattr(Stopping, "reason", interrupted)
    run = cli("plan", "three-banks-33", "--out", "run", "--no-report")
    stored = json.loads(Path("run/result.json").read_text())
    assert (run.status, stored["feasible"], stored["search"]["stopped_by"]) == (130, True, "interrupted")
    assert "interrupted" in run.err
    assert planner.evaluate("three-banks-33", "run/result.json").total_cost == stored["total_cost"]
