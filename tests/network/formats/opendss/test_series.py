"""Series run by OpenDSS's own controllers, against ours."""

from dataclasses import replace

import numpy as np
import pandapower as pp
import pytest

from network.errors import InputError
from network.formats.load import load_network
from network.formats.opendss.shapes import Shape, Timeline
from network.formats.opendss.write import series_script
from network.model import FROM_END, TO_END
from network.model.controllers import BankControl, Follower, TapControl, VoltVar
from network.model.devices import Compensator, Injection, Port, Tap
from network.powerflow.backward_forward import BackwardForward
from network.powerflow.control.loop import Loads, as_run, in_time_order
from scenarios.equipment.capability import most_kvar
from tests.network.formats.nets import CABLE, every_element
from tests.opendss import compiled, run_year

STEPS = 150
HOURS, ZEROS = np.arange(STEPS), np.zeros(STEPS, int)
FACTORS = 0.6 + 0.35 * np.sin(HOURS / 4 + 1) + np.random.default_rng(0).normal(0, 0.08, STEPS)
SUN = np.sin(HOURS / 3).clip(0)
FEEDER = load_network("baran-wu-33")
CABLES = replace(FEEDER, branches=replace(FEEDER.branches, y_from=[0.001 + 0.02j] * 32, y_to=[0.03j] * 32))
RATIOS = 1 + 0.00625 * np.arange(-16, 17)


def bank(bus, sensed, end, on, off, kva=(0, 150j, 450j), *, constant_power=False):
    control = BankControl(sensed, end, np.array(on), np.array(off), np.array(kva), 30)
    return Compensator(f"bank {bus}", Port(bus), np.full(STEPS, 1j), ZEROS, 1, constant_power, True, None, control)


