"""The report of a plan: the decision on its first page, then the evidence."""

import shlex
from collections.abc import Mapping
from dataclasses import replace

from network.model.multiphase import MultiphaseNetwork
from results import advice, headline
from results.display import DisplayedResult, Room, displays
from results.page import Block, Code, Notice, Page, Picture, Points, Section
from results.power_factor import power_factor, with_power_factors
from results.report.first_page import decision, reasons
from results.report.map import network_map
from results.report.render import render
from results.table import Table
from results.tables.plan import baseline, controllers, equipment, inputs, phases, states, worth
from results.tables.plan.replay import replay_in_brief
from results.tables.understood import understood
from results.wording import at_most, counted

_WIDTH, _MOST_LEVELS, _MOST_ROWS, _MOST_LINES = 100, 24, 60, 20
_MOST_FIRST_ROWS = 12  # of purchases, which leaves the first page room for the reasons
_VOLTAGES = "level load_factor hours vm_min_pu_before vm_min_pu vm_min_bus vm_max_pu_before vm_max_pu vm_max_bus"
_FLOWS = "level price_per_mwh loss_kw_before loss_kw substation_kw substation_kvar tan_phi_before tan_phi"
_LOADING = "level max_loading_percent_before max_loading_percent max_loading_branch"


def plan_page(result: DisplayedResult, pictures: Mapping[str, Picture]) -> Page:
    by_phase = isinstance(result.study.network, MultiphaseNetwork)
    flows = "unbalanced power flows, solved phase by phase" if by_phase else "balanced three-phase power flows"
    tone = headline.tone(result)
    return Page(
        kind="Plan" if result.search else "Evaluation of a given plan",
        title=result.study.name,
        dateline=decision.dateline(result.study.spec.economics.currency),
        headline=decision.decision(result),
        tone="caution" if tone == "good" and reasons.assumptions(result.warnings) else tone,
        figures=decision.key_figures(result),
        opening=_first_page(result),
        sections=_sections(result, pictures) if pictures else (),
        footer=f"Made by feeder-planner {result.versions.get('feeder-planner', '')} from {flows}.",
    )


