"""Newton's method against pandapower, and the loading margin as feeders grow: python -m benchmarks.newton"""

import warnings
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandapower as pp
import pandapower.networks

import planner
from benchmarks.timing import fastest, show
from network.powerflow.newton import TREATMENTS, newton_flow
from planner.analysis.stability.margin import loading_margin
from tests.random_feeders import random_feeder


def against_pandapower(name: str) -> Iterator[Sequence[str]]:
    """Both start from their own model of the network and build their matrices anew. pandapower uses numba."""
    net = getattr(pandapower.networks, name)()
    network = planner.load_network(net)
    for treatment in TREATMENTS:
        ours = partial(newton_flow, network, q_limits=treatment)
        theirs = partial(pp.runpp, net, enforce_q_lims=treatment != "ignore")
        flow = ours()
        theirs()
        expected = net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree))
        error = abs(network.per_bus(flow.v) - expected).max()
        own, peer = fastest([ours, theirs], rounds=15)
        times = f"{1e3 * own:.1f}", f"{1e3 * peer:.1f}", f"**{peer / own:.1f}**"
        yield name, treatment, str(flow.iterations), *times, f"{error:.0e}"


def margin_cost(buses: int) -> Sequence[str]:
    network = random_feeder(1, buses)
    margin, flow = fastest([partial(loading_margin, network), partial(newton_flow, network)], rounds=3)
    return f"{buses:,}", f"{1e3 * margin:.0f}", f"{1e3 * flow:.1f}", f"{margin / flow:.1f}"


def main() -> None:
    warnings.filterwarnings("ignore", module="pandapower")
    header = ["network", "Q limits", "iterations", "ours, ms", "pandapower.runpp, ms", "ratio"]
    rows = (row for name in ("case118", "case1354pegase") for row in against_pandapower(name))
    show([*header, "largest difference, pu"], rows)
    show(["buses", "loading margin, ms", "one Newton flow, ms", "ratio"], map(margin_cost, (500, 5_000, 20_000)))


if __name__ == "__main__":
    main()
