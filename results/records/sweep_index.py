"""`sweep-index.json`: which runs make up a sweep."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from results.records.evaluation import Record
from results.records.sweep_run import Key, RunId, release, study_key
from scenarios.documents.document import MutableDocument
from scenarios.sweeps.resolve import Sweep
from scenarios.sweeps.spec import MAX_RUNS, METHODS, SEARCH


class IndexEntry(Record):
    """One combination."""

    case: str | None
    parameters: MutableDocument
    key: Key
    problem: int  # the same for combinations that differ in their method or search settings alone
    first_seed: int  # added to each of the sweep's seeds
    method: str = SEARCH


class Index(Record):
    format: Literal[1] = 1
    name: str
    study: str
    parameters: list[str]  # the keys that vary
    axes: list[str]  # those of them that vary within a case
    seeds: Annotated[list[int], Field(min_length=1)]
    combinations: Annotated[list[IndexEntry], Field(min_length=1)]
    warnings: list[str]  # about the inputs
    settings: MutableDocument  # the study, before any key is varied
    release: str
    sampled: list[str] = Field(default_factory=list)  # those of the axes that are drawn at random

    @property
    def methods(self) -> list[str]:
        """They vary fastest among the combinations."""
        return list(dict.fromkeys(entry.method for entry in self.combinations[: len(METHODS)]))

    @property
    def short_names(self) -> dict[str, str]:
        """Each axis without its section, where that leaves them all distinct."""
        names = {key: key.partition(".")[2].removeprefix("*.") or key for key in self.axes}
        return names if len(set(names.values())) == len(names) else {key: key for key in names}

    def runs_of(self, entry: IndexEntry) -> Iterator[RunId]:
        return ((entry.key, seed + entry.first_seed) for seed in self.seeds)

    def runs(self) -> list[RunId]:
        """Each run once, though two combinations may come to the same study."""
        return list(dict.fromkeys(run for entry in self.combinations for run in self.runs_of(entry)))

    @model_validator(mode="after")
    def _be_a_sweep(self) -> Self:
        if len(self.seeds) * len(self.combinations) > MAX_RUNS:
            raise ValueError(f"lists more than {MAX_RUNS:,} runs")
        if not set(self.axes) <= set(self.parameters):
            raise ValueError("axes: must be among the parameters")
        methods, listed = self.methods, [entry.method for entry in self.combinations]
        if not set(methods) <= set(METHODS) or listed != methods * (len(listed) // len(methods)):
            raise ValueError("combinations: each point must have the same known methods, in the same order")
        return self


def index_of(sweep: Sweep) -> Index:
    entries = [
        IndexEntry(
            case=one.case,
            parameters=one.parameters,
            key=study_key(one.variant.fingerprint, one.method, sweep.spec.time_limit_seconds),
            problem=one.variant.problem,
            first_seed=one.first_seed,
            method=one.method,
        )
        for one in sweep.combinations
    ]
    spec = sweep.spec
    return Index(
        name=sweep.name,
        study=sweep.bases[0].name,
        parameters=spec.varied,
        axes=spec.axes,
        seeds=list(spec.seeds),
        combinations=entries,
        warnings=list(sweep.notes),
        settings=sweep.bases[0].spec.model_dump(mode="json", exclude_none=True),
        release=release(),
        sampled=list(spec.sample.ranges) if spec.sample else [],
    )
