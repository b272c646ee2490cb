"""What was understood of a user's files, for them to check."""

from collections.abc import Iterator

import numpy as np

from network.formats.faults import listed
from network.model import DEMAND, GENERATION, Network
from network.model.multiphase import MultiphaseNetwork
from network.model.phases import on_three_wires, phase_counts
from network.model.reading import TableReading
from results.table import Column, Table
from results.wording import counted
from scenarios.profile.series import Series

_MOST_COLUMNS = 30


def understood(network: Network, series: Series | None = None) -> Table:
    rows = [*(row for reading in network.readings for row in _table(reading)), *_network(network)]
    if series and series.reading:
        steps = f"{counted(len(series), 'step')} of {series.step_minutes} minutes"
        rows += [*_table(series.reading), ("time", f"{steps}, from {series.when(0)} to {series.when(len(series) - 1)}")]
    return Table("understood", "What was read", [Column("what"), Column("read_as", "read as")], rows)


def _table(reading: TableReading) -> Iterator[tuple[str, str]]:
    yield reading.content, reading.source
    columns = [f"{' '.join(title.split())[:60]} → {meaning}" for title, meaning in reading.columns]
    more = [f"and {len(columns) - _MOST_COLUMNS} more"] * (len(columns) > _MOST_COLUMNS)
    yield "elements" if reading.content == "script" else "columns", "; ".join([*columns[:_MOST_COLUMNS], *more])


def _network(network: Network) -> Iterator[tuple[str, str]]:
    loads, shunts, sources = network.loads, network.shunts, network.sources
    bus_at = dict(zip(network.buses.node.tolist()[::-1], network.bus_ids[::-1], strict=True))
    fed = [f"bus {bus_at.get(node, '?')} at {network.vn_kv[node]:g} kV" for node in sources.node.tolist()]
    yield "substation" + "s" * (len(fed) > 1), listed(fed)
    kva = 1e3 * (loads.s_power + loads.s_current + loads.s_impedance)
    demand, loaded = kva[loads.role == DEMAND].sum(), len(set(loads.node[(loads.role == DEMAND) & (kva != 0)]))
    yield "total load", f"{demand.real:z,.1f} kW and {demand.imag:z,.1f} kvar, at {counted(loaded, 'bus', 'buses')}"
    if generation := 1e3 * network.generators.p_mw.sum() - kva[loads.role == GENERATION].real.sum():
        yield "generation", f"{generation:,.1f} kW"
    if len(shunts):
        kvar = 1e3 * (shunts.y_step.imag * shunts.step).sum()
        yield "shunts", f"{len(shunts):,}, which give {kvar:z,.1f} kvar at rated voltage"
    if network.open_branches is not None:
        yield "open branches", listed(network.open_branches) or "none"
    between = ", counting paths between substations" * (len(fed) > 1)
    yield "loops", f"{network.loop_count:,}{between}" if network.loop_count else "none"
    if isinstance(network, MultiphaseNetwork):
        yield from _phases(network)


def _phases(network: MultiphaseNetwork) -> Iterator[tuple[str, str]]:
    counts, circuit = np.bincount(phase_counts(network), minlength=4), network.circuit
    words = {3: "three phases", 2: "two", 1: "one"}
    yield "buses", ", ".join(f"{counts[number]:,} with {word}" for number, word in words.items())
    if three_wire := int(on_three_wires(network).sum()):
        yield "on three wires", f"{counted(three_wire, 'bus', 'buses')}, whose limits apply between phases"
    yield "rated voltages", ", ".join(dict.fromkeys(f"{kv:g}" for kv in np.unique(network.vn_kv)[::-1])) + " kV"
    controls = counted(len(circuit.regulators), "RegControl"), counted(len(circuit.capacitor_controls), "CapControl")
    yield "its own controls", " and ".join(controls)
