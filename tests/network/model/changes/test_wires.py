"""Switching and reconductoring an unbalanced feeder, against OpenDSS."""

import json

import numpy as np
import pytest

from network.formats.opendss.additions import snapshot_additions
from network.formats.storage import network_document, network_from
from network.model import FROM_END, TO_END
from network.model.changes import Changes, Conductor, branch_row, rebuilt, switch_phases, ties, with_switches
from network.model.changes.wires import pi_section
from network.model.devices import Tap
from network.powerflow.multiphase import Multiphase, multiphase_flow
from tests.opendss import compiled
from tests.own_scripts import read_file, read_text
from tests.public_data import public
from tests.random_changes import random_changes

FEEDER = """\
Clear
Set DefaultBaseFrequency=50
New Circuit.ring bus1=s basekv=11 mvasc3=2000 mvasc1=2100
New Linecode.trunk nphases=3 units=km basefreq=60 normamps=300 cmatrix=[300 | -20 300 | -10 -25 300]
~ rmatrix=[.4 | .1 .42 | .09 .11 .41] xmatrix=[.9 | .45 .88 | .38 .42 .91]
New Linecode.single nphases=1 units=mi rmatrix=[1.3] xmatrix=[1.35] cmatrix=[12]
New Wiredata.wire rac=.3 gmrac=.7 radius=.9 runits=km gmrunits=cm radunits=cm normamps=350
New Linegeometry.pole nconds=4 nphases=3 reduce=no
~ cond=1 wire=wire x=-1 h=9 units=m
~ cond=2 wire=wire x=0 h=9.5 units=m
~ cond=3 wire=wire x=1 h=9 units=m
~ cond=4 wire=wire x=0 h=7 units=m
New Line.sa bus1=s bus2=a linecode=trunk length=2
New Line.ab bus1=a bus2=b linecode=trunk length=1500 units=m
New Line.bc bus1=b bus2=c switch=yes
New Line.sd bus1=s bus2=d r1=.3 x1=.4 r0=.6 x0=1.2 length=3 units=kft
New Line.de bus1=d.1.2.3.0 bus2=e.1.2.3.4 geometry=pole length=1.2 units=km
New Line.af bus1=a.2 bus2=f.2 linecode=single length=.5
New Line.dg bus1=d.1.3 bus2=g.1.3 phases=2 r1=.5 x1=.4 r0=.9 x0=1.2 length=1 units=km
New Line.bare bus1=c bus2=h r1=.1 x1=.1
New Line.cd bus1=c bus2=d linecode=trunk length=2
New Line.bd bus1=b bus2=d linecode=trunk length=3 enabled=no
New Line.ad bus1=a bus2=d linecode=trunk length=1
New Line.fd bus1=f.2 bus2=d.2 linecode=single length=1
New Line.crossed bus1=f.2 bus2=g.1 linecode=single length=1 enabled=no
New Line.stub bus1=h bus2=d_open switch=yes
New Transformer.t buses=[b low] conns=[delta wye] kvs=[11 .4] kvas=[500 500] xhl=4
New Reactor.earth bus1=e.4 phases=1 r=5 x=0
New SwtControl.ad switchedobj=line.ad switchedterm=2 normal=open state=open
Open Line.cd term=1
Open Line.fd term=1
Open Line.fd term=2
New Load.low bus1=low kv=.4 kw=300
New Load.c bus1=c kv=11 kw=900 conn=delta
New Load.h bus1=h kv=11 kw=200
New Load.e bus1=e.1.4 phases=1 kv=6.35 kw=400
New Load.f bus1=f.2 phases=1 kv=6.35 kw=250
New Load.g bus1=g.1.3 phases=1 kv=11 kw=300 conn=delta
Set VoltageBases=[11 .4]
CalcVoltageBases
"""


@pytest.fixture(scope="module")
def feeder(tmp_path_factory):
    return stored(read_text(tmp_path_factory.mktemp("ring"), FEEDER))


def stored(network):
    return network_from(json.loads(json.dumps(network_document(network), allow_nan=False)))


def opening(network, *labels):
    return Changes(tuple(sorted(network.switches.label.index(f"line.{label}") for label in labels)))


def opendss_loss_kw(network, devices, folder):
    (path := folder / "plan.dss").write_bytes(snapshot_additions(network, np.ones(len(network.loads)), devices, 0).data)
    circuit = compiled(path)
    assert circuit.Solution.Converged
    return circuit.Losses[0] / 1e3


