"""Splitting MATLAB source into statements, without comments or line continuations."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from network.errors import InputError

# A quote that follows a value transposes it; any other opens a string.
STRING = r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|"[^"\n]*+\""""
_PIECE = re.compile(STRING + r"""|[%#].*|\.\.\..*|[\[\](){};,]|[^'"%#.\[\](){};,]+|.""")
_ONLY_NUMBERS = re.compile(r"[-+\deE \t;,]*+(?:\.(?!\.)[-+\deE \t;,]*+)*+")
# Stands for a line break that does not end a matrix row, so that later lines keep their numbers.
CONTINUED = "\v"


class Statement(NamedTuple):
    line: int
    text: str


def statements(source: str, origin: object) -> Iterator[Statement]:
    pieces: list[str] = []
    first = depth = commented = 0
    for number, line in enumerate([*source.replace("\u00a0", " ").split("\n"), ""], 1):
        if line.strip() == "%{" or commented:
            commented += {"%{": 1, "%}": -1}.get(line.strip(), 0)
            line = ""
        if depth and _ONLY_NUMBERS.fullmatch(line):
            pieces += [line, "\n"]
            continue
        for piece in [*(found[0] for found in _PIECE.finditer(line)), "\n"]:
            if piece.startswith("..."):
                pieces += [CONTINUED] if pieces else []
                break
            if piece[0] in "%#" or (piece.isspace() and not pieces):
                continue
            depth += (piece in "[({") - (piece in "])}")
            if depth < 0:
                raise InputError(f"{origin}: line {number}: {piece} closes nothing")
            if depth or piece not in ";,\n":
                first = first if pieces else number
                pieces.append(piece)
            elif pieces:
                yield Statement(first, "".join(pieces).strip())
                pieces = []
    if pieces:
        raise InputError(f"{origin}: line {first}: a bracket that opens here is never closed")
