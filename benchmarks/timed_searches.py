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
from benchmarks.scale import large_feeder

_EXAMPLES = ("pereira-69", "mv-oberrhein")
_HEAVILY_LOADED = ("case85", "case94pi", "case118zh", "case136ma", "case141")
STUDIES = (*_EXAMPLES, *_HEAVILY_LOADED, "5000-buses")


@cache
def study(name: str, other: Path) -> planner.Study:
    """Both versions plan the `other` checkout's examples, since an example may have changed."""
    if name in _EXAMPLES:
        return planner.load_study(other / "scenarios" / "examples" / "plan" / f"{name}.toml")
    if name in _HEAVILY_LOADED:
        return next(one for title, one, _ in siting.studies() if title.startswith(f"`{name}`"))
    return large_feeder()


def main() -> None:
    """Each line of the input has a study's name and a seed. The answer is the search's seconds and the plan's cost."""
    other = Path(sys.argv[1])
    planner.plan(study("pereira-69", other))  # which loads the kernels
    for name, seed in map(str.split, sys.stdin):
        result = planner.plan(study(name, other), seed=int(seed))
        print(json.dumps([result.search_seconds, result.total_cost if result.feasible else math.inf]), flush=True)


if __name__ == "__main__":
    main()
