"""Plans replayed in pandapower, and priced here from its results alone."""

import math
from dataclasses import replace

import numpy as np
import pandapower as pp
import pytest

from network.errors import InputError
from planner.evaluation.evaluate import evaluate_plan
from planner.evaluation.reading import read_plan
from planner.result import Result, load_result
from results.files.result_file import write_result
from scenarios.study.study import Study, load_study
from tests.network.formats.nets import every_element
from tests.random_feeders import random_feeder

MODELS = ["constant-impedance", "constant-power"]
LEVELS = [
    {"name": "night", "load_factor": 0.4, "hours": 3000, "price_per_mwh": 40, "generation_factor": 0.2},
    {"name": "peak", "load_factor": 1.0, "hours": 1000, "price_per_mwh": 90, "group_factors": {"works": 0.6}},
]
MACHINE = {"p_max_kw": 400, "s_max_kva": 500, "pf_inject": 0.8, "pf_absorb": 0.8}
BRANCHES = ("line", "trafo", "trafo3w", "impedance")


def evaluated(study, plan):
    return Result(**dict(evaluate_plan(study, read_plan(plan, study)[0])), study=study)


def every_decision(network, buses, regulator, model, objective="energy", *, taps=(), shunt=None):
    """A result with new and installed banks, an old and a new generator, a load group, a regulator and taps."""
    first, second, third = buses
    study = Study(
        network=network,
        limits={"vm_min_pu": 0.85, "vm_max_pu": 1.1},
        economics={"objective": objective, "operation_factor": 5},
        levels=LEVELS,
        load_groups=[{"name": "works", "buses": [first, third]}],
        capacitors={
            "buses": "all",
            "module_kvar": 150,
            "model": model,
            "fixed_cost": [1000, 1500, 1900],
            "switched_cost": [2000, 2600, 3100],
        },
        installed_banks=[{"bus": third, "step_kvar": 50, "steps": 3}, *([{"shunt": shunt}] if shunt else [])],
        generators=[{"bus": first, "price_per_mvah": 30, **MACHINE}],
        new_generators={"buses": "all", "catalogue": [{"name": "G", "cost": 9000, "price_per_mwh": 35, **MACHINE}]},
        tap_changers=[{"transformer": name} for name, _ in taps],
        regulators=[{"from_bus": regulator[0], "to_bus": regulator[1]}],
    )
    schedules = [*taps, (study.controls[-1].name, [-2, 3])]
    plan = {
        "capacitors": [{"bus": first, "kvar": [150, 450]}, {"bus": second, "kvar": [0, 300]}],
        "generators": [
            {"bus": first, "p_kw": [100, 400], "q_kvar": [-50, 250]},
            {"bus": second, "p_kw": [0, 300], "q_kvar": [0, 100], "unit": "G"},
        ],
        "installed_banks": [
            {"name": bank.name, "steps": [number, 3]} for number, bank in enumerate(study.switched_shunts)
        ],
        "taps": [{"name": name, "position": positions} for name, positions in schedules],
    }
    return evaluated(study, plan)


def solved(net):
    pp.runpp(net, numba=False)
    return net


def loss_mw(net):
    return sum(net[f"res_{kind}"].pl_mw.sum() for kind in BRANCHES)


def own_buses(net, network):
    """Without those inside regulators."""
    return net.res_bus.vm_pu[list(network.bus_ids)].to_numpy()


def assert_replays(result):
    study, limits, cost = result.study, result.study.spec.limits, 1000 + 2600 + 2600 + 9000
    assert result.feasible, result.violations
    for level, state in zip(LEVELS, result.levels, strict=True):
        net = solved(result.to_pandapower(level["name"]))
        vm = own_buses(net, study.network)
        np.testing.assert_allclose(vm, np.array(state.vm_pu, float), atol=1e-7, rtol=0)
        assert limits.vm_min_pu <= np.nanmin(vm) and np.nanmax(vm) <= limits.vm_max_pu
        assert not any((net[f"res_{kind}"].loading_percent > 100).any() for kind in BRANCHES[:3])
        old, new = (
            net.res_sgen[net.sgen.name.str.startswith(start, na=False)].iloc[0] for start in ("generator", "new gen")
        )
        paid_mw = loss_mw(net) if study.spec.economics.objective == "losses" else net.res_ext_grid.p_mw.sum()
        hourly = level["price_per_mwh"] * paid_mw + 30 * math.hypot(old.p_mw, old.q_mvar) + 35 * new.p_mw
        cost += 5 * level["hours"] * hourly
    assert result.total_cost == pytest.approx(cost, rel=1e-6)


def stored(result, folder):
    write_result(result, folder / "result.json")
    return load_result(folder)


