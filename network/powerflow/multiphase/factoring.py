"""Y = L D U without pivoting, in lanes. An admittance matrix needs none, since every node has a path to a source."""

from network.arrays import Floats
from network.powerflow.jit import Kernel, part
from network.powerflow.lanes import conj, get, put, spread, squared
from network.powerflow.multiphase.layout import Factor, Grid, Pattern


@part
def eliminate(pattern: Pattern, factor: Factor, first: int, last: int) -> None:
    """Factor the columns from `first` to before `last`, and update the later ones. The arrays start at `first`."""
    start, rows, offset = pattern.start, pattern.row, pattern.start[first]
    diagonal, lower, upper = factor
    for column in range(first, last):
        pivot = get(diagonal, column - first)
        inverse = conj(pivot) * (spread(1.0) / squared(pivot))
        put(diagonal, column - first, inverse)
        begin, end = start[column], start[column + 1]
        for entry in range(begin, end):
            row, below, beside = rows[entry], get(lower, entry - offset) * inverse, get(upper, entry - offset) * inverse
            put(diagonal, row - first, get(diagonal, row - first) - below * get(upper, entry - offset))
            target = start[row]
            for later in range(entry + 1, end):
                while rows[target] != rows[later]:
                    target += 1
                put(lower, target - offset, get(lower, target - offset) - get(lower, later - offset) * beside)
                put(upper, target - offset, get(upper, target - offset) - below * get(upper, later - offset))
            put(lower, entry - offset, below)
            put(upper, entry - offset, beside)


@part
def factor_border(grid: Grid, per_ratio: Floats, factor: Factor) -> None:
    """With each lane's own taps."""
    border, stamps, currents = grid.border, grid.stamps, grid.currents
    for at in range(len(border.diagonal)):
        put(factor.diagonal, at, border.diagonal[at])
    for at in range(len(border.lower)):
        put(factor.lower, at, border.lower[at])
        put(factor.upper, at, border.upper[at])
    for stamp in range(len(stamps.term)):
        term, at = stamps.term[stamp], stamps.at[stamp]
        y = get(per_ratio, currents.near[term]) * get(per_ratio, currents.far[term]) * currents.y[term]
        values = (
            factor.diagonal if stamps.part[stamp] == 0 else factor.lower if stamps.part[stamp] == 1 else factor.upper
        )
        put(values, at, get(values, at) + y)
    eliminate(grid.pattern, factor, grid.pattern.border, len(grid.pattern.start) - 1)


@Kernel
def multiphase_factoring(pattern: Pattern, factor: Factor) -> None:
    """Up to the border."""
    eliminate(pattern, factor, 0, pattern.border)
