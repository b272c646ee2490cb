"""Checking and pricing the lines that a plan strings anew."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from network.errors import suggestion
from planner.decisions.kind import Assessment
from planner.decisions.normalising import Normaliser
from results.records.evaluation import PricedConductor, Violation
from results.records.plan import NewConductor
from results.wording import listed
from scenarios.documents.fields import repeated
from scenarios.equipment.branches import row_of
from scenarios.equipment.reconductoring import why_not_strung
from scenarios.study.limits import ROUNDING
from scenarios.study.study import Study


def located(study: Study, given: Sequence[NewConductor], normaliser: Normaliser) -> tuple[NewConductor, ...]:
    """Each with its branch's own label, in the order of the study's stretches."""
    if study.spec.reconductoring is None:
        normaliser.refuse_works(["conductors: the study has no [reconductoring], which would give their price"])
        return ()
    network, known, found, faults = study.network, [one.name for one in study.conductor_catalogue], [], []
    for number, entry in enumerate(given, start=1):
        if entry.conductor not in known:
            hint = suggestion(entry.conductor, known) or f" (it has {', '.join(known)})"
            faults.append(f"conductors[{number}].conductor: reconductoring.catalogue has no {entry.conductor!r}{hint}")
        try:
            if cause := why_not_strung(network, row := row_of(network, entry.branch)):
                raise LookupError(cause)
            found.append(NewConductor(branch=network.branches.label[row], conductor=entry.conductor))
        except LookupError as error:
            faults.append(f"conductors[{number}].branch: {error}")
    normaliser.refuse_works(faults + repeated("conductors:", (one.branch for one in found)))
    places = _places(study)
    return tuple(sorted(found, key=lambda one: places[one.branch]))


def assess(study: Study, entries: Sequence[NewConductor]) -> Assessment:
    """A job is a run of neighbouring lines of one stretch that get the same conductor."""
    if not entries or (offer := study.spec.reconductoring) is None:
        return Assessment([])
    network, places, prices = study.network, _places(study), {one.name: one.cost_per_km for one in offer.catalogue}

    def job_of(numbered: tuple[int, NewConductor]) -> tuple[int, int, str]:
        stretch, place = places[numbered[1].branch]
        return stretch, place - numbered[0], numbered[1].conductor

    priced = list[PricedConductor]()
    for number, (_, lines) in enumerate(groupby(enumerate(entries), job_of), start=1):
        for count, (_, line) in enumerate(lines):
            km = float(network.branches.length_km[row_of(network, line.branch)])
            cost = km * prices[line.conductor] + offer.cost_per_stretch * (count == 0)
            priced.append(PricedConductor(**dict(line), stretch=number, length_km=km, cost=cost))
    violations = list(_off_the_offer(study, priced, offer.min_length_km))
    idle = [one.branch for one in priced if one.branch in (network.open_branches or ())]
    warnings = [f"the plan strings {listed(idle)} anew, and leaves that open"] * bool(idle)
    return Assessment(priced, [one.cost for one in priced], violations, warnings)


def _places(study: Study) -> dict[str, tuple[int, int]]:
    """By each branch's label, its stretch and its place in that. One that is in none is a stretch alone."""
    labels, count = study.network.branches.label, len(study.stretches)
    alone = {label: (count + row, 0) for row, label in enumerate(labels)}
    numbered = enumerate(study.stretches)
    return alone | {labels[row]: (number, place) for number, rows in numbered for place, row in enumerate(rows)}


def _off_the_offer(study: Study, priced: Sequence[PricedConductor], least_km: float) -> Iterator[Violation]:
    offered = {study.network.branches.label[row] for stretch in study.stretches for row in stretch}
    for _, job in groupby(priced, lambda one: one.stretch):
        lines = list(job)
        where, km = listed([one.branch for one in lines], 3), sum(one.length_km for one in lines)
        if lines[0].branch not in offered:
            yield Violation.of("reconductoring.branches", where, None, None, "it is in no stretch that is on offer")
        elif km < least_km * (1 - ROUNDING):
            yield Violation.of(
                "min_length_km", where, km, least_km, f"{km:.4g} km is below min_length_km ({least_km:g})"
            )
