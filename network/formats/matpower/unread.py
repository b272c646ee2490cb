"""Assignments whose value is not worked out, since nothing that is read may depend on it."""

import re
from collections.abc import Collection, Sequence

from network.formats.matpower.statements import STRING, Statement

# Any other function has a workspace of its own, so all that it can change is what its value is assigned to.
_RUN_TEXT = r"(?<![\w.])(?:eval|evalc|evalin|assignin|run|source|clear|clearvars|input|keyboard)\b"
_CALL_BY_NAME = re.compile(r"(?<![\w.])(?:feval|builtin|str2func|inline|cellfun|arrayfun|structfun)\b")
_RUNS_TEXT = re.compile(_RUN_TEXT + r"(?=\s*\()|@\s*" + _RUN_TEXT)
_NAMES_ONE = re.compile(_RUN_TEXT)
_STRING = re.compile(STRING)
_START = re.compile(r"\s*+([A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+)")
_SUFFIXES = re.compile(r"(?:\s*+(?:\(\)|\{\}|\.\w++|\.\(\)))*+\s*+")
_MARK = re.compile(r"[(\[{]|[)\]}]|(?<![=<>~!])=(?!=)")
_INNER_ASSIGNMENT = re.compile(r"(?<![=<>~!])=(?!=)|\+\+|--")  # Octave has these as expressions
_NAMED_ARGUMENT = re.compile(r"[(,]\s*+([A-Za-z]\w*+)\s*+=(?!=)")
_LONGEST_TARGET, _LONG = 1000, 10_000  # characters


def targets(text: str) -> list[str]:
    """What a statement assigns to, each up to its first subscript: `mpc.a` of `mpc.a(2).b{1} += 3`. None for others."""
    code = _STRING.sub("''", text[:_LONGEST_TARGET])
    if code.startswith("["):
        inside, _, rest = code[1:].partition("]")
        if not re.match(r"\s*=(?!=)", rest) or not re.fullmatch(r"[\w\s,.~]*", inside):
            return []
        return re.findall(r"[A-Za-z][\w.]*", inside)
    outline, depth, last = "", 0, 0  # the left side without what its brackets hold
    for mark in _MARK.finditer(code):
        if not depth:
            outline += code[last : mark.start()]
            if mark[0] == "=":
                left = re.sub(r"\.?[-+*/^]$", "", outline)
                start = _START.match(left)
                return [start[1]] if start and _SUFFIXES.fullmatch(left, start.end()) else []
        opens, closes = mark[0] in "([{", mark[0] in ")]}"
        outline += mark[0] if (opens and not depth) or (closes and depth == 1) else ""
        depth, last = depth + opens - closes, mark.end()
    return []


def long_and_unread(statements: Sequence[Statement], struct: str, read: Collection[str]) -> set[int]:
    """The places of long assignments to fields that neither the reader nor another statement uses.

    These count towards no limit, so that a year of profiles kept in a case does not block it.
    """
    field = re.compile(rf"{struct}\.(\w+)")
    long = {place: field.match(text) for place, (_, text) in enumerate(statements) if len(text) > _LONG}
    unread = {place: found[1] for place, found in long.items() if found and found[1] not in read}
    used = {found[1] for _, text in statements for found in field.finditer(text, 1)} if unread else set()
    return {place for place, name in unread.items() if name not in used and targets(statements[place].text)}


def has_side_effects(text: str, known: set[str]) -> bool:
    """Whether an assignment could change more than its targets. `known` are the variables so far."""
    if text.count("=") == 1 and not any(mark in text for mark in ("(", "++", "--")):
        return False  # which spares searching a long table
    code = _STRING.sub("''", text)
    if _RUNS_TEXT.search(code) or (_CALL_BY_NAME.search(code) and (_NAMES_ONE.search(text) or "['" in code)):
        return True
    code = _NAMED_ARGUMENT.sub(lambda found: found[0] if found[1] in known else ",", code)
    return len(_INNER_ASSIGNMENT.findall(code)) > 1
