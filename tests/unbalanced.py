"""Unbalanced feeders in OpenDSS and here, side by side."""

import csv
import re
import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np

from network.model import DEMAND
from network.powerflow.multiphase import multiphase_flow
from tests.opendss import compiled

PUBLIC = "ieee4_dy ieee4_yy ieee4_yd ieee4_grdyd ieee4_oyod ieee13 ieee34 ieee37 ieee123 ieee8500 european_lv"
PUBLIC = [*PUBLIC.split(), "ieee342_network", "ckt5", "ckt24", "j1", "smartds_p12u"]


def copied(feeders: Path, name: str, folder: Path) -> Path:
    """The master script of a copy of a public feeder, which writes no trace when OpenDSS compiles it."""
    rows = csv.DictReader((feeders / "feeders.csv").read_text(encoding="utf-8").splitlines())
    shutil.copytree(feeders / name, folder / name, copy_function=shutil.copyfile)
    for script in (folder / name).rglob("*.[dD][sS][sS]"):
        script.write_bytes(re.sub(rb"(?i)debugtrace=\w+", b"", script.read_bytes()))
    return folder / next(row["master"] for row in rows if row["name"] == name)


def engine_for(script, *, controls, tolerance=1e-10):
    """Compiled, and not yet solved again."""
    options = (
        f"maxiterations=1000 maxcontroliter=100 tolerance={tolerance} controlmode={'static' if controls else 'off'}"
    )
    return compiled(script, f"Set {options}")


def at_load(network, factor):
    return network.scaled(np.where(network.loads.role == DEMAND, factor, 1), np.ones(0))


class Difference(NamedTuple):
    voltage_pu: float  # the largest, of the complex voltages of all live nodes
    losses: float  # relative
    same_controls: bool


def difference(network, script, factor, *, controls):
    """At a factor on the script's loads. None where OpenDSS finds no solution, or its controls hunt."""
    from dss import DSSException

    circuit = engine_for(script, controls=controls)
    circuit.Solution.LoadMult *= factor
    try:
        circuit.Solution.Solve()
    except DSSException:
        return None
    if not circuit.Solution.Converged:
        return None
    flow = multiphase_flow(at_load(network if controls else network.without_controls(), factor))
    theirs = dict(zip(circuit.AllNodeNames, circuit.AllBusVolts.view(complex), strict=True))
    nodes, bus_at = network.circuit.nodes, dict(zip(network.buses.node, network.bus_ids, strict=True))
    volts = np.array(
        [theirs[f"{bus_at[bus]}.{phase}".lower()] for bus, phase in zip(nodes.bus, nodes.phase, strict=True)]
    )
    apart = abs(volts - flow.volts) / (1e3 * network.vn_kv[nodes.bus] / 3**0.5)
    same, taps = flow.settled, network.taps
    for row in {control.tap for control in network.circuit.regulators}:
        circuit.Transformers.Name, circuit.Transformers.Wdg = taps.label[row].partition(".")[2], int(taps.end[row]) + 1
        same &= (
            abs(1 + (flow.tap_positions[row] - taps.neutral[row]) * taps.step_pu[row] - circuit.Transformers.Tap) < 1e-9
        )
    for row in {control.shunt for control in network.circuit.capacitor_controls}:
        circuit.Capacitors.Name = network.shunts.label[row].partition(".")[2]
        same &= flow.shunt_steps[row] == sum(circuit.Capacitors.States) * (not circuit.ActiveCktElement.IsOpen(1, 0))
    return Difference(float(apart.max()), abs(1e3 * flow.loss_kw / circuit.Losses[0] - 1), bool(same))
