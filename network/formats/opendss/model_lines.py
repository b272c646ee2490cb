"""Switching the lines of a user's own script, and giving them new conductors."""

import math

import numpy as np

from network.arrays import Floats
from network.formats.opendss.model_names import ModelNames
from network.formats.opendss.script import Script
from network.model import BOTH_ENDS
from network.model.changes.wires import closed_line, pi_section
from network.model.multiphase import MultiphaseNetwork

_ROUNDING_NF = 6  # decimals; the charging is the difference of admittances that are up to a billion times larger


def write_changes(script: Script, network: MultiphaseNetwork, names: ModelNames) -> None:
    assert network.script
    script.section("The plan's conductors and switches")
    branches, switches = network.branches, network.switches
    for row, conductor in network.conductors:
        amperes = conductor.max_i_a if math.isfinite(conductor.max_i_a) else 0
        km = float(branches.length_km[row])
        wires = _matrices(network, row, km) | {"length": km, "units": "km", "normamps": amperes, "emergamps": amperes}
        script.command(f"Edit {names.element(branches.label[row])}", conductor.name, **wires)
    for switch in np.flatnonzero(switches.closed != switches.closed_in_file).tolist():
        label, row, end = switches.label[switch], int(switches.branch[switch]), int(switches.opens_at[switch])
        if label in network.script.stub_ties:
            bus1, bus2 = (names.terminal(nodes) for nodes in closed_line(network, row).nodes.reshape(2, -1).tolist())
            count, rating = len(closed_line(network, row).nodes) // 2, branches.max_i_from[row]
            amperes = 1e3 * rating / 3**0.5 / network.vn_kv[branches.from_node[row]] if math.isfinite(rating) else 0
            wires = _matrices(network, row, 1) | {"length": 1, "normamps": amperes}
            name = script.new("Line", f"plan {label}", phases=count, bus1=bus1, bus2=bus2, **wires)
            names.added[label] = f"Line.{name}"
            continue
        if switches.closed[switch] and end == BOTH_ENDS:
            script.command(f"Enable {names.word(label)}")
        for terminal in (1, 2) if switches.closed[switch] or end == BOTH_ENDS else (end + 1,):
            script.command(f"{'Close' if switches.closed[switch] else 'Open'} {names.word(label)}", term=terminal)


def _matrices(network: MultiphaseNetwork, row: int, length: float) -> dict[str, object]:
    z, y_end = pi_section(closed_line(network, row))
    nf = np.round(1e9 * y_end.imag / (math.pi * network.frequency_hz * length), _ROUNDING_NF)
    matrices = {"rmatrix": z.real / length, "xmatrix": z.imag / length, "cmatrix": nf}
    return {"basefreq": network.frequency_hz} | {name: _triangle(values) for name, values in matrices.items()}


def _triangle(matrix: Floats) -> list[object]:
    return [value for count, row in enumerate(matrix.tolist(), 1) for value in (*row[:count], "|")][:-1]
