"""Switches in a genome: a slot for each loop, with the switch that is open."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from network.arrays import Bools, Floats, Ints
from network.powerflow.cases import CaseBuilder
from planner.decisions.switches.backfeed import Backfeed
from planner.decisions.switches.search.loops import Loops
from planner.decisions.switches.topology import open_labels
from planner.search.block import ControlRange, GeneBlock, Investment, Slots
from planner.search.levels import LevelArrays
from planner.search.works import Works
from results.records.plan import Plan

_TIE_BREAK = 1e-3  # of a negligible gain: what each change counts for, so that none is made for nothing
_MOST_SHAKEN = 6  # moves of an open point to a switch beside it


class SwitchSettings(NamedTuple):
    open: Ints  # [case, loop]: rising rows of `Network.switches`


class SwitchGenes(GeneBlock[SwitchSettings]):
    """A site is a row of `Network.switches`. Once repaired, every slot is in use and the topology is radial."""

    key = "open_branches"
    top_option = 1

    def __init__(self, levels: LevelArrays, *, offered: bool) -> None:
        super().__init__(ControlRange.of([], levels.count))
        self._network, section = levels.study.network, levels.study.spec.switches
        if section is None or not offered:
            return
        self.loops, switches = Loops(self._network), self._network.switches
        self.closed_today = switches.closed == 1
        self.ports = levels.ports_of_branches(switches.branch.tolist())
        self.slots = self.variant_columns = self.loops.count
        self.cost_per_change, self.tie_break = section.cost_per_change, _TIE_BREAK * levels.negligible
        self._hours = max(float(levels.present_hours.sum()), 1e-9)
        self.backfeed = Backfeed(levels.study)
        self._fed_from_behind = lru_cache(1 << 12)(self.backfeed.fed_from_behind)
        self._radial = lru_cache(1 << 12)(self.loops.radial)

    def decode(self, slots: Slots, controls: Ints, plan: Ints, level: Ints) -> SwitchSettings:
        return SwitchSettings(slots.site[plan])

    def connect(self, part: SwitchSettings, cases: CaseBuilder) -> None:
        cases.alter(part.open)

    def altered(self, works: Works, columns: Ints) -> Works:
        return works._replace(changes=works.changes._replace(open=tuple(columns.tolist())))

    def opened(self, slots: Slots) -> Ints:
        return self._network.switches.branch[slots.site]

    def entries(self, part: SwitchSettings) -> Sequence[str] | None:
        return open_labels(self._network, part.open[0].tolist())

    def hourly_cost(self, part: SwitchSettings) -> Floats:
        return self.changes(part.open) * self.tie_break / self._hours

    def changes(self, opened: Ints) -> Ints:
        """From today, for each row of open switches."""
        closed = self.closed_today
        return 2 * closed[opened].sum(axis=1) + np.count_nonzero(~closed) - self.slots

    def investment(self, slots: Slots) -> Investment:
        breaches = np.zeros(len(slots.site))
        if self.backfeed.outlets:
            breaches += [len(self._fed_from_behind(tuple(opened))) for opened in slots.site.tolist()]
        return Investment(self.cost_per_change * self.changes(slots.site).astype(float), breaches)

    def repair(self, slots: Slots, controls: Ints) -> Slots:
        wanted = np.where(slots.used, slots.site, -1).tolist()
        opened = [self._radial(frozenset(row) - {-1}) for row in wanted]
        return self.with_open(np.array(opened, np.int64).reshape(len(wanted), self.slots))

    def with_open(self, opened: Ints) -> Slots:
        return Slots(opened, np.ones((*opened.shape, 1), np.int64))

    def slots_of(self, plan: Plan) -> Slots:
        labels = set(plan.open_branches or ())
        wanted = [row for row, label in enumerate(self._network.switches.label) if label in labels]
        return self.with_open(self.loops.radial(wanted)[None])

    def sample(self, rng: np.random.Generator, plans: int) -> Slots:
        """Near today's topology, since a random tree is so long that its flow diverges."""
        if not self.slots:
            return self.empty(plans)
        return self.with_open(np.array([self._wandered(self._radial(frozenset()), rng) for _ in range(plans)]))

    def shake(self, slots: Slots, controls: Ints, donor: Slots, rng: np.random.Generator) -> Slots:
        return self.with_open(self._wandered(slots.site[0], rng)[None]) if self.slots else slots

    def recombined(self, own: Slots, other: Slots, inside: Bools, rng: np.random.Generator) -> Slots:
        (mine,), (theirs,) = own.site, other.site
        wanted = np.append(mine[~inside[mine]], theirs[inside[theirs]])
        return self.with_open(self.loops.radial(wanted, otherwise=np.append(mine, theirs))[None])

    def _wandered(self, opened: Ints, rng: np.random.Generator) -> Ints:
        wanted = opened.copy()
        for slot in rng.integers(self.slots, size=rng.integers(1, _MOST_SHAKEN + 1)):
            if len(beside := self.loops.beside(wanted[slot])):
                wanted[slot] = rng.choice(beside)
        return self.loops.radial(wanted, otherwise=opened)
