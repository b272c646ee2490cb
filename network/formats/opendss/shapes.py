"""What changes from step to step, as load shapes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from network.arrays import Floats
from network.formats.opendss.script import Script


class Shape(NamedTuple):
    label: str
    factors: Floats  # [step]


class Timeline(NamedTuple):
    """Steps that follow each other, and how they scale a network. None stands for a factor of 1."""

    steps: int
    step_minutes: int
    of_loads: Sequence[Shape | None]  # for each load row; many rows share one
    of_generators: Shape | None = None  # on the active power of the voltage-controlled ones


class Shapes:
    """Each is written once, before its first use. A snapshot has no `timeline`, and needs none."""

    def __init__(self, script: Script, timeline: Timeline | None, prefix: str = "") -> None:
        self._script, self._timeline, self._prefix = script, timeline, prefix
        self._names: dict[int, str] = {}

    def of_load(self, row: int) -> str | None:
        return self._shared(self._timeline.of_loads[row]) if self._timeline else None

    def of_generators(self) -> str | None:
        return self._shared(self._timeline.of_generators) if self._timeline else None

    def generating(self, label: str, kva: complex) -> tuple[complex, str | None]:
        """As `following`, for a generator whose active power alone is scaled."""
        shape = self._timeline.of_generators if self._timeline else None
        return self.following(label, kva.real * shape.factors + 1j * kva.imag) if shape else (kva, None)

    def following(self, label: str, kva: np.ndarray) -> tuple[complex, str | None]:
        """The rated power and the shape that together give these powers."""
        if (kva == kva[0]).all():
            return complex(kva[0]), None
        kw, kvar = (float(part[np.argmax(abs(part))]) for part in (kva.real, kva.imag))
        return complex(kw, kvar), self._new(label, kva.real / (kw or 1), kva.imag / (kvar or 1))

    def _shared(self, shape: Shape | None) -> str | None:
        if shape is None:
            return None
        if id(shape) not in self._names:
            self._names[id(shape)] = self._new(self._prefix + shape.label, shape.factors)
        return self._names[id(shape)]

    def _new(self, label: str, mult: Floats, qmult: Floats | None = None) -> str:
        assert self._timeline
        steps, minutes = self._timeline.steps, self._timeline.step_minutes
        return self._script.new("Loadshape", label, npts=steps, minterval=minutes, mult=mult, qmult=qmult)
