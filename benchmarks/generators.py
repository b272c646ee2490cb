"""Siting generators over 20 seeds, with every bus a candidate: python -m benchmarks.generators"""

from collections.abc import Iterator, Sequence
from statistics import median
from typing import NamedTuple

import planner
from benchmarks.feeders import matpower_case, runs, unit_seconds
from benchmarks.timing import show
from network.model import Network
from planner.planning import bare_plan
from scenarios.documents.document import Document

SEEDS = 20
_WITHIN_KW = 0.01
_WITHIN_SHARE = 1e-4  # of the saving
_DAY = [
    {"load_factor": 0.4, "hours": 3000, "price_per_mwh": 50, "solar_factor": 0, "wind_factor": 0.5},
    {"load_factor": 0.7, "hours": 4000, "price_per_mwh": 70, "solar_factor": 0.8, "wind_factor": 0.3},
    {"load_factor": 1.0, "hours": 1760, "price_per_mwh": 110, "solar_factor": 0.2, "wind_factor": 0.4},
]


class Case(NamedTuple):
    name: str
    study: planner.Study
    least_kw: float | None = None  # from screening sites on a quadratic model and sizing the best with exact flows


def least_losses(network: str | Network, units: int, *, free_factor: bool) -> planner.Study:
    """At full load. The total cost is the losses in kW."""
    unit = {"name": "unit", "cost": 0, "p_max_kw": 5000, "price_per_mwh": 0}
    return planner.Study(
        network=network,
        levels=[{"load_factor": 1, "hours": 1000, "price_per_mwh": 1}],
        limits={"vm_min_pu": 0.9, "vm_max_pu": 1.05},
        economics={"objective": "losses", "operation_factor": 1},
        new_generators={
            "buses": "all",
            "max_units": units,
            "catalogue": [unit | ({"s_max_kva": 7500, "pf_inject": 0.6} if free_factor else {})],
        },
    )


def offering(
    network: str | Network, units: int, catalogue: Sequence[Document], vm_min_pu: float = 0.85, **economics: object
) -> planner.Study:
    """At three levels, for ten years."""
    return planner.Study(
        network=network,
        levels=_DAY,
        limits={"vm_min_pu": vm_min_pu, "vm_max_pu": 1.05},
        economics={"objective": "losses", "operation_factor": 10, **economics},
        new_generators={"buses": "all", "max_units": units, "catalogue": catalogue},
    )


def sizes(smallest_kw: float, per_kw: float, price_per_mwh: float = 0) -> list[Document]:
    """Four units, the larger ones cheaper for each kW."""
    return [
        {"name": f"{kw:g} kW", "p_max_kw": kw, "s_max_kva": 1.1 * kw, "pf_inject": 0.85}
        | {"cost": round(per_kw * smallest_kw * (kw / smallest_kw) ** 0.8), "price_per_mwh": price_per_mwh}
        for kw in (smallest_kw * times for times in (1, 2, 4, 7))
    ]


def cases() -> Iterator[Case]:
    for feeder, unity, free in (("baran-wu-33", 71.457, 11.630), ("baran-wu-69", 69.426, 4.268)):
        yield Case(f"`{feeder}`, 3 at unity", least_losses(feeder, 3, free_factor=False), unity)
        yield Case(f"`{feeder}`, 3 at any factor", least_losses(feeder, 3, free_factor=True), free)
    case85, case118, case136 = map(matpower_case, ("case85", "case118zh", "case136ma"))
    yield Case("`case118zh`, 7 at any factor", least_losses(case118, 7, free_factor=True), 126.227)

    yield Case("`baran-wu-33`, 4 sizes", offering("baran-wu-33", 4, sizes(200, 150)))
    yield Case("`baran-wu-69`, 4 sizes, budget", offering("baran-wu-69", 4, sizes(150, 100), budget=90_000))
    yield Case("`case85`, 4 sizes, 0.95 pu", offering(case85, 5, sizes(120, 900), 0.95))
    yield Case("`case118zh`, 4 sizes", offering(case118, 8, sizes(400, 120)))
    yield Case("`case136ma`, 4 sizes, budget", offering(case136, 6, sizes(300, 30), budget=120_000))
    energy = {"objective": "energy"}
    yield Case("`baran-wu-69`, 4 sizes, energy", offering("baran-wu-69", 4, sizes(200, 1200, 62), **energy))

    engine = {"name": "engine", "p_max_kw": 4000, "s_max_kva": 4400, "pf_inject": 0.85, "price_per_mwh": 0}
    engine |= {"cost": 10_000, "cost_per_kw": 80}
    solar = {"name": "solar", "kind": "solar", "p_max_kw": 5000, "curtailable": False, "cost_per_kw": 900}
    wind = {"name": "wind", "kind": "wind", "p_max_kw": 2000, "cost": 100_000, "cost_per_kw": 1500}
    yield Case("`baran-wu-33`, free size", offering("baran-wu-33", 4, [engine]))
    yield Case("`case118zh`, free size, budget", offering(case118, 7, [engine], budget=400_000))
    yield Case("`case85`, free size, 0.95 pu", offering(case85, 4, [engine | {"cost_per_kw": 700}], 0.95))
    hosting = offering("baran-wu-69", 3, [solar, wind], **energy).changed(
        {"new_generators.buses": list(range(12, 28)) + list(range(57, 70))}
    )
    yield Case("`baran-wu-69`, solar and wind far out", hosting)


def row(case: Case, unit: float) -> Sequence[object]:
    """Without a known figure, the best of the seeds stands in."""
    seconds = median(bare_plan(case.study, seed=seed).search_seconds or 0 for seed in range(3))
    costs = [result.total_cost if result.feasible else float("inf") for result in runs(case.study, SEEDS)]
    best = case.least_kw or min(costs)
    saving = abs(planner.evaluate(case.study, planner.Plan()).total_cost - best)
    within, gap = _WITHIN_KW if case.least_kw else _WITHIN_SHARE * saving, max(max(costs) - best, 0)
    hits, known = sum(cost <= best + within for cost in costs), case.least_kw or ""
    return case.name, known, f"{min(costs):,.3f}", hits, f"{gap / saving:.3%}", f"{seconds / unit:.1f}"


def main() -> None:
    unit = unit_seconds()
    header = ["study", "best known", "our best", "seeds that reach it", "largest gap, of the saving", "relative time"]
    show(header, (row(case, unit) for case in cases()))


if __name__ == "__main__":
    main()
