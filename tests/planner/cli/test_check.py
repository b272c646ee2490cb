from pathlib import Path

import pandapower as pp
import pytest

from network.formats.pandapower.install import net_json
from scenarios import bundled
from tests.network.formats.nets import substation_feeder

EXAMPLES = bundled.every_example()
PEREIRA = EXAMPLES["pereira-69"][1].read_text(encoding="utf-8")
FEEDER = "from_bus,to_bus,r_ohm,x_ohm,p_kw,q_kvar\n1,2,1,1,100,50\n2,3,1,1,100,50\n"


def test_a_study_is_counted_and_nothing_is_written(cli, tmp_path):
    run = cli("check", "pereira-69")
    assert (run.status, run.err, list(tmp_path.iterdir())) == (0, "", [])
    assert run.out.splitlines() == [
        "pereira-69 is valid for planner plan: 69-bus feeder with two generators",
        "  buses: 69",
        "  branches: 68",
        "  substations: 1",
        "  levels: 3",
        "  candidate buses for banks: 4",
        "  generators: 2",
        "",
        "What was read",
        "  substation     bus 1 at 12.66 kV",
        "  total load     3,802.1 kW and 2,694.7 kvar, at 48 buses",
        "  open branches  none",
        "  loops          none",
    ]


def test_settings_apply_and_warnings_go_to_standard_error(cli):
    run = cli("check", "pereira-69", "--set", "capacitors.buses=all", "--set", "levels.light.hours=1")
    assert run.status == 0 and "candidate buses for banks: 68" in run.out
    assert run.err.startswith("warning: pereira-69: levels: the hours add up to")


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_keys_of_each_example_tell_its_command(cli, name):
    assert cli("init", name, "--out", "mine.toml").status == 0
    run = cli("check", "mine.toml")
    assert run.status == 0, run.err
    assert run.out.startswith(f"mine.toml is valid for planner {EXAMPLES[name][0]}: ")


@pytest.mark.parametrize("name", ["price-and-load", "lourenco-6-a", "pavan-2", "andrade-3"])
def test_a_bundled_name_needs_no_file(cli, name):
    assert cli("check", name).out.startswith(f"{name} is valid for planner {EXAMPLES[name][0]}: ")


def test_a_sweep_counts_its_runs(cli):
    Path("s.toml").write_text('format = 1\nstudy = "pereira-69"\nseeds = 5\n[grid]\n"limits.vm_min_pu" = [0.9, 0.93]')
    assert cli("check", "s.toml").out.splitlines()[1:] == ["  combinations: 2", "  seeds: 5", "  runs: 10"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('study = "pereira-69"\n[grid]\n"economics.years" = [4, -1]', "with economics.years = -1"),
        ('study = "pereira-69"\nseed = 3', "seed: unknown key; did you mean seeds?"),
        ('based_on = "lourenco-6-a"\n[limits]\nbranches = "amps"', "limits.branches: must be"),
        ('based_on = "andrade-3"\nmethod = "guess"', "method: must be 'continuation'"),
        ('based_on = "mine.toml"', "based on one another in a circle"),
        ('based_on = "pavan-2"\ndemands_mw = [-5]', "demands_mw[1]: must be greater than or equal to 0"),
        ('[network]\nsource = "baran-wu-33"\n[growth]\nbuses = [34]', "bus 34 is not in baran-wu-33"),
        ('[network]\nsource = "baran-wu-33"', "economics: missing"),
        ('[network]\nsource = "baran-wu-33"\n[limits]\nvm_min_pu = 0.9', "economics: missing"),
        ('[network]\nsource = "baran-wu-33"\n[economic]\nyears = 1', "did you mean economics?"),
        ('[network]\nsource = "baran-wu-33"\n[capacitors]\nbuses = "all"', "economics: missing"),
    ],
)
def test_faults_are_those_of_the_files_own_kind(cli, text, message):
    Path("mine.toml").write_text(f"format = 1\n{text}")
    run = cli("check", "mine.toml")
    assert (run.status, run.out) == (2, "") and message in run.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["check", "pavan-2", "--set", "name=x"], "--set: changes a study, but this is for planner dispatch"),
        (["check", "pavan2"], "did you mean pavan-2?"),
        (["check", "."], "is a folder"),
        (["check", "feeder.csv"], "feeder.csv: is not a study; planner init writes one"),
        (["plan", "pavan-2"], "pavan-2: this bundled example is for planner dispatch"),
        (["flow", "study.toml"], "study.toml: is a study or a case, not a network"),
    ],
)
def test_the_wrong_thing_for_a_command(cli, arguments, message):
    Path("feeder.csv").write_text(FEEDER)
    Path("study.toml").write_text(PEREIRA, encoding="utf-8")
    run = cli(*arguments)
    assert run.status == 2 and message in run.err


