"""What the multiphase solver offers through the power-flow interface. Expected values are OpenDSS's."""

import numpy as np
import pytest

from network.formats.load import load_network
from network.model import FROM_END, TO_END
from network.model.devices import Compensator, Injection, Port
from network.powerflow.cases import Allowance, CaseBatch
from network.powerflow.multiphase import Multiphase, multiphase_flow, with_taps_at_neutral
from tests.opendss import commanded
from tests.unbalanced import at_load, engine_for

SCRIPT = """
Clear
New Circuit.small basekv=12.47 pu=1.01 bus1=s mvasc3=200 mvasc1=180
New Linecode.c r1=0.3 x1=0.6 r0=0.8 x0=1.9 c1=9 c0=4 units=km normamps=250
New Line.a bus1=s bus2=a linecode=c length=3 units=km
New Transformer.reg buses=[a r] kvs=[12.47 12.47] kvas=[9000 9000] xhl=0.1 %loadloss=0.01
New RegControl.reg transformer=reg winding=2 vreg=123 band=2 ptratio=60 ctprim=300 r=2 x=3
New Line.b bus1=r bus2=b linecode=c length=2 units=km
New Line.c bus1=b bus2=c linecode=c length=1 units=km
New Line.d bus1=c bus2=d linecode=c length=2 units=km
New Line.e phases=1 bus1=b.2 bus2=e.2 r1=0.9 x1=0.8 r0=0.9 x0=0.8 length=2
New Load.d bus1=d kv=12.47 kw=2400 kvar=1300 vminpu=0.8
New Load.e bus1=e.2 phases=1 kv=7.2 kw=500 kvar=250 model=4 cvrwatts=0.8 cvrvars=3 vminpu=0.8
New Capacitor.own bus1=d kv=12.47 kvar=600
New CapControl.own capacitor=own element=Line.d type=kvar onsetting=500 offsetting=-100
Set voltagebases=[12.47]
CalcVoltageBases
Solve
"""
LEVELS = np.array([[0.3, 0.3], [1, 1], [1.3, 1.3]])


@pytest.fixture(scope="module")
def script(tmp_path_factory):
    (path := tmp_path_factory.mktemp("feeder") / "small.dss").write_text(SCRIPT)
    return path


@pytest.fixture(scope="module")
def network(script):
    return load_network(script)


def solved(script, *commands, factor=1):
    circuit = engine_for(script, controls=True)
    commanded(*commands, f"Set loadmult={factor}", "Solve")
    return circuit


def bank(port, kvar):
    return Compensator("bank", port, np.array([1j * kvar]), np.ones(1, int), 1, False, False)


@pytest.mark.parametrize(
    ("device", "element"),
    [
        (bank(Port("c"), 900), "Capacitor.x bus1=c kv=12.47 kvar=900"),
        (bank(Port("c", connection="delta"), 900), "Capacitor.x bus1=c kv=12.47 kvar=900 conn=delta"),
        (bank(Port("e", (2,)), 200), f"Capacitor.x bus1=e.2 phases=1 kv={12.47 / 3**0.5} kvar=200"),
        (bank(Port("c", (1, 3), "delta"), 300), "Capacitor.x bus1=c.1.3 phases=1 kv=12.47 kvar=300 conn=delta"),
        (
            Injection("pv", Port("c"), np.array([1500.0]), np.array([-200.0])),
            "Generator.x bus1=c kv=12.47 kw=1500 kvar=-200",
        ),
    ],
)
def test_equipment_at_ports(network, script, device, element):
    flow, theirs = multiphase_flow(network, [device]), solved(script, f"New {element}")
    assert flow.loss_kw == pytest.approx(theirs.Losses[0] / 1e3, rel=1e-6)
    assert 1e3 * flow.s_sources[0] == pytest.approx(-complex(*theirs.TotalPower), rel=1e-6)


def test_a_cases_answer_does_not_depend_on_its_batch_or_its_threads(network):
    solver, rng = Multiphase(network, load_scale=LEVELS, vm_limits=(0.99, 1.03)), np.random.default_rng(0)
    ports = solver.ports([*map(Port, "abcd"), Port("e", (2,))])
    cases = CaseBatch(rng.integers(3, size=4000), rng.choice(ports, (4000, 2)), b_kvar=rng.uniform(0, 900, (4000, 2)))
    together = solver.solve(cases, vm_at=solver.monitors.nodes, loading_at=solver.monitors.terminals, jobs=2)
    assert len(set(together.iterations)) > 3
    for case in (*range(20), 3999):
        own = cases.take(slice(case, case + 1))
        alone = solver.solve(own, vm_at=solver.monitors.nodes, loading_at=solver.monitors.terminals)
        assert all((one[0] == all_[case]).all() for one, all_ in zip(alone, together, strict=True))


def test_probes_keep_the_controls_where_their_levels_settle(network, script):
    solver, kvar = Multiphase(network, load_scale=LEVELS[:1]), np.array([[0.0], [1800]])
    cases = CaseBatch(np.zeros(2, int), solver.ports([Port("c")]), b_kvar=kvar)
    probed = solver.probe(
        cases, vm_at=solver.monitors.nodes, loading_at=solver.monitors.terminals, tolerance=1e-9, jobs=1
    )
    theirs = solved(script, factor=0.3)
    commanded("Set controlmode=off", "New Capacitor.x bus1=c kv=12.47 kvar=1800", "Solve")
    assert 1e6 * probed.loss_mw[1] == pytest.approx(theirs.Losses[0], rel=1e-6)
    assert probed.loss_mw[1] != pytest.approx(solver.solve(cases).loss_mw[1], rel=1e-3)


