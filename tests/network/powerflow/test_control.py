"""The compiled controllers against their rules written out plainly, one pandapower flow after another."""

import numpy as np
import pandapower as pp
import pytest

from network.formats.load import load_network
from network.model import FROM_END, TO_END
from network.model.controllers import BankControl, TapControl, VoltVar
from network.model.devices import Compensator, Injection, Port, Tap
from network.powerflow.backward_forward import BackwardForward
from network.powerflow.control import loop
from network.powerflow.control.loop import Loads, in_time_order
from network.powerflow.newton import NewtonRaphson
from tests.random_feeders import pandapower_twin, run_pandapower

NETWORK = load_network("baran-wu-33")
RATIOS = 1 + 0.00625 * np.arange(-16, 17)
INTO_6, INTO_30, BEYOND_30 = (4, TO_END), (28, TO_END), (29, FROM_END)


def bank(count, sensed, end, on, off, bus=30):
    control = BankControl(sensed, end, np.array(on), np.array(off), 150j * np.arange(len(on) + 1), 30)
    return Compensator(
        f"bank {bus}", Port(bus), np.full(count, 150j), np.zeros(count, int), len(on), False, True, None, control
    )


def regulator(count, band=0.015):
    control = TapControl(6, INTO_6, False, 0.99, band, 0.02 + 0.005j, -16, RATIOS, True, 60)
    return Tap("regulator", *INTO_6, np.zeros(count, int), np.ones(count), None, control)


def run(devices, factors, solver_type=BackwardForward):
    """Each moment is a blend of no load and full load."""
    ends = [(one.branch, one.end) for one in devices if isinstance(one, Tap)]
    solver = solver_type(NETWORK, load_scale=np.outer([0, 1], np.ones(len(NETWORK.loads))), regulated=ends)
    loads = Loads(np.zeros(len(factors), int), np.column_stack([1 - factors, factors]))
    return in_time_order(solver, devices, loads, 1e-10)


@pytest.mark.parametrize("solver_type", [BackwardForward, NewtonRaphson])
@pytest.mark.parametrize(
    ("sensed", "end", "on", "off"),
    [
        ("kvar", INTO_30, [0.3, 0.4], [0.1, 0.15]),
        ("current", BEYOND_30, [0.25, 0.4], [0.2, 0.3]),
        ("voltage", None, [0.96, 0.945], [0.975, 0.96]),
    ],
)
def test_a_bank_switches_as_its_rule_says(sensed, end, on, off, solver_type):
    factors, net = np.array([0.2, 0.5, 0.62, 1, 0.8, 0.55, 0.45, 0.1, 0.9]), pandapower_twin(NETWORK)
    pp.create_shunt(net, 29, -0.15, step=0, max_step=2)
    sign, stages, expected, losses = -1 if sensed == "voltage" else 1, 0, [], []
    for factor in factors:
        while True:
            net.load["scaling"], net.shunt["step"] = factor, stages
            lines = run_pandapower(net).res_line
            vm, amperes = net.res_bus.vm_pu[29], lines.i_from_ka[29] * np.sqrt(3) * 12.66
            reading = sign * {"kvar": -lines.q_to_mvar[28], "current": amperes, "voltage": vm}[sensed]
            move = (stages < 2 and reading > sign * on[stages]) * 1 - (stages > 0 and reading < sign * off[stages - 1])
            if not move:
                break
            stages += move
        expected.append(stages)
        losses.append(lines.pl_mw.sum())
    found = run([bank(len(factors), sensed, end, on, off)], factors, solver_type)
    assert set(expected) == {0, 1, 2}
    assert found.position[0, :, 0].tolist() == expected
    assert found.moves[0, :, 0].tolist() == [0, *abs(np.diff(expected))]
    assert found.loss_mw[0] == pytest.approx(losses, abs=1e-7)


@pytest.mark.parametrize("band", [0.008, 0.03, 0.12])
def test_spans_give_the_outcome_of_a_single_run(band, monkeypatch):
    """The drift moves the devices that have a wide band only a few times, so a wrong start would last."""
    rng, hours = np.random.default_rng(0), np.arange(1500)
    factors = 0.55 + 0.1 * np.sin(hours * np.pi / 12) + 0.3 * np.sin(hours / 130) + rng.normal(0, 0.02, len(hours))
    devices = [regulator(len(hours), band), bank(len(hours), "kvar", INTO_30, [0.45, 0.5], [0.05, 0.1])]
    in_spans = run(devices, factors)
    monkeypatch.setattr(loop, "_SPAN", len(hours))
    at_once = run(devices, factors)
    assert at_once.moves.any(axis=1).all()
    assert all(np.array_equal(one, other) for one, other in zip(in_spans, at_once, strict=True))


def test_a_band_narrower_than_a_step_hunts():
    factors = np.array([0.1, 0.45, 1])
    found = run([bank(3, "kvar", INTO_30, [0.3], [0.28])], factors)
    assert found.hunting[0].tolist() == [False, True, False]


def test_controllers_stay_where_the_flow_diverges():
    found = run([bank(3, "kvar", INTO_30, [0.3], [0.1])], np.array([1, 9, 0.4]))
    assert found.position[0, :, 0].tolist() == [1, 1, 1]
    assert np.isnan(found.loss_mw[0]).tolist() == [False, True, False]


def test_inverters_come_to_rest_on_their_curves():
    factors, buses, most = np.array([0.1, 0.5, 1]), [17, 18, 33], np.array([400.0, 400, 100])
    vm, kvar = np.array([0.95, 0.98, 1, 1.02]), np.array([500.0, 0, 0, -500])
    curve = VoltVar(vm, kvar, -most, most)
    found = run([Injection(str(bus), Port(bus), np.full(3, 400.0), np.zeros(3), curve) for bus in buses], factors)
    net = pandapower_twin(NETWORK)
    pp.create_sgens(net, np.array(buses) - 1, 0.4)
    for moment, q_kvar in enumerate(found.value[0].imag):
        net.load["scaling"], net.sgen["q_mvar"] = factors[moment], q_kvar / 1e3
        wanted = np.interp(run_pandapower(net).res_bus.vm_pu[np.array(buses) - 1], vm, kvar)
        assert q_kvar == pytest.approx(wanted.clip(-most[moment], most[moment]), abs=0.01)
    assert found.value.imag.min() < -50 < 50 < found.value.imag.max()
    assert not found.hunting.any()
