"""`planner init --network`"""

import tomllib
from pathlib import Path

import pandapower as pp
import pytest

import planner
from network.formats.load import _DATA
from tests.network.formats.nets import CABLE, small_net

HEAD = "from_bus,to_bus,r_ohm,x_ohm,p_kw,q_kvar\n"
SERVICE = """
New Circuit.c basekv=12.47 pu={source_pu} MVAsc3=2000 MVAsc1=2100
New Line.main bus1=sourcebus bus2=end r1=1 x1=2 r0=2 x0=5 c1=0 c0=0 length=1
New Load.mill bus1=end kv=12.47 kw=2000 kvar=1500
New Transformer.service buses=[end house] kvs=[12.47 0.48] kvas=[50 50] xhl=2
New Load.house bus1=house kv=0.48 kw={house_kw} kvar=10 model=2
Set voltagebases=[12.47 0.48]
Calcvoltagebases
"""


def started(cli, *arguments):
    run = cli("init", "--network", *arguments)
    assert run.status == 0, run.err
    return run


def planned():
    return planner.plan(planner.load_study("study.toml", {"search.max_generations": 30}))


@pytest.mark.parametrize(
    "arguments", [(_DATA / "baran-wu-33.csv", "--base-kv", 12.66), (_DATA / "sao-vicente.m",), ("net.json",)]
)
def test_the_study_plans_as_it_stands(cli, arguments):
    net = small_net()
    net.load[["p_mw", "q_mvar"]] = 4, 3
    pp.to_json(net, "net.json")
    started(cli, *arguments)
    result = planned()
    assert result.feasible and result.capacitors and result.appraisal.npv > 0
    assert result.warnings[0].startswith("Assumed")


def test_an_overloaded_service_transformer_does_not_forbid_every_bank(cli):
    pytest.importorskip("dss")
    Path("master.dss").write_text(SERVICE.format(source_pu=1, house_kw=70))
    assert "add to an overload" in started(cli, "master.dss").out
    result = planned()
    assert result.feasible and [bank.bus for bank in result.capacitors] == ["end"]
    assert "raised to allow today's overload" in result.warnings[0]
    assert not planner.evaluate(result.study.changed({"limits.max_loading_percent": 100}), result).feasible


@pytest.mark.parametrize(("source_pu", "limit"), [(1.03, 1.05), (1.054, 1.06), (1.09, 1.05)])
def test_only_a_slight_overvoltage_gets_room(cli, source_pu, limit):
    pytest.importorskip("dss")
    Path("master.dss").write_text(SERVICE.format(source_pu=source_pu, house_kw=20))
    started(cli, "master.dss")
    study = planner.load_study("study.toml")
    limits = study.spec.limits
    assert ("overvoltage" in study.notes[0]) == (limit > 1.05)
    assert (limits.vm_max_pu, limits.max_loading_percent) == (limit, 100)
    assert limits.existing == ("no-worse" if source_pu > 1.05 else "fix")


def test_candidates_are_at_medium_voltage_and_only_what_moves_under_load_is_set(cli):
    net = pp.create_empty_network()
    grid, station, end, house = pp.create_buses(net, 4, [110, 20, 20, 0.4])
    pp.create_ext_grid(net, grid)
    pp.create_transformer(net, grid, station, "25 MVA 110/20 kV")
    pp.create_transformer(net, end, house, "0.4 MVA 20/0.4 kV")
    pp.create_line(net, station, end, 2, CABLE)
    pp.create_loads(net, [end, house], [3, 0.1], [2, 0.05])
    pp.create_shunt(net, station, -0.3, step=1, max_step=4)
    pp.to_json(net, "net.json")
    started(cli, "net.json")
    study = planner.load_study("study.toml")
    assert study.bank_sites == (station, end)
    assert [one.name for one in (*study.controls, *study.switched_shunts)] == ["trafo 0", "shunt 0"]


@pytest.mark.parametrize(("closed", "offered"), [((0, 0), True), ((0, 1), False), ((1, 1), False)])
def test_open_points_may_move_where_the_network_is_radial(cli, closed, offered):
    rows = [f"1,{bus},1,1,100,50,1" for bus in (2, 3, 4)] + [f"2,3,1,1,0,0,{closed[0]}", f"3,4,1,1,0,0,{closed[1]}"]
    Path("feeder.csv").write_text("\n".join([f"{HEAD.strip()},in_service", *rows]))
    started(cli, "feeder.csv", "--base-kv", 11)
    study = planner.load_study("study.toml")
    switches = study.spec.switches
    assert ("a switch on every line" in study.notes[0]) == offered
    assert (switches and switches.switchable) == ("all" if offered else None)
    assert ("[switches]" in Path("study.toml").read_text("utf-8")) == (0 in closed)


