"""Trying out equipment quickly. The rivals get the search's own power flows, re-dispatch and polish."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ga.individual import Genes
from network.arrays import Floats, Ints
from planner.methods.comparison.entry import Entry, Offer
from planner.methods.comparison.kits import Kits
from planner.search.decoding import plan_of
from planner.search.encoding import Choices, Encoding
from planner.search.evaluator import Evaluator
from planner.search.polish import Polisher
from planner.search.problem import BREACH, Problem
from planner.search.redispatch import Redispatcher
from results.records.plan import Plan

Banks = Mapping[int, Ints]  # for each site in use, its size at each level


class Trial(NamedTuple):
    """Equipment with its best controls. These figures only steer a method; the judge gives the reported ones."""

    violation: float
    cost: float
    investment: float
    genes: Genes

    def merit(self, surcharge: float = 0) -> tuple[float, float]:
        """Less is better. A `surcharge` is a share of the investment."""
        return self.violation, self.cost + surcharge * self.investment

    def beats(self, other: "Trial", surcharge: float = 0) -> bool:
        violation, cost = other.merit(surcharge)
        if abs(self.violation - violation) > 1e-13 * violation:
            return self.violation < violation
        return self.merit(surcharge)[1] < cost - 1e-10 * abs(cost)


class Bench:
    def __init__(self, entry: Entry) -> None:
        self.entry, self.study, self.clock = entry, entry.study, entry.clock
        self.problem = Problem(entry.study, entry.jobs)
        self.encoding, self.kits = Encoding(self.problem), Kits(entry.study.catalogue)
        self.evaluate, self._polish = Evaluator(self.encoding), Polisher(self.problem)
        self.redispatch = Redispatcher(self.encoding, self.evaluate, np.random.default_rng(entry.seed), thorough=True)
        self._plans: dict[bytes, Plan] = {}
        self._leader: Trial | None = None
        self.fine: float | None = None  # While it is set, the network's limits can be broken at this price.
        self.nothing = self.best(self.encoding.join(self.encoding.empty()))
        self.clock.restart()

    def choices(self, trial: Trial) -> Choices:
        return self.encoding.split(trial.genes[None].copy())

    def banks(self, trial: Trial) -> dict[int, Ints]:
        choices = self.choices(trial)
        slots = zip(choices.bank_site[0].tolist(), choices.bank_size[0], strict=True)
        return {site: np.resize(size, self.problem.level_count) for site, size in slots if size.any()}

    def genomes(self, options: Sequence[Banks], like: Trial) -> Genes:
        """Each set of banks, with the generators and the controls of `like`."""
        encoding, width = self.encoding, max(1, *map(len, options))
        site, size = np.zeros((len(options), width), np.int64), np.zeros((len(options), width, encoding.bank_levels))
        for row, banks in enumerate(options):
            for slot, (place, sizes) in enumerate(banks.items()):
                site[row, slot], size[row, slot] = place, sizes[: encoding.bank_levels]
        others = self.choices(like).copies(len(options))
        return encoding.join(others._replace(bank_site=site, bank_size=size.astype(np.int64)))

    def best(self, batch: Genes, surcharge: float = 0) -> Trial:
        batch = self.redispatch(batch)
        (violation, cost), choices = self.fined(*self.evaluate(batch)), self.encoding.split(batch)
        _, bought = self.problem.investment(choices.bank_site, choices.bank_size, choices.unit_type)
        row = np.lexsort((cost + surcharge * bought, violation))[0]
        return Trial(float(violation[row]), float(cost[row]), float(bought[row]), batch[row])

    def fined(self, violation: Floats, cost: Floats) -> tuple[Floats, Floats]:
        if self.fine is None:
            return violation, cost
        minor = violation * (violation < BREACH)
        return violation - minor, cost + self.fine * minor

    def tried(self, options: Sequence[Banks], like: Trial | None = None, surcharge: float = 0) -> Trial:
        """The best of these sets of banks."""
        return self.best(self.genomes(options, like or self.nothing), surcharge)

    def plan(self, trial: Trial) -> Plan:
        if (key := trial.genes.tobytes()) not in self._plans:
            self._plans[key] = plan_of(self.study, self._polish(self.encoding.whole(trial.genes)))
        return self._plans[key]

    def enter(self, trial: Trial) -> Trial:
        """Hand it in, if it is the best so far."""
        if self._leader is None or trial.beats(self._leader):
            self._leader = trial
            self.entry.offers.append(Offer(self.plan(trial)))
        return trial
