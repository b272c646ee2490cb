"""The one place that chooses a solver for a network.

Each is imported when it is chosen, so that what solves nothing, such as a report, loads no compiler.
"""

from collections.abc import Sequence
from functools import lru_cache

from network.errors import Diverged, InputError, SolveError
from network.model import BranchEnd, Network
from network.model.multiphase import MultiphaseNetwork
from network.powerflow.flow import Flow
from network.powerflow.interface import PowerFlow


class UnsuitableNetwork(InputError, SolveError):
    """Bad input for planning, though Newton's method alone might solve it. Programs may catch it as either error."""


def solver_for(network: Network) -> type[PowerFlow]:
    """Newton's method alone would be far too slow for a search of a large network, so a too meshed one is refused."""
    if isinstance(network, MultiphaseNetwork):
        from network.powerflow.multiphase import Multiphase

        return Multiphase
    from network.powerflow.fallback import NewtonFallback

    return NewtonFallback


@lru_cache(maxsize=4)  # A network never changes, so its identity is its key.
def prepared(network: Network) -> PowerFlow:
    """For batches on the network as it stands."""
    return solver_for(network)(network)


def solve_flow(network: Network) -> Flow:
    """The whole state of the network as it stands. Raises `Diverged`, or `TooMeshed` as `solver_for` would."""
    from network.powerflow.backward_forward import backward_forward_flow
    from network.powerflow.newton import newton_flow

    try:
        return backward_forward_flow(network)
    except Diverged:
        return newton_flow(network)


def check_suitable(network: Network, regulated: Sequence[BranchEnd], place: str) -> None:
    """Raise `UnsuitableNetwork` for whatever the solvers would refuse, without solving. `place` starts the message."""
    if cause := _refusal(network, tuple(regulated)):
        raise UnsuitableNetwork(f"{place}: {cause}")


@lru_cache(maxsize=4)
def _refusal(network: Network, regulated: tuple[BranchEnd, ...]) -> str | None:
    from network.powerflow.backward_forward.topology import TooMeshed, Topology
    from network.powerflow.newton.equations import Equations
    from network.powerflow.newton.fusion import Fusion

    try:
        if not isinstance(network, MultiphaseNetwork):
            Topology(network, regulated)
            Equations(Fusion(network).fused)
    except (InputError, TooMeshed) as error:
        return str(error)
    return None