@pytest.mark.parametrize("seed", range(4))
def test_every_decision_replays_on_random_feeders(seed, tmp_path):
    network = random_feeder(seed, 15 + 10 * seed, loops=seed // 2, max_i_a=400)
    ends = [int(network.branches.from_node[0]) + 1, int(network.branches.to_node[0]) + 1]
    if seed == 1:  # the regulator at the other end of its branch
        branches = network.branches
        network = replace(network, branches=replace(branches, from_node=branches.to_node, to_node=branches.from_node))
    buses = (network.loads.node[-3:] + 1).tolist()
    result = every_decision(network, buses, ends, MODELS[seed % 2], ["energy", "losses"][seed in (1, 2)])
    assert_replays(stored(result, tmp_path))


@pytest.mark.parametrize(("model", "objective"), list(zip(MODELS, ["losses", "energy"], strict=True)))
def test_every_decision_replays_on_oberrhein(model, objective, tmp_path):
    network = load_study("mv-oberrhein").network
    row = network.branches.label.index("line 40")
    nodes = network.buses.node.tolist()
    ends = [network.bus_ids[nodes.index(end[row])] for end in (network.branches.from_node, network.branches.to_node)]
    taps = [("trafo 114", [0, -3]), ("trafo 142", [1, -4])]
    section = {"source": network, "slack_vm_pu": 1.01}
    assert_replays(stored(every_decision(section, [244, 190, 4], ends, model, objective, taps=taps), tmp_path))


@pytest.mark.parametrize("model", MODELS)
def test_every_decision_replays_among_every_element(model):
    """Bus 22 has a voltage-dependent load, 21 is fused with 20, and a generator has Q limits."""
    taps = [("trafo 0", [1, -1]), ("trafo 1", [0, -1]), ("trafo3w 0", [-1, 2])]
    assert_replays(every_decision(every_element(), [22, 21, 4], [23, 24], model, taps=taps, shunt="shunt 0"))


@pytest.fixture(scope="module")
def growing():
    study = load_study("pereira-69", {"economics.load_growth": 0.03, "economics.years": 2})
    return evaluated(study, {"capacitors": [{"bus": 63, "kvar": [0, 300, 900]}]})


def test_a_level_by_name_or_index_with_its_years_growth(growing):
    for level in ("peak, year 2", 5, -1, np.int64(5)):
        assert growing.to_pandapower(level).load.eval("p_mw * scaling").sum() == pytest.approx(3.8021 * 1.03)


@pytest.mark.parametrize("level", ["peak", 6, -7, True, 1.0])
def test_an_unknown_level_is_refused_with_the_known_ones(growing, level):
    with pytest.raises(InputError, match=r"has no level .*'light, year 1'"):
        growing.to_pandapower(level)


def test_a_bank_that_is_off_keeps_its_size():
    study = load_study("pereira-69", {"capacitors.model": "constant-impedance"})
    shunt = evaluated(study, {"capacitors": [{"bus": 63, "kvar": [0, 300, 900]}]}).to_pandapower(0).shunt.iloc[0]
    assert (shunt["name"], shunt.bus, shunt.q_mvar, shunt.step) == ("new bank at 63", 63, -0.9, 0)


class TestCommand:
    @pytest.fixture
    def run(self, cli, growing, tmp_path):
        write_result(growing, tmp_path / "run" / "result.json")
        return lambda *arguments: cli("export", "run", *arguments)

    @pytest.mark.parametrize("level", ["peak, year 1", "3"])
    def test_pandapower_opens_the_file(self, run, growing, level):
        done = run("--level", level, "--out", "nets/peak.json")
        assert done.status == 0 and "peak, year 1" in done.out and "not feasible" in done.err
        assert 1e3 * loss_mw(solved(pp.from_json("nets/peak.json"))) == pytest.approx(growing.levels[2].loss_kw)

    def test_a_single_level_needs_no_name(self, cli, tmp_path):
        write_result(evaluated(load_study("three-banks-33"), {}), tmp_path / "result.json")
        assert cli("export", "result.json", "--out", "net.json").status == 0
        assert cli("flow", "net.json").out.count("Losses: 211.00 kW") == 1

    def test_a_file_is_replaced_only_when_asked(self, run, tmp_path):
        (tmp_path / "net.json").write_text("my own network")
        done = run("--level", "1", "--out", "net.json")
        assert done.status == 2 and "pass --overwrite" in done.err
        assert (tmp_path / "net.json").read_text() == "my own network"
        assert run("--level", "1", "--out", "net.json", "--overwrite").status == 0
        assert "pandapowerNet" in (tmp_path / "net.json").read_text()

    @pytest.mark.parametrize(
        ("arguments", "cause"),
        [
            (["--out", "net.json"], "--level: missing; give a number from 1 to 6"),
            (["--out", "net.json", "--level", "0"], "has no level '0'"),
            (["--out", "net.xlsx", "--level", "1"], "must end in .json"),
            (["--out", "run/../run/result.json", "--level", "1"], "would overwrite the result"),
        ],
    )
    def test_bad_arguments_write_nothing(self, run, tmp_path, arguments, cause):
        done = run(*arguments)
        assert done.status == 2 and cause in done.err
        assert [path.name for path in tmp_path.iterdir()] == ["run"] and load_result("run").total_cost
