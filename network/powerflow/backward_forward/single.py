"""One power flow by the sweep, with its whole state."""

import numpy as np

from network.arrays import Floats
from network.errors import SolveError
from network.model import Network
from network.powerflow.backward_forward.batch import BackwardForward
from network.powerflow.flow import Flow


def backward_forward_flow(network: Network, *, tolerance: float = 1e-11) -> Flow:
    """Solve the network as it stands. Raises `SolveError` if the sweep does not converge."""
    sweep = BackwardForward(network)
    answers = sweep.solve(np.zeros(1, np.int64), with_state=True, tolerance=tolerance)
    if not answers.iterations[0]:
        raise SolveError(f"{network.name}: the sweep did not converge; the load may be beyond voltage collapse")
    topology, (voltage, current, q_held) = sweep.topology, answers.state[0]
    ends = topology.terminals
    i_from, i_to = (ends.of_current * current[ends.edge] + ends.of_voltage * voltage[ends.row]).reshape(2, -1)
    v = voltage[topology.row] * topology.turns[topology.row]
    q = np.zeros(len(network.generators))
    for row, total in zip(topology.held.row, q_held.real, strict=False):
        here = topology.row[network.generators.node] == row
        q[here] = _share(total, network.generators.q_min_mvar[here], network.generators.q_max_mvar[here])
    return Flow(network, v, i_from, i_to, answers.supply[0], q, int(answers.iterations[0]))


def _share(total: float, lowest: Floats, highest: Floats) -> Floats:
    """Put the generators of one node at the same point of their Q ranges, as MATPOWER does."""
    reach = abs(total) + np.abs(np.nan_to_num([lowest, highest], posinf=0, neginf=0)).sum()
    lowest, highest = np.maximum(lowest, -reach), np.minimum(highest, reach)
    span = (highest - lowest).sum()
    return lowest + (total - lowest.sum()) * ((highest - lowest) / span if span else 1 / len(lowest))
