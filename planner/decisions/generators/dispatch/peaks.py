"""A demand charge in the convex model of plans whose sizes are chosen.

A larger unit lowers the peak only until another level takes it over, so the charge cannot be put on one level. Each
year's peak joins the model as one more generator of free size. The charge is its price, its output is its size, and a
limit at each level of the year keeps that output above the power that is paid for.
"""

import numpy as np

from network.arrays import Floats
from planner.decisions.generators.dispatch.convex import Capabilities, ConvexDispatch, P, Sizes
from planner.decisions.generators.dispatch.scaling import LEAST_CURVATURE

_LEAST_SLOPE = 1e-3  # kW paid for each kVA


def with_peaks(
    units: Capabilities, model: ConvexDispatch, sizes: Sizes, paid: Floats, paid_slope: Floats, charge: Floats
) -> tuple[Capabilities, ConvexDispatch, Sizes]:
    """`paid` is `[case]`, `paid_slope` is shaped like the outputs, and `charge` is `[plan, year]`, all as scaled."""
    (plans, years), (cases, generators, _) = charge.shape, model.output.shape
    levels = cases // plans
    strongest = np.maximum(abs(paid_slope).reshape(plans, -1).max(axis=1), _LEAST_SLOPE)  # the unit of a plan's peaks
    paid, rise = paid / strongest.repeat(levels), -paid_slope / strongest.repeat(levels)[:, None, None]
    peak = np.maximum(paid.reshape(plans, years, -1).max(axis=2), 0)
    highest = peak + 2 * generators  # beyond all that the generators can change
    in_year = np.tile(np.eye(years).repeat(levels // years, axis=0), (plans, 1))  # [case, year]
    most, output = (in_year * each.repeat(levels, axis=0) for each in (highest, peak))

    nothing, own = np.zeros((cases, years)), slice(generators, None)
    added = Capabilities(most, most, highest.repeat(levels, axis=0), nothing, nothing, nothing)
    wider = ConvexDispatch(
        output=np.pad(model.output, ((0, 0), (0, years), (0, 0))),
        slope=np.pad(model.slope, ((0, 0), (0, years), (0, 0))),
        curvature=np.pad(model.curvature, ((0, 0), (0, years), (0, years))),
        margin=np.column_stack([model.margin, output.sum(axis=1) - paid]),
        rise=np.pad(model.rise, ((0, 0), (0, years), (0, 0), (0, 1))),
        multiplier=np.pad(model.multiplier, ((0, 0), (0, 1))),
    )
    wider.output[:, own, P], wider.curvature[:, own, own] = output, LEAST_CURVATURE * np.eye(years)
    wider.rise[:, :generators, :, -1], wider.rise[:, own, P, -1] = rise, in_year
    sizes = sizes._replace(
        size=np.hstack([sizes.size, peak / highest]),
        is_free=np.hstack([sizes.is_free, np.ones(peak.shape)]),
        price=np.hstack([sizes.price, charge * strongest[:, None] * highest]),
        outlay=np.hstack([sizes.outlay, np.zeros(peak.shape)]),
    )
    return Capabilities._make(map(np.hstack, zip(units, added, strict=True))), wider, sizes
