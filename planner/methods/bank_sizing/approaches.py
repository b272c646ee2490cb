"""Approaches I and II of Lourenço (2012), section 4.2: an OPF sizes the banks while their price is stepped down."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from network.arrays import Floats, Ints
from network.errors import SolveError
from planner.decisions.banks.placement.configurations import BankConfigurations
from planner.methods.bank_sizing import rounding
from planner.methods.bank_sizing.continuous import ContinuousSizing
from planner.methods.bank_sizing.merging import Merger
from planner.methods.bank_sizing.trial import SizingTrial
from planner.methods.context import MethodContext, Offer
from planner.search.candidates import Candidate

# Sixteenths of the top price, coarse to fine, so that a time limit still leaves a whole curve and its best point.
_COARSE = tuple(step / 16 for step in (2, 4, 1, 8, 0, 12))
_FINE = tuple(step / 16 for step in (6, 10, 14, 3, 5, 7, 9, 11, 13, 15))
_ABOVE_THE_TOP = (1, 2, 4, 16)  # where the limits call for banks that do not pay
_REFINEMENTS = 2

Sizing = Callable[
    [BankConfigurations, float, int, Floats], dict[int, Ints]
]  # also given a price, a reference level and merged kvar


def first(context: MethodContext) -> None:
    """Banks go where every level wants one at the same price. The heaviest level sizes them."""
    steps = Steps(context)
    top = min(steps.continuous(level).top_price for level in steps.heaviest_first)
    steps.trace(steps.at_one_price, {steps.heaviest_first[0]: top}, named=False)


def second(context: MethodContext) -> None:
    """A reference level sizes the banks; the other levels use them free of charge. Each level takes its turn."""
    steps = Steps(context)
    steps.trace(steps.free_of_charge, dict.fromkeys(steps.heaviest_first), named=True)


class Steps:
    def __init__(self, context: MethodContext) -> None:
        self._trial = trial = SizingTrial(context)
        self._merge, self._levels = Merger(trial), range(trial.levels.count)
        self.continuous = cache(lambda level: ContinuousSizing(trial, level))
        demand = trial.study.scales(trial.study.levels)[0] @ trial.study.network.loads.s_power.imag
        self.heaviest_first = sorted(self._levels, key=lambda level: (-demand[level], -level))
        # The thesis's own rounding, then two that mind prices as well. For the number, see `Merger`.
        self._roundings = ((0, trial.configurations), (1, trial.configurations), (1, trial.configurations.bargains()))
        self._candidates: dict[bytes, Candidate] = {}

    def at_one_price(
        self, configurations: BankConfigurations, price: float, reference: int, merged: Floats
    ) -> dict[int, Ints]:
        most = configurations.kvar[-1] * (merged > 0)
        kvar = rounding.wanted_at_every_level(
            np.column_stack([self.continuous(n).kvar(price, most) for n in self._levels])
        )
        return rounding.rounded(configurations, kvar[:, reference], kvar)

    def free_of_charge(
        self, configurations: BankConfigurations, price: float, reference: int, merged: Floats
    ) -> dict[int, Ints]:
        sizing = self.continuous(reference).kvar(price, configurations.kvar[-1] * (merged > 0))
        bought = configurations.kvar[[configurations.nearest(kvar) for kvar in sizing]]
        kvar = np.tile(bought[:, None], len(self._levels))
        for level in self._levels:
            if level != reference and self._trial.block.option_levels > 1 and bought.any():
                kvar[:, level] = self.continuous(level).kvar(0, bought)
        return rounding.rounded(configurations, bought, kvar)

    def trace(self, sizing: Sizing, tops: dict[int, float] | dict[int, None], *, named: bool) -> None:
        """A curve for each reference level in `tops`, from the price given there or else from its own top price."""
        trial, failures = self._trial, list[SolveError]()
        curves: dict[int, dict[float, Candidate | None]] = {reference: {} for reference in tops}
        for reference, share in self._turns(curves):
            price = share * (tops[reference] or self.continuous(reference).top_price)
            curves[reference][share] = None
            try:
                curves[reference][share] = candidate = self._point(sizing, price, reference)
            except SolveError as error:
                failures.append(error)
                continue
            trial.context.offers.append(
                Offer(trial.candidates.plan(candidate), price, trial.study.levels[reference].name if named else None)
            )
        if len(failures) == sum(map(len, curves.values())):
            raise failures[0]
        if failures:
            trial.context.notes.append(f"{len(failures)} of its prices gave no plan: {failures[0]}")
        trial.offer(min([trial.nothing, *self._candidates.values()], key=Candidate.merit))

    def _turns(self, curves: dict[int, dict[float, Candidate | None]]) -> Iterator[tuple[int, float]]:
        """Even steps, as in the thesis. After each set of them, finer ones around each curve's best point."""
        for shares in (_COARSE + _ABOVE_THE_TOP * bool(self._trial.nothing.violation), _FINE):
            yield from (
                (reference, share) for share in shares for reference in curves if share not in curves[reference]
            )
            yield from self._refinements(curves)

    def _refinements(self, curves: dict[int, dict[float, Candidate | None]]) -> Iterator[tuple[int, float]]:
        for reference, curve in list(curves.items()) * _REFINEMENTS:
            shares = sorted(curve)
            if merits := {
                place: candidate.merit() for place, share in enumerate(shares) if (candidate := curve[share])
            }:
                best = min(merits, key=merits.__getitem__)
                sides = [shares[place] for place in (best - 1, best + 1) if 0 <= place < len(shares)]
                yield from ((reference, (shares[best] + side) / 2) for side in sides)

    def _point(self, sizing: Sizing, price: float, reference: int) -> Candidate:
        kvar = self.continuous(reference).kvar(price)
        mergers = ((self._merge(kvar, thrift), configurations) for thrift, configurations in self._roundings)
        candidates = [
            self._built(sizing(configurations, price, reference, merged))
            for merged, configurations in mergers
            if merged.any()
        ]
        return min(candidates, key=Candidate.merit, default=self._trial.nothing)

    def _built(self, banks: dict[int, Ints]) -> Candidate:
        trial = self._trial
        if (key := trial.banks.genomes([banks], trial.nothing).tobytes()) not in self._candidates:
            self._candidates[key] = rounding.admissible(trial, rounding.fixed_where_cheaper(trial, banks))
        return self._candidates[key]
