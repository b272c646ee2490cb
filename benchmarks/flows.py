"""The backward-forward power flow against power-grid-model, and as networks grow: python -m benchmarks.flows"""

import re
import tracemalloc
from collections.abc import Iterator, Sequence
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
from network.powerflow.cases import CaseBatch
from tests.random_feeders import random_feeder

CASES = 4096
ROUNDS = 15


def cases(network: Network, count: int = CASES) -> tuple[Ints, Floats]:
    """Four banks at loaded nodes, each of a random size up to a fifth of the load's vars."""
    rng, loads = np.random.default_rng(0), network.loads
    most = 200 * max(loads.s_power.imag.sum(), 0.3 * loads.s_power.real.sum())
    return rng.choice(np.unique(loads.node), 4, replace=False), rng.uniform(0, most, (count, 4))


def peer_seconds_per_flow(network: Network) -> float:
    return min(fastest(peer_batches(network, *cases(network)), rounds=5)) / CASES


def against_the_peer(network: Network) -> Sequence[str]:
    """After one call each to warm up, all take turns for the same rounds. The peer's faster method counts."""
    nodes, q_kvar = cases(network)
    buses = [network.bus_ids[network.buses.node.tolist().index(node)] for node in nodes]
    ours, peers = partial(planner.power_flows, network, buses, q_kvar=q_kvar), peer_batches(network, nodes, q_kvar)
    vm_pu = ours().vm_pu
    ours(jobs=2)
    error = max(np.nanmax(abs(vm_pu - network.per_bus(peer()))) for peer in peers)
    one, two, *theirs = fastest([ours, partial(ours, jobs=2), *peers], ROUNDS)
    speeds = f"{1e6 * one / CASES:.2f}", f"{1e6 * min(theirs) / CASES:.1f}", f"**{min(theirs) / one:.1f}**"
    return network.name, str(len(network.buses)), *speeds, f"{one / two:.2f}", f"{error:.0e}"


def growth() -> Iterator[Sequence[str]]:
    first = None
    for buses in (1_000, 10_000):
        network = random_feeder(1, buses)
        nodes, q_kvar = cases(network, 512)
        tracemalloc.start()
        solve = partial(
            BackwardForward(network).solve, CaseBatch(np.zeros(len(q_kvar), np.int64), nodes, q_kvar=q_kvar)
        )
        iterations, peak = solve().iterations.sum(), tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        now = np.array([1e6 * fastest([solve], ROUNDS)[0] / iterations, peak / 1e6])
        first = now if first is None else first
        yield f"{buses:,}", f"{now[0]:.2f}", f"{now[1]:.2f}", *(f"{ratio:.1f}" for ratio in now / first)


def main() -> None:
    networks = [
        planner.load_network("baran-wu-69"),
        matpower_case("case533mt_hi"),
        planner.load_network("mv-oberrhein"),
    ]
    header = ["network", "buses", "ours, µs a flow", "power-grid-model, µs", "ratio"]
    show([*header, "two threads over one", "largest difference, pu"], map(against_the_peer, networks))
    show(["buses", "µs an iteration", "MB", "growth in time", "growth in memory"], growth())
    arithmetic = re.findall(
        r"\bv?(?:add|sub|mul|div)([ps])d\b|\bf(?:add|sub|mul|div)\s+([vd])", backward_forward_iteration.assembly()
    )
    packed = sum(kind in ("p", "v") for pair in arithmetic for kind in pair)
    print(f"\n{packed} of the kernel's {len(arithmetic)} floating-point instructions are vector instructions.")


if __name__ == "__main__":
    main()
