"""One backward-forward power flow, with its whole state."""

import numpy as np

from network.errors import Diverged
from network.model import Network
from network.powerflow.backward_forward.batch import BackwardForward
from network.powerflow.cases import CaseBatch
from network.powerflow.flow import Flow, reactive_shares

_TOLERANCE = 1e-11  # pu; one flow is cheap, so it is solved far more closely than the batches that it checks


def backward_forward_flow(network: Network, *, tolerance: float = _TOLERANCE) -> Flow:
    """Solve the network as it stands. Raises `Diverged` if the iteration does not converge."""
    solver = BackwardForward(network)
    flows, states = solver.solve_states(CaseBatch(np.zeros(1, np.int64)), tolerance)
    if not flows.converged[0]:
        cause = "the backward-forward power flow did not converge; the load may be beyond voltage collapse"
        raise Diverged(f"{network.name}: {cause}")
    topology, generators = solver.topology, network.generators
    ends, voltage, current = topology.terminals, states.voltage[0], states.current[0]
    i_from, i_to = (ends.of_current * current[ends.edge] + ends.of_voltage * voltage[ends.row]).reshape(2, -1)
    v = voltage[topology.row] * topology.turns[topology.row]
    q_of_rows, rows = np.zeros(len(topology.row)), topology.row[generators.node]
    q_of_rows[topology.pv_buses.row] = states.q_pv[0]
    q = reactive_shares(q_of_rows, rows, generators.q_min_mvar, generators.q_max_mvar)
    q = np.where(np.isin(rows, topology.pv_buses.row), q, 0)  # At a source's node, the source gives the vars.
    return Flow(network, v, i_from, i_to, flows.supply_mva[0], q, int(flows.iterations[0]))
