"""The one place that chooses a solver for a network."""

from functools import lru_cache

from network.model import Network
from network.powerflow.backward_forward import BackwardForward, backward_forward_flow
from network.powerflow.flow import Flow
from network.powerflow.interface import PowerFlow


def solver_for(network: Network) -> type[PowerFlow]:
    """Newton's method would be far too slow for a search, so a network that is too meshed for this one is refused."""
    return BackwardForward


@lru_cache(maxsize=4)  # A network never changes, so its identity is its key.
def prepared(network: Network) -> PowerFlow:
    """For batches on the network as it stands."""
    return solver_for(network)(network)


def solve_flow(network: Network) -> Flow:
    """The whole state of the network as it stands. Raises `Diverged`, or `TooMeshed` as `solver_for` would."""
    return backward_forward_flow(network)
