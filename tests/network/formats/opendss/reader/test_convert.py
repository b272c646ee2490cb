"""The single-line diagram, the notes, and what is refused."""

import numpy as np
import pytest

from network.errors import InputError
from network.formats.load import load_network
from network.model import CONSTANT, DEMAND, GENERATION, UNSUPPLIED
from network.model.devices import Port
from network.model.multiphase import GROUND
from network.powerflow.multiphase import multiphase_flow
from tests.own_scripts import HEAD, read_small, read_text

BANK = "New Capacitor.c bus1=b kvar=600 kv=12.47\n"
LATERAL = "New Line.lateral bus1=b bus2=007\nNew Load.far bus1=007 kv=12.47 kw=90\n"
CENTRE_TAP = "New Transformer.ct phases=1 windings=3 buses=[b.2 x.1.0 x.0.2] kvs=[7.2 .12 .12] kvas=[50 50 50]\n"


def gauges_at(network, bus):
    gauges, phase = network.circuit.gauges, np.append(network.circuit.nodes.phase, 0)
    rows = np.flatnonzero(gauges.bus == network.node_of(bus))
    return [(phase[gauges.node[row]], phase[gauges.other[row]], round(gauges.base_volts[row])) for row in rows]


def test_buses_loads_and_shunts(tmp_path):
    more = "New Line.l bus1=b bus2=12\nNew PVSystem.pv bus1=12 kv=12.47 pmpp=300\nEdit Load.far status=fixed\n"
    network = read_small(tmp_path, LATERAL + BANK + more + "SetBusXY b 3 4")
    assert network.bus_ids == ("s", "b", "007", 12)
    assert (network.buses.x[1], network.buses.y[1]) == (3, 4)
    assert network.vn_kv.tolist() == [12.47] * 4
    assert network.loads.role.tolist() == [DEMAND, CONSTANT, GENERATION]
    assert network.loads.s_power.real == pytest.approx([0.4, 0.09, -0.3])
    assert network.shunts.y_step == pytest.approx([0.6j])
    assert network.circuit.shunts[0].port == Port("b")


def test_only_stated_ratings_count(tmp_path):
    codes = "New LineCode.plain\nNew LineCode.rated normamps=400\n"
    lines = "New Line.a bus1=b bus2=c linecode=plain\nNew Line.b bus1=b bus2=d linecode=rated\n"
    units = "New Transformer.plain buses=[b e] kvs=[12.47 .48]\nNew Transformer.r like=plain buses=[b f] kvas=[500 500]"
    branches = read_small(tmp_path, codes + lines + units).branches
    assert branches.max_i_from == pytest.approx([np.inf, np.inf, 0.4 * 12.47 * 3**0.5, np.inf, 0.5])


def test_gauges_follow_the_grounding(tmp_path):
    delta = "New Transformer.d buses=[b d] conns=[wye delta] kvs=[12.47 .48]\n"
    wires = "New Transformer.y buses=[b y.1.2.3.4] kvs=[12.47 .48] wdg=2 rneut=5\n"
    wires += "New Line.y phases=4 bus1=y.1.2.3.4 bus2=z.1.2.3.4\n"
    network = read_small(tmp_path, CENTRE_TAP + delta + wires)
    assert gauges_at(network, "x") == [(1, 0, 120), (2, 0, 120)]
    assert gauges_at(network, "d") == [(1, 2, 480), (2, 3, 480), (3, 1, 480)]
    assert gauges_at(network, "z") == [(1, 4, 277), (2, 4, 277), (3, 4, 277)]


@pytest.mark.parametrize(("bases", "note"), [("", "no voltage base"), ("Set VoltageBases=[12.47]\nCalcV", "not fit")])
def test_missing_voltage_bases_come_from_the_windings(bases, note, tmp_path):
    network = read_text(tmp_path, HEAD + CENTRE_TAP + bases)
    assert gauges_at(network, "x") == [(1, 0, 120), (2, 0, 120)]
    assert note in network.notes[0]


