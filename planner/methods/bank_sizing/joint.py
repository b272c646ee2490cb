"""One continuous OPF over all levels at once, with the banks' prices in it; then rounded and repaired."""

import numpy as np

from network.arrays import Floats
from planner.analysis.opf.program import Program, Solution, casadi
from planner.decisions.banks.placement.placer import BankPlacement
from planner.methods.bank_sizing import rounding
from planner.methods.bank_sizing.linear_cost import linear_bank_cost
from planner.methods.bank_sizing.merging import NEGLIGIBLE_KVAR, Merger
from planner.methods.bank_sizing.relaxed import Bounds, RelaxedLevel, solved
from planner.methods.bank_sizing.trial import SizingTrial
from planner.methods.context import MethodContext
from planner.search.candidates import Candidate

_THRIFTS = (1, 0, 0.25, 0.5, 2, 4, 8)  # see `Merger`; each gives a set of sites to try


def run(context: MethodContext) -> None:
    trial = SizingTrial(context)
    prices, merge, placement, opf = (
        linear_bank_cost(trial),
        Merger(trial),
        BankPlacement(trial.candidates),
        JointOpf(trial),
    )
    candidates, seen = [trial.nothing], set[bytes]()
    for per_kvar in (prices.least_per_kvar, prices.marginal_per_kvar):
        spread = opf.kvar(per_kvar).max(axis=1)
        for is_open in (merge(spread, thrift) > 0 for thrift in _THRIFTS):
            if is_open.any() and is_open.tobytes() not in seen:
                seen.add(is_open.tobytes())
                # Once a site is chosen, its fixed price is spent either way.
                kvar = opf.kvar(prices.marginal_per_kvar, is_open)
                candidate = rounding.fixed_where_cheaper(
                    trial, rounding.rounded(trial.configurations, kvar.max(axis=1), kvar)
                )
                candidates.append(
                    trial.offer(placement.descend(trial.offer(candidate), np.flatnonzero(is_open).tolist()))
                )
    best = trial.offer(min(candidates, key=Candidate.merit))
    # Merging only guesses which of the relaxed sites to keep, so each bank may still move to another of them.
    sites = range(trial.block.sites) if best.violation else np.flatnonzero(spread >= NEGLIGIBLE_KVAR).tolist()
    if best.violation:
        best = trial.offer(placement.descend(best, sites))
    while (moved := placement.relocate(best, sites)) is not None:
        best = trial.offer(moved)
    if trial.nothing.violation:
        trial.offer(placement.ease(best, trial.nothing, sites))


class JointOpf:
    """Each site has a fixed part, which is on at every level, and a switched part."""

    def __init__(self, trial: SizingTrial) -> None:
        levels, economics, self._trial = trial.levels, trial.study.spec.economics, trial
        self._program = program = Program("the OPF of all levels")
        self._levels = []
        for index in range(levels.count):
            trial.clock.remaining()
            self._levels.append(RelaxedLevel(program, trial, index))
        self._most = most = self._levels[0].most_mvar
        hours = levels.present_hours.sum() or 1
        fixed = program.variable("fixed", len(most), lower=0, upper=most)
        switched = program.variable("switched", len(most), lower=0, upper=most)
        per_mvar = program.parameter("per Mvar", [0, 0])
        investment = per_mvar[0] * casadi.sum1(fixed) + per_mvar[1] * casadi.sum1(switched)
        cost = levels.cost_of_investing * investment
        self._links: list[str] = []
        for index, level in enumerate(self._levels):
            self._links.append(f"fixed at {index}")
            if trial.block.option_levels > 1:
                self._links.append(f"switched at {index}")
                program.at_least(f"fixed at {index}", level.mvar, fixed)
                program.at_most(f"switched at {index}", level.mvar, fixed + switched)
            else:
                program.equal(f"fixed at {index}", level.mvar, fixed)
            cost += levels.present_hours[index] * level.hourly_cost + hours * level.penalty
            cost += 1e3 * levels.assumed_charge[index] * level.paid_mw
        if economics.budget is not None:
            program.at_most("budget", investment, economics.budget, scale=max(economics.budget, 1))
        program.minimize(cost, scale=hours * self._levels[0].typical_cost)
        self._last: Solution | None = None

    def kvar(self, per_kvar: Floats, is_open: np.ndarray | bool = True) -> Floats:
        """`[site, level]`, at these prices of fixed and of switched kvar."""
        names, most = [level.grid.key("banks") for level in self._levels], self._most * is_open
        bounds: Bounds = {"fixed": (0, most), "switched": (0, most * (self._trial.block.option_levels > 1))}
        bounds |= dict.fromkeys(names, (0, most))
        # At a closed site these would compare zero with zero, and leave IPOPT no interior to work in.
        for name in self._links:
            lower, upper = self._program.bounds(name)
            bounds[name] = np.where(most, lower, -np.inf), np.where(most, upper, np.inf)
        self._last = solved(self._program, self._trial.clock, self._last, {"per Mvar": 1e3 * per_kvar}, bounds)
        return 1e3 * np.column_stack([self._last[name] for name in names])
