"""One continuous OPF over all levels at once, with the banks' prices in it; then rounded and repaired."""

import numpy as np

from network.arrays import Floats
from planner.analysis.opf.program import Program, Solution, casadi
from planner.methods.comparison import practice
from planner.methods.comparison.bench import Bench, Trial
from planner.methods.comparison.entry import Entry
from planner.methods.comparison.merging import NEGLIGIBLE_KVAR, Merger
from planner.methods.comparison.placing import Placer, eased
from planner.methods.comparison.relaxed import RelaxedLevel, bench_for_sizing, solved
from planner.methods.comparison.tariff import tariff

_THRIFTS = (1, 0, 0.25, 0.5, 2, 4, 8)  # see `Merger`; each gives a set of sites to try


def run(entry: Entry) -> None:
    bench = bench_for_sizing(Bench(entry))
    prices, merge, placer, opf = tariff(bench), Merger(bench), Placer(bench), JointOpf(bench)
    trials, seen = [bench.nothing], set[bytes]()
    for per_kvar in (prices.least_per_kvar, prices.marginal_per_kvar):
        spread = opf.kvar(per_kvar).max(axis=1)
        for is_open in (merge(spread, thrift) > 0 for thrift in _THRIFTS):
            if is_open.any() and is_open.tobytes() not in seen:
                seen.add(is_open.tobytes())
                # Once a site is chosen, its fixed price is spent either way.
                kvar = opf.kvar(prices.marginal_per_kvar, is_open)
                trial = practice.fixed_where_cheaper(bench, practice.rounded(bench.kits, kvar.max(axis=1), kvar))
                trials.append(bench.enter(placer.descend(bench.enter(trial), np.flatnonzero(is_open).tolist())))
    best = bench.enter(min(trials, key=Trial.merit))
    # Merging only guesses which of the relaxed sites to keep, so each bank may still move to another of them.
    sites = range(bench.encoding.sites) if best.violation else np.flatnonzero(spread >= NEGLIGIBLE_KVAR).tolist()
    if best.violation:
        best = bench.enter(placer.descend(best, sites))
    while (moved := placer.relocate(best, sites)) is not None:
        best = bench.enter(moved)
    if bench.nothing.violation:
        bench.enter(eased(bench, best, sites))


class JointOpf:
    """Each site has a fixed part, which is on at every level, and a switched part."""

    def __init__(self, bench: Bench) -> None:
        problem, economics, self._bench = bench.problem, bench.study.spec.economics, bench
        self._program = program = Program("the OPF of all levels")
        self._levels = []
        for index in range(problem.level_count):
            bench.clock.remaining()
            self._levels.append(RelaxedLevel(program, bench, index))
        self._most = most = self._levels[0].most_mvar
        hours = problem.present_hours.sum() or 1
        fixed = program.variable("fixed", len(most), lower=0, upper=most)
        switched = program.variable("switched", len(most), lower=0, upper=most)
        per_mvar = program.parameter("per Mvar", [0, 0])
        investment = per_mvar[0] * casadi.sum1(fixed) + per_mvar[1] * casadi.sum1(switched)
        cost = problem.cost_of_investing * investment
        self._links: list[str] = []
        for index, level in enumerate(self._levels):
            self._links.append(f"fixed at {index}")
            if bench.encoding.bank_levels > 1:
                self._links.append(f"switched at {index}")
                program.at_least(f"fixed at {index}", level.mvar, fixed)
                program.at_most(f"switched at {index}", level.mvar, fixed + switched)
            else:
                program.equal(f"fixed at {index}", level.mvar, fixed)
            cost += problem.present_hours[index] * level.hourly_cost + hours * level.penalty
            cost += 1e3 * problem.assumed_charge[index] * level.paid_mw
        if economics.budget is not None:
            program.at_most("budget", investment, economics.budget, scale=max(economics.budget, 1))
        program.minimize(cost, scale=hours * self._levels[0].typical_cost)
        self._last: Solution | None = None

    def kvar(self, per_kvar: Floats, is_open: np.ndarray | bool = True) -> Floats:
        """`[site, level]`, at these prices of fixed and of switched kvar."""
        names, most = [level.grid.key("banks") for level in self._levels], self._most * is_open
        bounds: dict = {"fixed": (0, most), "switched": (0, most * (self._bench.encoding.bank_levels > 1))}
        bounds |= dict.fromkeys(names, (0, most))
        # At a closed site these would compare zero with zero, and leave IPOPT no interior to work in.
        for name in self._links:
            lower, upper = self._program.bounds(name)
            bounds[name] = np.where(most, lower, -np.inf), np.where(most, upper, np.inf)
        self._last = solved(self._program, self._bench.clock, self._last, {"per Mvar": 1e3 * per_kvar}, bounds)
        return 1e3 * np.column_stack([self._last[name] for name in names])
