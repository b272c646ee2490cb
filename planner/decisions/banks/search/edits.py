"""The small changes that moves make to a plan's banks. A bank's `size` is `[level]`, as in the genome."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from network.arrays import Ints

_MOST_AMOUNTS = 6


class Edit(NamedTuple):
    """Sizes to add at each level of two sites. They may be negative, and the result is cut to the catalogue's range."""

    site: int
    added: Ints
    other: int
    added_to_other: Ints

    @classmethod
    def at(cls, site: int, added: Ints) -> "Edit":
        return cls(site, added, site, 0 * added)


def unit_steps(levels: int) -> list[Ints]:
    """One size up, at all levels or at one; then the same down."""
    ups = [np.ones(levels, np.int64), *(np.eye(levels, dtype=np.int64) if levels > 1 else ())]
    return ups + [-up for up in ups]


def amounts(top_size: int) -> Ints:
    """A few numbers of sizes from 1 to the top, in geometric steps."""
    return np.unique(np.geomspace(1, max(top_size, 1), min(top_size, _MOST_AMOUNTS)).round().astype(np.int64))


def step(site: int, levels: int) -> Iterator[Edit]:
    return (Edit.at(site, added) for added in unit_steps(levels))


def add(site: int, levels: int, amounts: Ints) -> Iterator[Edit]:
    """Fixed kvar, whether or not the site has a bank."""
    return (Edit.at(site, np.full(levels, amount)) for amount in amounts)


def shrink(site: int, size: Ints, amounts: Ints) -> Iterator[Edit]:
    """By each amount at every level; to nothing; and by its fixed part."""
    for new in (*(size - amount for amount in amounts), 0 * size, size - size.min()):
        yield Edit.at(site, new - size)


def fix(site: int, size: Ints) -> Iterator[Edit]:
    """Keep it at one of its sizes at every level."""
    return (Edit.at(site, fixed - size) for fixed in set(size.tolist()))


def reshape(site: int, size: Ints) -> Iterator[Edit]:
    """Narrow its range of sizes by one at either end, or widen it."""
    low, high = size.min(), size.max()
    for new in (np.maximum(size, low + 1), np.minimum(size, high - 1), size + (size == high), size - (size == low)):
        yield Edit.at(site, new - size)


def relocate(site: int, size: Ints, other: int) -> Iterator[Edit]:
    """As it is, or one size smaller or larger. It merges with any bank that is there."""
    return (Edit(site, -size, other, size + change) for change in (0, -1, 1))


def swap(site: int, size: Ints, other: int, other_size: Ints) -> Iterator[Edit]:
    yield Edit(site, other_size - size, other, size - other_size)


def split(site: int, size: Ints, other: int) -> Iterator[Edit]:
    """Pass on one size, half, its switched part or its fixed part."""
    fixed = np.full_like(size, size.min())
    return (
        Edit(site, -part, other, part) for part in (np.minimum(size, 1), size // 2, size - fixed, fixed) if part.any()
    )
