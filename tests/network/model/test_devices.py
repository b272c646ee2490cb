from dataclasses import replace

import numpy as np
import pandapower as pp
import pytest
from numpy.testing import assert_allclose

from network.model import COMPENSATION, CONSTANT, FROM_END, TO_END, Branches, Shunts
from network.model.devices import Compensator, Controlled, Injection, Port, Tap, balanced_node, installed, regulated
from network.powerflow.newton import newton_flow
from tests.random_feeders import pandapower_twin, random_feeder, run_pandapower


def bank(name, bus, step_kva, steps, *, constant_power=False, shunt_row=None):
    return Compensator(name, Port(bus), np.full(2, step_kva), np.array(steps), 3, constant_power, True, shunt_row)


@pytest.mark.parametrize("case", [0, 1])
def test_installed_devices_agree_with_pandapower(case):
    network = replace(random_feeder(1, 10), shunts=Shunts(["listed"], [6], [0.002 + 0.1j], [1], [3]))
    before = network.hash
    devices = [
        Injection("plant", Port(3), np.array([500.0, 0]), np.array([-100.0, 50])),
        bank("lossy", 5, 4 + 150j, [2, 1]),
        bank("constant", 9, 1 + 200j, [0, 3], constant_power=True),
        bank("listed", 7, 2 + 100j, [3, 0], shunt_row=0),
    ]
    net = pandapower_twin(network)
    pp.create_sgens(net, [2, 8], [[0.5, 0], [0, 0]][case], [[-0.1, 0], [0.05, 0.6]][case])
    pp.create_shunts(
        net, [4, 8, 6], [-0.15, 0, -0.1], [0.004, 0.001, 0.002], step=[[2, 0, 3], [1, 3, 0]][case], max_step=3
    )
    changed = installed(network, devices, case)
    assert_allclose(abs(newton_flow(changed).v), run_pandapower(net).res_bus.vm_pu, rtol=0, atol=1e-9)
    added = dict(list(zip(changed.loads.label, changed.loads.role, strict=True))[len(network.loads) :])
    assert added == {"lossy": COMPENSATION, "constant": COMPENSATION, "plant": CONSTANT}
    assert replace(network).hash == before


def test_no_devices_change_nothing():
    network = random_feeder(1, 10)
    assert installed(network, [], 0).hash == network.hash


@pytest.mark.parametrize(("end", "gain"), [(FROM_END, 1 / 1.05), (TO_END, 1.05)])
def test_a_tap_scales_the_voltage_beyond_it_without_load(end, gain):
    network = random_feeder(1, 2).scaled(np.zeros(1), np.zeros(0))
    tap = Tap("tap", 0, end, np.array([0, 4]), np.array([1, 1.05]))
    assert abs(newton_flow(installed(network, [tap], 1)).v[network.loads.node[0]]) == pytest.approx(gain)


def two_port(branches):
    """MATPOWER's admittance matrix of the first branch."""
    y, ratio, y_from, y_to = 1 / branches.z[0], branches.ratio[0], branches.y_from[0], branches.y_to[0]
    return np.array([[(y + y_from) / abs(ratio) ** 2, -y / ratio.conjugate()], [-y / ratio, y + y_to]])


@pytest.mark.parametrize("turns", [{FROM_END: 1.07}, {TO_END: 0.92}, {TO_END: 0.92, FROM_END: 1.07}])
def test_an_ideal_transformer_divides_its_ends_voltage_and_current(turns):
    branches = Branches(["b"], [0], [1], [0.1 + 0.3j], [0.01 + 0.2j], [0.02 + 0.1j], [0.98 * np.exp(0.5j)])
    ratios = np.array([turns.get(end, 1) for end in (FROM_END, TO_END)])
    changed = regulated(branches, [((0, end), ratio) for end, ratio in turns.items()])
    assert_allclose(two_port(changed), two_port(branches) / np.outer(ratios, ratios), rtol=1e-14)


def test_a_balanced_network_takes_wye_and_delta_on_three_phases_only():
    network = random_feeder(1, 10)
    assert balanced_node(network, Port(4)) == balanced_node(network, Port("4", connection="delta")) == 3
    with pytest.raises(LookupError, match="bus 4: random-1 is balanced"):
        balanced_node(network, Port(4, (1, 2)))
    with pytest.raises(LookupError, match="its buses are 1 to 10"):
        balanced_node(network, Port(11))


def test_controlled_parts_join_in_order():
    parts = [Controlled([2], [(5, TO_END)]), Controlled(), Controlled([0], [(1, FROM_END)])]
    assert Controlled.joined(parts) == Controlled([2, 0], [(5, TO_END), (1, FROM_END)])
