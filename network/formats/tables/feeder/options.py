"""What a user can say about feeder tables that the tables do not."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real

from network.formats.faults import refuse
from network.formats.tables.sheets import TableSource
from network.model import BusId

Columns = Sequence[str] | Mapping[str, str | int]  # a name for each position, or a title or position for each name
_MIN_MVA, _MAX_MVA = 1e-6, 1e5


@dataclass(frozen=True, eq=False)
class TableOptions:
    loads: "TableSource | None" = None
    sheet: str | None = None
    load_sheet: str | None = None
    columns: Columns | None = None
    load_columns: Columns | None = None
    base_mva: float | None = None
    substation: BusId | Sequence[BusId] | None = None

    @property
    def given(self) -> list[str]:
        return [field.name for field in fields(self) if getattr(self, field.name) is not None]

    @property
    def substations(self) -> list[BusId]:
        if self.substation is None:
            return []
        return [self.substation] if isinstance(self.substation, str | int | Integral) else list(self.substation)

    def check(self, origin: object) -> None:
        """For callers in Python, whose arguments no schema has seen."""
        faults = [
            f"{key}: must be a sheet's name" for key in self.given if key.endswith("sheet") and not self._is_text(key)
        ]
        faults += [
            f"{key}: must be a list of names, or a table of titles by name"
            for key in self.given
            if key.endswith("columns") and not _are_columns(getattr(self, key))
        ]
        if self.base_mva is not None and not (
            isinstance(self.base_mva, Real) and _MIN_MVA <= self.base_mva <= _MAX_MVA
        ):
            faults.append(f"base_mva: must be a power in MVA, from {_MIN_MVA:g} to {_MAX_MVA:g}, not {self.base_mva}")
        if not isinstance(self.substation, str | Integral | list | tuple | None) or self.substation in ([], ()):
            faults.append("substation: must be a bus, or a list of buses")
        refuse(origin, faults)

    def _is_text(self, key: str) -> bool:
        return isinstance(getattr(self, key), str)


def option(key: str) -> str:
    """As a study and as a command spell it."""
    return f"network.{key} or --{key.replace('_', '-')}"


def _are_columns(value: object) -> bool:
    if isinstance(value, Mapping):
        return all(isinstance(name, str) and isinstance(title, str | int) for name, title in value.items())
    return isinstance(value, list | tuple) and bool(value) and all(isinstance(name, str) for name in value)