def test_the_reader_keeps_ties_switches_and_lengths(feeder):
    assert set(ties(feeder)) == {"line.cd", "line.bd", "line.ad", "line.fd", "line.stub (to d)"}
    network = with_switches(feeder)
    assert set(network.switches.label) == {*ties(feeder), "line.bc"}
    assert network.notes[-1].startswith("line.crossed stays open, since the voltages at its ends are 120° apart")
    km = {name: network.branches.length_km[branch_row(network, name)] for name in ("sa", "ab", "sd", "af", "bd")}
    assert km == pytest.approx({"sa": 2, "ab": 1.5, "sd": 0.9144, "af": 0.804672, "bd": 3})
    assert np.isnan(network.branches.length_km[[branch_row(network, one) for one in ("bc", "bare")]]).all()
    assert switch_phases(network)[[branch_row(network, one) for one in ("sa", "fd", "dg")]].tolist() == [7, 2, 5]
    assert with_switches(feeder, ["Stub"]).switches.label == ("line.stub (to d)",)
    assert network.branches.label[branch_row(network, "stub")] == "line.stub (to d)"
    assert multiphase_flow(network).s_sources == pytest.approx(multiphase_flow(feeder).s_sources, rel=1e-8)
    with pytest.raises(LookupError, match=r"transformer\.t cannot be switched"):
        with_switches(feeder, ["Transformer.t"])


@pytest.mark.parametrize("seed", range(8))
def test_a_changed_feeder_has_the_losses_that_opendss_finds(feeder, seed, tmp_path):
    network = with_switches(feeder, "all")
    changes = random_changes(network, seed, stretches=3 * (seed % 4))
    variant = stored(rebuilt(stored(network), changes))
    closed = network.switches.branch[variant.switches.closed > network.switches.closed].tolist()
    rows = dict.fromkeys([*closed[:1], *(row for row, _ in changes.conductors[:1])])
    ends = zip(rows, (TO_END, FROM_END), strict=False)
    taps = [Tap(f"on {row}", row, end, np.ones(1, int), np.array([1.0125])) for row, end in ends] * (seed % 2)
    assert opendss_loss_kw(variant, taps, tmp_path) == pytest.approx(multiphase_flow(variant, taps).loss_kw, rel=1e-5)
    switched = rebuilt(network, Changes(changes.open))
    assert switched.node_count == network.node_count
    assert Multiphase(switched).monitors.branch_rows.tolist() == Multiphase(network).monitors.branch_rows.tolist()


def test_changes_agree_with_a_script_that_was_written_so(feeder, tmp_path):
    network = with_switches(feeder, "all")
    changes = opening(network, "ab", "bd", "ad", "af", "stub (to d)")
    wire = Conductor("new", 0.1, 0.3, 500, 12, 0.4, 1.1)
    variant = rebuilt(network, changes._replace(conductors=((branch_row(network, "cd"), wire),)))
    edits = ["Close Line.cd 1", "Close Line.fd 1", "Close Line.fd 2", "Disable Line.ab", "Disable Line.af"]
    edits.append("Edit Line.cd basefreq=50 r1=.1 x1=.3 r0=.4 x0=1.1 c1=12 c0=12 length=2")
    circuit = compiled(network.script.path, *edits, "Set tolerance=1e-9", "Solve")
    assert multiphase_flow(variant).loss_kw == pytest.approx(circuit.Losses[0] / 1e3, rel=1e-6)


def test_a_new_conductor_keeps_the_return_path(feeder):
    rows = {name: branch_row(feeder, name) for name in ("sa", "dg", "de", "af")}
    variant = rebuilt(
        feeder, Changes(conductors=tuple((row, Conductor("new", 0.1, 0.3, 500)) for row in rows.values()))
    )
    for name, count in (("sa", 3), ("dg", 2), ("de", 3)):
        old, new = (pi_section(one.circuit.branches[rows[name]])[0] for one in (feeder, variant))
        mutual, phases = ~np.eye(len(new), dtype=bool), new[:count, :count]
        assert new[mutual] == pytest.approx(old[mutual])
        positive = phases.diagonal().mean() - phases[mutual[:count, :count]].mean()
        assert positive / feeder.branches.length_km[rows[name]] == pytest.approx(0.1 + 0.3j)
    # The feeder's lines without a neutral have mutual resistances of 0.1 to 0.33 ohm/km.
    single = pi_section(variant.circuit.branches[rows["af"]])[0].item() / feeder.branches.length_km[rows["af"]]
    assert 0.2 < single.real < 0.43


def test_no_phase_may_lose_its_supply(feeder):
    """Bus a is left on a tie of one phase. The transformer behind it does not make up the others."""
    network = with_switches(feeder, "all")
    with pytest.raises(LookupError, match=r"no substation supplies bus a \(phase 1\), a \(phase 3\)"):
        rebuilt(network, opening(network, "sa", "cd", "bd", "ad", "stub (to d)"))


def test_the_ieee_123_feeder_closes_its_two_ties(tmp_path):
    as_read = read_file(public("opendss", "ieee123", "IEEE123Master.dss"), ["regcontrol.*"])
    network = with_switches(as_read)
    assert ties(as_read) == ("line.sw7 (to 300)", "line.sw8 (to 94)")
    variant = rebuilt(network, opening(network, "sw5", "sw8 (to 94)"))
    commands = "Batchedit regcontrol..* enabled=no", "Edit Line.Sw7 bus2=300", "Open Line.Sw5 2", "Set tolerance=1e-9"
    expected = compiled(as_read.script.path, *commands, "Solve").Losses[0] / 1e3
    assert multiphase_flow(variant).loss_kw == pytest.approx(expected, rel=1e-5)
    assert opendss_loss_kw(variant, [], tmp_path) == pytest.approx(expected, rel=1e-5)
