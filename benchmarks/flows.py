"""The sweep against power-grid-model, on two threads, and as networks grow: python -m benchmarks.flows"""

import re
import tracemalloc
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

import planner
from benchmarks.feeders import matpower_case
from benchmarks.peer import peer_batches
from benchmarks.timing import fastest, show
from network.arrays import Floats, Ints
from network.model import Network
from network.powerflow.backward_forward import BackwardForward
from network.powerflow.backward_forward.kernel import backward_forward_iteration
from tests.random_feeders import random_feeder

CASES = 4096


def cases(network: Network, count: int = CASES) -> tuple[Ints, Floats]:
    """Four banks at loaded nodes, each of a random size up to a fifth of the load's vars."""
    rng, loads = np.random.default_rng(0), network.loads
    most = 200 * max(loads.s_power.imag.sum(), 0.3 * loads.s_power.real.sum())
    return rng.choice(np.unique(loads.node), 4, replace=False), rng.uniform(0, most, (count, 4))


def peer_seconds_per_flow(network: Network) -> float:
    return min(fastest(peer_batches(network, *cases(network)), rounds=5)) / CASES


def against_the_peer(network: Network, target: str) -> Sequence[str]:
    nodes, q_kvar = cases(network)
    buses = [network.bus_ids[network.buses.node.tolist().index(node)] for node in nodes]
    ours, peers = partial(planner.power_flows, network, buses, q_kvar=q_kvar), peer_batches(network, nodes, q_kvar)
    error = np.nanmax(abs(ours().vm_pu - network.per_bus(peers[1]())))
    one, two, *theirs = fastest([ours, partial(ours, jobs=2), *peers])
    one, two = np.minimum([one, two], fastest([ours, partial(ours, jobs=2)], rounds=300))
    speeds = f"{1e6 * one / CASES:.2f}", f"{1e6 * min(theirs) / CASES:.1f}", f"**{min(theirs) / one:.1f}**"
    return network.name, str(len(network.buses)), *speeds, target, f"{one / two:.2f}", f"{error:.0e}"


def growth() -> Iterator[Sequence[str]]:
    first = None
    for buses in (1_000, 10_000):
        network = random_feeder(1, buses)
        nodes, q_kvar = cases(network, 512)
        tracemalloc.start()
        solve = partial(BackwardForward(replace(network)).solve, np.zeros(512, np.int64), nodes, q=q_kvar, unit=1e-3)
        iterations, peak = solve().iterations.sum(), tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        now = np.array([1e6 * fastest([solve], rounds=15)[0] / iterations, peak / 1e6])
        first = now if first is None else first
        yield f"{buses:,}", f"{now[0]:.2f}", f"{now[1]:.2f}", *(f"{ratio:.1f}" for ratio in now / first)


def main() -> None:
    networks = [
        (planner.load_network("baran-wu-69"), "15"),
        (matpower_case("case533mt_hi"), "10"),
        (planner.load_network("mv-oberrhein"), "8"),
    ]
    header = ["network", "buses", "ours, µs a flow", "power-grid-model, µs", "ratio", "target"]
    show(
        [*header, "two threads over one (target 1.6)", "largest difference, pu"],
        (against_the_peer(*row) for row in networks),
    )
    show(["buses", "µs an iteration", "MB", "growth in time (target 15)", "growth in memory (target 15)"], growth())
    arithmetic = re.findall(
        r"\bv?(?:add|sub|mul|div)([ps])d\b|\bf(?:add|sub|mul|div)\s+([vd])", backward_forward_iteration.assembly()
    )
    packed = sum(kind in ("p", "v") for pair in arithmetic for kind in pair)
    print(f"\n{packed} of the sweep's {len(arithmetic)} floating-point instructions are vector instructions.")


if __name__ == "__main__":
    main()
