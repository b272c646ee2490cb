"""The power factor, which most readers know better than the tan φ that results hold."""

import math
from dataclasses import replace

from results.table import Cell, Column, Table


def power_factor(tan_phi: float | None) -> str | None:
    """Such as "0.976", or "0.990 leading" where more vars are supplied than drawn."""
    if tan_phi is None:
        return None
    figure = f"{1 / math.hypot(1, tan_phi):.3f}"
    return figure + " leading" * (tan_phi < 0 and figure != "1.000")


def with_power_factors(table: Table) -> Table:
    """With a column after each one of tan φ."""
    columns, rows = list[Column](), [list[Cell]() for _ in table.rows]
    for place, column in enumerate(table.columns):
        suffix, is_tan = column.key.removeprefix("tan_phi").replace("_", " "), column.key.startswith("tan_phi")
        columns += (
            [column._replace(label=f"tan φ{suffix}"), Column(f"power factor{suffix}", form="s")] if is_tan else [column]
        )
        for row, given in zip(rows, table.rows, strict=True):
            row += [given[place], power_factor(given[place])] if is_tan else [given[place]]
    return replace(table, columns=columns, rows=rows)
