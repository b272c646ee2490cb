"""Reporting what is wrong with a file: all at once, but not by the thousand."""

from collections.abc import Iterable, Sequence

from network.errors import InputError
from network.formats.limits import MAX_FAULTS

_MAX_NAME_LENGTH = 60


def refuse(origin: object, faults: Sequence[str]) -> None:
    """Raise `InputError` if there are faults, each given as `place: cause`."""
    if faults:
        more = [f"and {len(faults) - MAX_FAULTS:,} more faults"] if len(faults) > MAX_FAULTS else []
        raise InputError(*(f"{origin}: {fault}" for fault in [*faults[:MAX_FAULTS], *more]))


def listed(items: Iterable[object], most: int = 8) -> str:
    names = [str(item)[:_MAX_NAME_LENGTH] for item in items]
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