@pytest.mark.parametrize(("kv", "kw", "kvar"), [(0.4, 120, 60), (13.8, 5000, 3000), (138, 200_000, 100_000)])
def test_the_sizes_suit_the_load(cli, kv, kw, kvar):
    ohm = 20 * kv**2 / kw
    Path("feeder.csv").write_text(f"{HEAD}1,2,{ohm},{ohm},{kw},{kvar}\n")
    started(cli, "feeder.csv", "--base-kv", kv)
    assert kvar / 25 <= planner.load_study("study.toml").spec.capacitors.module_kvar <= kvar / 10


@pytest.mark.parametrize(
    ("row", "warning"), [("1,2,1,1,900,0", "banks will hardly pay"), ("1,2,90,90,900,500", "does not converge at")]
)
def test_a_network_that_banks_cannot_help_gets_a_warning(cli, row, warning):
    Path("feeder.csv").write_text(HEAD + row)
    assert warning in started(cli, "feeder.csv", "--base-kv", 11).err


def test_the_flags_and_odd_names_reach_a_study_in_another_folder(cli):
    lines, loads = Path("data", "l'été #1 {{ x }}.csv"), Path("data", "loads.csv")
    lines.parent.mkdir()
    lines.write_text('A,B,"R ""x""",X\nn\\1,b,1,1\nc,d,1,1\n', encoding="utf-8")
    loads.write_text("b,300,200\nd,300,200\n")
    columns = 'from_bus=A,to_bus=B,r_ohm=R "x",x_ohm=X'
    flags = "--loads", loads, "--load-columns", "bus,p_kw,q_kvar", "--columns", columns, "--substation", "n\\1,c"
    run = started(cli, lines, "--base-kv", 11, *flags, "--out", "my studies/a.toml")
    assert run.out.endswith("planner plan 'my studies/a.toml'\n")
    assert tomllib.loads(Path("my studies/a.toml").read_text("utf-8"))["network"]["loads"] == "../data/loads.csv"
    assert planner.load_study("my studies/a.toml").bank_sites == ("b", "d")


@pytest.mark.parametrize(
    ("change", "gone"),
    [
        ({"levels.peak.hours": 990}, "load levels"),
        ({"levels.*.price_per_mwh": 80}, "price of energy"),
        ({"capacitors.switched_cost": None}, "prices of banks"),
        ({"economics.years": 20}, "horizon"),
        ({"assumed.horizon": None}, "horizon"),
    ],
)
def test_a_figure_is_called_assumed_until_it_is_changed(cli, change, gone):
    started(cli, "baran-wu-33")
    study = planner.load_study("study.toml")
    (before,), (after,) = study.changed({"limits.vm_min_pu": 0.9}).notes, study.changed(change).notes
    parts = {"load levels", "price of energy", "prices of banks", "horizon"}
    assert {part for part in parts if part in before} == parts
    assert {part for part in parts if part in after} == parts - {gone}
    accepted = study.changed({"assumed": None})
    assert (accepted.notes, accepted.fingerprint) == ((), study.fingerprint)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["init", "--network", "my feeder.csv"], "--base-kv"),
        (["init", "--network", "none.dss"], "none.dss"),
        (["init", "--base-kv", 11], "give that with --network"),
        (["init", "pereira-69", "--network", "baran-wu-33"], "not both"),
        (["init", "my feeder.csv"], "planner init --network 'my feeder.csv'"),
        (["plan", "my feeder.csv"], "planner init --network 'my feeder.csv'"),
        (["plan", "feeder.txt"], "planner init --network feeder.txt"),
        (["plan", "baran-wu-33"], "planner init --network baran-wu-33"),
    ],
)
def test_a_wrong_turn_is_told_the_way(cli, arguments, message):
    for name in ("my feeder.csv", "feeder.txt"):
        Path(name).write_text(f"{HEAD}1,2,1,1,900,500\n")
    run = cli(*arguments)
    assert run.status == 2 and message in run.err and not Path("study.toml").exists()
