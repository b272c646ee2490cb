"""Snapshots solved by OpenDSS, against our own flow."""

from dataclasses import replace

import numpy as np
import pandapower as pp
import pandapower.networks as nets
import pytest

from network.errors import InputError
from network.formats.load import load_network
from network.formats.opendss.write import snapshot_script
from network.model import FROM_END, TO_END, Buses, Generators, Shunts, Sources
from network.model.devices import Compensator, Injection, Port, Tap, installed
from network.powerflow.solvers import solve_flow
from tests.network.formats.nets import every_element, small_net
from tests.opendss import compiled, run_snapshot
from tests.random_feeders import random_feeder


@pytest.fixture
def agrees(tmp_path):
    def check(network, devices=(), names=None):
        script = snapshot_script(network, devices, 0, [network.name])
        (tmp_path / "a.dss").write_text(script.text, encoding="utf-8")
        run, flow = run_snapshot(tmp_path / "a.dss"), solve_flow(installed(network, devices, 0))
        pairs = zip(names or map(str, network.bus_ids), flow.bus_vm_pu, strict=True)
        expected = {name: vm for name, vm in pairs if not np.isnan(vm)}
        assert {name: run.vm_pu[name][0] for name in expected} == pytest.approx(expected, abs=3e-7)
        assert run.loss_kw[0] == pytest.approx(flow.loss_kw, rel=3e-6, abs=1e-4)
        return script, set(run.vm_pu) - set(expected)

    return check


def with_branches(network, **columns):
    return replace(network, branches=replace(network.branches, **columns))


@pytest.mark.parametrize("source", [lambda: "baran-wu-69", lambda: "sao-vicente", nets.case30, nets.case14])
def test_published_networks(agrees, source):
    assert agrees(load_network(source()))[1] == set()


def test_every_element_and_no_star_point_or_open_end_as_a_bus(agrees):
    script, extra = agrees(load_network(every_element()))
    assert len(extra) == 1  # the generator inside the extended ward
    shifts, unsupplied, inner = script.warnings
    assert "trafo 1" in shifts and unsupplied.endswith("90, 91") and inner.endswith(extra.pop())


@pytest.mark.parametrize("at_star_point", [False, True])
@pytest.mark.parametrize("open_side", [None, 10])
def test_three_windings(agrees, at_star_point, open_side):
    net = every_element()
    net.xward["in_service"], net.trafo3w["tap_at_star_point"] = False, at_star_point
    if open_side:
        pp.create_switch(net, open_side, 0, "t3", closed=False)
    assert agrees(load_network(net))[1] == set()


@pytest.mark.parametrize("seed", range(8))
def test_odd_branches_loops_and_two_sources(agrees, seed):
    network, rng = random_feeder(seed, 25, loops=seed % 3), np.random.default_rng(seed)
    count, z = len(network.branches), network.branches.z

    def some(values, otherwise):
        return np.where(rng.random(count) < 0.25, values, otherwise)

    shunts = [some(rng.uniform(-0.002, 0.01, count) + 1j * rng.normal(0, 0.03, count), 0.01j) for _ in range(2)]
    z = np.concatenate([[0, 1e-13, z[2].real, 1j * z[3].imag, z[4].conjugate(), -0.1 * z[5]], z[6:]])
    ratio = some(rng.uniform(0.99, 1.01, count), 1)
    network = with_branches(network, z=z, y_from=shunts[0], y_to=shunts[1], ratio=ratio)
    far = int(network.branches.to_node[23])
    network = replace(
        network,
        vn_kv=rng.choice([12.66, 12.66, 13.2, 0.4], 25),
        sources=network.sources.joined(Sources(["second"], [far], [0.99], va_degree=[-0.3])),
        shunts=Shunts(["reactor", "off", "resistor"], [3, 4, 5], [0.004 - 0.1j, 0.2j, 0.02], [2, 0, 1]),
    )
    taps = [Tap("a", 7, FROM_END, np.array([2]), np.array([1.02]))]
    taps += [Tap("b", 7, TO_END, np.array([-1]), np.array([0.97]))]
    assert agrees(network, taps)[1] == set()


