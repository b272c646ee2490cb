"""What is read, solved by its definition, gives OpenDSS's voltages."""

import csv
import shutil

import numpy as np
import pytest

from network.formats.load import load_network
from network.powerflow.multiphase import multiphase_flow
from tests.opendss import compiled
from tests.own_scripts import read_file, read_small, read_text
from tests.plain_flow import difference_pu
from tests.public_data import public
from tests.random_scripts import random_script

FEEDERS = (
    "ieee4_dy ieee4_yy ieee4_yd ieee4_grdyd ieee4_oyod ieee13 ieee34 ieee37 ieee123 ieee8500 european_lv "
    "ieee342_network ckt5 ckt24 j1 smartds_p12u"
)


def master_of(name):
    with public("opendss", "feeders.csv").open() as file:
        return public("opendss", next(row["master"] for row in csv.DictReader(file) if row["name"] == name))


@pytest.mark.parametrize("name", FEEDERS.split())
def test_public_feeders(name, tmp_path):
    master = master_of(name)
    copy = shutil.copytree(master.parent, tmp_path / name, copy_function=shutil.copyfile) / master.name
    copy.parent.chmod(0o755)  # The engine works in the copy.
    network = read_file(copy)
    assert network.notes == ()
    assert difference_pu(network, copy, 1.4) < 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_random_feeders(seed, tmp_path):
    network = read_text(tmp_path, random_script(seed))
    for load_factor in (0.3, 1.5):
        assert difference_pu(network, tmp_path / "master.dss", load_factor) < 1e-6
    circuit = compiled(tmp_path / "master.dss", "Set tolerance=1e-8", "Solve")
    assert multiphase_flow(network).loss_kw == pytest.approx(circuit.Losses[0] / 1e3, rel=1e-4)


@pytest.mark.parametrize(
    "lines",
    [
        "\n".join(f"New Load.m{m} bus1=b kv=12.47 kw=200 model={m} vminpu=1.2 vmaxpu=1.3" for m in range(1, 8)),
        "\n".join(f"New Load.m{m} bus1=b kv=12.47 kw=200 model={m} vlowpu=1.1 vminpu=1.2" for m in range(1, 8)),
        "New Load.grown bus1=b kv=12.47 kw=900\nSet year=3 loadmult=0.8",
        "New Load.without_kv bus1=b kw=2000",
        "New Generator.phases_last bus1=b.1 kv=7.2 kw=300 phases=1\nSet genmult=0.5",
        "New Generator.limited bus1=b kv=12.47 kw=300 pf=0.9 model=7 vminpu=1.2",
        "New PVSystem.limited bus1=b kv=12.47 pmpp=300 pf=0.9 limitcurrent=yes vminpu=1.2",
        "New Load.floating bus1=b.1.2.3.4 kv=12.47 kw=900",
        "New Load.solid bus1=b.1.2.3.4 kv=12.47 kw=900 rneut=0",
        "New Load.impedance bus1=b.1.2.3.4 kv=12.47 kw=900 rneut=1000",
        "New Load.fed_back bus1=b kv=12.47 conn=delta kw=300\nOpen Line.main 1 2",
        "New Line.charged bus1=b bus2=c length=50\nOpen Line.charged 2",
        "New Capacitor.ungrounded bus1=b bus2=b.4.4.4 kvar=600 kv=12.47",
        "New Capacitor.series bus1=b bus2=c kvar=6000 kv=12.47\nNew Load.c bus1=c kv=12.47 kw=100",
        "New Capacitor.filter bus1=b numsteps=3 kvar=[100 200 300] states=[0 1 0] r=[1 1 1] xl=[2 2 2] kv=12.47",
        "New Reactor.shunt bus1=b kvar=600 kv=12.47 conn=delta",
        "New Vsource.second bus1=b basekv=12.47 pu=1.01 angle=-1 mvasc3=50 mvasc1=50",
        "New Transformer.three windings=3 buses=[b c d] kvs=[12.47 .48 .208]\nNew Load.d bus1=d kv=.208 kw=90",
    ],
)
def test_rarer_elements(lines, tmp_path):
    assert difference_pu(read_small(tmp_path, lines), tmp_path / "master.dss", 0.7) < 1e-6


def test_untapped_gives_the_matrix_at_another_tap(tmp_path):
    unit = "New Transformer.t buses=[b c.1.2.3.4] kvs=[12.47 .48] %imag=1 ppm=100 wdg=2 rneut=5 tap={}\n"
    control = "New RegControl.r transformer=t winding=2"
    here, there = (read_small(tmp_path, unit.format(tap) + control) for tap in (1.025, 0.95))
    assert (here.taps.position[0], there.taps.position[0]) == (4, -8)
    element, expected = here.circuit.branches[1], there.circuit.branches[1].y
    scale = np.where(element.terminal == here.taps.end[0], 1.025 / 0.95, 1)
    moved = element.untapped + (element.y - element.untapped) * np.outer(scale, scale)
    np.testing.assert_allclose(moved, expected, rtol=1e-11)


@pytest.mark.parametrize(("name", "cost"), [("ieee13", 504_360.86), ("ieee123", 430_108.06)])
def test_disabled_elements_go_after_the_scripts_own_solve(name, cost):
    """The costs are from OpenDSS."""
    network = load_network(master_of(name), disable=["capacitor.*"])
    kwh = 0
    for factor, hours in ((0.5, 3000), (0.8, 4760), (1, 1000)):
        kwh += hours * multiphase_flow(network.scaled(np.full(len(network.loads), factor), np.ones(0))).loss_kw
    assert kwh * 0.12 * 6.71 == pytest.approx(cost, rel=1e-6)


def test_the_bundled_feeder_gives_the_published_solution():
    network = load_network("ieee-13")
    flow, gauges = multiphase_flow(network.without_controls()), network.circuit.gauges
    published = {671: [0.9900, 1.0529, 0.9778], 675: [0.9835, 1.0553, 0.9758], 611: [0.9738], 652: [0.9825]}
    for bus, vm_pu in published.items():
        assert flow.vm_pu[gauges.bus == network.node_of(bus)] == pytest.approx(vm_pu, abs=1e-3)
    assert flow.loss_kw == pytest.approx(111.063, rel=0.01)
