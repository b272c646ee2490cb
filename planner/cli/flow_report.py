"""What `planner flow` says alike of balanced and unbalanced networks."""

import math
from typing import TYPE_CHECKING

from planner.cli import terminal

if TYPE_CHECKING:
    import numpy as np

    from scenarios.documents.document import MutableDocument

MOST_ROWS = 200  # A longer table shows only its most notable rows.
NOTABLE_ROWS = 20


def rows(**columns: "tuple[object, ...] | np.ndarray") -> "list[MutableDocument]":
    listed = (values if isinstance(values, tuple) else values.tolist() for values in columns.values())
    return [
        {name: None if isinstance(x, float) and math.isnan(x) else x for name, x in zip(columns, row, strict=True)}
        for row in zip(*listed, strict=True)
    ]


def show_loading_and_cut_off(report: "MutableDocument") -> None:
    if rated := [row for row in report["branches"] if row["loading_percent"] is not None]:
        worst = max(rated, key=lambda row: row["loading_percent"])
        over = sum(row["loading_percent"] > 100 for row in rated)
        tail = f" ({over} above 100 %)" if over > 1 else ""
        terminal.say(f"Highest loading: {worst['loading_percent']:.1f} % on {worst['label']}{tail}")
    if cut_off := [str(row["bus"]) for row in report["buses"] if row["vm_pu"] is None]:
        more = f" and {len(cut_off) - NOTABLE_ROWS:,} more" if len(cut_off) > NOTABLE_ROWS else ""
        terminal.say(f"Not supplied: bus {', '.join(cut_off[:NOTABLE_ROWS])}{more}", "yellow")
