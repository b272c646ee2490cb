"""One case of an unbalanced network, in full."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from network.errors import Diverged
from network.model.devices import Compensator, Device, Injection, Tap
from network.model.multiphase import Element, MultiphaseNetwork
from network.powerflow.multiphase.controls import moving_taps
from network.powerflow.multiphase.gauges import three_phase_buses
from network.powerflow.multiphase.solver import Multiphase
from network.powerflow.multiphase.state import PhaseFlow

_TOLERANCE = 1e-9  # pu
_SEQUENCES = np.exp(2j * np.pi / 3 * np.outer(np.arange(3), (1, 2)))  # [phase, positive or negative]


def multiphase_flow(network: MultiphaseNetwork, devices: Sequence[Device] = (), case: int = 0) -> PhaseFlow:
    """With the devices as they are set in that case. They replace the taps and shunts that they name, and their controls."""
    taps = [device for device in devices if isinstance(device, Tap)]
    shunts = [one for one in devices if isinstance(one, Compensator) and one.shunt_row is not None]
    taken = [one.shunt_row for one in shunts if one.shunt_row is not None]
    solver = Multiphase(network.with_shunts_off(taken), regulated=[(tap.branch, tap.end) for tap in taps])
    cases = solver.cases_of([_in_one_case(device, case) for device in devices], np.zeros(1, np.int64))
    flows, states = solver.solve_states(cases, _TOLERANCE)
    if not flows.converged[0]:
        raise Diverged(f"{network.name}: the power flow does not converge; the load may be beyond voltage collapse")
    structure = solver.structure
    volts = states.v[0, structure.row[:-1]] * structure.base_volts[:-1]
    (buses, phases), unbalance = three_phase_buses(network), np.full(network.node_count, np.nan)
    sequences = abs(volts[phases] @ _SEQUENCES)
    unbalance[buses] = sequences.min(axis=1) / sequences.max(axis=1)
    loading = np.full(len(network.branches), np.nan)
    np.fmax.at(loading, solver.monitors.branch_rows, 100 * flows.loading[0])
    positions, steps = network.taps.position.copy(), states.step[0, : len(network.shunts)]
    positions[solver.moving_taps] = states.position[0]
    for tap in (tap for tap in taps if tap.tap_row is not None):
        positions[tap.tap_row] = tap.position[case]
    steps[taken] = [shunt.steps[case] for shunt in shunts]
    return PhaseFlow(
        network=network,
        iterations=int(flows.iterations[0]),
        volts=volts,
        vm_pu=flows.vm_pu[0],
        unbalance=unbalance,
        loading_percent=loading,
        loss_kw=1e3 * float(flows.loss_mw[0]),
        s_sources=flows.supply_mva[0],
        tap_positions=positions,
        shunt_steps=steps,
        settled=bool(states.settled[0]),
    )


def _in_one_case(device: Device, case: int) -> Device:
    own = slice(case, case + 1)
    if isinstance(device, Injection):
        return device._replace(p_kw=device.p_kw[own], q_kvar=device.q_kvar[own])
    if isinstance(device, Tap):
        return device._replace(position=device.position[own], ratio=device.ratio[own])
    return device._replace(step_kva=device.step_kva[own], steps=device.steps[own])


def with_taps_at_neutral(network: MultiphaseNetwork) -> MultiphaseNetwork:
    """Those that the feeder's own controls move."""
    taps, branches, position = network.taps, list(network.circuit.branches), network.taps.position.copy()
    for tap in moving_taps(network, ()):
        ratio = 1 / (1 + (taps.position[tap] - taps.neutral[tap]) * taps.step_pu[tap])
        branches[taps.branch[tap]] = _tapped(branches[taps.branch[tap]], taps.end[tap], ratio)
        position[tap] = taps.neutral[tap]
    circuit = replace(network.circuit, branches=tuple(branches))
    return replace(network, taps=replace(taps, position=position), circuit=circuit)


def _tapped(element: Element, terminal: int, ratio: float) -> Element:
    scale, untapped = np.where(element.terminal == terminal, 1 / ratio, 1), element.untapped
    fixed = 0 if untapped is None else untapped
    return element._replace(y=fixed + (element.y - fixed) * np.outer(scale, scale))
