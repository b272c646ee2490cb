"""The best change at one bus: any size at any level, with the generators and taps set anew for it."""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import make_interp_spline

from network.arrays import Floats, Ints
from planner.methods.comparison.bench import Bench, Trial
from planner.methods.comparison.kits import thinned
from planner.search.problem import BREACH, DIVERGED, Operation

_FLOWS_PER_STEP = 200_000  # for re-dispatching the most promising sites
_FLOWS_PER_CONTROL = 100  # roughly, to re-dispatch one level
_LEAST_SITES = 4
_MOST_COARSE_SIZES = 16
_FINALISTS = 4
_FINES = (0.3, 1, 3, 10, 30, 100, 1000)  # for the violation of buying nothing, in multiples of a plan's investment
_CASES_PER_BATCH = 20_000

Ranked = tuple[float, float, int, Ints]  # violation, cost, site, and its size at each level


class Placer:
    """A `surcharge` makes investing seem dearer by that share."""

    def __init__(self, bench: Bench, surcharge: float = 0) -> None:
        self._bench, self._problem, self._surcharge = bench, bench.problem, surcharge
        self._coarse = thinned(np.arange(len(bench.kits.kvar)), _MOST_COARSE_SIZES)
        self._failed_moves = 0  # so that `relocate` goes on where it left off

    def descend(self, trial: Trial, sites: Sequence[int], *, until_feasible: bool = False) -> Trial:
        while trial.violation or not until_feasible:
            changed = self.change(trial, sites)
            if not changed.beats(trial, self._surcharge):
                break
            trial = changed
        return trial

    def relocate(self, trial: Trial, sites: Sequence[int]) -> Trial | None:
        """The first gain from moving a bank, or a part, to the best other of these sites and then resizing all."""
        bench, banks = self._bench, self._bench.banks(trial)
        moves = [(site, 0 * size) for site, size in banks.items()]
        moves += [(site, 3 * size // 4) for site, size in banks.items() if size.max() > 1]
        for place in np.roll(np.arange(len(moves)), -self._failed_moves):
            site, kept = moves[place]
            without = bench.tried([{**banks, site: kept}], trial)
            moved = self.change(without, [other for other in sites if other != site])
            if (moved := self.descend(moved, list(bench.banks(moved)))).beats(trial):
                return moved
            self._failed_moves += 1
        return None

    def change(self, trial: Trial, sites: Sequence[int]) -> Trial:
        """Add, resize or remove the banks of one of these sites."""
        bench, banks = self._bench, self._bench.banks(trial)
        if len(banks) >= bench.encoding.slots:
            sites = [site for site in sites if site in banks]
        if not sites:
            return trial
        sites = self._promising(trial, sites)
        if bench.redispatch.has_work:
            ranked = self._ranked(trial, sites, self._coarse, redispatch=True)
        else:
            ranked = self._ranked(trial, sites, np.arange(len(bench.kits.kvar)))
        return bench.tried([{**banks, site: size} for *_, site, size in ranked[:_FINALISTS]], trial, self._surcharge)

    def _promising(self, trial: Trial, sites: Sequence[int]) -> Sequence[int]:
        """The sites worth a close look. A breach may vanish on re-dispatching, so some are chosen blind to limits."""
        bench = self._bench
        if bench.redispatch.has_work:
            controls = int((bench.encoding.control_high > bench.encoding.control_low).sum())  # of all levels
            count = _FLOWS_PER_STEP // (len(self._coarse) * controls * _FLOWS_PER_CONTROL)
        else:
            count = len(sites) if len(self._coarse) == len(bench.kits.kvar) else 0
        if len(sites) <= (count := max(count, _LEAST_SITES)):
            return sites
        rankings = [
            self._ranked(trial, sites, self._coarse, blind=blind) for blind in {False, bench.redispatch.has_work}
        ]
        return list(dict.fromkeys(option[2] for peers in zip(*rankings, strict=True) for option in peers))[:count]

    def _ranked(
        self, trial: Trial, sites: Sequence[int], sizes: Ints, *, redispatch: bool = False, blind: bool = False
    ) -> list[Ranked]:
        """Each site's best schedule, the best first. Given the equipment, levels are independent."""
        bench, levels = self._bench, self._problem.level_count
        ranked, chunk = [], 1 if redispatch else max(1, _CASES_PER_BATCH // (len(sizes) * levels))
        for part in (sites[first : first + chunk] for first in range(0, len(sites), chunk)):
            bench.clock.remaining()
            cases = (self._redispatched if redispatch else self._as_dispatched)(trial, np.array(part), sizes)
            outcome = self._problem.solve(cases)
            violation = outcome.violation * (outcome.violation >= DIVERGED if blind else 1)
            solved = bench.fined(violation, self._problem.separable_cost(cases.level, outcome))
            tables = _filled(bench.kits.kvar, sizes, np.reshape(solved, (2, len(part), len(sizes), levels)))
            ranked += [self._best_schedule(trial, site, *tables[:, row]) for row, site in enumerate(part)]
        return sorted(ranked, key=lambda option: option[:2])

    def _as_dispatched(self, trial: Trial, sites: Ints, sizes: Ints) -> Operation:
        """A case for each `[site, size, level]`."""
        now = self._bench.encoding.whole(trial.genes)
        on = now.bank_kvar.any(axis=0)
        now = now._replace(bank_site=now.bank_site[:, on], bank_kvar=now.bank_kvar[:, on])
        site, size, level = (axis.ravel() for axis in np.meshgrid(sites, sizes, now.level, indexing="ij"))
        cases = now.take(level)
        others = cases.bank_kvar * (cases.bank_site != site[:, None])
        return cases._replace(
            bank_site=np.column_stack([cases.bank_site, site]),
            bank_kvar=np.column_stack([others, self._bench.kits.kvar[size]]),
        )

    def _redispatched(self, trial: Trial, sites: Ints, sizes: Ints) -> Operation:
        bench, levels, banks = self._bench, self._problem.level_count, self._bench.banks(trial)
        options = [{**banks, site: np.full(levels, size)} for site in sites.tolist() for size in sizes]
        choices = bench.encoding.split(bench.redispatch(bench.genomes(options, trial)))
        return bench.encoding.operation(choices, *np.divmod(np.arange(len(options) * levels), levels))

    def _best_schedule(self, trial: Trial, site: int, violation: Floats, cost: Floats) -> Ranked:
        bench, problem, levels = self._bench, self._problem, np.arange(self._problem.level_count)
        schedules, choices = bench.kits.schedules(violation, cost), bench.choices(trial)
        own = np.full((len(schedules), 1), site)
        breach, price = problem.investment(own, schedules[:, None], np.zeros((len(schedules), 0), np.int64))
        others = choices.bank_size * (choices.bank_site != site)[..., None]
        price += problem.investment(choices.bank_site, others, choices.unit_type)[1]
        if (budget := bench.study.spec.economics.budget) is not None:
            breach += BREACH * np.where(price > budget * (1 + 1e-12), 2 - budget / np.maximum(price, 1e-300), 0)
        breach += violation[schedules, levels].sum(axis=1)
        total = price * (problem.cost_of_investing + self._surcharge) + cost[schedules, levels].sum(axis=1)
        row = np.lexsort((total, breach))[0]
        return float(breach[row]), float(total[row]), site, schedules[row]


def eased(bench: Bench, trial: Trial, sites: Sequence[int]) -> Trial:
    """Another way to the limits: a fine on breaking them, raised step by step.

    A search that puts the limits first meets them with whichever bank does so at once, however dear that is.
    """
    scale, placer = (trial.investment or 1) / bench.nothing.violation, Placer(bench)
    try:
        for fine in _FINES:
            bench.fine = fine * scale
            trial = placer.descend(bench.best(trial.genes[None]), sites)
            while (moved := placer.relocate(trial, sites)) is not None:
                trial = moved
            if not bench.evaluate(trial.genes[None])[0][0]:
                break
    finally:
        bench.fine = None
    return placer.descend(bench.best(trial.genes[None]), sites)


def _filled(kvar: Floats, sizes: Ints, tables: Floats) -> Floats:
    """Violations and costs by `[site, size, level]`, for every size. A cost is close to a parabola in kvar."""
    if len(sizes) == len(kvar):
        return tables
    violation, cost = np.nan_to_num(tables, posinf=0)  # A flow that diverges still shows in its violation.
    straight = make_interp_spline(kvar[sizes], violation, k=1, axis=1)
    return np.stack([straight(kvar), make_interp_spline(kvar[sizes], cost, k=2, axis=1)(kvar)])
