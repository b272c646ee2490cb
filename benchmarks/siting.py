"""Siting studies over 20 seeds, with every bus a candidate: python -m benchmarks.siting"""

from collections.abc import Iterator, Sequence
from statistics import median

import planner
from benchmarks.feeders import matpower_case, runs, siting, three_banks, unit_seconds
from benchmarks.timing import show
from planner.planning import bare_plan

SEEDS = 20
_CHEAP_SWITCHING = {"capacitors.switched_cost": [4200, 5700, 7200, 8300, 9000], "economics.price_scale": 5}


def studies() -> Iterator[tuple[str, planner.Study, float | None]]:
    """Each with its best known cost. Without one, the best of the seeds stands in."""
    yield "`pereira-69`, all buses", planner.load_study("pereira-69", {"capacitors.buses": "all"}), 3_594_463.36
    for feeder, cost in (("kashem-33", 23_723.20), ("baran-wu-33", 22_700.94), ("baran-wu-69", 24_820.15)):
        yield f"three banks on `{feeder}`", three_banks(feeder), cost
    yield "`case136ma`", siting(matpower_case("case136ma")), 31_304_819.26
    yield "`case118zh`", siting(matpower_case("case118zh"), **{"limits.vm_min_pu": 0.8}), None
    for case in ("case85", "case94pi", "case141"):
        study = siting(matpower_case(case), (0.25, 0.7, 1), **_CHEAP_SWITCHING, **{"limits.vm_min_pu": 0.8})
        yield f"`{case}`, cheap switching", study, None


def row(name: str, study: planner.Study, known: float | None, unit: float) -> Sequence[object]:
    seconds = median(bare_plan(study, seed=seed).search_seconds or 0 for seed in range(3))
    costs = [result.total_cost if result.feasible else float("inf") for result in runs(study, SEEDS)]
    best = known or min(costs)
    saving = planner.plan(study.changed({"search.max_generations": 1})).baseline.total_cost - best
    gap, hits = max(max(costs) - best, 0), sum(cost <= best * (1 + 2e-6) for cost in costs)
    known_text = f"{known:,.2f}" if known else ""
    return name, known_text, f"{min(costs):,.2f}", hits, f"{gap:,.2f}", f"{gap / saving:.3%}", f"{seconds / unit:.1f}"


def main() -> None:
    unit = unit_seconds()
    header = ["study", "best known", "our best", "seeds within 0.0002 %", "largest gap", "of the saving"]
    show([*header, "relative time"], (row(*study, unit) for study in studies()))


if __name__ == "__main__":
    main()
