"""Interpreting a `.m` case: matrices, named numbers, and arithmetic on whole columns.

Any other assignment leaves its target unknown, which is a fault only if the data that are needed depend on it.
"""

import re
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from network.arrays import Floats
from network.errors import InputError
from network.formats.document import MutableDocument
from network.formats.limits import MAX_BRANCHES, MAX_NUMBERS
from network.formats.matpower.arithmetic import MatlabExpression, NotUnderstood
from network.formats.matpower.columns import INDEX_FUNCTIONS
from network.formats.matpower.statements import CONTINUED, STRING, Statement, statements
from network.formats.matpower.unread import has_side_effects, long_and_unread, targets
from network.formats.matpower.work import TOO_MANY, TooMuchWork, Work, check_length

_FUNCTION = re.compile(r"function\b\s*(?:\[?\s*(?P<struct>\w+)\s*\]?\s*=)?.*", re.DOTALL)
_INDICES = re.compile(r"\[(?P<names>[\w\s,~]*)\]\s*=\s*(?P<function>idx_\w+)(?:\(\s*\))?")
_ASSIGNMENT = re.compile(r"(?P<name>[A-Za-z][\w.]*+)\s*+(\([^=]*\))?\s*=(?!=)\s*(.*)", re.DOTALL)
_HARMLESS = re.compile(rf"clc|clear(?: all)?|close all|format \w+|(?:disp|fprintf)\((?:{STRING})\)")
_PLAIN_ROW = re.compile(r"[-+\d.eE\s]*")
_ROW = re.compile(r"[^;\s][^;]*")
_VERSION_1 = ("baseMVA", "bus", "gen", "branch", "gencost")
_TRANSPOSED = re.compile(r"[\w)\]]\.?'")
_MAX_VARIABLES = 1200  # MATPOWER's own names among them
_ALLOWED = "only matrices, named numbers and arithmetic on whole columns are read; save the case with savecase"
_COULD_CHANGE = f"this statement could change the data, and code is never run; {_ALLOWED}"


class Unknown(NamedTuple):
    """Stands for a field whose value was not worked out."""

    fault: str  # as `place: cause`, for whoever needs the field


def interpret(source: str, origin: object, needed: Collection[str], wanted: Collection[str] = ()) -> MutableDocument:
    """The fields of the case: arrays, lists of text, and `Unknown`, which none of those that are `needed` may be.

    Those that are `wanted` are worked out where that is possible. Others need not be.
    """
    found, ended = statements(source, origin), False
    header = _FUNCTION.fullmatch(found[0].text) if found else None
    script, found = _Script((header and header["struct"]) or "mpc", needed), found[bool(header) :]
    skipped = long_and_unread(found, script.struct, {*needed, *wanted})
    check_length([statement for place, statement in enumerate(found) if place not in skipped], origin)
    for place, statement in enumerate(found):
        script.line = statement.line
        try:
            if statement.text in ("end", "endfunction", "return"):
                ended = True
            elif ended:
                raise NotUnderstood("it follows the end of the case")
            elif place in skipped:
                script.leave_unknown(targets(statement.text), statement, NotUnderstood("nothing uses it"))
            else:
                with np.errstate(all="ignore"):
                    script.take(statement)
        except (NotUnderstood, TooMuchWork) as error:
            raise InputError(f"{origin}: {script.fault(statement, error)}") from None
    fields = script.fields()
    for name, value in fields.items():
        if isinstance(value, Unknown) and name in needed:  # a plain variable, of version 1
            raise InputError(f"{origin}: {value.fault}")
    return fields


