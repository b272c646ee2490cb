"""Unbalanced feeders against OpenDSS: agreement, batched flows, and searches. Needs `PLANNER_PUBLIC_DATA`."""

import argparse
import os
import resource
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import planner
from benchmarks.timing import fastest, show
from network.model import DEMAND
from network.model.multiphase import MultiphaseNetwork
from network.powerflow.cases import CaseBatch
from network.powerflow.multiphase import Multiphase
from tests.opendss import commanded
from tests.unbalanced import PUBLIC, copied, difference, engine_for

_TIMED = {"ieee123": 1024, "ckt5": 128, "ieee8500": 64}  # cases in a batch
_LEVELS = ((0.5, 3000), (0.8, 4760), (1.0, 1000))
_BANKS: dict[str, Any] = {"module_kvar": 300, "fixed_cost": [3750, 5150, 6550, 7500]}
_WITHOUT_CAPACITORS = ("ieee123", "ckt5")  # With their own, hardly a bank pays.
_MOST_MODULES = 8
_PRICE, _FACTOR = 120, 6.71


def read(script: Path) -> MultiphaseNetwork:
    network = planner.load_network(script)
    assert isinstance(network, MultiphaseNetwork)
    return network


def agreement(name: str, script: Path) -> list[str]:
    network = read(script)
    off = difference(network, script, 1, controls=False)
    on = [one for factor in (0.5, 0.8, 1) if (one := difference(network, script, factor, controls=True))]
    figures = off.voltage_pu, max(one.voltage_pu for one in on), max(one.losses for one in (off, *on))
    same = f"{sum(one.same_controls for one in on)} of {len(on)}"
    return [f"`{name}`", f"{len(network.circuit.nodes):,}", *(f"{figure:.0e}" for figure in figures), same]


def flows(name: str, script: Path) -> list[str]:
    """Random load factors, with the controls off. We start each from full load; OpenDSS from the one before."""
    network, factors = read(script).without_controls(), np.random.default_rng(0).uniform(0.5, 1, _TIMED[name])
    solver = Multiphase(network, load_scale=np.where(network.loads.role == DEMAND, [[0.5], [1]], 1))
    cases = CaseBatch(np.ones(len(factors), int), blend=np.column_stack([2 - 2 * factors, 2 * factors - 1]))
    solution = engine_for(script, controls=False, tolerance=1e-8).Solution

    def theirs() -> None:
        for solution.LoadMult in factors:
            solution.Solve()

    own, other = fastest([lambda: solver.solve(cases, vm_at=solver.monitors.nodes), theirs], rounds=15)
    return [f"`{name}`", *(f"{1e6 * one / len(factors):,.1f}" for one in (own, other)), f"**{other / own:.1f}**"]


def settled(script: Path, factor: float, *commands: str) -> tuple[float, Any]:
    """The seconds of a snapshot that settles the controls from the script's state, and its circuit."""
    circuit = engine_for(script, controls=True, tolerance=1e-8)
    commanded(*commands, f"Set loadmult={factor}")
    start = time.process_time()
    circuit.Solution.Solve()
    return time.process_time() - start, circuit


def auto_add(script: Path, study: planner.Study) -> Iterator[dict[str, Any]]:
    """OpenDSS's own siting, at full load and among the same buses: its plan after each module that it adds."""
    _, circuit = settled(script, 1, *["BatchEdit Capacitor..* enabled=no"] * bool(study.spec.network.disable))
    network, module = study.network, _BANKS["module_kvar"]
    (listed := script.with_name("candidates.txt")).write_text("\n".join(map(str, study.bank_sites)))
    head = network.branches.label[np.flatnonzero(network.branches.from_node == network.sources.node[0])[0]]
    commanded(f'Set datapath="{script.parent}"', *[f"New EnergyMeter.all element={head}"] * (not circuit.Meters.Count))
    commanded(f'Set addtype=capacitor capkvar={module} ueweight=0 lossweight=1 autobuslist=(file="{listed}")')
    commanded("Set tolerance=1e-6 mode=autoadd")
    kvar = Counter[str]()
    for _ in range(_MOST_MODULES):
        kvar[commanded("Solve").split(",")[0].strip()] += module
        if max(kvar.values()) <= module * len(_BANKS["fixed_cost"]):
            yield {"capacitors": [{"bus": bus, "fixed_kvar": size} for bus, size in kvar.items()]}


def search(name: str, script: Path, seeds: int) -> list[str]:
    """The time is the processor's, for all of `plan`, with its baseline and its evaluations."""
    study = planner.Study(
        network={"source": script, "disable": ["Capacitor.*"] if name in _WITHOUT_CAPACITORS else None},
        limits={"vm_min_pu": 0.9, "vm_max_pu": 1.1, "existing": "no-worse", "ratings": False},
        economics={"objective": "losses", "operation_factor": _FACTOR},
        levels=[{"load_factor": factor, "hours": hours, "price_per_mwh": _PRICE} for factor, hours in _LEVELS],
        capacitors=_BANKS,
    )
    planner.plan("three-banks-33")  # compiles the search
    before = planner.evaluate(study, {}).total_cost
    savings, seconds, snapshots = [], [], []
    for seed in range(seeds):
        start = time.process_time()
        savings.append(before - planner.plan(study, seed=seed).total_cost)
        seconds.append(time.process_time() - start)
        snapshots.append(np.mean([settled(script, factor)[0] for factor, _ in _LEVELS]))
        print(f"{name}, seed {seed}: saves {savings[-1]:,.0f} in {seconds[-1]:.1f} s", file=sys.stderr)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    theirs = [planner.evaluate(study, plan) for plan in list(auto_add(script, study))]
    best = max((before - one.total_cost for one in theirs if one.feasible), default=None)
    figures = f"{min(savings):,.0f} to {max(savings):,.0f}", "none feasible" if best is None else f"{best:,.0f}"
    ratio = f"**{np.median(seconds) / np.median(snapshots):,.0f}**"
    return [
        f"`{name}`",
        f"{len(study.bank_sites):,}",
        *figures,
        f"{np.median(seconds):.1f}",
        ratio,
        f"{megabytes:,.0f}",
    ]


def searched_apart(name: str, script: Path, seeds: int) -> list[str]:
    """In a process of its own: its memory is then its own, and OpenDSS crashes on a new circuit after AutoAdd."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(search, name, script, seeds).result()


def rows(row: Callable[[str, Path], list[str]], names: list[str]) -> Iterator[list[str]]:
    for name in names:
        with TemporaryDirectory() as folder:
            yield row(name, copied(Path(os.environ["PLANNER_PUBLIC_DATA"], "opendss"), name, Path(folder)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["agreement", "flows", "search"])
    parser.add_argument("--feeders", nargs="*", default=list(_TIMED))
    parser.add_argument("--seeds", type=int, default=5)
    given = parser.parse_args()
    if "agreement" in given.parts:
        header = ["feeder", "nodes", "controls off, pu", "on, pu", "losses", "same taps and capacitors"]
        show(header, rows(agreement, PUBLIC))
    if "flows" in given.parts:
        show(["feeder", "ours, µs a flow", "OpenDSS, µs", "ratio"], rows(flows, given.feeders))
    if "search" in given.parts:
        header = ["feeder", "candidates", "saving", "AutoAdd's", "seconds", "in OpenDSS's snapshots", "peak MB"]
        show(header, rows(partial(searched_apart, seeds=given.seeds), given.feeders))


if __name__ == "__main__":
    main()
