"""The cost as a quadratic function of the power injected at many places, and the limits as linear ones.

With x the P and Q at each place, a level has

    cost = slope · x + (x_P' curvature x_P + x_Q' curvature x_Q) / 2,    margins = margin + rise · x

Power flows around a plan give the slopes, and each place's own curvature. What two places share comes from their
transfer resistance. Units are those of `dispatch/convex.py`.
"""

from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from planner.decisions.generators.dispatch.convex import P, Q
from planner.decisions.generators.dispatch.scaling import KW_PER_KVA_SQUARED, LEAST_CURVATURE, LEAST_EFFECT
from planner.decisions.generators.search.genes import GeneratorGenes, GeneratorSettings
from planner.search.active_set import ActiveSet
from planner.search.problem import Problem
from planner.search.settings import Settings

_PROBE = 0.01  # of the largest rating or the peak load, whichever is less
_FLOW_TOLERANCE = 1e-9  # pu
_CURVATURE_RANGE = 0.5, 2  # times that of the resistance alone; a measurement beyond it is noise
_PROBES = np.array([[1, 0], [-1, 0], [0, 1]])  # [probe, P or Q]


class Quadratic(NamedTuple):
    """A *place* here is a position in `places`, which are the block's: the study's own generators, then some sites."""

    places: Ints
    money: float  # for each kVA of the largest rating: what a cost of 1 stands for
    slope: Floats  # [level, place, P or Q]
    weight: Floats  # [level]: of its losses
    stretch: Floats  # [level, place]: curvature = weight * resistance * the stretch of both places
    resistance: Floats  # [place, place]
    margin: Floats  # [level, limit]
    rise: Floats  # [level, place, P or Q, limit]

    def curvature(self, place: Ints) -> Floats:
        """`[plan, level, generator, generator]`, for `[plan, generator]` places."""
        stretch = (np.sqrt(self.weight)[:, None] * self.stretch)[:, place].swapaxes(0, 1)
        shared = self.resistance[place[:, None, :, None], place[:, None, None]]
        return shared * stretch[..., None] * stretch[..., None, :] + LEAST_CURVATURE * np.eye(place.shape[1])


def fitted(problem: Problem, settings: Settings, places: Ints) -> Quadratic | None:
    """Around one plan at every level, whose generators stand among the rising `places`. None if a flow diverges."""
    block, levels = problem.encoding.block(GeneratorGenes), problem.levels
    part, kva, ports = settings.of(block), block.largest_kva, block.place_ports[places]
    probe = _PROBE * min(1, levels.peak_kva / kva)
    active = ActiveSet(problem, settings, ports)
    # Taking a unit away brings back the weak places that it had mended.
    active.extend(settings.with_part(block, part._replace(p_kw=0 * part.p_kw, q_kvar=0 * part.q_kvar)))
    outcome, margins = active.solve(_probed(block, settings, places, probe * kva), _FLOW_TOLERANCE, probing=True)
    if not np.isfinite(outcome.cost).all():
        return None
    values = np.column_stack([outcome.paid_kw / kva, margins])
    here = values[: levels.count]
    changes = values[levels.count :].reshape(levels.count, len(places), len(_PROBES), -1) - here[:, None, None]
    more, less, supplied = np.moveaxis(changes, 2, 0)  # each [level, place, paid power or margin]

    resistance = KW_PER_KVA_SQUARED * kva * problem.power_flow_of(settings).transfer_impedance(ports).real
    measured = (more + less)[..., 0] / probe**2
    stretch = np.sqrt(np.clip(measured / np.maximum(resistance.diagonal(), 1e-12), *_CURVATURE_RANGE))
    slopes = np.stack([(more - less) / 2, supplied], axis=2) / probe  # [level, place, P or Q, paid power or margin]
    slopes[:, :, Q, 0] -= stretch**2 * resistance.diagonal() * probe / 2

    weight, outputs = levels.marginal_cost_per_kw, block.outputs
    slope = weight[:, None, None] * slopes[..., 0]
    running = levels.present_hours.max() * (abs(outputs.per_kwh) + outputs.per_kvah).max()
    money = float(max(abs(slope).max(), running) + abs(weight).max() * resistance.max()) or 1.0
    strongest = abs(slopes[..., 1:]).max(axis=(1, 2))
    strongest = np.where(strongest > LEAST_EFFECT, strongest, np.inf)
    margin, rise = here[:, 1:] / strongest, slopes[..., 1:] / strongest[:, None, None]
    model = Quadratic(places, money, slope / money, abs(weight) / money, stretch, resistance, margin, rise)

    # So far it is about the plan's own outputs, and it must be about none.
    own, output = np.searchsorted(places, part.place[0]), np.stack([part.p_kw, part.q_kvar], axis=2) / kva
    own = np.minimum(own, len(places) - 1)  # An empty slot may name a site that is not among them.
    pull = resistance[:, own] @ (stretch[:, own, None] * output)
    return model._replace(
        slope=model.slope - (model.weight[:, None] * stretch)[..., None] * pull,
        margin=margin - np.einsum("lgkm,lgk->lm", rise[:, own], output),
    )


def _probed(block: GeneratorGenes, settings: Settings, places: Ints, probe_kva: float) -> Settings:
    """Each level as it is; then each level with each probe at each place, as one more generator that costs nothing."""
    count = len(settings.level)
    level, place, probe = np.indices((count, len(places), len(_PROBES))).reshape(3, -1)
    cases = settings.take(np.append(np.arange(count), level))
    kva, ones = np.vstack([np.zeros((count, 2)), probe_kva * _PROBES[probe]]), np.ones(len(cases.level), np.int64)
    extra = np.append(places[0] * ones[:count], places[place]), block.existing * ones, ones, kva[:, P], kva[:, Q]
    columns = zip(cases.of(block), extra, strict=True)
    return cases.with_part(block, GeneratorSettings._make(map(np.column_stack, columns)))