class _Script:
    def __init__(self, struct: str, needed: Collection[str]) -> None:
        self.struct, self.line, self._needed, self._work = struct, 0, needed, Work()
        self._texts: dict[str, list[str]] = {}
        self._values: dict[str, Floats] = {}
        self._unknown: dict[str, str] = {}  # the fault of each
        self._define_constants()

    def fields(self) -> MutableDocument:
        unknown = {name: Unknown(fault) for name, fault in self._unknown.items()}
        known: dict[str, Any] = {**unknown, **self._values, **self._texts}
        prefix = f"{self.struct}."
        fields = {name.removeprefix(prefix): value for name, value in known.items() if name.startswith(prefix)}
        # Version 1 of the format has plain variables in place of a struct.
        return fields or {name: value for name, value in known.items() if name in _VERSION_1}

    def fault(self, statement: Statement, cause: object) -> str:
        shown = " ".join(statement.text[:200].split())[:60]
        place = f"`{shown}`: " if self.line == statement.line else ""
        return f"line {self.line}: {place}{cause}"

    def take(self, statement: Statement) -> None:
        text = statement.text
        if text == "define_constants":
            self._define_constants()
        elif (found := _INDICES.fullmatch(text)) and found["function"] in INDEX_FUNCTIONS.keys() - self._unknown.keys():
            names, numbers = re.findall(r"\w+|~", found["names"]), INDEX_FUNCTIONS[found["function"]].values()
            for name, number in zip(names, numbers, strict=False):
                self._values[name] = np.array([[number]], float)
        elif (assigned := targets(text)) and self.struct not in assigned:
            try:
                self._interpret(text)
            except NotUnderstood as error:
                self.leave_unknown(assigned, statement, error)
        elif not _HARMLESS.fullmatch(text) or (text.startswith("clear") and self.fields()):
            raise NotUnderstood(_COULD_CHANGE)
        if len(self._values) + len(self._texts) + len(self._unknown) > _MAX_VARIABLES:
            raise TooMuchWork("the case has more than the limit of 1,000 variables and fields")

    def _interpret(self, text: str) -> None:
        if not (found := _ASSIGNMENT.fullmatch(text)):
            raise NotUnderstood(_COULD_CHANGE)
        if found[3].startswith("{") and self._has_side_effects(text):
            raise NotUnderstood(_COULD_CHANGE)
        try:
            self._assign(*found.groups())
        except RecursionError:
            raise NotUnderstood("it is nested too deeply") from None
        except NotUnderstood:
            if _TRANSPOSED.search(re.sub(STRING, "", text)):
                raise NotUnderstood("' is not understood here, since no matrix is ever transposed") from None
            raise

    def leave_unknown(self, assigned: list[str], statement: Statement, error: NotUnderstood) -> None:
        if any(parts[0] == self.struct and parts[1] in self._needed for parts in (n.split(".") for n in assigned)):
            raise error
        if self._has_side_effects(statement.text):
            raise NotUnderstood(_COULD_CHANGE)
        for name in assigned:
            for known in (self._values, self._texts):
                for stale in [other for other in known if other == name or other.startswith(f"{name}.")]:
                    del known[stale]
            # A chain of unknown variables keeps the first cause, which is the one to mend.
            self._unknown[name] = error.first_fault or self.fault(statement, error)

    def _has_side_effects(self, text: str) -> bool:
        return has_side_effects(text, {self.struct, *self._values, *self._texts})

    def _define_constants(self) -> None:
        for names in INDEX_FUNCTIONS.values():
            self._values |= {name: np.array([[number]], float) for name, number in names.items()}

    def _assign(self, name: str, subscripts: str | None, text: str) -> None:
        if subscripts:
            self._assign_columns(name, subscripts, text)
        elif re.fullmatch(STRING, text) or (text.startswith("{") and text.endswith("}")):
            self._values.pop(name, None)
            self._texts[name] = [string[1:-1].replace("''", "'") for string in re.findall(STRING, text)]
        else:
            literal = text.startswith("[") and text.find("]") == len(text) - 1
            self._texts.pop(name, None)
            self._values[name] = self._matrix(text[1:-1]) if literal else self._expression(text).value().copy()
            self._work.compute(0 if literal else self._values[name].size)
            if sum(value.size for value in self._values.values()) > MAX_NUMBERS:
                raise TooMuchWork(TOO_MANY)

    def _assign_columns(self, name: str, subscripts: str, text: str) -> None:
        if name not in self._values:
            raise NotUnderstood(f"{name} is not defined", self._unknown.get(name))
        if not re.match(r"\(\s*:\s*,", subscripts):
            raise NotUnderstood(f"this statement changes part of a column; {_ALLOWED}")
        matrix, value = self._values[name], self._expression(text).value()
        rows, columns = self._expression(subscripts).subscripts(matrix)
        if value.size != 1 and value.shape != (len(rows), len(columns)):
            raise NotUnderstood("its two sides differ in size")
        self._work.compute(len(rows) * len(columns))
        matrix[:, columns] = value

    def _expression(self, text: str) -> MatlabExpression:
        return MatlabExpression(text, self._values, self._work, self._unknown)

    def _matrix(self, body: str) -> Floats:
        rows: list[list[float]] = []
        for line in body.split("\n"):
            for row in _ROW.finditer(line):
                if len(rows) == MAX_BRANCHES:
                    raise NotUnderstood(f"a matrix has more than the limit of {MAX_BRANCHES:,} rows")
                rows.append(self._row(row[0]))
                if len(rows[-1]) != len(rows[0]):
                    raise NotUnderstood(f"this row has {len(rows[-1])} cells, but the first has {len(rows[0])}")
            self.line += 1 + line.count(CONTINUED)
        return np.array(rows, float) if rows else np.zeros((0, 0))

    def _row(self, text: str) -> list[float]:
        if _PLAIN_ROW.fullmatch(spaced := text.replace(",", " ")):
            try:
                return [float(cell) for cell in spaced.split()]
            except ValueError:
                pass  # arithmetic, such as 1 - 0.5
        return self._expression(text).row().ravel().tolist()
