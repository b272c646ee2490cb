"""Splitting MATLAB source into statements, without comments or line continuations."""

import re
from typing import NamedTuple

from network.errors import InputError

# A quote that follows a value transposes it; any other opens a string.
STRING = r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|"[^"\n]*+\""""
_SHARED = STRING + r"""|[%#].*|\.\.\..*|"""
_PIECE = re.compile(_SHARED + r"""[\[\](){};,]|(?:[^'"%#.\[\](){};,]++|\.(?!\.\.))++|.""")
# Commas and semicolons end no statement there, so a row of a matrix is one piece.
_PIECE_IN_BRACKETS = re.compile(_SHARED + r"""[\[\](){}]|(?:[^'"%#.\[\](){}]++|\.(?!\.\.))++|.""")
_ONLY_NUMBERS = re.compile(r"[-+\deE \t;,]*+(?:\.(?!\.)[-+\deE \t;,]*+)*+")
_OPENING, _CLOSING, _ENDINGS = set("[({"), set("])}"), set(";,\n")
_MAX_LINES = 1_000_000
_MAX_PIECES = 1_200_000  # enough for a comment on every row and a name for every bus of the largest case
_MAX_STATEMENTS = 10_000
# Stands for a line break that does not end a matrix row, so that later lines keep their numbers.
CONTINUED = "\v"


class Statement(NamedTuple):
    line: int
    text: str


def statements(source: str, origin: object) -> list[Statement]:
    def check(count: int, most: int, what: str) -> None:
        if count > most:
            raise InputError(f"{origin}: has more than the limit of {most:,} {what}")

    check(source.count("\n"), _MAX_LINES, "lines")
    found, pieces = list[Statement](), list[str]()
    first = depth = commented = count = 0
    for number, line in enumerate([*source.replace("\u00a0", " ").split("\n"), ""], 1):
        if line.strip() == "%{" or commented:
            commented += {"%{": 1, "%}": -1}.get(line.strip(), 0)
            line = ""
        if depth and _ONLY_NUMBERS.fullmatch(line):
            pieces += [line, "\n"]
            continue
        at, piece = 0, ""
        while piece != "\n":
            match = (_PIECE_IN_BRACKETS if depth else _PIECE).match(line, at)
            piece, at, count = match[0] if match else "\n", match.end() if match else at, count + 1
            if count > _MAX_PIECES:
                check(count, _MAX_PIECES, "brackets, strings, comments and words between them")
            if piece.startswith("..."):
                pieces += [CONTINUED] if pieces else []
                break
            if piece[0] in "%#" or (piece.isspace() and not pieces):
                continue
            depth += (piece in _OPENING) - (piece in _CLOSING)
            if depth < 0:
                raise InputError(f"{origin}: line {number}: {piece} closes nothing")
            if depth or piece not in _ENDINGS:
                first = first if pieces else number
                pieces.append(piece)
            elif pieces:
                found.append(Statement(first, "".join(pieces).strip()))
                check(len(found), _MAX_STATEMENTS, "statements")
                pieces = []
    if pieces:
        raise InputError(f"{origin}: line {first}: a bracket that opens here is never closed")
    return found
