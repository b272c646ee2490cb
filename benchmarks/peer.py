"""Our networks in power-grid-model, the speed peer."""

from collections.abc import Callable
from functools import partial

import numpy as np
import power_grid_model as pgm

from network.arrays import Floats, Ints
from network.model import Network

METHODS = (pgm.CalculationMethod.iterative_current, pgm.CalculationMethod.newton_raphson)


def peer_batches(network: Network, nodes: Ints, q_kvar: Floats) -> list[Callable[[], Floats]]:
    """For each of its batch methods, a call that solves the cases on one thread and returns the nodes' voltages."""
    branches, loads, sources = network.branches, network.loads, network.sources
    ids = iter(range(network.node_count, 10**9))

    def table(kind: str, count: int, **columns: object) -> np.ndarray:
        rows = pgm.initialize_array("input", kind, count)
        for name, values in {"id": [next(ids) for _ in range(count)], **columns}.items():
            rows[name] = values
        return rows

    ohm, y = network.vn_kv[branches.to_node] ** 2, branches.y_from + branches.y_to
    ends = {"from_node": branches.from_node, "to_node": branches.to_node, "from_status": 1, "to_status": 1}
    series = {"r1": branches.z.real * ohm, "x1": branches.z.imag * ohm, "g1": y.real / ohm, "b1": y.imag / ohm}
    drawn = {"p_specified": 1e6 * loads.s_power.real, "q_specified": 1e6 * loads.s_power.imag}
    set_points = {"u_ref": sources.vm_pu, "u_ref_angle": np.radians(sources.va_degree), "sk": 1e30}
    turns = {"k": abs(branches.ratio), "theta": np.angle(branches.ratio)}
    data = {
        "node": table("node", network.node_count, id=np.arange(network.node_count), u_rated=1e3 * network.vn_kv),
        "generic_branch": table("generic_branch", len(branches), **ends, **series, **turns),
        "sym_load": table("sym_load", len(loads), node=loads.node, status=1, type=0, **drawn),
        "sym_gen": table("sym_gen", len(nodes), node=nodes, status=1, type=0, p_specified=0, q_specified=0),
        "source": table("source", len(sources), node=sources.node, status=1, **set_points),
    }
    model, update = pgm.PowerGridModel(data), {"sym_gen": {"q_specified": 1e3 * q_kvar}}

    def batch(method: pgm.CalculationMethod) -> Callable[[], Floats]:
        options = {"error_tolerance": 1e-8, "max_iterations": 100, "threading": -1, "calculation_method": method}
        solve = partial(model.calculate_power_flow, update_data=update, output_component_types={"node": ["u_pu"]})
        return lambda: solve(**options)["node"]["u_pu"]

    return [batch(method) for method in METHODS]
