"""What a kind of decision gets to build its operators from, and what it hands back.

An operator changes equipment, and need not mind the controls. The search sets them anew for its best proposals.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ga.individual import Genes
from ga.space import Operator, Tour
from network.arrays import Ints
from planner.search.problem import Problem

_MOST_GENES = 3_000_000  # in one batch
_MOST_NODE_FLOWS = 20_000_000  # nodes times flows in one batch
_SETTLING = 4  # flows that one is worth in which the network's own controls settle
_LEAST_BATCH = 48

# For a child and the ports where it differs from its parent, quick operators. A founder has None for the ports.
Education = Callable[[Genes, Ints | None], Sequence[Operator]]


@dataclass(frozen=True)
class OperatorContext:
    problem: Problem
    rng: np.random.Generator  # All chance must come from here, so that a seed fixes a run.

    def some(self, count: int) -> Ints:
        """All of `range(count)`; or, if one batch cannot hold as many proposals, a random part of it."""
        levels, genes = self.problem.levels, max(len(self.problem.encoding.lower), 1)
        node_flows = levels.node_flows * (_SETTLING if levels.power_flow.settles_controls else 1)
        most = max(_LEAST_BATCH, min(_MOST_GENES // genes, _MOST_NODE_FLOWS // node_flows))
        return np.arange(count) if count <= most else np.sort(self.rng.choice(count, most, replace=False))


@dataclass(frozen=True)
class Operators:
    """Intensification runs all kinds' `tours`, then their `moves` as one tour, and then what follows each `kick`."""

    tours: Sequence[Tour] = ()
    moves: Sequence[Operator] = ()  # small changes; the finish also looks among them for alternatives
    education: Education | None = None  # by default the first tour, or else the moves
    kick: Callable[[Genes], Genes] | None = None  # a random change that only gains once other kinds have adapted
    most_pace: float = math.inf  # the most generations that one may count as, however large the study
    patience: float = 1  # times the usual generations before a stop: more with many local optima. The greatest counts.
    warm_up: Callable[[], object] = lambda: None  # runs each compiled kernel once, so that loading is not timed

    def for_child(self, genes: Genes, ports: Ints | None) -> Sequence[Operator]:
        if self.education:
            return self.education(genes, ports)
        return self.tours[0](genes) if self.tours else self.moves