@pytest.mark.parametrize("source_pu", [0.7, 1.3])
def test_no_model_changes_at_an_extreme_voltage(agrees, source_pu):
    network, one = random_feeder(1, 12).with_source_voltage(source_pu), np.ones(1, int)
    power = network.loads.s_power
    network = replace(network, loads=replace(network.loads, s_current=0.3 * power.conj(), s_impedance=-0.2 * power))
    devices = [
        Injection("vars alone", Port(3), 0.0 * one, -200.0 * one),
        Injection("pump", Port(4), -100.0 * one, 50.0 * one),
        Compensator("constant power", Port(5), (4 + 300j) * one, 2 * one, 3, True, True),
        Compensator("off", Port(6), 300j * one, 0 * one, 1, False, True),
    ]
    agrees(network, devices)


def test_generators_hold_their_voltage_up_to_their_limits(agrees):
    network = random_feeder(2, 20)
    source = int(network.sources.node[0])
    first, second = network.branches.to_node[[18, 9]]
    generators = Generators(
        ["free", "twin", "limited", "at the source"],
        [first, first, second, source],
        [0.99, 0.99, 1.04, 1],
        q_min_mvar=[-np.inf, -1, -0.1, -1],
        q_max_mvar=[np.inf, np.inf, 0.1, 1],
        p_mw=[0.3, 0, 0.2, 0.5],
    )
    fused = network.buses.joined(Buses([99], [first]))
    agrees(replace(network, generators=generators, buses=fused))


def test_a_shift_is_left_out_where_it_cancels_and_refused_where_it_does_not(agrees):
    network = random_feeder(3, 10)
    turn = np.exp(1j * np.deg2rad([0, 0, 17, *[0] * 6]))
    radial = with_branches(network, ratio=turn)
    twin = replace(radial.branches.take([2]), label=["twin"])
    beyond = Sources(["second"], twin.to_node, va_degree=[-17.2])
    script, _ = agrees(replace(radial, branches=radial.branches.joined(twin), sources=radial.sources.joined(beyond)))
    assert "phase shifts of branch 2, twin" in script.warnings[0]
    with pytest.raises(InputError, match="random-3: branch 2: a phase shift of 17 degrees remains around a loop"):
        snapshot_script(replace(radial, branches=radial.branches.joined(replace(twin, ratio=[1]))), [], 0)


def test_text_stays_text(agrees):
    network = random_feeder(4, 9)
    ids = ["a.1", "A_1", "a 1", "São José", "x\nClear", "北", "南", "kv=3 ! //", "a_1"]
    names = ["a_1_3", "a_1", "a_1_4", "sao_jose", "x_clear", "unnamed", "unnamed_2", "kv_3", "a_1_2"]
    network = replace(
        with_branches(network, label=["L", "l", "\rClear", '"', "(", "@x", "/*", "~"]),
        name="mine\nClear\u2028Clear",
        buses=replace(network.buses, id=ids, name=["\r\nClear"] * 9),
    )
    script, extra = agrees(network, names=names)
    assert not extra and script.text.splitlines().count("Clear") == 1 and "! bus São José" in script.text


def test_ratings_and_coordinates(tmp_path):
    net = small_net()
    low = pp.create_bus(net, 0.4, geodata=(7.5, -48.25))
    pp.create_transformer(net, 2, low, "0.4 MVA 20/0.4 kV")
    (tmp_path / "a.dss").write_text(snapshot_script(load_network(net), [], 0).text)
    circuit = compiled(tmp_path / "a.dss")
    for name, amperes in (("Line.line_0", 252), ("Transformer.trafo_0", 400 / 20 / np.sqrt(3))):
        circuit.SetActiveElement(name)
        assert circuit.ActiveCktElement.NormalAmps == pytest.approx(amperes)
    circuit.SetActiveBus(str(low))
    assert (circuit.ActiveBus.x, circuit.ActiveBus.y) == (7.5, -48.25)
