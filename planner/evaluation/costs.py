"""From each year's costs to present ones, for the levels and for the replay. The search has code of its own."""

import numpy as np

from network.arrays import Floats
from results.records.evaluation import Costs
from scenarios.study.economics import Economics


def present_costs(
    economics: Economics,
    investment: float,
    *,
    energy: Floats,
    generation: Floats,
    peak_kw: Floats,
    operations: Floats | None = None,
) -> Costs:
    """The arrays have a figure for each year of `economics.present_worth`. `peak_kw` is of the paid power."""
    worth = np.array(economics.present_worth)
    yearly = {
        "energy": energy,
        "generation": generation,
        "demand_charge": economics.demand_charge_per_kw * peak_kw.clip(0),
        "maintenance": np.full(len(worth), economics.maintenance_share * investment),
    }
    if operations is not None:
        yearly["operations"] = operations
    present = {name: float(worth @ values) for name, values in yearly.items()}
    return Costs(**present, yearly=np.sum(list(yearly.values()), axis=0).tolist())


def total_cost(investment: float, costs: Costs | None) -> float | None:
    if costs is None:
        return None
    return investment + (costs.energy + costs.generation + costs.demand_charge + costs.maintenance + costs.operations)
