"""Values that a meter writes, but that are no load: a register's count, a code for no reading, a spike."""

import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from network.arrays import Floats
from network.errors import InputError
from network.formats.faults import listed
from scenarios.profile.columns import ProfileColumn
from scenarios.profile.timeline import Regular

_CODE = re.compile(r"-?(?:9{3,}(?:\.9+|\.0)?|32767|32768|65535|2147483647|4294967295)(?:\.0)?")
_FAR_FOR_A_CODE, _FAR_FOR_A_SPIKE = 2, 5  # times the highest ordinary value
_ORDINARY_PERCENTILE = 95
_FEWEST_STEPS = 6  # Fewer may rise by chance.
_MOST_RESETS = 0.02  # of the steps: a register rolls over, or starts again each month


def blank_codes(values: Floats, columns: Mapping[str, ProfileColumn], places: Sequence[str]) -> list[str]:
    """Empty, in place, the codes such as 99999 that lie far from a column's other values. A price may be that high."""
    notes = []
    for (key, column), down in zip(columns.items(), values.T, strict=True):
        extremes = np.unique(down[abs(down) >= 999]).tolist()
        codes = [value for value in (*extremes[:3], *extremes[-3:]) if _CODE.fullmatch(repr(value))]
        ordinary = down[~np.isin(down, codes) & ~np.isnan(down)]
        for code in dict.fromkeys(codes) if ordinary.size else ():
            if abs(code) > _FAR_FOR_A_CODE * abs(ordinary).max() or (code < 0 <= ordinary.min() and key != "price"):
                at = [places[row] for row in np.flatnonzero(down == code).tolist()]
                found = f"column {column.title!r}: {code:.10g} at {listed(at, 3)}"
                if key == "price":
                    notes.append(f"{found} is taken as a price; if it is a code for no value, empty it")
                else:
                    notes.append(f"{found} is far from all other values, so taken as a code for no reading")
                    down[down == code] = np.nan
    return notes


def without_registers(
    regular: Regular, columns: Mapping[str, ProfileColumn], cumulative: bool | None, origin: str
) -> Regular:
    """With `cumulative`, each load column's rise from one step to the next. Without a word, such a column is caught."""
    loads = [at for at, key in enumerate(columns) if key == "load" or key.startswith("group ")]
    titled = list(columns.values())
    if cumulative:
        values, follows = regular.values[:-1].copy(), np.diff(regular.position) == 1
        values[:, loads] = np.diff(regular.values[:, loads], axis=0)
        if (falls := np.argwhere((values[:, loads] < 0) & follows[:, None])).size:
            step, title = falls[0][0] + 1, titled[loads[falls[0][1]]].title
            raise InputError(
                f"{origin}: column {title!r} falls at {regular.when(step)}, so it is no cumulative register there"
            )
        if follows.sum() < 2:
            raise InputError(f"{origin}: a cumulative register needs at least three readings in a row")
        return regular.only(np.flatnonzero(follows))._replace(values=values[follows])
    notes = list(regular.notes)
    for at in loads if cumulative is None else ():
        rises = np.diff(regular.values[:, at])
        if len(rises) >= _FEWEST_STEPS and (rises < 0).mean() <= _MOST_RESETS and (rises > 0).mean() > 0.5:
            says = f"column {titled[at].title!r} only rises, as a meter's cumulative register does"
            says += "; if it is one, set profile.cumulative = true"
            if titled[at].unit.endswith("h"):
                raise InputError(f"{origin}: {says}, or else false")
            notes += [says] * (titled[at].unit != "factor")
    return regular._replace(notes=notes)


def spikes(values: Floats, columns: Mapping[str, ProfileColumn], when: Callable[[int], str]) -> list[str]:
    notes = []
    for (key, column), down in zip(columns.items(), values.T, strict=True):
        if key != "price" and (positive := down[down > 0]).size >= _FEWEST_STEPS:
            ordinary = np.percentile(positive, _ORDINARY_PERCENTILE, method="lower")
            if down.max() > _FAR_FOR_A_SPIKE * ordinary:
                notes.append(
                    f"column {column.title!r}: its peak, {down.max():g} at {when(int(down.argmax()))}, is"
                    f" {down.max() / ordinary:,.0f} times what {_ORDINARY_PERCENTILE} % of its values stay below;"
                    " if it is a faulty reading, empty it"
                )
    return notes
