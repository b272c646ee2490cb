"""Immutable tables with one array for each column."""

from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from network.arrays import Bools, Ints

_DTYPES = {int: np.int64, float: np.float64, complex: np.complex128}


def column(kind: type, fill: object = None, *, hashed: bool = True, solved: bool = True) -> Any:
    """Declare a column. One with a `fill` value may be left out. One that is not `hashed` needs that value.

    One that is not `solved` is in no hash at all, since no solver reads it. Its fill is NaN.
    """
    return field(default=None, metadata={"kind": kind, "fill": fill, "hashed": hashed and solved, "solved": solved})


@dataclass(frozen=True, eq=False)
class ElementTable:
    """Copies its columns from any sequences and makes them read-only. The first column sets the length."""

    def __post_init__(self) -> None:
        first = getattr(self, fields(self)[0].name)
        length = 0 if first is None else len(first)
        for spec in fields(self):
            values, kind = getattr(self, spec.name), spec.metadata["kind"]
            if values is None:
                values = [] if spec.metadata["fill"] is None else [spec.metadata["fill"]] * length
            if len(values) != length:
                raise ValueError(f"{type(self).__name__}.{spec.name} has {len(values)} rows, not {length}")
            if kind in _DTYPES:
                values = np.array(values, dtype=_DTYPES[kind])
                values.flags.writeable = False
            else:
                values = tuple(value.item() if isinstance(value, np.generic) else value for value in values)
            object.__setattr__(self, spec.name, values)

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def columns(self) -> dict[str, Any]:
        return {spec.name: getattr(self, spec.name) for spec in fields(self)}

    def hashed_columns(self) -> dict[str, Any]:
        return {spec.name: getattr(self, spec.name) for spec in fields(self) if spec.metadata["hashed"]}

    def extra_columns(self) -> dict[str, Any]:
        """Those that are not hashed, if they hold anything but their fill value."""
        specs = (spec for spec in fields(self) if spec.metadata["solved"] and not spec.metadata["hashed"])
        extra = ((spec, getattr(self, spec.name)) for spec in specs)
        return {spec.name: values for spec, values in extra if any(one != spec.metadata["fill"] for one in values)}

    def unsolved_columns(self) -> dict[str, Any]:
        """Those that no solver reads, if anything is known of them."""
        unsolved = {spec.name: getattr(self, spec.name) for spec in fields(self) if not spec.metadata["solved"]}
        return {name: values for name, values in unsolved.items() if not np.isnan(values).all()}

    def with_arrays(self, **arrays: np.ndarray) -> Self:
        """A quick `replace`, which neither copies nor checks: the arrays must be of the right type and length."""
        table = object.__new__(type(self))
        for values in arrays.values():
            values.flags.writeable = False
        vars(table).update(vars(self), **arrays)
        return table

    def take(self, rows: Ints | Bools) -> Self:
        """The table of these rows, given as indices or as a mask."""
        chosen = np.arange(len(self))[rows]
        return type(self)(**{name: [values[row] for row in chosen] for name, values in self.columns().items()})

    def joined(self, other: Self) -> Self:
        """This table's rows, then the other's."""
        return type(self)(**{name: [*values, *getattr(other, name)] for name, values in self.columns().items()})
