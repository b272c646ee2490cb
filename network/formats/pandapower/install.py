"""A network with devices installed, as a pandapower net, so that users can check a plan in their own tool."""

from collections.abc import Sequence

import pandapower as pp

from network.arrays import Floats
from network.formats.pandapower.data import Net, inside_pandapower
from network.formats.pandapower.write import constant_power_bus, set_level, to_pandapower
from network.model import Network
from network.model.devices import Compensator, Device, Injection, Port, Tap


def installed_net(
    network: Network, load_scale: Floats, generator_scale: Floats, devices: Sequence[Device], case: int
) -> Net:
    """A new net with the devices as they are set in one case, and with a factor on each load row and generator."""
    net, indices = to_pandapower(network)
    shunts = [device for device in devices if isinstance(device, Compensator)]
    steps, positions, regulators = network.shunts.step.copy(), network.taps.position.copy(), []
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
        at = constant_power_bus(net, network, port.bus, indices[port.bus])
        pp.create_sgen(net, at, p_kw / 1e3, q_kvar / 1e3, name=name)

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
    return net


def net_json(net: Net, origin: object) -> str:
    with inside_pandapower(origin):
        return str(pp.to_json(net))
