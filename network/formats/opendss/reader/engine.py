"""OpenDSS's engine, brought to the state that a script leaves."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from dss import DSS, DSSException

from network.arrays import Complexes
from network.errors import InputError, suggestion
from network.formats.faults import refuse
from network.formats.opendss.reader.screen import Screened, Vocabulary, screen
from network.formats.opendss.syntax import Names, quoted

_WHOLE_MATRIX = 2
_TOO_MANY_CONTROL_ITERATIONS = 485  # the engine's number for that warning
_CONTROLS_OFF = -1


class Engine:
    """Elements go by their labels, which are "class.name" in lower case."""

    def __init__(self, master: Path, working_folder: Path, report: Callable[[str], None]) -> None:
        """`report` is told each place before it is run, so that a crash can be traced to its line."""
        self.master, self._dss = master, _context(working_folder)
        self.script: Screened = screen(master, _vocabulary(working_folder), working_folder)
        self.notes = self.script.notes
        for place, text in self.script.commands:
            report(place)
            try:
                self.run(text)
            except DSSException as error:
                if error.args[0] != _TOO_MANY_CONTROL_ITERATIONS:
                    raise InputError(f"{place}: {message_of(error)}") from None
                self.notes.append("the script's own Solve ends before its controls have settled")
        report(str(master))
        if not self._dss.NumCircuits:
            raise InputError(f"{master}: defines no circuit; give the master script, which has New Circuit")
        self.circuit = self._dss.ActiveCircuit
        self.element = self.circuit.ActiveCktElement  # whichever is active
        self.controls_on = self.circuit.Solution.ControlMode != _CONTROLS_OFF
        self.run("makebuslist")
        self.base_kv = {bus.Name.lower(): bus.kVBase * 3**0.5 for bus in self.circuit.ActiveBus}  # 0 if it has none
        self.labels: list[str] = [label.lower() for label in self.circuit.AllElementNames]

    def run(self, command: str) -> None:
        self._dss.Text.Command = command

    def edit(self, label: str, properties: str) -> None:
        self.run(f"edit {quoted(label)} {properties}")

    def select(self, label: str) -> Any:
        self.circuit.SetActiveElement(label)
        return self.element

    def enabled(self, *kinds: str) -> Iterator[str]:
        """Each is the active element when it is given."""
        starts = tuple(f"{kind}." for kind in kinds)
        return (label for label in self.labels if label.startswith(starts) and self.select(label).Enabled)

    def text(self, name: str) -> str:
        """A property of the active element."""
        return str(self.element.Properties(name).Val).lower()

    def number(self, name: str) -> float:
        return float(self.text(name))

    def numbers(self, name: str) -> list[float]:
        return [float(one) for one in self.text(name).strip("[]() ").replace(",", " ").split()]

    def is_set(self, name: str) -> bool:
        return self.text(name).startswith(("y", "t"))

    def admittance(self) -> Complexes:
        """The active element's primitive matrix, as it was when the system's was last built."""
        values = self.element.Yprim.view(complex)
        size = round(len(values) ** 0.5)
        return np.array(values.reshape(size, size).T)

    def open_conductors(self) -> list[bool]:
        element = self.element
        each = range(1, element.NumConductors + 1)
        opened = []
        for terminal in range(1, element.NumTerminals + 1):
            opened += (
                [element.IsOpen(terminal, k) for k in each] if element.IsOpen(terminal, 0) else [False] * len(each)
            )
        return opened

    def build(self) -> None:
        self.run("buildy")  # It marks the loads' matrices as stale, which a new multiplier does not.
        self.circuit.Solution.BuildYMatrix(_WHOLE_MATRIX, True)

    def fault(self, label: str, cause: str) -> str:
        return f"{self.script.places.get(label, self.master)}: {label}: {cause}"

    def disable(self, patterns: Sequence[str]) -> list[str]:
        """After the script has run, as a planner would type it at OpenDSS's prompt. Returns their labels."""
        chosen, faults = list[str](), []
        for pattern in patterns:
            wanted = pattern.lower().replace("[", "[[]")
            found = [label for label in self.labels if fnmatchcase(label, wanted)]
            if not found:
                named = [label for label in self.labels if label.partition(".")[2] == wanted]
                hint = f"; did you mean {named[0]}?" if named else suggestion(pattern, self.labels)
                faults.append(f"disable: the circuit has no element {pattern}{hint}")
            chosen += found
        refuse(self.master, faults)
        for label in chosen:
            self.select(label).Enabled = False
        return list(dict.fromkeys(chosen))

    @contextmanager
    def without(self, labels: Sequence[str]) -> Iterator[None]:
        for label in labels:
            self.select(label).Enabled = False
        yield
        for label in labels:
            self.select(label).Enabled = True

    def settle(self) -> None:
        """A snapshot under static control, which need not converge."""
        self.run("set controlmode=static maxiterations=100 maxcontroliter=100")
        with suppress(DSSException):
            self.run("solve")

    def no_load_volts(self) -> Complexes:
        """By the engine's node numbers, of which 0 is the ground. It replaces the engine's voltage bases."""
        with suppress(DSSException):
            self.run("calcvoltagebases")
        return np.nan_to_num(np.append(0, self.circuit.YNodeVarray.view(complex)))


def message_of(error: Exception) -> str:
    return " ".join(str(error.args[-1]).split())[:400]


def _context(working_folder: Path) -> Any:
    engine = DSS.NewContext()
    engine.AllowChangeDir = engine.AllowEditor = engine.AllowForms = engine.AllowDOScmd = False
    engine.DataPath = str(working_folder)
    return engine


def _vocabulary(working_folder: Path) -> Vocabulary:
    engine = _context(working_folder)
    engine.Text.Command = "new circuit.names"

    @cache
    def properties(kind: str) -> Names:
        with suppress(DSSException):  # A control complains that it controls nothing, but is made.
            engine.Text.Command = f"new {kind}.names"
        return Names(engine.ActiveCircuit.ActiveDSSElement.AllPropertyNames)

    executive = engine.Executive
    return Vocabulary(
        Names(executive.Command(row + 1) for row in range(executive.NumCommands)),
        Names(executive.Option(row + 1) for row in range(executive.NumOptions)),
        frozenset(kind.lower() for kind in engine.Classes),
        properties,
    )