def notebook_card(result: DisplayedResult) -> str:
    """The decision and its main tables, as a fragment that takes a notebook's own colours."""
    levels = states.levels_in_brief(result, "Losses and voltages", states.IN_BRIEF, _MOST_LEVELS // 2)
    tables = [table for display in displays(result) for table in display.schedules(Room(_MOST_LEVELS // 2, _WIDTH))]
    blocks = [equipment.purchases_in_brief(result).head(_MOST_ROWS), *_notes(result), *tables, levels]
    return render(replace(plan_page(result, {}), headline=headline.headline(result), opening=blocks), "card.html")


def _first_page(result: DisplayedResult) -> list[Block]:
    purchases = equipment.purchases_in_brief(result)
    if (count := len(purchases.rows)) > _MOST_FIRST_ROWS:
        note = f"The first {_MOST_FIRST_ROWS} of {count:,} rows. The list goes on after the notes for the engineer."
        purchases = replace(purchases, rows=purchases.rows[:_MOST_FIRST_ROWS], note=f"{note} {purchases.note}".strip())
    free_of_charge = (display for display in displays(result) if display.done and not display.items())
    work = [table for display in free_of_charge for table in display.schedules(Room(_MOST_LEVELS, _WIDTH))]
    return [
        Notice("These figures rest on assumptions", reasons.assumptions(result.warnings)),
        Notice("Limits that this plan breaks", reasons.broken_limits(result), "bad"),
        *(table for table in work if len(table.rows) <= _MOST_FIRST_ROWS),
        purchases,
        Points("What drives it", reasons.drivers(result)),
        Notice("Before you decide", reasons.cautions(result)),
        reasons.firmness(result),
    ]


def _notes(result: DisplayedResult) -> list[Block]:
    """What the first page says of limits and warnings, with the study's keys and in full."""
    warnings, free, moved = states.all_warnings(result), result.free_measures, advice.neutral_start(result)
    before = headline.failures(result.baseline, 3, table=None) if result.baseline and result.feasible else []
    return [
        Notice("Limits that this plan breaks", headline.failures(result, _MOST_LINES), "bad"),
        advice.no_worse(result),
        Notice(states.EXISTING, headline.existing_failures(result, _MOST_LINES), "caution"),
        Notice("Free measures first", [advice.free_measures(result)]) if free and advice.worth_freeing(free) else None,
        Code(free.toml) if free and advice.worth_freeing(free) else advice.free_measures(result),
        Notice("The saving rests on where the taps start", [moved]) if advice.rests_on_taps(result) else moved,
        Notice(advice.binding_title(result), advice.binding(result), "good"),
        Notice("Limits that are broken if nothing is bought", before, "caution"),
        Notice("Warnings", at_most(warnings, _MOST_LINES, "warnings")),
        _proof(result),
    ]


def _network_figures(result: DisplayedResult) -> Table:
    table = worth.network_figures(result)
    tangents = {"plan": result.mean_tan_phi, "before": result.baseline.mean_tan_phi if result.baseline else None}
    rows = []
    for figure, *values in table.rows:
        if "tan phi" in figure:
            rows.append(["mean power factor of the load", *(power_factor(tangents[key]) for key in table.keys[1:])])
        rows.append([figure.replace("tan phi", "tan φ"), *values])
    return replace(table, title="", rows=rows)


def _proof(result: DisplayedResult) -> str:
    if result.bound:
        return f"The exact method's bound: {result.bound.note.rstrip('.')}."
    if result.search and result.feasible and result.search.stopped_by != "nothing to choose":
        spec = result.study.spec
        if isinstance(result.study.network, MultiphaseNetwork) or spec.limits.differ_by_place or spec.alters_branches:
            return "This is the best plan that the search found. Other seeds show how firm it is."
        return "This is the best plan that the search found. planner plan --certify proves how near the optimum it is."
    return ""


def _sections(result: DisplayedResult, pictures: Mapping[str, Picture]) -> list[Section]:
    def by_level(title: str, keys: str) -> Table:
        return states.levels_in_brief(result, title, keys, _MOST_LEVELS)

    picture, rated = pictures.get, "loading" in pictures
    read = understood(result.study.network_as_read, result.study.profile.series if result.study.profile else None)
    unrated = "The network gives no branch a rating, so loading was not checked." if result.costs else ""
    if not result.study.spec.limits.ratings:
        unrated = "The study leaves the ratings out (limits.ratings = false), so loading was not checked."
    voltages = [by_level("By level", _VOLTAGES), phases.phases_in_brief(result, _MOST_LEVELS)]
    purchases = equipment.purchases_in_brief(result)
    losses = [with_power_factors(by_level("", _FLOWS))] if any(state.converged for state in result.levels) else []
    return [
        Section("Notes for the engineer", _notes(result)),
        Section(
            "All purchases", [replace(purchases, title="").head(_MOST_ROWS)] * (len(purchases.rows) > _MOST_FIRST_ROWS)
        ),
        Section("The network", [network_map(result), _network_figures(result)]),
        Section("Voltages", [picture("voltages"), picture("voltage_range"), *voltages]),
        Section(
            "The feeder's own controls", [replace(phases.own_controls_in_brief(result), title="").head(_MOST_ROWS)]
        ),
        *(
            section
            for display in displays(result)
            for section in display.sections(pictures, Room(_MOST_LEVELS, _WIDTH))
        ),
        Section("Controllers", [table.head(_MOST_ROWS) for table in controllers.controllers_in_brief(result)]),
        Section("Loading", [picture("loading"), by_level("By level", _LOADING)] if rated else [unrated]),
        Section("Losses", losses),
        Section("Costs", [_basis(result), worth.costs_in_brief(result), picture("payback")]),
        Section("If nothing is bought", _nothing_bought(result)),
        Section("Replay", [picture("replay"), *replay_in_brief(result)]),
        Section("Alternatives", _alternatives(result)),
        Section("The search", [headline.effort(result), picture("convergence")]),
        Section("What was read", [replace(read, title="")]),
        Section("Repeating this run", _repeating(result)),
    ]


def _basis(result: DisplayedResult) -> str:
    economics = result.study.spec.economics
    paid = "the network's losses" if economics.objective == "losses" else "the energy from the substation"
    if economics.operation_factor is None:
        worth_of = (
            f"over {counted(economics.years or 1, 'year')}, discounted at {100 * (economics.interest_rate or 0):g} %"
        )
    else:
        worth_of = f"with a year's cost counted {economics.operation_factor:g} times (the operation factor)"
    growth = f" Loads grow by {100 * economics.load_growth:g} % a year." if economics.load_growth else ""
    controlled = any(display.operates for display in displays(result))
    fair = " If nothing is bought, what is already there is still run at its best." * bool(
        controlled and result.baseline
    )
    return f"The study pays for {paid}, {worth_of}.{growth}{fair}"


def _nothing_bought(result: DisplayedResult) -> list[Block]:
    if not (schedules := baseline.schedules(result, Room(_MOST_LEVELS, _WIDTH))):
        return []
    return [f"The saving is measured against this operation. {advice.lifted(result)}".strip(), *schedules]


def _alternatives(result: DisplayedResult) -> list[Block]:
    if not result.alternatives:
        return []
    why = "How other feasible plans differ from this one, in case a site or a size is not available."
    return [why, replace(worth.alternatives_in_brief(result), title="")]


def _repeating(result: DisplayedResult) -> list[Block]:
    command = ["planner", "plan", "study.toml", "--seed", str(result.seed)]
    if result.seed is None:
        command = ["planner", "evaluate", "study.toml", "result.json"]
    command += ["--certify"] * bool(result.bound and result.search)
    versions = ", ".join(f"{name} {version}" for name, version in result.versions.items())
    timed = result.search is not None and result.search.stopped_by in ("time", "interrupted")
    return [
        "Save the study below as study.toml, beside any files that it names, and run the command."
        + " This search was cut short, so another may end elsewhere." * timed
        + " result.json holds the study, the network and every figure of this report.",
        Code(shlex.join(command)),
        Code(inputs.study_toml(result), "The study"),
        replace(inputs.inputs(result, versions=False), note=f"Versions: {versions}."),
    ]
