"""The critical levels: which to show where there is no room for all."""

from collections.abc import Iterator
from numbers import Integral

from network.errors import InputError, suggestion
from network.formats.faults import listed
from results.records.result import ResultRecord


def critical_levels(result: ResultRecord, most: int) -> list[int]:
    """The places of the levels that say the most, in the study's order."""
    return sorted(list(dict.fromkeys(_by_interest(result, most)))[:most])


def level_place(result: ResultRecord, level: str | int | None) -> int:
    """The place of a level, given by name or counted from 0. By default the most stressed one that has voltages."""
    if level is None:
        return next((place for place in _by_interest(result, 1) if result.levels[place].converged), 0)
    names = [state.name for state in result.levels]
    if isinstance(level, str) and level in names:
        return names.index(level)
    if isinstance(level, Integral) and not isinstance(level, bool) and -len(names) <= int(level) < len(names):
        return int(level) % len(names)
    hint = suggestion(level, names) if isinstance(level, str) else f"; an index goes from 0 to {len(names) - 1}"
    raise InputError(f"level: the study has no level {level!r} (it has {listed(map(repr, names))}){hint}")


def _by_interest(result: ResultRecord, most: int) -> Iterator[int]:
    states, limits = result.levels, result.study.spec.limits
    solved = [place for place, state in enumerate(states) if state.converged]
    by_load = sorted(range(len(states)), key=lambda place: result.study.levels[place].load_factor)
    yield from [place for place in by_load if not states[place].converged][:1]
    if solved:
        lowest = min(solved, key=lambda place: states[place].vm_min_pu or 0)
        highest = max(solved, key=lambda place: (states[place].vm_max_pu, states[place].vm_min_pu))
        sag = limits.vm_min_pu - (states[lowest].vm_min_pu or 0)
        swell = (states[highest].vm_max_pu or 0) - limits.vm_max_pu
        yield from (highest, lowest) if swell > max(sag, 0) else (lowest, highest)
    yield by_load[-1]
    yield max(by_load, key=lambda place: states[place].hours)
    yield by_load[0]
    yield max(by_load, key=lambda place: states[place].max_loading_percent or 0)
    yield from (by_load[len(by_load) * part // most] for part in range(most))
    yield from by_load
