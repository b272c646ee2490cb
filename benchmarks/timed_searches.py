"""Default searches on request, for `benchmarks.search --against`.

It runs as a script on the packages of either checkout, so it may use only what the first release has too.
"""

import json
import math
import sys
from functools import cache
from pathlib import Path

import planner
from benchmarks import siting
from benchmarks.feeders import matpower_case
from benchmarks.scale import large_feeder

_EXAMPLES = ("pereira-69", "mv-oberrhein")
_HEAVILY_LOADED = ("case85", "case94pi", "case118zh", "case136ma", "case141")
# With the lowest voltage that each must keep, which takes many banks
_SAGGING = {"case85": 0.95, "case94pi": 0.93, "case118zh": 0.92, "case136ma": 0.965, "case141": 0.96}
STUDIES = (*_EXAMPLES, *_HEAVILY_LOADED, *(f"{case}-sagging" for case in _SAGGING), "5000-buses")


@cache
def study(name: str, other: Path) -> planner.Study:
    """Both versions plan the `other` checkout's examples, since an example may have changed."""
    if name in _EXAMPLES:
        return planner.load_study(other / "scenarios" / "examples" / "plan" / f"{name}.toml")
    if name in _HEAVILY_LOADED:
        return next(one for title, one, _ in siting.studies() if title.startswith(f"`{name}`"))
    if (case := name.removesuffix("-sagging")) in _SAGGING:
        return sagging(case)
    return large_feeder()


def sagging(case: str) -> planner.Study:
    levels = (0.4, 2760, 60), (0.7, 4500, 80), (1, 1500, 120)
    costs = {"fixed_cost": [3000, 3750, 4500, 5150], "switched_cost": [5000, 5950, 6800, 7650]}
    return planner.Study(
        network={"source": matpower_case(case)},
        limits={"vm_min_pu": _SAGGING[case], "vm_max_pu": 1.05},
        economics={"objective": "losses", "years": 10, "interest_rate": 0.08},
        levels=[{"load_factor": factor, "hours": hours, "price_per_mwh": price} for factor, hours, price in levels],
        capacitors={"buses": "all", "module_kvar": 150, **costs},
    )


def main() -> None:
    """Each line of the input has a study's name and a seed. The answer is the search's seconds and the plan's cost."""
    other = Path(sys.argv[1])
    planner.plan(study("pereira-69", other))  # which loads the kernels
    for name, seed in map(str.split, sys.stdin):
        result = planner.plan(study(name, other), seed=int(seed))
        print(json.dumps([result.search_seconds, result.total_cost if result.feasible else math.inf]), flush=True)


if __name__ == "__main__":
    main()
