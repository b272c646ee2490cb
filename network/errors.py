"""The errors that users are meant to read."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. Each of `faults` is one line of the form `file: place: cause`."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


class MissingExtra(InputError):
    """A library of an optional extra is not installed."""

    @classmethod
    def of(cls, library: str, extra: str, task: str = "this") -> "MissingExtra":
        return cls(
            f"{task} needs {library}, from the extra '{extra}': "
            f'in the feeder-planner folder, run pip install ".[{extra}]"'
        )


class SolveError(RuntimeError):
    """Valid input without an answer: the problem is infeasible, or its solver did not converge."""


class Diverged(SolveError):
    """A power flow that suits the network found no solution."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The tail of a message that proposes the nearest known word, or nothing."""
    close = get_close_matches(word.lower(), list(known), n=1)
    return f"; did you mean {close[0]}?" if close else ""
