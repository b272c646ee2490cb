"""A network with devices installed, as a pandapower net, so that users can check a plan in their own tool."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandapower as pp

from network.arrays import Floats
from network.errors import SolveError
from network.formats.pandapower.data import Net, inside_pandapower
from network.formats.pandapower.elements import Terminal, elements, has_voltage_dependent_load
from network.formats.pandapower.equivalent import UNRATED, has_charging_outside
from network.formats.pandapower.ideal import constant_power_bus, ideal_transformer
from network.formats.pandapower.short_branches import make_solvable
from network.formats.pandapower.start import ensure_start
from network.formats.pandapower.write import set_level, to_pandapower
from network.model import FROM_END, TO_END, Network
from network.model.devices import Compensator, Device, Injection, Port, Tap, installed
from network.powerflow.flow import Flow
from network.powerflow.solvers import solve_flow

_AT_SET_POINT_PU = 1e-9  # far above the power flow's own error


def installed_net(
    network: Network, load_scale: Floats, generator_scale: Floats, devices: Sequence[Device], case: int
) -> Net:
    """A new net with the devices as they are set in one case, and with a factor on each load row and generator."""
    net, indices = to_pandapower(network)
    shunts = [device for device in devices if isinstance(device, Compensator)]
    steps, positions, regulators = np.full(len(network.shunts), np.nan), network.taps.position.copy(), []
    for shunt in shunts:
        if shunt.shunt_row is not None:
            steps[shunt.shunt_row] = shunt.steps[case]
    for tap in (device for device in devices if isinstance(device, Tap)):
        if tap.tap_row is None:
            regulators.append((tap.branch, tap.end, float(tap.ratio[case])))
        else:
            positions[tap.tap_row] = tap.position[case]
    set_level(
        net,
        network,
        load_scale=load_scale,
        generator_scale=generator_scale,
        shunt_step=steps,
        tap_position=positions,
        regulators=regulators,
    )

    def inject(name: str, port: Port, p_kw: float, q_kvar: float) -> None:
        pp.create_sgen(net, constant_power_bus(net, network, indices[port.bus]), p_kw / 1e3, q_kvar / 1e3, name=name)

    try:
        flow = solve_flow(installed(network.scaled(load_scale, generator_scale), devices, case))
    except SolveError:
        flow = None
    with inside_pandapower(network.name):
        for shunt in (shunt for shunt in shunts if shunt.shunt_row is None):
            step_kvar, step = float(shunt.step_kva[case].imag), int(shunt.steps[case])
            if shunt.constant_power:
                inject(shunt.name, shunt.port, 0, step_kvar * step)
            else:
                at = indices[shunt.port.bus]
                pp.create_shunt(net, at, -step_kvar / 1e3, step=step, max_step=shunt.max_steps, name=shunt.name)
        for source in (device for device in devices if isinstance(device, Injection)):
            inject(source.name, source.port, float(source.p_kw[case]), float(source.q_kvar[case]))
        if flow:
            _fix_limited_generators(net, flow)
        _rate_charged_transformers(net, network)
        make_solvable(net, network)
        agrees = not flow or ensure_start(net, [indices[bus] for bus in network.bus_ids], flow.bus_vm_pu)
    if not agrees:
        warnings.warn(f"{network.name}: pandapower.runpp does not solve this net to the plan's voltages", stacklevel=3)
    return net


def net_json(net: Net, origin: object) -> str:
    with inside_pandapower(origin):
        return str(pp.to_json(net))


def _fix_limited_generators(net: Net, flow: Flow) -> None:
    """Those at a Q limit become static generators.

    pandapower never releases a generator from a limit that it met on the way, so it can end in another state.
    """
    network, generators = flow.network, flow.network.generators
    limited = abs(abs(flow.v[generators.node]) - generators.vm_pu) > _AT_SET_POINT_PU
    for row, (kind, index) in enumerate(elements(network, "generators")):
        if kind != "gen" or generators.node[row] in network.sources.node:
            continue
        bus = int(net.gen.bus[index])
        if limited[row]:
            net.gen.loc[index, "in_service"] = False
            at, name = constant_power_bus(net, network, bus), f"{generators.label[row]} at its Q limit"
            pp.create_sgen(net, at, generators.p_mw[row], flow.q_generators[row], name=name)
        elif has_voltage_dependent_load(net, network, bus) and net.user_pf_options.get("enforce_q_lims"):
            # There pandapower miscounts the generator's vars, and could hold it at a limit that it has not reached.
            net.gen.loc[index, ["min_q_mvar", "max_q_mvar"]] = np.nan


def _rate_charged_transformers(net: Net, network: Network) -> None:
    """Where a transformer's charging stands beside it, its rating moves to ideal ones that carry the charging too."""
    if network.pandapower_json is not None:
        return
    ratings = np.array([network.branches.max_i_from, network.branches.max_i_to])
    for row in np.flatnonzero(has_charging_outside(network) & np.isfinite(ratings).any(axis=0)).tolist():
        for end in (FROM_END, TO_END):
            terminal = Terminal(net, network, (row, end))
            name, sn_mva = f"rating of {terminal.label}", min(ratings[end, row], UNRATED)
            terminal.move(ideal_transformer(net, network, terminal.bus, 1, name, sn_mva))
