"""A profile's file as numbers on a regular time axis."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.model.reading import TableReading

YEAR_HOURS, LEAP_YEAR_HOURS = 8760, 8784
MAX_STEPS = 110_000  # a year of 5-minute steps, or three of 15-minute ones
MAX_ROWS = 500_000  # of several meters together


class Measured(NamedTuple):
    """One column as the file has it."""

    title: str
    unit: str
    values: Floats


@dataclass(frozen=True, eq=False)
class Series:
    step_minutes: int
    position: Ints  # of each step, counted from the first; it jumps where a gap was left out
    clock: np.ndarray | None  # local time of each step as datetime64[m]; None if the file has no dates
    columns: Mapping[str, Measured]  # by quantity, or by `group_key`
    notes: tuple[str, ...]
    reading: TableReading | None = None  # None in results stored without one

    def __len__(self) -> int:
        return len(self.position)

    @property
    def elapsed_hours(self) -> Floats:
        return self.position.astype(np.float64) * (self.step_minutes / 60)

    @property
    def hours(self) -> float:
        return len(self) * self.step_minutes / 60

    @property
    def years(self) -> float:
        """How many years it counts as. Sums over the steps are divided by this."""
        return 1 if YEAR_HOURS <= self.hours <= LEAP_YEAR_HOURS else self.hours / YEAR_HOURS

    @property
    def hours_per_step(self) -> float:
        """The hours of a year that one step stands for."""
        return self.step_minutes / 60 / self.years

    @property
    def day(self) -> Ints:
        """For each step, the days since the first."""
        if self.clock is None:
            return self.position * self.step_minutes // 1440
        days = self.clock.astype("datetime64[D]").astype(np.int64)
        return days - days.min()

    def when(self, step: int) -> str:
        return step_name(step, self.step_minutes, self.position, self.clock)

    @cached_property
    def hash(self) -> str:
        """SHA-256 of its content, however the file spelt it."""
        digest = hashlib.sha256(f"{self.step_minutes} {self.when(0)}".encode() + self.position.astype("<i8").tobytes())
        for key, column in sorted(self.columns.items()):
            digest.update(f"{key} {column.unit}".encode() + column.values.astype("<f8").tobytes())
        return digest.hexdigest()


def step_name(step: int, step_minutes: int, position: Ints, clock: np.ndarray | None) -> str:
    """Its date and time or, without a clock, its hour from 1."""
    if clock is None:
        return f"hour {float(position[step]) * (step_minutes / 60) + 1:g}"
    return str(clock[step]).replace("T", " ")


def group_key(name: str) -> str:
    return f"group {name}"