@pytest.mark.parametrize("command", ["check", "plan"])
@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("module_kvar", "modul_kvar", "capacitors.modul_kvar: unknown key; did you mean module_kvar?"),
        ("buses = [3]", "buses = [4]", "capacitors.buses: bus 4 is not in feeder (its buses are 1 to 3)"),
        ("hours = 8760", "hours = -1", "levels[1].hours: must be greater than or equal to 0, not -1"),
        ("2,3,1", "7,3,1", "feeder.csv: line 3: branch 7-3 is disconnected"),
        ("\n2,3,1", "\n2,2,1,1,0,0\n2,3,1", "feeder.csv: line 3: branch 2-2 joins a bus to itself"),
        ("2,3,1", "2,3,NaN", "feeder.csv: line 3: r_ohm: must be a number, not 'NaN'"),
        ("load_factor = 1", "load_factor = nan", "levels[1].load_factor: must be a finite number, not nan"),
        ("[10, 18]", "[10]", "capacitors.fixed_cost: is too short"),
        ("feeder.csv", "lost.csv", "lost.csv: no such file"),
    ],
)
def test_bad_input_gets_a_message_and_status_2_and_writes_nothing(cli, tmp_path, command, right, wrong, message):
    study = """format = 1
        network = {source = "feeder.csv", base_kv = 11}
        economics = {operation_factor = 1}
        levels = [{load_factor = 1, hours = 8760, price_per_mwh = 50}]
        capacitors = {buses = [3], module_kvar = 50, max_kvar_per_bus = 100, fixed_cost = [10, 18]}"""
    Path("study.toml").write_text(study.replace(right, wrong))
    Path("feeder.csv").write_text(FEEDER.replace(right, wrong))
    run = cli(command, "study.toml")
    assert (run.status, run.out) == (2, "") and message in run.err
    assert all(line.startswith("error: study.toml: ") for line in run.err.splitlines())
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize("text", ['method = "continuation"', "limits = {substations = true}"])
def test_one_key_of_its_own_makes_a_loadability_case(cli, text):
    Path("mine.toml").write_text(f'format = 1\nnetwork = {{source = "baran-wu-33"}}\n{text}')
    assert "is valid for planner loadability" in cli("check", "mine.toml").out


def crossed_limits(net):
    pp.create_gen(net, 3, 1, min_q_mvar=1, max_q_mvar=-1)


def shorted_substations(net):
    net.line["length_km"] = 0.0
    pp.create_ext_grid(net, 1)
    pp.create_ext_grid(net, 2)


def many_generators(net):
    buses = pp.create_buses(net, 101, 20)
    pp.create_lines_from_parameters(net, [2] * 101, buses, 1, 0.1, 0.1, 0, 1)
    pp.create_gens(net, buses, 0.01)


@pytest.mark.parametrize(
    ("change", "section", "message"),
    [
        (crossed_limits, "", "gen 0: its lower Q limit is above its upper one"),
        (shorted_substations, "", "branches without impedance join two substations"),
        (many_generators, "", "has 101 voltage-controlled buses"),
        (lambda net: net.trafo.update({"tap_step_percent": [20]}), "tap_changers = [{transformer = '0'}]", "no turns"),
        (lambda net: pp.create_shunt(net, 3, -1e-3, max_step=5000), "installed_banks = [{shunt = '0'}]", "5,000 steps"),
    ],
)
def test_check_refuses_the_networks_that_plan_does(cli, change, section, message):
    change(net := substation_feeder())
    Path("net.json").write_text(net_json(net, "net"))
    Path("study.toml").write_text(f"""format = 1
        network = {{source = "net.json"}}
        economics = {{operation_factor = 1}}
        levels = [{{load_factor = 1, hours = 8760, price_per_mwh = 50}}]
        {section}""")
    checked, planned = cli("check", "study.toml"), cli("plan", "study.toml")
    assert (checked.status, planned.status, checked.err) == (2, 2, planned.err)
    assert checked.err.startswith("error: study.toml: ") and message in checked.err


def test_settings_apply_to_a_sweeps_study(cli):
    assert cli("check", "budget-front", "--set", "limits.vm_max_pu=1.06").status == 0
    run = cli("check", "budget-front", "--set", "capacitors.buses=[999]")
    assert run.status == 2 and "bus 999 is not in" in run.err
