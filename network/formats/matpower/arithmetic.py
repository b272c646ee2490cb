"""The part of MATLAB that case files compute with: numbers, names, columns, + - * / ^ and a few functions."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.formats.limits import MAX_NUMBERS
from network.formats.matpower.work import Work

_TOKEN = re.compile(r"(\s*+)((?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?|[A-Za-z]\w*(?:\.\w+)*|\.[*/^]|\S)")
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
}
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_FUNCTION_COST = 4  # operations that a sine counts as
_DEEPEST_FIELD = 8


class _Token(NamedTuple):
    space: str  # before it, which separates the cells of a row
    text: str


_END = _Token("", "")


class NotUnderstood(ValueError):
    """Its message is a cause that users can read."""

    def __init__(self, cause: str, first_fault: str | None = None) -> None:
        """`first_fault` is why a variable that the text uses is unknown."""
        super().__init__(cause)
        self.first_fault = first_fault


class MatlabExpression:
    """Evaluates text by recursive descent, with MATLAB's precedence. Every value is a 2-D array."""

    def __init__(self, text: str, names: Mapping[str, Floats], work: Work, unknown: Mapping[str, str]) -> None:
        """`unknown` has the variables whose values were not worked out, each with the cause."""
        work.read(len(text))
        self._names, self._work, self._unknown = names, work, unknown
        # Tokens are made as they are needed, so that a long text costs nothing beyond its first fault.
        self._tokens = (_Token._make(found.groups()) for found in _TOKEN.finditer(text.rstrip()))
        self._token, self._following = next(self._tokens, _END), next(self._tokens, _END)

    def value(self) -> Floats:
        value = self._sum()
        self._expect("")
        return value

    def row(self, closing: str = "") -> Floats:
        """The cells of one matrix row."""
        cells = []
        while not self._accept(closing):
            cells.append(self._sum(in_row=True))
            self._accept(",")
        if any(len(cell) != 1 for cell in cells) or sum(cell.size for cell in cells) > MAX_NUMBERS:
            raise NotUnderstood("a matrix cannot be built from other matrices")
        return self._counted(np.hstack(cells)) if cells else np.zeros((1, 0))

    def subscripts(self, matrix: Floats) -> tuple[Ints, Ints]:
        """The rows and columns that `(rows, columns)` picks, from 0."""
        self._expect("(")
        rows = self._subscript(matrix.shape[0], ",")
        return rows, self._subscript(matrix.shape[1], ")")

    def _subscript(self, size: int, closing: str) -> Ints:
        self._work.compute(size)
        picked = np.arange(1.0, size + 1) if self._accept(":") else self._sum().ravel()
        if self._accept(":"):
            if (last := self._sum()).size != 1 or picked.size != 1:
                raise NotUnderstood("a range must be between two numbers")
            picked = np.arange(max(picked.item(), 0), min(last.item(), size + 1) + 1)
        self._expect(closing)
        if picked.size > size or not ((picked >= 1) & (picked <= size) & (picked == np.floor(picked))).all():
            raise NotUnderstood(f"an index is outside 1 to {size}")
        return picked.astype(int) - 1

    def _advance(self) -> None:
        self._token, self._following = self._following, next(self._tokens, _END)

    def _counted(self, value: Floats) -> Floats:
        self._work.compute(value.size)
        return value

    def _accept(self, *tokens: str) -> str:
        """Take the next token if it is one of these, and return it ("end" at the end); else return ""."""
        token = self._token.text
        if token not in tokens:
            return ""
        self._advance()
        return token or "end"

    def _expect(self, token: str) -> None:
        if not self._accept(token):
            raise self._unexpected()

    def _unexpected(self) -> NotUnderstood:
        token = self._token.text
        return NotUnderstood(f"{token[:40]} is not understood here" if token else "the expression is incomplete")

    def _sum(self, in_row: bool = False) -> Floats:
        value = self._product(in_row)
        # In a row, "1 -2" is two cells, but "1 - 2" and "1-2" are one.
        while not (in_row and self._token.space and not self._following.space):
            if not (operator := self._accept("+", "-")):
                break
            value = self._apply(operator, value, self._product(in_row))
        return value

    def _product(self, in_row: bool) -> Floats:
        value = self._signed(self._power, in_row)
        while operator := self._accept("*", "/", ".*", "./"):
            value = self._apply(operator, value, self._signed(self._power, in_row))
        return value

    def _signed(self, operand: Callable[[bool], Floats], in_row: bool) -> Floats:
        if sign := self._accept("+", "-"):
            return self._counted(self._signed(operand, in_row)) * (-1 if sign == "-" else 1)
        return operand(in_row)

    def _power(self, in_row: bool) -> Floats:
        value = self._operand(in_row)
        while operator := self._accept("^", ".^"):
            value = self._apply(operator, value, self._signed(self._operand, in_row))
        return value

    def _operand(self, in_row: bool) -> Floats:
        if self._accept("("):
            value = self._sum()
            self._expect(")")
        elif self._accept("["):
            value = self.row("]")
        else:
            value = self._word(in_row)
        space, following = self._token
        if not space and re.match(r"[\w(\[]|\.\d", following):  # 2i, 1.5.2, 3(4)
            raise self._unexpected()
        return value

    def _word(self, in_row: bool) -> Floats:
        word = self._token.text
        if not re.match(r"\.?\d|[A-Za-z]", word):
            raise self._unexpected()
        self._advance()
        if not word[0].isalpha():
            return np.array([[float(word.lower().replace("d", "e"))]])
        space, following = self._token
        called = following == "(" and not (in_row and space)
        if word in self._names:
            value = self._names[word]
            return self._counted(value[np.ix_(*self.subscripts(value))]) if called else value
        parts = word.split(".", _DEEPEST_FIELD)
        for name in (".".join(parts[:count]) for count in range(len(parts), 0, -1)):
            if name in self._unknown:
                fault = self._unknown[name]
                raise NotUnderstood(f"it uses {name[:40]}, whose value is not known ({fault})", fault)
        if word in _FUNCTIONS and called:
            argument = self._operand(False)
            self._work.compute(_FUNCTION_COST * argument.size)
            return _FUNCTIONS[word](argument)
        if word in _CONSTANTS:
            return np.array([[_CONSTANTS[word]]])
        raise NotUnderstood(f"{word[:40]} is not {'a function that is interpreted' if called else 'defined'}")

    def _apply(self, operator: str, left: Floats, right: Floats) -> Floats:
        one, other = left.size == 1, right.size == 1
        by_element = {"*": one or other, "/": other, "^": one and other}.get(operator, True)
        if not by_element or not (one or other or left.shape == right.shape):
            raise NotUnderstood(f"{operator} between matrices is not interpreted")
        return self._counted(_OPERATORS[operator[-1]](left, right))
