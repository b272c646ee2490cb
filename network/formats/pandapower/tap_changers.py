"""Which of a net's tap changers a plan can move, and why it cannot move the others."""

from typing import Any

import numpy as np
import pandas as pd

from network.arrays import Bools
from network.formats.pandapower.data import Net, flag, numbers
from network.model import FROM_END, TO_END, Branches, Taps

_SIDES = {"trafo": ("hv", "lv"), "trafo3w": ("hv", "mv", "lv")}
_NUMBERS = ("tap_step_percent", "tap_neutral", "tap_min", "tap_max")


def taps_of(net: Net, branches: Branches) -> Taps:
    """The tap changers that only scale the ratio at a terminal. Any other stays where it is, inside its branch."""
    row_of, rows = {label: row for row, label in enumerate(branches.label)}, []
    for kind in _SIDES:
        table = net[kind]
        step, neutral, lowest, highest = (numbers(table, name) for name in _NUMBERS)
        position = numbers(table, "tap_pos")
        position = np.where(np.isnan(position), neutral, position)
        for row in np.flatnonzero(~np.any(list(_obstacles(table, kind).values()), axis=0)):
            label, side = f"{kind} {table.index[row]}", table.tap_side.iloc[row]
            if (branch := row_of.get(label if kind == "trafo" else f"{label} {side}")) is not None:
                end, span = FROM_END if side == "hv" else TO_END, sorted((lowest[row], highest[row]))
                rows.append((label, branch, end, step[row] / 100, position[row], neutral[row], *span))
    columns: Any = zip(*rows, strict=True)
    return Taps(*columns)


def why_immovable(net: Net, label: str) -> str | None:
    """For a label that `taps_of` does not list. None if the net has no such transformer."""
    kind, _, index = label.partition(" ")
    if kind not in _SIDES or index not in (indices := [str(own) for own in net[kind].index]):
        return None
    table = net[kind].iloc[[indices.index(index)]]
    if np.isnan([numbers(table, name) for name in _NUMBERS]).all() and not flag(table, "tap_dependency_table").any():
        return f"the net gives it no tap changer; give it tap_changer_type, tap_side, {', '.join(_NUMBERS)}"
    causes = [cause for cause, applies in _obstacles(table, kind).items() if applies[0]]
    return "; and ".join(causes) or "it is out of service, or no substation supplies it"


def _obstacles(table: pd.DataFrame, kind: str) -> dict[str, Bools]:
    """The rows to which each cause applies."""

    def among(name: str, values: tuple[str, ...]) -> Bools:
        return np.asarray(table.reindex(columns=[name])[name].isin(values), bool)

    ideal, degree = among("tap_changer_type", ("Ideal",)), numbers(table, "tap_step_degree", 0)
    tabled, reverses = flag(table, "tap_dependency_table"), degree % 360 == 180
    typed = among("tap_changer_type", ("Ratio", "Symmetrical"))
    table_cause = "tap_dependency_table takes its ratios from a table, and a plan needs equal steps"
    return {
        'it needs a tap_changer_type of "Ratio", without which pandapower ignores tap_pos': ~typed & ~ideal & ~tabled,
        'its tap_changer_type is "Ideal", which shifts the phase and leaves the voltage as it is': ideal & ~tabled,
        f'{table_cause}: set that to false, and give tap_step_percent and a tap_changer_type of "Ratio"': tabled,
        "its tap_step_degree is 180: set that to 0 and change the sign of tap_step_percent, which is the same": (
            reverses & ~ideal
        ),
        "its tap_step_degree makes each step shift the phase, which a plan cannot do": (
            (degree != 0) & ~reverses & ~ideal
        ),
        "tap_at_star_point puts it at the star point, and a plan can move only a tap at a terminal": flag(
            table, "tap_at_star_point"
        ),
        f"its tap_side must be {' or '.join(_SIDES[kind])}": ~among("tap_side", _SIDES[kind]),
        "its tap_step_percent is 0": (numbers(table, "tap_step_percent") == 0) & ~ideal & ~tabled,
        **{f"it has no {name}": ~np.isfinite(numbers(table, name)) & ~ideal & ~tabled for name in _NUMBERS},
    }
