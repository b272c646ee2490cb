"""A script that adds a plan to the user's own gives, in OpenDSS, the losses of our flow."""

import numpy as np
import pytest

from network.formats.opendss.additions import series_additions, snapshot_additions
from network.formats.opendss.shapes import Shape, Timeline
from network.model import DEMAND, GENERATION, TO_END
from network.model.controllers import BankControl, TapControl, VoltVar
from network.model.devices import Compensator, Injection, Port, Tap
from network.powerflow.control.loop import Loads, as_run, in_time_order
from network.powerflow.multiphase import Multiphase, multiphase_flow
from planner import load_result, load_study, plan
from planner.exporting import level_script
from tests.opendss import compiled, run_year
from tests.own_scripts import HEAD, TAIL, read_file, read_small, read_text
from tests.random_scripts import random_script

ONE = np.ones(1, np.int64)


def bank(name, port, kva, *, constant_power=False, shunt_row=None):
    return Compensator(name, port, np.array([kva]), ONE, 1, constant_power, False, shunt_row)


def saved(script, folder):
    (path := folder / "plan.dss").write_bytes(script.data)
    return path


def check_level(network, factors, devices, folder):
    circuit = compiled(saved(snapshot_additions(network, factors, devices, 0), folder))
    flow = multiphase_flow(network.scaled(factors, np.ones(0)), devices)
    assert circuit.Solution.Converged
    assert circuit.Losses[0] / 1e3 == pytest.approx(flow.loss_kw, rel=1e-4)
    assert -complex(*circuit.TotalPower) == pytest.approx(1e3 * flow.s_sources.sum(), rel=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_a_level_of_a_random_feeder(seed, tmp_path):
    text = random_script(seed) + ["", "Set loadmult=0.9 genmult=0.8", "Set year=3"][seed % 3]
    network = read_text(tmp_path, text)
    network = network.with_source_voltage(1.02) if seed % 2 else network
    role, bus = network.loads.role, network.bus_ids[3]
    factors = np.select([role == DEMAND, role == GENERATION], [0.7, 0.4], 1.0)
    factors[np.flatnonzero(role == DEMAND)[: seed % 4]] = 1.2
    devices = [
        bank("wye", Port(bus), 0.5 + 300j),
        bank("delta", Port(bus, connection="delta"), 150j, constant_power=True),
        bank("one phase", Port(bus, (2,)), 50j),
        bank("two phases", Port(bus, (1, 3)), 100j),
        bank("between phases", Port(bus, (1, 3), "delta"), 100j),
        bank("own", network.circuit.shunts[0].port, 1e3 * network.shunts.y_step[0], shunt_row=0),
        Injection("sun", Port(bus, (1, 2), "delta"), np.array([200.0]), np.array([-30.0])),
        Tap(
            "regulator",
            network.branches.label.index(next(k for k in network.branches.label if "line" in k)),
            TO_END,
            ONE,
            np.array([1.0125]),
        ),
    ]
    if taps := len(network.taps):
        row = taps - 1
        ratio = 1.0125 / (1 + network.taps.position[row] * network.taps.step_pu[row])
        devices.append(Tap("own tap", network.taps.branch[row], network.taps.end[row], 2 * ONE, np.array([ratio]), row))
    check_level(network, factors, devices, tmp_path)


def test_the_state_that_was_read_is_restored(tmp_path):
    lines = """
        New Line.tie bus1=s bus2=b length=3
        New SwtControl.tie switchedobj=Line.tie action=open
        New Fuse.weak monitoredobj=Line.main ratedcurrent=1
        New Capacitor.plan_bank bus1=b kv=12.47 kvar=300 states=[0]
        New CapControl.clock capacitor=plan_bank element=Line.main type=time on=0 off=20
        New Load.left_out bus1=b kv=12.47 kw=900
        Set mode=daily
    """
    network = read_small(tmp_path, lines, ["Load.left_out"])
    assert (network.open_branches, network.shunts.step[0]) == (("line.tie",), 1)
    check_level(network, np.ones(1), [bank("bank", Port("b"), 100j)], tmp_path)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8"])
def test_names_keep_the_bytes_of_the_users_script(encoding, tmp_path):
    (folder := tmp_path / "São Tomé (2)").mkdir()
    lines = 'New Line.x bus1=b bus2="SÃO João!"\nNew Load.x bus1="SÃO João!" kv=12.47 kw=900'
    (folder / "master.dss").write_text(HEAD + lines + TAIL, encoding)
    network = read_file(folder / "master.dss")
    check_level(network, np.ones(2), [bank("b\nShow voltages", Port(network.bus_ids[2]), 300j)], tmp_path)


def test_a_series_with_the_plans_controllers(tmp_path):
    lines = """
        New Loadshape.own npts=2 mult=[0.1 0.2]
        New Line.far bus1=b bus2=c length=10
        New Load.far bus1=c kv=12.47 kw=3000 yearly=own
        New Load.exempt bus1=c kv=12.47 kw=100 status=exempt
        New PVSystem.pv bus1=c kv=12.47 pmpp=300 daily=own
        New Generator.g bus1=c kv=12.47 kw=200 daily=own
        New Storage.s bus1=c kv=12.47 kwrated=100 state=discharging
        New Loadshape.actual npts=2 mult=[40 80] useactual=yes
        New Load.actual bus1=c kv=12.47 yearly=actual
        Edit Vsource.source pu=1.005 daily=own
        Set loadmult=0.9
    """
    network, load, sun = read_small(tmp_path, lines), np.array([0.2, 1, 1.3, 0.3]), np.array([0, 1, 0.5, 0.2])
    shapes = {DEMAND: Shape("load", load), GENERATION: Shape("sun", sun)}
    of_loads, zeros = [shapes.get(role) for role in network.loads.role], np.zeros(4, np.int64)
    stage = BankControl("kvar", (1, TO_END), np.array([0.6]), np.array([-0.1]), np.array([0, 600j]), 30)
    ratios = 1 + 0.00625 * np.arange(-16, 17)
    holding = TapControl("b", (0, TO_END), False, 1.01, 0.012, 0, -16, ratios, True, 60)
    curve = VoltVar(np.array([0.95, 1.05]), np.array([100.0, -100]), np.full(4, -100.0), np.full(4, 100.0))
    devices = [
        Compensator("bank", Port("c"), np.full(4, 600j), zeros, 1, False, True, control=stage),
        Tap("regulator", 0, TO_END, zeros, np.ones(4), control=holding),
        Injection("inverter", Port("c"), np.full(4, 250.0), np.zeros(4), curve),
    ]
    factors = np.array([np.ones(4) if shape is None else shape.factors for shape in of_loads]).T
    solver = Multiphase(network, load_scale=factors, regulated=[devices[1].at])
    run = in_time_order(solver, devices, Loads(np.arange(4), np.empty((0, 0))), 1e-9)
    ran = as_run(devices, run.position[0], run.value[0])
    ours = solver.solve(solver.cases_of(ran, np.arange(4)), tolerance=1e-9)
    theirs = run_year(saved(series_additions(network, ran, Timeline(4, 60, of_loads)), tmp_path))
    assert theirs.closed("plan bank").tolist() == ran[0].steps.tolist() == [0, 1, 1, 0]
    assert theirs.taps["plan_regulator"] == pytest.approx(ran[1].ratio)
    assert theirs.loss_kw == pytest.approx(1e3 * ours.loss_mw, rel=1e-4)


def test_the_bundled_example_costs_in_opendss_what_its_plan_says(tmp_path):
    result = load_result(plan(load_study("ieee-13")).save(tmp_path / "run", report=False))
    assert result.feasible
    for index, level in enumerate(result.levels):
        circuit = compiled(saved(level_script(result, index), tmp_path))
        assert circuit.Losses[0] / 1e3 == pytest.approx(level.loss_kw, rel=1e-4)
