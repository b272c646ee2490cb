"""What `planner flow` says of an unbalanced network."""

import math

import numpy as np

from network.model.devices import THREE_PHASES
from network.model.phases import voltages_of, with_phase
from network.powerflow.multiphase.state import PhaseFlow
from planner.cli import sheets, terminal
from planner.cli.flow_report import MOST_ROWS, NOTABLE_ROWS, rows, show_loading_and_cut_off
from results.table import Table, shown
from scenarios.documents.document import MutableDocument

HUNTING = "the feeder's own controls never come to rest; this is one of the states that they hunt between"


def report_of(flow: PhaseFlow) -> MutableDocument:
    network, circuit, voltages = flow.network, flow.network.circuit, voltages_of(flow.network)
    bus_at = dict(zip(network.buses.node.tolist(), network.bus_ids, strict=True))
    phases = np.isin(circuit.nodes.phase, THREE_PHASES)
    bus, volts = circuit.nodes.bus[phases], flow.volts[phases]
    return {
        "name": network.name,
        "method": "multiphase",
        "iterations": flow.iterations,
        "settled": bool(flow.settled),
        "loss_kw": flow.loss_kw,
        "buses": rows(
            bus=network.bus_ids,
            vm_pu=voltages.by_bus(network, flow.vm_pu),
            unbalance_percent=network.per_bus(100 * flow.unbalance),
        ),
        "nodes": rows(
            bus=tuple(bus_at[node] for node in bus.tolist()),
            phase=circuit.nodes.phase[phases],
            vm_pu=abs(volts) / (1e3 * network.vn_kv[bus] / math.sqrt(3)),
            va_degree=np.angle(volts, deg=True),
        ),
        "voltages": rows(
            bus=tuple(network.bus_ids[row] for row in voltages.bus_row), phase=voltages.phase, vm_pu=flow.vm_pu
        ),
        "sources": rows(label=network.sources.label, p_mw=flow.s_sources.real, q_mvar=flow.s_sources.imag),
        "taps": rows(
            label=network.taps.label,
            position=flow.tap_positions.round(6) + 0.0,
            controlled=np.isin(np.arange(len(network.taps)), [control.tap for control in circuit.regulators]),
        ),
        "shunts": rows(
            label=network.shunts.label,
            steps_on=flow.shunt_steps,
            steps=network.shunts.max_step,
            controlled=np.isin(np.arange(len(network.shunts)), [one.shunt for one in circuit.capacitor_controls]),
        ),
        "branches": rows(label=network.branches.label, loading_percent=flow.loading_percent),
    }


def show(report: MutableDocument, read: Table) -> None:
    _show_voltages(report)
    if regulated := [[row["label"], f"{row['position']:g}"] for row in report["taps"] if row["controlled"]]:
        terminal.show_table("Regulators", ["transformer", "tap"], regulated)
    if shunts := report["shunts"]:
        terminal.show_table(
            "Capacitors and reactors",
            ["shunt", "steps on", "control"],
            ([row["label"], f"{row['steps_on']} of {row['steps']}", shown(row["controlled"])] for row in shunts),
        )
    supply = ([row["label"], f"{row['p_mw']:z,.4f}", f"{row['q_mvar']:z,.4f}"] for row in report["sources"])
    terminal.show_table("Supply", ["source", "MW", "Mvar"], supply)
    sheets.show_pairs(read)
    terminal.say(f"\n{report['name']}: solved phase by phase in {report['iterations']} iterations", "bold")
    terminal.say(f"Losses: {report['loss_kw']:z,.2f} kW")
    for word, pick in (("Lowest", min), ("Highest", max)):
        row = pick(report["voltages"], key=lambda row: row["vm_pu"])
        terminal.say(f"{word} voltage: {row['vm_pu']:.5f} pu at bus {with_phase(str(row['bus']), row['phase'])}")
    if three_phase := [row for row in report["buses"] if row["unbalance_percent"] is not None]:
        worst = max(three_phase, key=lambda row: row["unbalance_percent"])
        terminal.say(f"Highest unbalance: {worst['unbalance_percent']:.2f} % at bus {worst['bus']}")
    show_loading_and_cut_off(report)


def _show_voltages(report: MutableDocument) -> None:
    by_bus = {(row["bus"], row["phase"]): row["vm_pu"] for row in report["voltages"]}
    buses, title = [row for row in report["buses"] if row["vm_pu"] is not None], "Voltages by phase, pu"
    if len(buses) > MOST_ROWS:
        title = f"The {NOTABLE_ROWS} lowest of {len(buses):,} buses, pu (--json gives all)"
        buses = sorted(buses, key=lambda row: row["vm_pu"])[:NOTABLE_ROWS]
    listed = {row["bus"] for row in buses}
    phases = sorted({phase for bus, phase in by_bus if bus in listed}, key=lambda phase: (len(phase), phase))
    terminal.show_table(
        title,
        ["bus", *phases, "unbalance %"],
        (
            [
                row["bus"],
                *(shown(by_bus.get((row["bus"], phase)), ".5f") for phase in phases),
                shown(row["unbalance_percent"], ".2f"),
            ]
            for row in buses
        ),
    )
