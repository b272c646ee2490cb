"""The part of MATLAB that case files compute with: numbers, names, columns, + - * / ^ and a few functions."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.formats.limits import MAX_NUMBERS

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


class _Token(NamedTuple):
    space: str  # before it, which separates the cells of a row
    text: str


_END = _Token("", "")


class NotUnderstood(ValueError):
    """Its message is a cause that users can read."""


class MatlabExpression:
    """Evaluates text by recursive descent, with MATLAB's precedence. Every value is a 2-D array."""

    def __init__(self, text: str, names: Mapping[str, Floats]) -> None:
        self._tokens = [*map(_Token._make, _TOKEN.findall(text.rstrip())), _END, _END]
        self._at, self._names = 0, names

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
        return np.hstack(cells) if cells else np.zeros((1, 0))

    def subscripts(self, matrix: Floats) -> tuple[Ints, Ints]:
        """The rows and columns that `(rows, columns)` picks, from 0."""
        self._expect("(")
        rows = self._subscript(matrix.shape[0], ",")
        return rows, self._subscript(matrix.shape[1], ")")

    def _subscript(self, size: int, closing: str) -> Ints:
        picked = np.arange(1.0, size + 1) if self._accept(":") else self._sum().ravel()
        if self._accept(":"):
            if (last := self._sum()).size != 1 or picked.size != 1:
                raise NotUnderstood("a range must be between two numbers")
            picked = np.arange(max(picked.item(), 0), min(last.item(), size + 1) + 1)
        self._expect(closing)
        if picked.size > size or not np.isin(picked, np.arange(1, size + 1)).all():
            raise NotUnderstood(f"an index is outside 1 to {size}")
        return picked.astype(int) - 1

    def _accept(self, *tokens: str) -> str:
        """Take the next token if it is one of these, and return it ("end" at the end); else return ""."""
        token = self._tokens[self._at].text
        if token not in tokens:
            return ""
        self._at += bool(token)
        return token or "end"

    def _expect(self, token: str) -> None:
        if not self._accept(token):
            raise self._unexpected()

    def _unexpected(self) -> NotUnderstood:
        token = self._tokens[self._at].text
        return NotUnderstood(f"{token[:40]} is not understood here" if token else "the expression is incomplete")

    def _sum(self, in_row: bool = False) -> Floats:
        value = self._product(in_row)
        # In a row, "1 -2" is two cells, but "1 - 2" and "1-2" are one.
        while not (in_row and self._tokens[self._at].space and not self._tokens[self._at + 1].space):
            if not (operator := self._accept("+", "-")):
                break
            value = _apply(operator, value, self._product(in_row))
        return value

    def _product(self, in_row: bool) -> Floats:
        value = self._signed(self._power, in_row)
        while operator := self._accept("*", "/", ".*", "./"):
            value = _apply(operator, value, self._signed(self._power, in_row))
        return value

    def _signed(self, operand: Callable[[bool], Floats], in_row: bool) -> Floats:
        if sign := self._accept("+", "-"):
            return self._signed(operand, in_row) * (-1 if sign == "-" else 1)
        return operand(in_row)

    def _power(self, in_row: bool) -> Floats:
        value = self._operand(in_row)
        while operator := self._accept("^", ".^"):
            value = _apply(operator, value, self._signed(self._operand, in_row))
        return value

    def _operand(self, in_row: bool) -> Floats:
        if self._accept("("):
            value = self._sum()
            self._expect(")")
        elif self._accept("["):
            value = self.row("]")
        else:
            value = self._word(in_row)
        space, following = self._tokens[self._at]
        if not space and re.match(r"[\w(\[]|\.\d", following):  # 2i, 1.5.2, 3(4)
            raise self._unexpected()
        return value

    def _word(self, in_row: bool) -> Floats:
        word = self._tokens[self._at].text
        if not re.match(r"\.?\d|[A-Za-z]", word):
            raise self._unexpected()
        self._at += 1
        if not word[0].isalpha():
            return np.array([[float(word.lower().replace("d", "e"))]])
        space, following = self._tokens[self._at]
        called = following == "(" and not (in_row and space)
        if word in self._names:
            return self._names[word][np.ix_(*self.subscripts(self._names[word]))] if called else self._names[word]
        if word in _FUNCTIONS and called:
            return _FUNCTIONS[word](self._operand(False))
        if word in _CONSTANTS:
            return np.array([[_CONSTANTS[word]]])
        raise NotUnderstood(f"{word[:40]} is not {'a function that is interpreted' if called else 'defined'}")


def _apply(operator: str, left: Floats, right: Floats) -> Floats:
    one, other = left.size == 1, right.size == 1
    by_element = {"*": one or other, "/": other, "^": one and other}.get(operator, True)
    if not by_element or not (one or other or left.shape == right.shape):
        raise NotUnderstood(f"{operator} between matrices is not interpreted")
    return _OPERATORS[operator[-1]](left, right)
