"""The best change at one bus: any size at any level, with every control set anew for it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from ga.individual import Scores
from network.arrays import Floats, Ints
from planner.decisions.banks.placement.candidates import BankCandidates
from planner.decisions.banks.placement.configurations import thinned
from planner.search.block import Slots
from planner.search.candidates import Candidate, Candidates, Placement
from planner.search.objective import BREACH, DIVERGED
from planner.search.settings import Settings

_FLOWS_PER_STEP = 200_000  # for re-dispatching the most promising sites
_FLOWS_PER_CONTROL = 100  # roughly, to re-dispatch one level
_LEAST_SITES = 4
_MOST_COARSE_SIZES = 16
_FINALISTS = 4
_PENALTIES = (0.3, 1, 3, 10, 30, 100, 1000)  # on the violation of buying nothing, in multiples of a plan's investment
_CASES_PER_BATCH = 20_000


class _Schedule(NamedTuple):
    violation: float
    cost: float
    site: int
    size: Ints  # [level]


class BankPlacement(Placement):
    """Among some `sites`, by default all. A `surcharge` makes investing seem dearer by that share."""

    def __init__(self, candidates: Candidates, surcharge: float = 0) -> None:
        self._candidates, self._problem, self._surcharge = candidates, candidates.problem, surcharge
        self._banks = BankCandidates(candidates)
        self._block, self._kvar = self._banks.block, self._banks.configurations.kvar
        self._coarse = thinned(np.arange(len(self._kvar)), _MOST_COARSE_SIZES)
        self._failed_moves = 0  # so that `relocate` goes on where it left off

    def start(self, nothing: Candidate) -> Candidate:
        """As few of the largest banks as make the flows converge, spread over the sites."""
        block, candidate, count = self._block, nothing, 1
        while candidate.violation >= DIVERGED and count < block.slots:
            count = min(2 * count, block.slots)
            sites = np.linspace(block.sites - 1, 0, count).astype(int).tolist()
            largest = np.full(self._problem.levels.count, block.top_option)
            candidate = self._banks.best([{}, dict.fromkeys(sites, largest)], nothing)
        return candidate

    def change(self, candidate: Candidate, sites: Sequence[int] | None = None) -> Candidate:
        """Add, resize or remove the banks of one site."""
        banks, sites = self._banks.of(candidate), self._all_or(sites)
        if len(banks) >= self._block.slots:
            sites = [site for site in sites if site in banks]
        if not sites:
            return candidate
        sites = self._promising(candidate, sites)
        if self._candidates.redispatch.has_work:
            ranked = self._ranked(candidate, sites, self._coarse, redispatch=True)
        else:
            ranked = self._ranked(candidate, sites, np.arange(len(self._kvar)))
        options = [{**banks, schedule.site: schedule.size} for schedule in ranked[:_FINALISTS]]
        return self._banks.best(options, candidate, self._surcharge)

    def descend(self, candidate: Candidate, sites: Sequence[int] | None, *, until_feasible: bool = False) -> Candidate:
        while candidate.violation or not until_feasible:
            changed = self.change(candidate, sites)
            if not changed.beats(candidate, self._surcharge):
                break
            candidate = changed
        return candidate

    def relocate(self, candidate: Candidate, sites: Sequence[int] | None = None) -> Candidate | None:
        """The first gain from moving a bank, or a quarter of it, to the best other site and then resizing all."""
        banks = self._banks.of(candidate)
        moves = [(site, 0 * size) for site, size in banks.items()]
        moves += [(site, 3 * size // 4) for site, size in banks.items() if size.max() > 1]
        for place in np.roll(np.arange(len(moves)), -self._failed_moves):
            site, kept = moves[place]
            without = self._banks.best([{**banks, site: kept}], candidate)
            moved = self.change(without, [other for other in self._all_or(sites) if other != site])
            if (moved := self.descend(moved, list(self._banks.of(moved)))).beats(candidate):
                return moved
            self._failed_moves += 1
        return None

    def ease(self, candidate: Candidate, nothing: Candidate, sites: Sequence[int] | None = None) -> Candidate:
        """A penalty on breaking the limits, raised step by step.

        A search that puts the limits first meets them with whichever bank does so at once, however dear that is.
        """
        candidates, scale = self._candidates, (candidate.investment or 1) / nothing.violation
        self._failed_moves = 0
        try:
            for penalty in _PENALTIES:
                candidates.penalty = penalty * scale
                candidate = self.descend(candidates.best(candidate.genes[None]), sites)
                while (moved := self.relocate(candidate, sites)) is not None:
                    candidate = moved
                if not self._problem.score(candidate.genes[None]).violation.any():
                    break
        finally:
            candidates.penalty = None
        return self.descend(candidates.best(candidate.genes[None]), sites)

    def _all_or(self, sites: Sequence[int] | None) -> Sequence[int]:
        return range(self._block.sites) if sites is None else sites

    def _promising(self, candidate: Candidate, sites: Sequence[int]) -> Sequence[int]:
        """The sites worth a close look. A breach may vanish on re-dispatching, so some are chosen blind to limits."""
        encoding, has_controls = self._problem.encoding, self._candidates.redispatch.has_work
        if has_controls:
            controls = int((encoding.control_high > encoding.control_low).sum())  # of all levels
            count = _FLOWS_PER_STEP // (len(self._coarse) * controls * _FLOWS_PER_CONTROL)
        else:
            count = len(sites) if len(self._coarse) == len(self._kvar) else 0
        if len(sites) <= (count := max(count, _LEAST_SITES)):
            return sites
        rankings = [self._ranked(candidate, sites, self._coarse, blind=blind) for blind in {False, has_controls}]
        return list(dict.fromkeys(schedule.site for peers in zip(*rankings, strict=True) for schedule in peers))[:count]

    def _ranked(
        self, candidate: Candidate, sites: Sequence[int], sizes: Ints, *, redispatch: bool = False, blind: bool = False
    ) -> list[_Schedule]:
        """Each site's best schedule, the best first. Given the equipment, levels are independent."""
        objective, levels = self._problem.objective, self._problem.levels.count
        ranked, chunk = [], 1 if redispatch else max(1, _CASES_PER_BATCH // (len(sizes) * levels))
        for part in (sites[first : first + chunk] for first in range(0, len(sites), chunk)):
            self._candidates.check_time()
            cases = (self._redispatched if redispatch else self._as_dispatched)(candidate, np.array(part), sizes)
            outcome = objective.solve(cases)
            violation = outcome.violation * (outcome.violation >= DIVERGED if blind else 1)
            scores = self._candidates.penalised(Scores(violation, objective.separable_cost(cases.level, outcome)))
            violations, costs = _filled(self._kvar, sizes, np.reshape(scores, (2, len(part), len(sizes), levels)))
            ranked += [
                self._best_schedule(candidate, site, violations[row], costs[row]) for row, site in enumerate(part)
            ]
        return sorted(ranked, key=lambda schedule: (schedule.violation, schedule.cost))

    def _as_dispatched(self, candidate: Candidate, sites: Ints, sizes: Ints) -> Settings:
        """A case for each `[site, size, level]`."""
        block, now = self._block, self._problem.encoding.at_every_level(candidate.genes)
        site, size, level = (axis.ravel() for axis in np.meshgrid(sites, sizes, now.level, indexing="ij"))
        cases = now.with_part(block, now.of(block).without_idle()).take(level)
        banks = cases.of(block)
        others = banks._replace(kvar=banks.kvar * (banks.site != site[:, None]))
        return cases.with_part(block, others.with_bank(site, self._kvar[size]))

    def _redispatched(self, candidate: Candidate, sites: Ints, sizes: Ints) -> Settings:
        levels, banks = self._problem.levels.count, self._banks.of(candidate)
        options = [{**banks, site: np.full(levels, size)} for site in sites.tolist() for size in sizes]
        return self._problem.encoding.at_every_level(
            self._candidates.redispatch(self._banks.genomes(options, candidate))
        )

    def _best_schedule(self, candidate: Candidate, site: int, violation: Floats, cost: Floats) -> _Schedule:
        """From the site's `[size, level]` violations and costs."""
        block, objective, levels = self._block, self._problem.objective, np.arange(self._problem.levels.count)
        schedules, choices = self._banks.configurations.schedules(violation, cost), self._candidates.choices(candidate)
        own = objective.bought(
            {block.key: Slots(np.full((len(schedules), 1), site), schedules[:, None])}, len(schedules)
        )
        banks = choices.slots(block)
        others = choices.with_slots(block, Slots(banks.site, banks.option * (banks.site != site)[..., None]))
        price = own.investment + objective.bought(others.equipment, 1).investment
        breach = own.violation + BREACH * objective.budget_breaches(price) + violation[schedules, levels].sum(axis=1)
        total = price * (self._problem.levels.cost_of_investing + self._surcharge) + cost[schedules, levels].sum(axis=1)
        row = Scores(breach, total).ranking()[0]
        return _Schedule(float(breach[row]), float(total[row]), site, schedules[row])


def _filled(kvar: Floats, sizes: Ints, tables: Floats) -> Floats:
    """Violations and costs by `[site, size, level]`, for every size. A cost is close to a parabola in kvar."""
    if len(sizes) == len(kvar):
        return tables
    violation, cost = np.nan_to_num(tables, posinf=0)  # A flow that diverges still shows in its violation.
    straight = make_interp_spline(kvar[sizes], violation, k=1, axis=1)
    return np.stack([straight(kvar), make_interp_spline(kvar[sizes], cost, k=2, axis=1)(kvar)])
