"""From cases, a grid and a sample to the list of combinations."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from scenarios.documents.document import MutableDocument
from scenarios.sweeps.spec import Sample, SweepSpec

_DIGITS = 5  # of a sampled value, counted from the first digit of its range's width


@dataclass(frozen=True)
class DesignPoint:
    case: str | None
    overrides: MutableDocument
    first_seed: int


def count(spec: SweepSpec) -> int:
    return (len(spec.cases) or 1) * math.prod(map(len, spec.grid.values())) * (spec.sample.size if spec.sample else 1)


def points(spec: SweepSpec, is_whole: Callable[[str], bool]) -> Iterator[DesignPoint]:
    """Cases vary slowest and the sample fastest. `is_whole` tells which sampled keys take whole numbers only."""
    cases = [
        DesignPoint(name, dict(case.model_extra or {}), case.first_seed)
        for name, case in zip(spec.case_names, spec.cases, strict=True)
    ]
    drawn = _latin_hypercube(spec.sample, is_whole) if spec.sample else [{}]
    for case in cases or [DesignPoint(None, {}, 0)]:
        for values in itertools.product(*spec.grid.values()):
            for sampled in drawn:
                overrides = case.overrides | dict(zip(spec.grid, values, strict=True)) | sampled
                yield DesignPoint(case.case, overrides, case.first_seed)


def _latin_hypercube(sample: Sample, is_whole: Callable[[str], bool]) -> list[MutableDocument]:
    """Each key's range is cut into `size` equal strata, and each stratum gets one point. `shares` is `[point, key]`."""
    from scipy.stats import qmc

    shares = qmc.LatinHypercube(len(sample.ranges), rng=sample.seed).random(sample.size)
    columns = []
    for (key, (low, high)), column in zip(sample.ranges.items(), shares.T.tolist(), strict=True):
        if is_whole(key):
            columns.append([min(high, low + int(share * (high - low + 1))) for share in column])
        else:
            # Rounded, so that a value can be typed into --set and does not hang on the platform's last bit.
            decimals = _DIGITS - math.floor(math.log10(high - low))
            columns.append([min(high, max(low, round(low + share * (high - low), decimals))) for share in column])
    return [dict(zip(sample.ranges, row, strict=True)) for row in zip(*columns, strict=True)]