def tap(name, at, bus, end, ratios=RATIOS, *, raises=True, before=False, set_point=1.0, band=0.015, z=0.01 + 0.004j):
    control = TapControl(bus, end, before, set_point, band, z, -(len(ratios) // 2), ratios, raises, 30)
    return Tap(name, *at, ZEROS, np.ones(STEPS), None, control)


@pytest.fixture
def agrees(tmp_path):
    def check(network, devices, minutes=60, pu=3e-7):
        """The same voltages at every step leave no room for another tap or stage."""
        ends = [(one.branch, one.end) for one in devices if isinstance(one, Tap)]
        scale, output = (np.outer(FACTORS, np.ones(len(table))) for table in (network.loads, network.generators))
        solver = BackwardForward(network, load_scale=scale, generator_scale=output, regulated=ends)
        found = in_time_order(solver, devices, Loads(HOURS), 1e-11)
        assert not found.hunting.any()
        stepping = [isinstance(one.control, BankControl | TapControl) for one in devices]
        assert (found.moves[0].sum(axis=0)[stepping] > 3).all()
        devices, shape = as_run(devices, found.position[0], found.value[0]), Shape("load", FACTORS)
        flows = solver.solve(solver.cases_of(devices, HOURS), vm_at=solver.monitors.nodes, tolerance=1e-11)
        script = series_script(network, devices, Timeline(STEPS, minutes, [shape] * len(network.loads), shape))
        (tmp_path / "a.dss").write_text(script.text)
        run = run_year(tmp_path / "a.dss")
        vm = np.column_stack([run.vm_pu[str(network.bus_ids[row])] for row in solver.monitors.bus_rows])
        assert abs(vm - flows.vm_pu).max() < pu
        assert abs(run.vm_min_pu - vm.min(axis=1)).max() < pu and abs(run.vm_max_pu - vm.max(axis=1)).max() < pu
        assert run.loss_kw == pytest.approx(1e3 * flows.loss_mw, rel=2 * pu / 0.06)  # They go with the drop squared.
        return script, run, found

    return check


@pytest.mark.parametrize("network", [FEEDER, CABLES])
def test_banks_and_a_regulator_with_equal_delays(agrees, network, tmp_path):
    devices = [
        bank(30, "kvar", (28, TO_END), [0.2, 0.35], [0.02, 0.03]),
        tap("regulator", (4, TO_END), 6, (4, TO_END)),
        bank(14, "current", (13, FROM_END), [0.15, 0.25], [0.12, 0.2]),
        bank(25, "voltage", None, [0.985, 0.978], [0.992, 0.988], (0.5 + 50j, 2 + 200j, 3 + 300j)),
        Injection("solar", Port(18), 900 * SUN, -200 * SUN**2),
    ]
    script, run, found = agrees(network, devices, minutes=15)
    assert run.closed("bank 30").tolist() == found.position[0, :, 0].tolist()
    assert run.taps["regulator"] == pytest.approx(RATIOS[found.position[0, :, 1]])
    assert not script.warnings and "vreg=120 band=1.8" in script.text
    at_once = compiled(tmp_path / "a.dss")
    at_once.Solution.Solve()
    assert at_once.Losses[0] / 1e3 == pytest.approx(run.loss_kw[-1])


@pytest.mark.parametrize("network", [FEEDER, CABLES])
@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("before", [False, True])
def test_a_regulator_at_either_end_of_its_branch(agrees, network, turned, before):
    start, stop, ratio = network.branches.from_node.copy(), network.branches.to_node.copy(), np.ones(32)
    if turned:
        start[4], stop[4], ratio[4] = stop[4], start[4], 1.02
    network = replace(network, branches=replace(network.branches, from_node=start, to_node=stop, ratio=ratio))
    end = (4, FROM_END if before != turned else TO_END)
    agrees(network, [tap("regulator", end, 5 if before else 6, end, raises=not before, before=before)])


def test_a_switched_reactor_with_losses(agrees):
    agrees(FEEDER, [bank(18, "voltage", None, [0.94, 0.93], [0.96, 0.955], (6 - 200j, 3 - 100j, 0))])


def substation(side, second):
    net = pp.create_empty_network()
    pp.create_buses(net, 3, [110, 20, 20])
    pp.create_ext_grid(net, 0, 1.02)
    for kind in ("25 MVA 110/20 kV", second):
        pp.create_transformer(net, 0, 1, kind, tap_pos=1)
    net.trafo["tap_side"], net.trafo["shift_degree"] = side, 150
    pp.create_line(net, 1, 2, 1, CABLE)
    pp.create_loads(net, [1, 2], [35, 4], [20, 1])
    return load_network(net)


@pytest.mark.parametrize("second", ["25 MVA 110/20 kV", "40 MVA 110/20 kV"])
@pytest.mark.parametrize("side", ["hv", "lv"])
def test_parallel_tap_changers_move_together(agrees, side, second):
    network, positions = substation(side, second), np.arange(-9, 10)
    first, other = zip(network.taps.branch.tolist(), network.taps.end.tolist(), strict=True)
    ratios = (1 + 0.015 * positions) / 1.015
    devices = [
        tap("first", first, 1, (first[0], TO_END), ratios, raises=side == "lv", band=0.022, z=0.001 + 0.0005j),
        Tap("second", *other, ZEROS, np.ones(STEPS), None, Follower("first", positions, ratios)),
        bank(1, "kvar", (first[0], TO_END), [5], [3], (0, 2000j)),
    ]
    script, run, _ = agrees(network, devices)
    assert run.taps["first"] == pytest.approx(run.taps["second"])
    assert any("out of step" in note for note in script.warnings) == (side == "lv" and "40" in second)


@pytest.mark.parametrize("remote", [False, True])
def test_a_tap_changer_of_three_windings_beside_a_generator(agrees, remote):
    net = every_element()
    net.xward["in_service"], net.trafo3w["tap_side"] = False, "hv"
    network = load_network(net)
    row = network.taps.label.index("trafo3w 0")
    at = int(network.taps.branch[row]), int(network.taps.end[row])
    end = int(np.flatnonzero(network.branches.to_node == network.node_of(10))[0]), TO_END
    own = tap("tap", at, 10, end, raises=False, band=0.008, z=0.001j)
    if remote:
        row = network.taps.label.index("trafo 0")
        at, end = (int(network.taps.branch[row]), FROM_END), (0, TO_END)
        own = tap("tap", at, 22, end, raises=False, band=0.0068, set_point=1.03, z=0)
    agrees(network, [own])


def test_what_has_no_controller_in_opendss_follows_shapes(agrees):
    curve = VoltVar(np.array([0.95, 0.98, 1, 1.02]), np.array([300.0, 0, 0, -300]), -300 * SUN, 300 + 0 * SUN)
    devices = [
        bank(30, "kvar", (28, TO_END), [0.2, 0.35], [0.02, 0.03], constant_power=True),
        Injection("inverter", Port(18), 900 * SUN, 0.0 * ZEROS, curve),
        Compensator("scheduled", Port(9), np.full(STEPS, 1 + 100j), HOURS % 3, 2, False, True),
        Injection("vars alone", Port(7), 0.0 * ZEROS, 100 * np.cos(HOURS)),
        Tap("held", 4, TO_END, ZEROS + 4, np.full(STEPS, 1.025)),
    ]
    script, _, _ = agrees(FEEDER, devices)
    assert [note.split(":")[0] for note in script.warnings] == ["bank 30", "inverter"]


@pytest.mark.parametrize("tan_phi", [(0.48, 0.33), (0, 0.75), (np.inf, np.inf), (np.inf, 0)])
def test_inverters_settle_on_their_curves_before_any_step(agrees, tan_phi):
    def inverter(bus, vm, kvar):
        p_kw = np.minimum(800 * SUN, 750)
        most, least = (most_kvar(p_kw, 780, tan) for tan in tan_phi)
        curve = VoltVar(np.array(vm), np.array(kvar, float), -least, most)
        return Injection(f"solar {bus}", Port(bus), p_kw, 0.0 * ZEROS, curve)

    regulator = tap("regulator", (4, TO_END), 6, (4, TO_END))
    devices = [
        inverter(18, [0.96, 0.99, 1.01, 1.03], [400, 0, 0, -400]),
        inverter(17, [0.98, 1.02], [600, -300]),
        regulator._replace(control=regulator.control._replace(delay_s=0)),
    ]
    script, _, _ = agrees(FEEDER, devices, pu=1e-6)  # An InvControl stops once it moves by 2.5e-7 pu.
    assert script.text.count("New InvControl") == 2 and not script.warnings


def test_a_scheduled_tap_is_refused():
    scheduled = Tap("regulator 5-6", 4, TO_END, HOURS % 2, RATIOS[16 + HOURS % 2])
    with pytest.raises(InputError, match="baran-wu-33: regulator 5-6: follows a schedule"):
        series_script(FEEDER, [scheduled], Timeline(STEPS, 60, [None] * 32))
