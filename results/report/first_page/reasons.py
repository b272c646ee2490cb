"""What drives the decision, and what to know before signing it."""

from collections.abc import Iterator

from results import advice, headline
from results.display import DisplayedResult
from results.gap import gap
from results.power_factor import power_factor
from results.report.first_page.words import amount, breach, hours_a_year, limit_name, sentence, worst_of_each
from results.tables.plan import states, worth
from results.wording import counted, listed

_ASSUMED = "Assumed"  # starts the study's notes on figures that were made up for it
_NOTABLE = 0.02  # of the largest saving
_MOST_BINDING = 2


def broken_limits(result: DisplayedResult) -> list[str]:
    """The worst breach of each."""
    return list(dict.fromkeys(sentence(breach(result, one)) for one in worst_of_each(result.violations).values()))


def assumptions(warnings: list[str]) -> list[str]:
    return [note for note in warnings if note.startswith(_ASSUMED)]


def drivers(result: DisplayedResult) -> list[str]:
    return [*_limits(result), *_savings(result), *_power_factor(result), *_binding(result)]


def _limits(result: DisplayedResult) -> Iterator[str]:
    baseline, replay = result.baseline, result.replay
    before = worst_of_each([*baseline.violations, *baseline.existing_violations]) if baseline else {}
    broken, standing = worst_of_each(result.violations), worst_of_each(result.existing_violations)
    outside = replay is not None and bool(replay.hours_outside_limits)
    for limit, one in before.items() if baseline and baseline.total_cost != result.total_cost else ():
        if limit not in broken and limit not in standing:
            outcome = "" if outside else " The plan cures this."
            yield f"Without the plan, {breach(result, one)}.{outcome}"
    for one in standing.values():
        yield f"With the plan, {breach(result, one)}. The study allows this, since it is no worse than today."
    if replay and (hours := replay.baseline_hours_outside_limits):
        long, after = hours_a_year(hours), f"for {replay.hours_outside_limits:,.6g}" if outside else "never"
        yield f"The network is outside its limits for {long} without the plan, and {after} with it."
    elif baseline and not before and headline.shown_gain(result):
        yield "The network also keeps its limits without the plan, so the case for it rests on money alone."


def _savings(result: DisplayedResult) -> Iterator[str]:
    if not headline.shown_gain(result):
        return
    items = {
        item: saving for item, *_, saving in worth.costs(result).rows if item not in ("investment", "total") and saving
    }
    largest = max(map(abs, items.values()), default=0)
    changes = [
        f"{amount(result, abs(saving))} {'less' if saving > 0 else 'more'} for {item}"
        for item, saving in sorted(items.items(), key=lambda pair: -pair[1])
        if abs(saving) > _NOTABLE * largest
    ]
    if changes:
        against = f", against an investment of {amount(result, result.investment)}" * bool(result.investment)
        yield f"At present value, the plan pays {listed(changes, len(changes))}{against}."


def _power_factor(result: DisplayedResult) -> Iterator[str]:
    before, after = result.baseline.mean_tan_phi if result.baseline else None, result.mean_tan_phi
    if before is not None and after is not None and power_factor(before) != power_factor(after):
        yield (
            f"The load's mean power factor goes from {power_factor(before)} to {power_factor(after)}"
            f" (tan φ from {before:z.3f} to {after:z.3f})."
        )


def _binding(result: DisplayedResult) -> Iterator[str]:
    for one in [one for one in result.binding if one.saving][:_MOST_BINDING]:
        yield f"A plan that costs {amount(result, one.saving)} less is ruled out only by {limit_name(one.limit)}."


def cautions(result: DisplayedResult) -> list[str]:
    """Each has its details in the notes for the engineer."""
    lines, free, warnings = [], result.free_measures, states.all_warnings(result)
    if result.feasible_if_no_worse:
        lines.append("The network already breaks these limits. A plan that only has to make them no worse would pass.")
    if free and advice.worth_freeing(free):
        gain = "would keep the limits" if free.makes_feasible else f"would save at least {amount(result, free.saving)}"
        lines.append(
            f"Adjusting equipment that is already there ({listed(free.devices, 3)}) {gain}, with no further purchase."
            " The study does not allow that; ask whether it can be done before buying."
        )
    if advice.rests_on_taps(result):
        lines.append("The outcome depends much on the positions in which the voltage regulators stand today.")
    if others := len(warnings) - len(assumptions(warnings)):
        lines.append(f"Have an engineer read the {counted(others, 'warning')} in the notes that follow.")
    return lines


def firmness(result: DisplayedResult) -> str:
    if (most := gap(result)) is not None:
        at_levels = " at the load levels studied" * bool(result.replay)
        return f"It is proven that no plan within the limits is cheaper by more than {amount(result, most)}{at_levels}."
    if result.search and result.feasible and result.search.stopped_by != "nothing to choose":
        return "This is the best plan that the search found. It has not been proven that no cheaper one exists."
    return ""