@pytest.mark.parametrize(
    "opening",
    [
        "Open Line.lateral 1",
        "New SwtControl.s switchedobj=Line.lateral switchedterm=1 action=open",
        "New Fuse.f monitoredobj=Line.lateral ratedcurrent=0.01\nSolve",
    ],
)
def test_what_is_behind_an_open_branch_is_left_out(opening, tmp_path):
    network = read_small(tmp_path, LATERAL + opening)
    assert network.open_branches == ("line.lateral",)
    assert network.buses.node[network.bus_row("007")] == UNSUPPLIED
    assert network.loads.label == ("load.first",)
    assert any("90.0 kW of load or generation is not supplied: load.far" in note for note in network.notes)


def test_a_wire_without_a_source_is_no_phase(tmp_path):
    network = read_small(tmp_path, "New Line.one phases=1 bus1=b.1 bus2=c.1\nNew Line.three bus1=c bus2=d c1=0 c0=0")
    assert network.phases_at(network.node_of("d")) == (1,)
    assert multiphase_flow(network).vm_pu.min() > 0.9


def test_the_units_of_a_bank_make_no_loop(tmp_path):
    units = "".join(f"New Transformer.r{k} phases=1 buses=[b.{k} c.{k}] kvs=[7.2 7.2] xhl=0.01\n" for k in (1, 2, 3))
    bank = read_small(tmp_path, units)
    assert (bank.loop_count, len(bank.taps), bank.circuit.regulators) == (0, 3, ())
    assert read_small(tmp_path, units + "New Line.twin bus1=s bus2=b").loop_count == 1


def test_a_disabled_bank_takes_its_control_along(tmp_path):
    lines = BANK + "New CapControl.c capacitor=c element=Line.main type=voltage on=118 off=126"
    (control,) = read_small(tmp_path, lines).circuit.capacitor_controls
    assert (control.on, control.volts) == (118 * 60, ((0, GROUND),))
    network = read_small(tmp_path, lines, ["CAPACITOR.*"])
    assert (len(network.shunts), network.circuit.capacitor_controls) == (0, ())
    with pytest.raises(InputError, match=r"disable: the circuit has no element c; did you mean capacitor\.c"):
        read_small(tmp_path, lines, ["c"])
    with pytest.raises(InputError, match="disable: is for an OpenDSS script"):
        load_network("kashem-33", disable=["Line.1"])


@pytest.mark.parametrize(
    ("lines", "note"),
    [
        ("Set loadmult=0.5", "LoadMult of 0.5"),
        ("Solve mode=yearly number=100000000", "line 6: mode=yearly is solved as one snapshot"),
        (BANK + "New CapControl.c capacitor=c element=Line.main\nSet controlmode=off", "ControlMode=off"),
        (BANK + "New CapControl.c capacitor=c element=Line.main type=time on=8 off=20", "under a clock"),
        ("New Fuse.f monitoredobj=Line.main ratedcurrent=1", "protection would switch these"),
        ("Edit Line.absent length=2", "line.absent is not defined"),
        ("BusCoords absent.csv", "its coordinates are left out"),
    ],
)
def test_notes(lines, note, tmp_path):
    assert note in "\n".join(read_small(tmp_path, lines).notes)


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ("New Isource.x bus1=b amps=1", "isource.x: this class of element is not modelled"),
        ("New Fault.x bus1=b", "fault.x: this class"),
        ("New Generator.x bus1=b kv=12.47 model=3", "generator.x: model 3, which holds a voltage, is not"),
        ("New PVSystem.x bus1=b kv=12.47 balanced=yes", "pvsystem.x: balanced=yes is not"),
    ],
)
def test_what_is_not_modelled_is_refused_until_it_is_disabled(line, fault, tmp_path):
    with pytest.raises(InputError, match=f"master.dss: line 6: {fault}"):
        read_small(tmp_path, line)
    assert read_small(tmp_path, line, ["*.x"]).loads.label == ("load.first",)


def test_a_reversible_regulator_is_refused_where_it_reverses(tmp_path):
    lines = "New Transformer.r buses=[b c] xhl=0.01\nNew RegControl.r transformer=r winding=2 reversible=yes\n"
    assert "always act forwards: regcontrol.r" in read_small(tmp_path, lines).notes[0]
    with pytest.raises(InputError, match=r"line 7: regcontrol\.r: power flows back"):
        read_small(tmp_path, lines + "New Generator.g bus1=c kv=12.47 kw=500")
