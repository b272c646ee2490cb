"""Breeding by the `select`, `mate` and `mutate` of a DEAP toolbox, with DEAP's own signatures."""

import random
from bisect import bisect_right
from collections.abc import Iterator, MutableSequence, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from copy import deepcopy
from typing import Any, TypeVar

import numpy as np
from deap import base

from ga.breeding import DefaultBreeding, Offspring
from ga.individual import Genes, Individual, Rated, Scores
from ga.operators import tournament
from ga.space import Space

_Genome = TypeVar("_Genome", bound=MutableSequence[int])
_running: ContextVar[DefaultBreeding] = ContextVar("running")
_TOURNAMENT_SIZE, _NO_BOUND = 3, 2**53  # outside a search


class OperatorError(ValueError):
    """A toolbox lacks an operator, or one returned what its signature does not allow."""


class Rank(base.Fitness):
    """The number of members that are no better: from 1 for the worst to the population's size for the best.

    Costs differ by a few per cent and say nothing of limits, so a roulette over them would choose at random.
    """

    weights = (1.0,)


class Genome(list[int]):
    """A plan's genes, each a whole number from its `lower` to its `upper`.

    `fitness`, `violation` and `cost` are those of the member that it is, or was copied from.
    """

    def __init__(self, member: Individual, lower: tuple[int, ...], upper: tuple[int, ...]) -> None:
        super().__init__(member.genes.tolist())
        self.lower, self.upper, self.violation, self.cost = lower, upper, member.violation, member.cost
        self.fitness, self._member = Rank(), member


def toolbox() -> base.Toolbox:
    """A new DEAP toolbox with the search's own operators. Register others in it, and pass it to `plan`."""
    operators = base.Toolbox()
    for operator in (select, mate, mutate):
        operators.register(operator.__name__, operator)
    return operators


def check_toolbox(toolbox: object) -> None:
    if missing := [name for name in ("select", "mate", "mutate") if not callable(getattr(toolbox, name, None))]:
        raise OperatorError(f"has no {' and no '.join(missing)}; start from planner.toolbox(), which has all three")
    if hasattr(toolbox, "evaluate"):
        raise OperatorError("evaluate cannot be replaced: the study sets the cost, and constraints= adds limits")


def select(individuals: Sequence[Rated], k: int) -> list[Rated]:
    """The winners of `k` tournaments."""
    own = _defaults(())
    return [tournament(individuals, own.rng, size=own.tournament_size) for _ in range(k)]


def mate(ind1: _Genome, ind2: _Genome) -> tuple[_Genome, _Genome]:
    """The search's own crossover, in place. The second child is the first one's mirror image."""
    own = _defaults(ind1)
    first, second = own.space.repair(np.array([_genes(one, own.space, "mate was given") for one in (ind1, ind2)]))
    same_draws = deepcopy(own.rng)
    ind1[:], ind2[:] = own.mate(first, second, own.rng).tolist(), own.mate(second, first, same_draws).tolist()
    return ind1, ind2


def mutate(individual: _Genome) -> tuple[_Genome]:
    """The search's own mutation, in place."""
    own = _defaults(individual)
    individual[:] = own.mutate(_genes(individual, own.space, "mutate was given")).tolist()
    return (individual,)


class ToolboxBreeding:
    """The operators work on copies, so they cannot harm the population. Of the two children, the first is taken."""

    def __init__(self, toolbox: base.Toolbox, space: Space) -> None:
        self._toolbox, self._space = toolbox, space
        self._bounds = tuple(space.lower.tolist()), tuple(space.upper.tolist())
        self._shown: dict[Individual, Genome] = {}

    def child(self, members: Sequence[Individual]) -> Offspring:
        chosen = _returned(self._toolbox.select(self._ranked(members), 2), 2, "select(individuals, 2)")
        if not all(isinstance(one, Genome) for one in chosen):
            raise OperatorError("select must return some of the individuals that it is given")
        first, second = (Genome(one._member, *self._bounds) for one in chosen)
        first.fitness, second.fitness = (deepcopy(one.fitness) for one in chosen)
        crossed, _ = _returned(self._toolbox.mate(first, second), 2, "mate(ind1, ind2)")
        first[:] = _genes(crossed, self._space, "mate returned").tolist()
        (mutant,) = _returned(self._toolbox.mutate(first), 1, "mutate(individual)")
        return Offspring(_genes(mutant, self._space, "mutate returned"), [one._member for one in chosen])

    def _ranked(self, members: Sequence[Individual]) -> list[Genome]:
        self._shown = {one: self._shown.get(one) or Genome(one, *self._bounds) for one in members}
        order = sorted(one.fitness.wvalues for one in members)
        for member, genome in self._shown.items():
            genome.fitness.values = (bisect_right(order, member.fitness.wvalues),)
        return list(self._shown.values())


@contextmanager
def running(defaults: DefaultBreeding, seed: int) -> Iterator[None]:
    """Binds the default operators to a run. DEAP's draw from the global generators, which are seeded and put back."""
    python_state, numpy_state, token = random.getstate(), np.random.get_state(), _running.set(defaults)  # noqa: NPY002
    try:
        random.seed(seed)
        np.random.seed(np.random.SeedSequence(seed).generate_state(1))  # noqa: NPY002
        yield
    finally:
        _running.reset(token)
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002


def _defaults(individual: Sequence[int]) -> DefaultBreeding:
    """The running search's. Outside one, the general operators, which then draw from `random` as DEAP's do."""
    if own := _running.get(None):
        return own
    lower = np.array(getattr(individual, "lower", [-_NO_BOUND] * len(individual)))
    upper = np.array(getattr(individual, "upper", [_NO_BOUND] * len(individual)))
    space = Space(lower, upper, lambda batch: Scores(*np.zeros((2, len(batch)))), lambda n: np.tile(lower, (n, 1)))
    return DefaultBreeding(space, np.random.default_rng(random.getrandbits(64)), _TOURNAMENT_SIZE, mutation_rate=1)


def _returned(value: Any, count: int, call: str) -> Sequence[Any]:
    if not isinstance(value, tuple | list) or len(value) != count or any(np.isscalar(one) for one in value):
        wanted = "two individuals" if count == 2 else "a tuple of one individual, as in `return (individual,)`"
        raise OperatorError(f"{call} must return {wanted}, not {value!r:.60}")
    return value


def _genes(individual: object, space: Space, source: str) -> Genes:
    """Rounded, and clipped to the bounds."""
    try:
        values = np.array(individual, float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.shape != space.lower.shape or np.isnan(values).any():
        raise OperatorError(f"{source} {individual!r:.60}, but an individual is {len(space.lower)} numbers")
    return np.rint(values).clip(space.lower, space.upper).astype(np.int64)
