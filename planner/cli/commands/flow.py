"""`planner flow`: one power flow."""

from __future__ import annotations

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from network.errors import InputError, SolveError
from planner.cli import options, sheets, terminal
from planner.cli.flow_report import MOST_ROWS, NOTABLE_ROWS, rows, show_loading_and_cut_off

if TYPE_CHECKING:
    from network.model import Network
    from network.powerflow.flow import Flow
    from results.table import Table
    from scenarios.documents.document import MutableDocument

_AT_SET_POINT_PU = 1e-7  # far above the power flow's own error
_JSON_BACKWARD_FORWARD = "sweep"  # its name in `--json`, on which users' scripts rely


class FlowMethod(StrEnum):
    auto = "auto"
    backward_forward = "backward-forward"
    sweep = "sweep"  # a synonym of backward-forward
    newton = "newton"

    @property
    def is_backward_forward(self) -> bool:
        return self in (FlowMethod.backward_forward, FlowMethod.sweep)


class QLimits(StrEnum):
    switching = "switching"
    complementarity = "complementarity"
    sigmoid = "sigmoid"
    ignore = "ignore"


def command(
    network: Annotated[str, typer.Argument(metavar="NETWORK", help="A network file, or a bundled network's name.")],
    base_kv: options.BaseKv = None,
    loads: options.Loads = None,
    sheet: options.Sheet = None,
    load_sheet: options.LoadSheet = None,
    columns: options.Columns = None,
    load_columns: options.LoadColumns = None,
    base_mva: options.BaseMva = None,
    substation: options.Substations = None,
    disable: options.Disable = None,
    method: Annotated[
        FlowMethod,
        typer.Option(help="auto is backward-forward, or Newton where that fails. sweep means backward-forward too."),
    ] = FlowMethod.auto,
    q_limits: Annotated[
        QLimits | None, typer.Option(help="Solve by Newton, with this treatment of the generators' Q limits.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print every bus and branch as JSON.")] = False,
) -> None:
    """Solve one power flow."""
    from network.formats.load import load_network
    from network.model.multiphase import MultiphaseNetwork
    from network.model.phases import refuse_unbalanced
    from results.tables.understood import understood

    if q_limits and method.is_backward_forward:
        raise InputError(f"--q-limits: chooses among Newton's treatments; leave it out, or leave out --method {method}")
    reading = options.reading(base_kv, loads, sheet, load_sheet, columns, load_columns, base_mva, substation, disable)
    model = load_network(network, **reading)
    if q_limits or method is not FlowMethod.auto:
        refuse_unbalanced(model, "--q-limits" if q_limits else f"--method {method}")
    terminal.warn(model.notes)
    read = understood(model)
    try:
        if isinstance(model, MultiphaseNetwork):
            from network.powerflow.multiphase import multiphase_flow
            from planner.cli import phase_flow

            report, show = phase_flow.report_of(multiphase_flow(model)), phase_flow.show
            terminal.warn([phase_flow.HUNTING] * (not report["settled"]))
        else:
            report, show = _report(*_solve(model, method, q_limits)), _show
    except SolveError:
        if not as_json:  # A misread unit is the likeliest cause.
            sheets.show_pairs(read)
        raise
    if as_json:
        terminal.show_json(report | {"read": [{"what": what, "as": text} for what, text in read.rows]})
    else:
        show(report, read)


def _solve(network: Network, method: FlowMethod, q_limits: QLimits | None) -> tuple[Flow, str]:
    if method is not FlowMethod.newton and q_limits is None:
        from network.powerflow.backward_forward import TooMeshed, backward_forward_flow

        try:
            return backward_forward_flow(network), _JSON_BACKWARD_FORWARD
        except SolveError as error:
            if method.is_backward_forward:
                raise
            diverged = f"{network.name}: the backward-forward power flow did not converge"
            cause = error if isinstance(error, TooMeshed) else diverged
            terminal.warn([f"{cause}; using Newton's method instead"])
    from network.powerflow.newton import newton_flow

    return newton_flow(network, q_limits=(q_limits or QLimits.switching).value), "newton"


def _report(flow: Flow, method: str) -> MutableDocument:
    import numpy as np

    network = flow.network
    branches, generators = network.branches, network.generators
    vm, va = network.per_bus(np.stack([abs(flow.v), np.angle(flow.v, deg=True)]))
    rated = np.isfinite(branches.max_i_from) | np.isfinite(branches.max_i_to)
    return {
        "name": network.name,
        "method": method,
        "iterations": flow.iterations,
        "loss_kw": flow.loss_kw,
        "buses": rows(bus=network.bus_ids, vm_pu=vm, va_degree=va),
        "sources": rows(label=network.sources.label, p_mw=flow.s_sources.real, q_mvar=flow.s_sources.imag),
        "generators": rows(
            label=generators.label,
            p_mw=generators.p_mw,
            q_mvar=flow.q_generators,
            holds_voltage=abs(abs(flow.v[generators.node]) - generators.vm_pu) < _AT_SET_POINT_PU,
        ),
        "branches": rows(
            label=branches.label,
            loss_kw=1e3 * flow.branch_loss_mw,
            loading_percent=np.where(rated, 100 * flow.loading, np.nan),
        ),
    }


def _show(report: MutableDocument, read: Table) -> None:
    buses = [row for row in report["buses"] if row["vm_pu"] is not None]
    by_voltage = sorted(buses, key=lambda row: row["vm_pu"])
    long = len(buses) > MOST_ROWS
    terminal.show_table(
        f"The {NOTABLE_ROWS} lowest of {len(buses):,} voltages (--json gives all)" if long else "Voltages",
        ["bus", "pu", "degrees"],
        (
            [row["bus"], f"{row['vm_pu']:.5f}", f"{row['va_degree']:z.3f}"]
            for row in (by_voltage[:NOTABLE_ROWS] if long else buses)
        ),
    )
    generators = report["generators"]
    long = len(generators) > MOST_ROWS
    terminal.show_table(
        f"Supply, without the {len(generators):,} generators (--json gives all)" if long else "Supply",
        ["machine", "MW", "Mvar", ""],
        (
            [row["label"], f"{row['p_mw']:z,.4f}", f"{row['q_mvar']:z,.4f}", "" if holds else "at a Q limit"]
            for row in report["sources"] + ([] if long else generators)
            for holds in [row.get("holds_voltage", True)]
        ),
    )
    sheets.show_pairs(read)
    method = "Newton's method" if report["method"] == "newton" else "the backward-forward method"
    terminal.say(f"\n{report['name']}: solved by {method} in {report['iterations']} iterations", "bold")
    terminal.say(f"Losses: {report['loss_kw']:z,.2f} kW")
    for word, row in (("Lowest", by_voltage[0]), ("Highest", by_voltage[-1])):
        terminal.say(f"{word} voltage: {row['vm_pu']:.5f} pu at bus {row['bus']}")
    show_loading_and_cut_off(report)
