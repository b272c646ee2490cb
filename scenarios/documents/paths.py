"""Paths as users write them, in a document or in a shell."""

import os
import re
import shlex
import subprocess

# A quoted value with a lone backslash, which TOML reads as the start of an escape.
_BACKSLASHED = re.compile(r'([\w.]+)\s*=\s*"([^"]*(?<!\\)\\(?!\\)[^"]*)"')
# In a path these escapes are valid TOML, and so would turn `data\new.csv` into another name without an error.
_CONTROL_IN_PATH = re.compile(
    r'^[^#\n]*?\b(?:source|loads|study|based_on)\s*=\s*"[^"\n]*(?<!\\)\\[bfnrt]', re.MULTILINE
)


def how_to_write(line: str) -> str | None:
    """For a line with a Windows path in double quotes."""
    if not (found := _BACKSLASHED.search(line[:1000])):
        return None
    key, path = found[1], found[2]
    literal = "" if "'" in path else f" or {key} = '{path}'"
    slashed = path.replace("\\", "/")
    return f'a backslash in double quotes starts an escape, so write {key} = "{slashed}"{literal}'


def misread_path(text: str) -> str | None:
    """The place and the cause, if valid TOML has a Windows path that it would read as something else."""
    if not (found := _CONTROL_IN_PATH.search(text)):
        return None
    number = text.count("\n", 0, found.start()) + 1
    remedy = how_to_write(text[found.start() :].partition("\n")[0])
    return remedy and f"line {number}: {remedy}"


def typed(path: str | os.PathLike[str]) -> str:
    """As an argument of a command that the user can paste."""
    return subprocess.list2cmdline([path]) if os.name == "nt" else shlex.quote(os.fspath(path))
