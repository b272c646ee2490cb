"""The sweep file."""

import os
import re
from collections.abc import Iterator, Mapping
from datetime import time
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, PlainValidator, model_validator

from network.errors import suggestion
from scenarios.documents.document import Document, MutableDocument, Section, Value
from scenarios.documents.fields import Name, refuse, repeated

SEARCH = "ga"
METHODS = (SEARCH, "approach-1", "approach-2", "opf-rounded", "greedy", "exact")
MAX_RUNS = 1_000_000
MAX_COMBINATIONS = 100_000
_MAX_SEED = 2**53  # what JSON readers and spreadsheets hold exactly


def _value(given: object) -> Value:
    """Plain data. TOML has no null, so "none" removes a key, as it does in `--set`."""
    if isinstance(given, np.ndarray | np.generic):
        return given.tolist()
    if isinstance(given, list | tuple | range):
        return [_value(item) for item in given]
    if isinstance(given, os.PathLike):
        return os.fspath(given)
    return None if isinstance(given, str) and given.lower() == "none" else given


def _leaves(table: Document, prefix: str = "") -> Iterator[tuple[str, Value]]:
    for key, value in table.items():
        if type(value) is dict and value:
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", _value(value)


def _dotted(table: object) -> MutableDocument:
    """TOML reads a dotted key without quotes as nested tables; both spellings mean the same here."""
    if not isinstance(table, Mapping):
        raise ValueError(f"must be a table, not {repr(table)[:60]}")
    leaves = list(_leaves(table))
    refuse(repeated("the key", (key for key, _ in leaves)))
    return dict(leaves)


def _seeds(given: object) -> tuple[int, ...]:
    seeds = _value(given)
    if type(seeds) is int and 1 <= seeds <= MAX_RUNS:
        return tuple(range(seeds))
    if type(seeds) is not list or not seeds or any(type(s) is not int or not 0 <= s <= _MAX_SEED for s in seeds):
        raise ValueError(
            f"must be a count from 1 to {MAX_RUNS:,} or a list of whole numbers from 0, not {repr(given)[:60]}"
        )
    refuse(repeated("seed", seeds))
    return tuple(seeds)


def _methods(given: object) -> tuple[str, ...]:
    names, known = _value(given), f" (they are {', '.join(METHODS)})"
    if type(names) is not list or not names or any(type(name) is not str for name in names):
        raise ValueError(f'must be a list such as ["ga", "greedy"], not {repr(given)[:60]}')
    unknown = [
        f"there is no {name[:60]!r}{suggestion(name, METHODS) or known}" for name in names if name not in METHODS
    ]
    refuse(unknown + repeated("the method", names))
    return tuple(names)


def _axis(values: object) -> list[Value]:
    if type(values) is not list or not values:
        raise ValueError(f"must be a list of values, not {repr(values)[:60]}; a single value goes in [set]")
    refuse(repeated("the value", map(repr, values)))
    return values


def _range(ends: Value) -> tuple[float, float]:
    numbers = type(ends) is list and all(type(end) in (int, float) and abs(end) <= 1e15 for end in ends)
    if numbers and len(ends) == 2:
        low, high = ends
        if low < high:
            return low, high
    raise ValueError(f"must be two numbers, [low, high], not {repr(ends)[:60]}")


def _one_line(text: str) -> str:
    if not text.isprintable():
        raise ValueError("must be one line of text")
    return text


def _walltime(given: object) -> str:
    text = given.isoformat() if isinstance(given, time) else given  # TOML reads 02:00:00 without quotes as a time.
    if not isinstance(text, str) or not re.fullmatch(r"([0-9]+-)?[0-9]+:[0-5][0-9]:[0-5][0-9]", text):
        raise ValueError(f'must be hours, minutes and seconds, such as "02:30:00", not {repr(given)[:60]}')
    return text


Seeds = Annotated[tuple[int, ...], PlainValidator(_seeds)]
Line = Annotated[Name, AfterValidator(_one_line)]


class SweepCase(Section):
    """One listed case. All its other keys are the study's."""

    model_config = ConfigDict(extra="allow")

    name: Name | None = None
    """Its label in the tables. By default "case 1", "case 2" and so on."""
    first_seed: Annotated[int, Field(ge=0, le=10**9)] = 0
    """Added to each seed, so that cases can be independent groups of runs."""

    @model_validator(mode="before")
    @classmethod
    def _flatten(cls, given: object) -> MutableDocument:
        return _dotted(given)


