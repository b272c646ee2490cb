"""Approaches I and II of Lourenço (2012), section 4.2: an OPF sizes the banks while their price is stepped down."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from network.arrays import Floats, Ints
from network.errors import SolveError
from planner.methods.comparison import practice
from planner.methods.comparison.bench import Bench, Trial
from planner.methods.comparison.entry import Entry, Offer
from planner.methods.comparison.kits import Kits
from planner.methods.comparison.merging import Merger
from planner.methods.comparison.relaxed import bench_for_sizing
from planner.methods.comparison.theory import Theory

# Sixteenths of the top price, coarse to fine, so that a time limit still leaves a whole curve and its best point.
_COARSE = tuple(step / 16 for step in (2, 4, 1, 8, 0, 12))
_FINE = tuple(step / 16 for step in (6, 10, 14, 3, 5, 7, 9, 11, 13, 15))
_ABOVE_THE_TOP = (1, 2, 4, 16)  # where the limits call for banks that do not pay
_REFINEMENTS = 2

Sizing = Callable[[Kits, float, int, Floats], dict[int, Ints]]  # also given a price, a reference level and merged kvar


def first(entry: Entry) -> None:
    """Banks go where every level wants one at the same price. The heaviest level sizes them."""
    steps = Steps(entry)
    top = min(steps.theory(level).top_price for level in steps.heaviest_first)
    steps.trace(steps.at_one_price, {steps.heaviest_first[0]: top}, named=False)


def second(entry: Entry) -> None:
    """A reference level sizes the banks; the other levels use them free of charge. Each level takes its turn."""
    steps = Steps(entry)
    steps.trace(steps.free_of_charge, dict.fromkeys(steps.heaviest_first), named=True)


class Steps:
    def __init__(self, entry: Entry) -> None:
        self._bench = bench = bench_for_sizing(Bench(entry))
        self._merge, self._levels = Merger(bench), range(bench.problem.level_count)
        self.theory = cache(lambda level: Theory(bench, level))
        demand = bench.study.scales(bench.study.levels)[0] @ bench.study.network.loads.s_power.imag
        self.heaviest_first = sorted(self._levels, key=lambda level: (-demand[level], -level))
        # The thesis's own rounding, then two that mind prices as well. For the number, see `Merger`.
        self._roundings = ((0, bench.kits), (1, bench.kits), (1, bench.kits.bargains()))
        self._trials: dict[bytes, Trial] = {}

    def at_one_price(self, kits: Kits, price: float, reference: int, merged: Floats) -> dict[int, Ints]:
        most = kits.kvar[-1] * (merged > 0)
        kvar = practice.wanted_at_every_level(np.column_stack([self.theory(n).kvar(price, most) for n in self._levels]))
        return practice.rounded(kits, kvar[:, reference], kvar)

    def free_of_charge(self, kits: Kits, price: float, reference: int, merged: Floats) -> dict[int, Ints]:
        sizing = self.theory(reference).kvar(price, kits.kvar[-1] * (merged > 0))
        bought = kits.kvar[[kits.nearest(kvar) for kvar in sizing]]
        kvar = np.tile(bought[:, None], len(self._levels))
        for level in self._levels:
            if level != reference and self._bench.encoding.bank_levels > 1 and bought.any():
                kvar[:, level] = self.theory(level).kvar(0, bought)
        return practice.rounded(kits, bought, kvar)

    def trace(self, sizing: Sizing, tops: dict[int, float] | dict[int, None], *, named: bool) -> None:
        """A curve for each reference level in `tops`, from the price given there or else from its own top price."""
        bench, failures = self._bench, list[SolveError]()
        curves: dict[int, dict[float, Trial | None]] = {reference: {} for reference in tops}
        for reference, share in self._turns(curves):
            price = share * (tops[reference] or self.theory(reference).top_price)
            curves[reference][share] = None
            try:
                curves[reference][share] = trial = self._point(sizing, price, reference)
            except SolveError as error:
                failures.append(error)
                continue
            bench.entry.offers.append(
                Offer(bench.plan(trial), price, bench.study.levels[reference].name if named else None)
            )
        if len(failures) == sum(map(len, curves.values())):
            raise failures[0]
        if failures:
            bench.entry.notes.append(f"{len(failures)} of its prices gave no plan: {failures[0]}")
        bench.enter(min([bench.nothing, *self._trials.values()], key=Trial.merit))

    def _turns(self, curves: dict[int, dict[float, Trial | None]]) -> Iterator[tuple[int, float]]:
        """Even steps, as in the thesis. After each set of them, finer ones around each curve's best point."""
        for shares in (_COARSE + _ABOVE_THE_TOP * bool(self._bench.nothing.violation), _FINE):
            yield from (
                (reference, share) for share in shares for reference in curves if share not in curves[reference]
            )
            yield from self._refinements(curves)

    def _refinements(self, curves: dict[int, dict[float, Trial | None]]) -> Iterator[tuple[int, float]]:
        for reference, curve in list(curves.items()) * _REFINEMENTS:
            shares = sorted(curve)
            if merits := {place: trial.merit() for place, share in enumerate(shares) if (trial := curve[share])}:
                best = min(merits, key=merits.__getitem__)
                sides = [shares[place] for place in (best - 1, best + 1) if 0 <= place < len(shares)]
                yield from ((reference, (shares[best] + side) / 2) for side in sides)

    def _point(self, sizing: Sizing, price: float, reference: int) -> Trial:
        kvar = self.theory(reference).kvar(price)
        mergers = ((self._merge(kvar, thrift), kits) for thrift, kits in self._roundings)
        trials = [self._built(sizing(kits, price, reference, merged)) for merged, kits in mergers if merged.any()]
        return min(trials, key=Trial.merit, default=self._bench.nothing)

    def _built(self, banks: dict[int, Ints]) -> Trial:
        bench = self._bench
        if (key := bench.genomes([banks], bench.nothing).tobytes()) not in self._trials:
            self._trials[key] = practice.admissible(bench, practice.fixed_where_cheaper(bench, banks))
        return self._trials[key]