def test_a_ratio_of_the_case_replaces_the_regulators_control(network, script):
    taps = network.taps
    solver = Multiphase(network, regulated=[(taps.branch[0], taps.end[0])])
    present = 1 + (taps.position[0] - taps.neutral[0]) * taps.step_pu[0]
    flows = solver.solve(CaseBatch(np.zeros(1, int), ratio=np.array([[0.9875 / present]])))
    theirs = solved(script, "Disable RegControl.reg", "Edit Transformer.reg wdg=2 tap=0.9875")
    assert 1e6 * flows.loss_mw[0] == pytest.approx(theirs.Losses[0], rel=1e-6)


def test_a_blend_of_levels_with_its_powers_and_loadings(network, script):
    solver, line = Multiphase(network, load_scale=LEVELS), network.branches.label.index("line.b")
    ends, terminals = solver.ends([(line, FROM_END), (line, TO_END)]), solver.monitors.terminals
    flows = solver.solve(
        CaseBatch(np.ones(1, int), blend=np.array([[0.5, 0.5, 0]])), power_at=ends, loading_at=terminals
    )
    theirs = solved(script, factor=0.65)
    theirs.SetActiveElement("Line.b")
    element = theirs.ActiveCktElement
    assert 1e3 * flows.power_mva[0] == pytest.approx(element.Powers.view(complex).reshape(2, 3).sum(axis=1), rel=1e-6)
    loading = flows.loading[0, solver.monitors.branch_rows == line].max()
    assert loading == pytest.approx(element.CurrentsMagAng[:6:2].max() / 250, rel=1e-6)


def test_the_excess_over_limits_by_level_and_on_unbalance(network, script):
    theirs = solved(script, factor=1.3)
    vm, unbalance = np.array(theirs.AllBusVmagPu), []
    for bus in "sarbcd":
        theirs.SetActiveBus(bus)
        unbalance.append(theirs.ActiveBus.SeqVoltages[2] / theirs.ActiveBus.SeqVoltages[1])
    allowance = Allowance(np.array([[0], [0], [1.0]]), loading=np.array(np.inf), unbalance=np.array(0.005))
    flows = Multiphase(network, load_scale=LEVELS, vm_limits=(0.9, 1.1), allowance=allowance).solve(
        CaseBatch(np.arange(3))
    )
    expected = np.maximum(1 - vm, 0).sum() + np.maximum(np.array(unbalance) - 0.005, 0).sum()
    assert (flows.excess[0], flows.excess[2]) == (0, pytest.approx(expected, rel=1e-5))
    assert multiphase_flow(at_load(network, 1.3)).unbalance[network.node_of("d")] == pytest.approx(
        unbalance[-1], rel=1e-5
    )


def test_impedances_that_steer_a_search(network):
    solver = Multiphase(with_taps_at_neutral(network).without_controls())
    ports, per_km = solver.ports(map(Port, "ad")), (0.3 + 0.6j) / 12.47**2
    assert solver.transfer_impedance(ports) == pytest.approx(per_km * np.array([[3, 3], [3, 8]]), rel=0.02)
    assert solver.driving_point_impedance(ports) == pytest.approx(solver.transfer_impedance(ports).diagonal())
    assert 1 / abs(solver.short_circuit_impedance(solver.ports([Port("s")]))) == pytest.approx(200, rel=1e-3)
    solver = Multiphase(at_load(solver.network, 0.1))  # It holds the loads' currents, which is near enough only here.
    ports = solver.ports(map(Port, "ad"))
    loss = solver.solve(CaseBatch(np.zeros(3, int), ports, q_kvar=np.array([[0.0, 0], [1, 0], [0, 1]]))).loss_mw
    sensitivity = solver.loss_sensitivity(CaseBatch(np.zeros(1, int)), ports)[:, 0]
    assert sensitivity == pytest.approx(1e3 * (loss[0] - loss[1:]), rel=0.1)
    assert solver.by_distance(ports[1], ports).tolist() == [1, 0]


def test_starting_from_neutral_taps(network, script):
    flow = multiphase_flow(with_taps_at_neutral(at_load(network, 0.8)))
    theirs = solved(script, "Edit Transformer.reg wdg=2 tap=1", factor=0.8)
    assert flow.loss_kw == pytest.approx(theirs.Losses[0] / 1e3, rel=1e-6)
    assert flow.tap_positions != multiphase_flow(at_load(network, 0.8)).tap_positions


def test_a_case_without_a_solution_spoils_no_other(network):
    solver = Multiphase(network)
    cases = CaseBatch(np.zeros(3, int), solver.ports([Port("d")]), p_kw=np.array([[0], [-1e6], [np.nan]]))
    flows = solver.solve(cases, vm_at=solver.monitors.nodes)
    assert flows.converged.tolist() == [True, False, False] and np.isnan(flows.vm_pu[1:]).all()
    assert solver.solve(cases.take(slice(0, 1))).loss_mw == flows.loss_mw[0]


def test_controls_that_hunt_are_held_and_said_to(tmp_path):
    text = SCRIPT.replace("onsetting=500 offsetting=-100", "onsetting=1100 offsetting=1000").replace("Solve\n", "")
    (tmp_path / "hunts.dss").write_text(text)
    assert not multiphase_flow(load_network(tmp_path / "hunts.dss")).settled
