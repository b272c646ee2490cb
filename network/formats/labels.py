"""Labels for elements that a file does not name."""

from collections import Counter
from collections.abc import Iterable

from network.arrays import Texts


def distinct_labels(labels: Iterable[str]) -> Texts:
    """Repeats are numbered: "branch 1-2", "branch 1-2 (2)"."""
    seen: Counter[str] = Counter()
    distinct = []
    for label in labels:
        seen[label] += 1
        distinct.append(label if seen[label] == 1 else f"{label} ({seen[label]})")
    return tuple(distinct)
