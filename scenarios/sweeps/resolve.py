"""A sweep with every combination checked against its study."""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from network.errors import InputError
from scenarios import bundled
from scenarios.documents.document import (
    Document,
    MutableDocument,
    check_format,
    encoding_notes,
    read_document,
    validated,
)
from scenarios.documents.nesting import shortened
from scenarios.study.study import Study, load_study
from scenarios.sweeps import design
from scenarios.sweeps.spec import MAX_COMBINATIONS, MAX_RUNS, SweepSpec
from scenarios.sweeps.variants import Variant, Variants

SweepLike = Document | str | os.PathLike[str]
_LINES_SHOWN = 20


@dataclass(frozen=True)
class Combination:
    case: str | None
    parameters: MutableDocument
    first_seed: int
    variant: Variant
    method: str


@dataclass(frozen=True)
class Sweep:
    name: str
    origin: str
    spec: SweepSpec
    bases: tuple[Study, ...]  # what the variants are made from
    combinations: tuple[Combination, ...]
    notes: tuple[str, ...]


def load_sweep(source: Sweep | SweepLike, overrides: Document | None = None) -> Sweep:
    """Read a sweep from a file, a bundled example's name or a dict. Raises `InputError` with every distinct fault.

    `overrides` sets keys of the study in all runs, after the file's `set`.
    """
    if isinstance(source, Sweep):
        if overrides:
            raise InputError("overrides: cannot change a sweep that is loaded already")
        return source
    if isinstance(source, Mapping):
        return _resolved(validated(SweepSpec, dict(source), "sweep"), "sweep", Path(), overrides or {})
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a sweep is a dict, a file or a bundled example's name, not a {type(source).__name__}")
    path, origin = bundled.locate("sweep", source), str(source)
    document = read_document(path)
    check_format(document, origin)
    if "study" not in document and "network" in document:
        raise InputError(f'{origin}: is a study, not a sweep; a sweep file names it, as in study = "{path.name}"')
    sweep = _resolved(validated(SweepSpec, document, origin), origin, path.parent, overrides or {})
    return replace(sweep, notes=(*encoding_notes(path, origin), *sweep.notes))


def _resolved(spec: SweepSpec, origin: str, folder: Path, overrides: Document) -> Sweep:
    if varied := [key for key in overrides if key in spec.varied]:
        raise InputError(*(f"{origin}: {key} cannot be set for all runs, since the sweep varies it" for key in varied))
    kept = {key: value for key, value in spec.set.items() if key not in overrides}
    spec = spec.model_copy(update={"set": kept | dict(overrides)})
    count = design.count(spec) * len(spec.methods)
    if count > MAX_COMBINATIONS or count * len(spec.seeds) > MAX_RUNS:
        raise InputError(
            f"{origin}: {count * len(spec.seeds):,} runs of {count:,} combinations are too many;"
            f" the most is {MAX_RUNS:,} runs of {MAX_COMBINATIONS:,} combinations"
        )
    variants = Variants(_study(spec, origin, folder))
    combinations: list[Combination] = []
    faults: dict[str, str] = {}
    notes: dict[str, None] = {}
    for point in design.points(spec, lambda key: _is_whole(key, spec, variants)):
        try:
            study, variant = variants.of(point.overrides)
        except InputError as error:
            for fault in error.faults:
                faults.setdefault(fault, f"{origin}: with {_described(point)}: {fault}")
            continue
        notes |= dict.fromkeys(study.notes)
        combinations += [
            Combination(point.case, point.overrides, point.first_seed, variant, one) for one in spec.methods
        ]
    if faults:
        raise InputError(*_capped(faults.values(), origin, "faults"))
    notes |= dict.fromkeys(_idle_keys(spec, origin))
    shown = _capped(notes, origin, "warnings")
    return Sweep(spec.name or Path(origin).stem, origin, spec, tuple(variants.bases), tuple(combinations), shown)


def _study(spec: SweepSpec, origin: str, folder: Path) -> Study:
    source = spec.study
    try:
        if isinstance(source, str | os.PathLike):
            path = bundled.locate("plan", source, folder)
            source = path if path == folder / source or os.path.isfile(source) else source  # noqa: PTH113
        return load_study(source, spec.set)
    except InputError as error:
        raise InputError(*(f"{origin}: study: {fault}" for fault in error.faults)) from None


def _is_whole(key: str, spec: SweepSpec, variants: Variants) -> bool:
    """Whether the study refuses fractions here. Whole ends alone do not tell: a rate can run from 0 to 1."""
    assert spec.sample is not None
    low, high = spec.sample.ranges[key]
    if type(low) is not int or type(high) is not int:
        return False
    context = next(design.points(spec.model_copy(update={"sample": None}), bool)).overrides
    try:
        variants.of(context | {key: low + 0.5})
    except InputError as error:
        return any("integer" in fault or "whole number" in fault for fault in error.faults)
    return False


def _idle_keys(spec: SweepSpec, origin: str) -> list[str]:
    if "search.alternatives" not in (*spec.set, *spec.varied):
        return []
    return [f"{origin}: search.alternatives has no effect, since a sweep keeps the best plan of each run only"]


def _described(point: design.DesignPoint) -> str:
    settings = [f"{shortened(key)} = {json.dumps(value, default=str)[:60]}" for key, value in point.overrides.items()]
    return ", ".join([point.case, *settings] if point.case else settings)


def _capped(lines: Iterable[str], origin: str, kind: str) -> tuple[str, ...]:
    listed = tuple(lines)
    rest = len(listed) - _LINES_SHOWN
    return listed if rest <= 0 else (*listed[:_LINES_SHOWN], f"{origin}: and {rest:,} more {kind}")
