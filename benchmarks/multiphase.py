"""Unbalanced feeders against OpenDSS: agreement, batched flows, and searches. Needs `PLANNER_PUBLIC_DATA`."""

import argparse
import os
import resource
import time
from collections.abc import Callable, Iterator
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
_BANKS = {"module_kvar": 300, "fixed_cost": [3750, 5150, 6550, 7500]}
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
    start = time.perf_counter()
    circuit.Solution.Solve()
    return time.perf_counter() - start, circuit


def auto_add(script: Path, study: planner.Study, count: int) -> dict[str, Any]:
    """OpenDSS's own siting at full load, one module at a time among the same buses, as a plan of `count` modules."""
    _, circuit = settled(script, 1)
    listed = script.with_name("candidates.txt")
    listed.write_text("\n".join(map(str, study.bank_sites)))
    options = f'addtype=capacitor capkvar={_BANKS["module_kvar"]} ueweight=0 lossweight=1 autobuslist=(file="{listed}")'
    meter = f"New EnergyMeter.all element={study.network.branches.label[_first_branch(study)]}"
    commanded(f'Set datapath="{script.parent}"', *[meter] * (not circuit.Meters.Count), f"Set mode=autoadd {options}")
    kvar: dict[str, float] = {}
    for _ in range(count):
        bus = commanded("Solve").split(",")[0].strip()
        kvar[bus] = kvar.get(bus, 0) + _BANKS["module_kvar"]
    return {"capacitors": [{"bus": bus, "fixed_kvar": size} for bus, size in kvar.items()]}


def _first_branch(study: planner.Study) -> int:
    network = study.network
    return int(np.flatnonzero(network.branches.from_node == network.sources.node[0])[0])


def search(name: str, script: Path, seeds: int) -> list[str]:
    study = planner.Study(
        network={"source": script, "disable": ["Capacitor.*"] if name == "ieee123" else None},
        limits={"vm_min_pu": 0.9, "vm_max_pu": 1.1, "existing": "no-worse"},
        economics={"objective": "losses", "operation_factor": _FACTOR},
        levels=[{"load_factor": factor, "hours": hours, "price_per_mwh": _PRICE} for factor, hours in _LEVELS],
        capacitors=_BANKS,
    )
    planner.evaluate(study, {})
    snapshot = np.mean([min(settled(script, factor)[0] for _ in range(3)) for factor, _ in _LEVELS])
    results = [planner.plan(study, seed=seed) for seed in range(seeds)]
    savings, seconds = [one.appraisal.npv for one in results], np.median([one.search.seconds for one in results])
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    spread = (max(savings) - min(savings)) / max(*savings, 1)
    figures = f"{len(study.bank_sites):,}", f"{max(savings):,.0f}", f"{spread:.1%}", f"{seconds:.1f}"
    return [f"`{name}`", *figures, f"**{seconds / snapshot:,.0f}**", f"{megabytes:,.0f}"]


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
        header = ["feeder", "candidates", "saving", "spread", "search, s", "in OpenDSS's snapshots", "peak MB"]
        show(header, rows(lambda name, script: search(name, script, given.seeds), given.feeders))


if __name__ == "__main__":
    main()
