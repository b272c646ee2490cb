"""What a network's loads draw at rated voltage, for each row."""

from network.arrays import Complexes, Floats
from network.model import DEMAND, Network


def drawn_mva(network: Network) -> Complexes:
    loads = network.loads
    return loads.s_power + loads.s_current + loads.s_impedance


def demand_mw(network: Network) -> Floats:
    """Zero for static generators, wards and storage, which do not follow the demand."""
    return drawn_mva(network).real * (network.loads.role == DEMAND)