class Sample(Section):
    """A Latin hypercube sample."""

    size: Annotated[int, Field(ge=1, le=MAX_COMBINATIONS)]
    """How many points to draw."""
    seed: Annotated[int, Field(ge=0, le=_MAX_SEED)] = 0
    """The seed of the draw."""
    ranges: Annotated[
        dict[str, Annotated[tuple[float, float], PlainValidator(_range)]], Field(min_length=1), BeforeValidator(_dotted)
    ]
    """`[low, high]` for each key."""


class Cluster(Section):
    """The batch jobs that `--scheduler slurm` or `--scheduler pbs` submits."""

    jobs: Annotated[int, Field(ge=1, le=100_000)]
    """How many jobs to keep in the queue."""
    cores: Annotated[int, Field(ge=1, le=10_000)]
    """Cores of each job. Each runs one worker."""
    memory_gb: Annotated[float, Field(ge=0.5, le=1e6)]
    """Memory of each job, in GiB."""
    walltime: Annotated[str, PlainValidator(_walltime)] = "01:00:00"
    """Time limit of each job, as "hours:minutes:seconds"."""
    queue: Line | None = None
    """The partition or queue."""
    account: Line | None = None
    """The account to charge."""
    interface: Line | None = None
    """The network interface, such as "ib0", on which the nodes reach this machine."""
    python: Line | None = None
    """The nodes' Python. By default the path of the one that runs the sweep."""
    directives: tuple[Line, ...] = ()
    """More `#SBATCH` or `#PBS` lines, without that prefix."""
    prologue: tuple[str, ...] = ()
    """Shell lines that each job runs first."""


class SweepSpec(Section):
    """A sweep. Its combinations are every case, with every point of the grid, with every point of the sample.

    Each method makes a combination of its own.
    """

    format: Literal[1] = 1
    """The version of this file format."""
    name: Name | None = None
    """A title for the results. By default the file's name."""
    study: Value
    """A bundled example, or a study file relative to this one. In Python, also a `Study`."""
    seeds: Seeds = (0,)
    """A count, for the seeds from 0 on, or a list."""
    methods: Annotated[tuple[str, ...], PlainValidator(_methods)] = (SEARCH,)
    """Each runs at every point, with every seed."""
    time_limit_seconds: Annotated[float, Field(gt=0, le=1e9)] = 60
    """For each run of a method other than "ga", whose limit is the study's `search.time_limit_seconds`."""
    set: Annotated[dict[str, Value], BeforeValidator(_dotted)] = Field(default_factory=dict)
    """Keys that are changed in all runs."""
    grid: Annotated[dict[str, Annotated[Value, AfterValidator(_axis)]], BeforeValidator(_dotted)] = Field(
        default_factory=dict
    )
    """A list of values for each key."""
    cases: Annotated[tuple[SweepCase, ...], Field(max_length=MAX_COMBINATIONS)] = ()
    sample: Sample | None = None
    cluster: Cluster | None = None

    @property
    def case_names(self) -> list[str]:
        return [case.name or f"case {place}" for place, case in enumerate(self.cases, start=1)]

    @property
    def axes(self) -> list[str]:
        return [*self.grid, *(self.sample.ranges if self.sample else ())]

    @property
    def varied(self) -> list[str]:
        """The study's keys that differ between combinations."""
        in_cases = dict.fromkeys(key for case in self.cases for key in case.model_extra or ())
        return [*in_cases, *self.axes]

    @model_validator(mode="after")
    def _vary_each_key_once(self) -> Self:
        faults = [f"{fault}; vary it in one of cases, grid and sample" for fault in repeated("the key", self.varied)]
        faults += [f"{key} is not a study's key; use seeds, at the top" for key in self.varied if key in _SEED_KEYS]
        faults += [
            f"{key} is not a study's key; list methods at the top, above any table"
            for key in (*self.set, *self.varied)
            if key in ("method", "methods")
        ]
        if "time_limit_seconds" in self.model_fields_set and self.methods == (SEARCH,):
            faults.append("time_limit_seconds is for the other methods; for ga, set search.time_limit_seconds")
        faults += [
            f"the key {key} is also in set, where it would have no effect" for key in self.axes if key in self.set
        ]
        refuse(faults + repeated("cases: the name", self.case_names))
        return self


_SEED_KEYS = ("seed", "seeds", "search.seed")
