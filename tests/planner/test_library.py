"""What the commands do, from Python. The names themselves are frozen in tests/fixtures/release-0.2."""

import json
import multiprocessing
import os
import signal
import subprocess
import sys
from pathlib import Path

import pandapower
import pandapower.networks
import pytest

import planner
from planner import planning
from planner.isolation import isolated
from planner.methods.exact import method

STUDY = planner.load_study("three-banks-33", {"capacitors.buses": [12, 24, 30], "search.stall_generations": 20})
BEST = 23_723.20  # by enumeration: 450 kvar at 12 and 24, and 1050 at 30
forks = pytest.mark.skipif(sys.platform != "linux", reason="only a forked process inherits the fault")


@pytest.mark.parametrize(
    ("name", "case"), [("opf", "lourenco-6-a"), ("dispatch", "pavan-2"), ("loadability", "andrade-3")]
)
def test_a_function_finds_what_its_command_prints(cli, name, case):
    result, printed = getattr(planner, name)({"based_on": case}), json.loads(cli(name, case, "--json").out)
    assert result.objective == printed["objective"]
    assert "<table" in result._repr_html_() and len(repr(result)) < 100


def test_an_opf_of_a_net_in_memory_agrees_with_pandapower():
    result = planner.opf(net := pandapower.networks.case9())
    pandapower.runopp(net, numba=False)
    assert result.objective == pytest.approx(net.res_cost, rel=1e-5)
    assert result.tables()["buses"].price_per_mwh.to_numpy() == pytest.approx(net.res_bus.lam_p.to_numpy(), rel=1e-3)


@pytest.mark.parametrize(
    ("call", "says"),
    [
        (lambda: planner.opf(3), "a case is a dict, a file or"),
        (lambda: planner.opf({"netwrk": {}}), "case: netwrk"),
        (lambda: planner.dispatch("pavan-2", "many"), "demands_mw: must be a number"),
        (lambda: planner.loadability("andrade-3", "guess"), "method"),
        (lambda: planner.plan(STUDY, progress="yes"), "progress: must be True, False or a function"),
        (lambda: planner.plan(STUDY, certify=-1), "time limit: must be"),
        (lambda: planner.plan("ieee-13", certify=True), "certify: .* balanced"),
        (lambda: planner.plan(STUDY, jobs=-2), "or -1 for all cores"),
    ],
)
def test_bad_arguments(call, says):
    with pytest.raises(planner.InputError, match=says):
        call()


def test_a_progress_function_can_stop_the_search():
    def stop(progress):
        if progress.generation == 3:
            raise KeyboardInterrupt

    with pytest.raises(planner.Interrupted) as stopped:
        planner.plan(STUDY.changed({"search.stall_generations": 10**6}), progress=stop)
    assert stopped.value.result.search.generations == 3


def test_the_exact_methods_plan_does_not_replace_one_that_keeps_a_constraint():
    result = planner.plan(STUDY, certify=600, constraints=lambda flow: flow.substation_kvar - 600)
    assert result.feasible and result.levels[0].substation_kvar >= 600
    assert result.bound.lower_bound == pytest.approx(BEST, abs=0.05) and "without the constraints" in result.bound.note


def crash(*_, **__):
    os.kill(os.getpid(), signal.SIGKILL)


@forks
def test_a_crash_of_the_exact_solver_costs_no_other_result(monkeypatch):
    monkeypatch.setattr(method, "solve_exactly", crash)
    monkeypatch.setattr(planning, "solve_exactly", crash)
    greedy, exact = planner.compare(STUDY, methods=["greedy", "exact"]).methods
    assert greedy.feasible and exact.status == "failed" and "signal 9" in exact.note
    assert "signal 9" in planner.plan(STUDY, certify=True).bound.note


def test_a_pools_worker_calls_in_its_own_process(monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    with isolated(os.getpid) as answer:
        assert answer() == os.getpid()


def test_without_fork_a_users_script_is_not_run_again(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "from planner import isolation\n"
        "isolation._FORKS = False\n"
        "print('begun')\n"
        "with isolation.isolated(lambda: 6 * 7) as answer:\n"
        "    print(answer())\n"
    )
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    assert subprocess.check_output([sys.executable, script], env=environment).split() == [b"begun", b"42"]
