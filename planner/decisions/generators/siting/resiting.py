"""Operators that reach far: the best layouts of new generators that a walk finds on a quadratic model.

They only propose; power flows score whatever they find.
"""

from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np

from ga.individual import Genes
from network.arrays import Ints
from planner.decisions.generators.dispatch.convex import P, Q
from planner.decisions.generators.dispatch.scaling import room_for_generators
from planner.decisions.generators.search.genes import GeneratorGenes, GeneratorSettings
from planner.decisions.generators.siting.fit import fitted
from planner.decisions.generators.siting.layouts import Layouts, LayoutSolver
from planner.decisions.generators.siting.walk import Walk
from planner.search.operators.context import OperatorContext
from planner.search.operators.site_sensitivity import SiteSensitivity

_PROPOSALS, _AFTER_A_DESCENT = 12, 4  # Far from its own plan, the model cannot tell close layouts apart.
_MOST_WANDERINGS = 2  # from one plan
_MOST_SITES, _LEAST_SITES = 160, 12  # in one model
_MOST_NODE_FLOWS = 1_500_000  # sites times nodes times levels, for one model
_AROUND = 6  # sites near each unit that a model has, if it cannot have all
_SPARE_SLOTS = 4  # the most units that one walk adds


class Resiting:
    """A `surcharge` makes investing seem dearer by that share."""

    def __init__(self, context: OperatorContext, surcharge: float = 0) -> None:
        self._problem, self._rng, levels = context.problem, context.rng, context.problem.levels
        self._block = context.problem.encoding.block(GeneratorGenes)
        self._sites = SiteSensitivity(context.problem, self._block.ports)
        self._cost_of_investing = levels.cost_of_investing + surcharge
        affordable = _MOST_NODE_FLOWS // (levels.count * levels.power_flow.monitors.node_count)
        self._most_sites = int(np.clip(affordable, _LEAST_SITES, _MOST_SITES))
        self._descents, self._wanderings = Counter[bytes](), Counter[bytes]()
        context.problem.memory.declare(self, "_descents", "_wanderings")

    def descend(self, genes: Genes) -> Genes:
        """The best plans on the way down, by one change after another."""
        if self._visit(self._descents, genes, 1) is None:
            return genes[None][:0]
        return self._walked(genes, Walk.descend, _AFTER_A_DESCENT)

    def wander(self, genes: Genes) -> Genes:
        """The best plans a few changes away, for a plan that no one change improves."""
        if (visit := self._visit(self._wanderings, genes, _MOST_WANDERINGS)) is None:
            return genes[None][:0]
        return self._walked(genes, partial(Walk.wander, visit=visit), _PROPOSALS)

    def one_change(self, genes: Genes) -> Genes:
        """The best plans that differ in one unit, and in the sizes and outputs of all."""
        return self._walked(genes, Walk.step, _PROPOSALS)

    def _visit(self, visits: Counter[bytes], genes: Genes, most: int) -> int | None:
        """Which of `most` visits to this plan it is. None after those, unless each visit draws other sites."""
        encoding = self._problem.encoding
        whole = encoding.split(genes[None]).controls[..., : encoding.whole_controls]
        key = genes[: encoding.equipment_genes].tobytes() + whole.tobytes()
        visit, visits[key] = visits[key], visits[key] + 1
        return visit % most if visit < most or self._block.sites > self._most_sites else None

    def _walked(self, genes: Genes, course: Callable[[Walk, Layouts], object], count: int) -> Genes:
        problem, block, own = self._problem, self._block, self._block.existing
        slots, settings = problem.encoding.split(genes[None]).slots(block), problem.encoding.at_every_level(genes)
        sites = self._pool(slots.site[slots.used])
        if (model := fitted(problem, settings, np.append(np.arange(own), own + sites))) is None:
            return genes[None][:0]
        (room,) = room_for_generators(
            block, problem.levels, problem.bought(genes[None]).investment, slots.option[..., 0]
        )
        solver = LayoutSolver(model, block, problem.levels, room, self._cost_of_investing)
        part = GeneratorSettings._make(
            array[:, : own + slots.used.sum() + _SPARE_SLOTS] for array in settings.of(block)
        )
        place = np.minimum(np.searchsorted(model.places, part.place[0]), len(model.places) - 1)
        output = np.stack([part.p_kw, part.q_kvar], axis=2) / block.largest_kva
        walk, start = (
            Walk(solver, block, self._near(sites), self._rng),
            Layouts.unsolved(place, part.row[0], part.size[0], output),
        )
        course(walk, walk.solve(start))
        return self._genomes(genes, model.places, walk.best(count))

    def _pool(self, used: Ints) -> Ints:
        """All sites; or those in use, those around them, and random others. They are in rising order."""
        if self._block.sites <= self._most_sites:
            return np.arange(self._block.sites)
        count = min(_AROUND, self._most_sites // (2 * len(used) + 1))
        around = np.concatenate([used, *(self._sites.nearest(site, count) for site in used.tolist())])
        others = max(self._most_sites - len(around), _LEAST_SITES)
        return np.union1d(around, self._rng.permutation(self._block.sites)[:others])

    def _near(self, sites: Ints) -> Ints:
        """`[place, rank]`, as places of the model. A site with too few of the pool around it stands in for them."""
        own = self._block.existing
        near = np.arange(own + len(sites))[:, None].repeat(_AROUND, axis=1)
        position = np.full(self._block.sites, -1)
        position[sites] = own + np.arange(len(sites))
        for site in sites.tolist():
            around = position[self._sites.nearest(site, self._block.sites)]
            around = around[around >= 0][:_AROUND]
            near[position[site], : len(around)] = around
        return near

    def _genomes(self, genes: Genes, places: Ints, layouts: Layouts) -> Genes:
        block, encoding = self._block, self._problem.encoding
        (count, width), own, levels = layouts.row.shape, block.existing, encoding.level_count
        plans = encoding.split(genes[None]).copies(count)
        slots, unit = plans.slots(block), block.unit_of(layouts.row[:, own:])
        slots.site[:, : width - own] = np.maximum(places[layouts.place[:, own:]] - own, 0)
        slots.option[:, : width - own, 0] = block.offer.option(unit, layouts.size[:, own:], down=True)
        kva = block.largest_kva * layouts.output.reshape(count * levels, width, 2)
        of = np.arange(count).repeat(levels)
        part = GeneratorSettings(layouts.place[of], layouts.row[of], layouts.size[of], kva[..., P], kva[..., Q])
        codes = block.nearest_codes(np.tile(np.arange(levels), count), part).reshape(count, levels, 2, width)
        controls = plans.controls[..., encoding.columns[block.key]]
        for kind, columns in enumerate((block.p_codes, block.pf_codes)):
            controls[..., columns][..., :width] = codes[:, :, kind]
        return encoding.join(plans)
