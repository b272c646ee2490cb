"""Interpreting a `.m` case: matrices, named numbers, and arithmetic on whole columns. Nothing else is accepted."""

import re
from itertools import islice
from typing import Any

import numpy as np

from network.arrays import Floats
from network.errors import InputError
from network.formats.document import MutableDocument
from network.formats.limits import MAX_BRANCHES, MAX_NUMBERS
from network.formats.matpower.arithmetic import MatlabExpression, NotUnderstood
from network.formats.matpower.columns import INDEX_FUNCTIONS
from network.formats.matpower.statements import CONTINUED, STRING, Statement, statements

_FUNCTION = re.compile(r"function\b\s*(?:\[?\s*(?P<struct>\w+)\s*\]?\s*=)?.*", re.DOTALL)
_INDICES = re.compile(r"\[(?P<names>[\w\s,~]*)\]\s*=\s*(?P<function>idx_\w+)(?:\(\s*\))?")
_ASSIGNMENT = re.compile(r"(?P<name>[A-Za-z][\w.]*+)\s*+(\([^=]*\))?\s*=(?!=)\s*(.*)", re.DOTALL)
_HARMLESS = re.compile(rf"clc|clear(?: all)?|close all|format \w+|(?:disp|fprintf)\((?:{STRING})\)")
_PLAIN_ROW = re.compile(r"[-+\d.eE\s]*")
_VERSION_1 = ("baseMVA", "bus", "gen", "branch", "gencost")
_MAX_STATEMENTS = 1000
_MAX_COMPUTED_CHARACTERS = 2_000_000
_TOO_MANY = f"the case has more than the limit of {MAX_NUMBERS:,} numbers"
_ALLOWED = "only matrices, named numbers and arithmetic on whole columns are read; save the case with savecase"


def interpret(source: str, origin: object) -> MutableDocument:
    """The fields of the case: arrays, and lists of text."""
    script, ended = _Script(), False
    for count, statement in enumerate(statements(source, origin)):
        script.line, shown = statement.line, " ".join(statement.text[:200].split())[:60]
        if count > _MAX_STATEMENTS:
            raise InputError(f"{origin}: has more than the limit of {_MAX_STATEMENTS:,} statements")
        try:
            if count == 0 and (header := _FUNCTION.fullmatch(statement.text)):
                script.struct = header["struct"] or "mpc"
            elif statement.text in ("end", "endfunction", "return"):
                ended = True
            elif ended:
                raise NotUnderstood("it follows the end of the case")
            else:
                with np.errstate(all="ignore"):
                    script.take(statement)
        except (NotUnderstood, RecursionError) as error:
            cause = error if isinstance(error, NotUnderstood) else "it is nested too deeply"
            place = f"`{shown}`: " if script.line == statement.line else ""
            raise InputError(f"{origin}: line {script.line}: {place}{cause}") from None
    return script.fields()


class _Script:
    def __init__(self) -> None:
        self.struct, self.line, self._computed = "mpc", 0, 0
        self._texts: dict[str, list[str]] = {}
        self._values: dict[str, Floats] = {}
        self._define_constants()

    def fields(self) -> MutableDocument:
        known: dict[str, Any] = {**self._values, **self._texts}
        prefix = f"{self.struct}."
        fields = {name.removeprefix(prefix): value for name, value in known.items() if name.startswith(prefix)}
        # Version 1 of the format has plain variables in place of a struct.
        return fields or {name: value for name, value in known.items() if name in _VERSION_1}

    def take(self, statement: Statement) -> None:
        text = statement.text
        if text == "define_constants":
            self._define_constants()
        elif (found := _INDICES.fullmatch(text)) and found["function"] in INDEX_FUNCTIONS:
            names, numbers = re.findall(r"\w+|~", found["names"]), INDEX_FUNCTIONS[found["function"]].values()
            for name, number in zip(names, numbers, strict=False):
                self._values[name] = np.array([[number]], float)
        elif (found := _ASSIGNMENT.fullmatch(text)) and found["name"] != self.struct:
            self._assign(*found.groups())
        elif not _HARMLESS.fullmatch(text) or (text.startswith("clear") and self.fields()):
            raise NotUnderstood(f"this statement could change the data, and code is never run; {_ALLOWED}")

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
            if sum(value.size for value in self._values.values()) > MAX_NUMBERS:
                raise NotUnderstood(_TOO_MANY)

    def _assign_columns(self, name: str, subscripts: str, text: str) -> None:
        if name not in self._values:
            raise NotUnderstood(f"{name} is not defined")
        if not re.match(r"\(\s*:\s*,", subscripts):
            raise NotUnderstood(f"this statement changes part of a column; {_ALLOWED}")
        matrix, value = self._values[name], self._expression(text).value()
        rows, columns = self._expression(subscripts).subscripts(matrix)
        if value.size != 1 and value.shape != (len(rows), len(columns)):
            raise NotUnderstood("its two sides differ in size")
        matrix[:, columns] = value

    def _expression(self, text: str) -> MatlabExpression:
        self._computed += len(text)
        if self._computed > _MAX_COMPUTED_CHARACTERS:
            raise NotUnderstood("the case has too much arithmetic; save it with savecase")
        return MatlabExpression(text, self._values)

    def _matrix(self, body: str) -> Floats:
        rows: list[list[float]] = []
        if len(body) > 2 * MAX_NUMBERS and next(islice(re.finditer(r"[^\s,;]+", body), MAX_NUMBERS, None), None):
            raise NotUnderstood(_TOO_MANY)
        for line in body.split("\n"):
            for text in line.split(";"):
                if text.strip():
                    if len(rows) == MAX_BRANCHES:
                        raise NotUnderstood(f"a matrix has more than the limit of {MAX_BRANCHES:,} rows")
                    rows.append(self._row(text))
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
