"""What a kind of decision gets to build its operators from, and what it hands back.

An operator changes equipment and leaves the controls as they were. The search then sets them anew for each proposal.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ga.individual import Genes
from ga.space import Operator, Tour
from network.arrays import Ints
from planner.search.problem import Problem

_MOST_GENES = 3_000_000  # in one batch
_MOST_NODE_FLOWS = 20_000_000  # nodes times flows in one batch
_LEAST_BATCH = 48

Kick = Callable[[Genes], Genes]  # one genome -> another


@dataclass(frozen=True)
class OperatorContext:
    problem: Problem
    rng: np.random.Generator  # All chance must come from here, so that a seed fixes a run.

    def some(self, count: int) -> Ints:
        """All of `range(count)`; or, if one batch cannot hold as many proposals, a random part of it."""
        levels, genes = self.problem.levels, max(len(self.problem.encoding.lower), 1)
        node_flows = levels.count * levels.power_flow.monitors.node_count
        most = max(_LEAST_BATCH, min(_MOST_GENES // genes, _MOST_NODE_FLOWS // node_flows))
        return np.arange(count) if count <= most else np.sort(self.rng.choice(count, most, replace=False))


@dataclass(frozen=True)
class Operators:
    """Intensification runs all kinds' `tours`, then their `moves` as one tour, then each `adapt` of each `kick`."""

    tours: Sequence[Tour] = ()
    moves: Sequence[Operator] = ()  # small changes; the finish also looks among them for alternatives
    # Equipment comes to suit the controls, and then neither can change alone. So one kind's `kick` moves its controls
    # at random, and another's `adapt` gives a tour that refits its equipment to them.
    kick: Kick | None = None
    adapt: Callable[[Kick], Tour] | None = None
    warm_up: Callable[[], None] = lambda: None  # runs each compiled kernel once, so that loading it is not timed
