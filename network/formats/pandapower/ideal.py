"""Elements without impedance, which pandapower lacks: each is a reactance in series with the opposite reactance."""

import pandapower as pp

from network.formats.pandapower.data import Net
from network.formats.pandapower.elements import has_voltage_dependent_load
from network.formats.pandapower.equivalent import UNRATED
from network.model import Network

# The reactance cancels, so it only has to be kind to Newton's method, as one of the network's own size is. Across a
# much smaller one, a flat start drives currents from which the method does not recover.
_DROP_PU = 0.1  # at full load


def full_load_mva(network: Network) -> float:
    """More than any branch is likely to carry, and at least 1."""
    loads = network.loads
    drawn = abs(loads.s_power + loads.s_current + loads.s_impedance).sum()
    return max(float(drawn + abs(network.generators.p_mw).sum()), 1)


def spare_reactance(network: Network) -> float:
    """Per unit on 1 MVA."""
    return _DROP_PU / full_load_mva(network)


def opposite_reactance(net: Net, bus: int, x: float, name: str) -> int:
    """A new bus, joined to this one by `-x` per unit on 1 MVA."""
    other = pp.create_bus(net, net.bus.vn_kv[bus], name=name)
    pp.create_impedance(net, bus, other, 0, -x, 1, name=name)
    return int(other)


def ideal_transformer(net: Net, network: Network, bus: int, ratio: float, name: str, sn_mva: float = UNRATED) -> int:
    """A new bus at `1 / ratio` of the voltage."""
    kv, x = net.bus.vn_kv[bus], spare_reactance(network)
    middle = pp.create_bus(net, kv, name=name)
    pp.create_transformer_from_parameters(
        net, bus, middle, sn_mva, kv * ratio, kv, 0, 100 * x * sn_mva, 0, 0, name=name
    )
    return opposite_reactance(net, int(middle), x, name)


def constant_power_bus(net: Net, network: Network, index: int) -> int:
    """Where to add a load or sgen of constant power at the bus with this index; mostly the bus itself.

    pandapower gives all power at a bus the voltage dependence of the bus's loads. Where there is any, this adds a
    bus with the same voltage.
    """
    if not has_voltage_dependent_load(net, network, index):
        return index
    return ideal_transformer(net, network, index, 1, f"constant power at bus {index}")
