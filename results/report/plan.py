"""The report of a plan: the decision on its first page, then the evidence."""

import shlex
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from results import headline
from results.records.result import Result
from results.report.page import Block, Code, Notice, Page, Picture, Section, render
from results.table import Table
from results.tables.plan import equipment, inputs, schedule, states, worth
from results.tables.plan.replay import replay_in_brief
from results.wording import at_most, counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDTH, _MOST_LEVELS, _MOST_ROWS, _MOST_LINES = 100, 24, 60, 20
_VOLTAGES = "level load_factor hours vm_min_pu_before vm_min_pu vm_min_bus vm_max_pu_before vm_max_pu vm_max_bus"
_FLOWS = "level price_per_mwh loss_kw_before loss_kw substation_kw substation_kvar tan_phi_before tan_phi"
_LOADING = "level max_loading_percent_before max_loading_percent max_loading_branch"
_CAPTIONS = {
    "feeder": "The network at its most stressed level, coloured by voltage.",
    "voltages": "The voltage at every bus, at the levels that tell the most.",
    "voltage_range": "Each bar spans the voltages of all buses at one level.",
    "switching": "The darker a cell, the more of the bank is on.",
    "capability": "The dispatch at each level, inside the limits of power, rating and power factor.",
    "loading": "Each branch at the level that loads it most.",
    "payback": "The plan against buying nothing. Payback is where the undiscounted line crosses zero.",
    "replay": "The lowest and the highest voltage in the network. A band spans the values of a day or more.",
    "convergence": "Each mark is a better plan, and names the phase of the search that found it.",
}


def plan_page(result: Result, figures: "Mapping[str, Figure]") -> Page:
    pictures = {name: Picture(figure, _CAPTIONS[name]) for name, figure in figures.items()}
    return Page(
        kind="Plan" if result.search else "Evaluation of a given plan",
        title=result.study.name,
        headline=headline.headline(result),
        tone=headline.tone(result),
        figures=headline.key_figures(result),
        opening=_opening(result),
        sections=_sections(result, pictures) if pictures else (),
        footer=f"Made by feeder-planner {result.versions.get('feeder-planner', '')} from balanced three-phase"
        " power flows. Money is in the study's own currency.",
    )


def notebook_card(result: Result) -> str:
    """The decision and its main tables, as a fragment that takes a notebook's own colours."""
    levels = states.levels_in_brief(result, "Losses and voltages", states.IN_BRIEF, _MOST_LEVELS // 2)
    schedules = (schedule.switching_schedule, schedule.dispatch_schedule, schedule.tap_schedule)
    tables = [table for make in schedules for table in make(result, _MOST_LEVELS // 2, _WIDTH)]
    page = plan_page(result, {})
    return render(replace(page, opening=[*page.opening, *tables, levels]), "card.html")


def _opening(result: Result) -> list[Block]:
    baseline, warnings = result.baseline, states.all_warnings(result)
    before = headline.failures(baseline, 3, table=None) if baseline and result.feasible else []
    return [
        Notice("Limits that this plan breaks", headline.failures(result, _MOST_LINES), "bad"),
        equipment.purchases_in_brief(result).head(_MOST_ROWS),
        Notice("Limits that are broken if nothing is bought", before, "caution"),
        Notice("Warnings", at_most(warnings, _MOST_LINES, "warnings")),
        _proof(result),
    ]


def _proof(result: Result) -> str:
    if result.bound:
        return f"The exact method's bound: {result.bound.note.rstrip('.')}."
    if result.search and result.feasible and result.search.stopped_by != "nothing to choose":
        return "This is the best plan that the search found. planner plan --certify proves how near the optimum it is."
    return ""


def _sections(result: Result, pictures: Mapping[str, Picture]) -> list[Section]:
    def by_level(title: str, keys: str) -> Table:
        return states.levels_in_brief(result, title, keys, _MOST_LEVELS)

    picture, rated = pictures.get, "loading" in pictures
    switched = _untitled(schedule.switching_schedule(result, _MOST_LEVELS, _WIDTH), "Kvar that is on")
    fixed = "All new banks are fixed: they stay on at every level." if result.capacitors and not switched else ""
    unrated = "The network gives no branch a rating, so loading was not checked." if result.costs else ""
    return [
        Section("The network", [picture("feeder"), replace(worth.network_figures(result), title="")]),
        Section("Voltages", [picture("voltages"), picture("voltage_range"), by_level("By level", _VOLTAGES)]),
        Section("Banks", [fixed, picture("switching"), *switched, _quality(result)]),
        Section("Taps", _untitled(schedule.tap_schedule(result, _MOST_LEVELS, _WIDTH), "Positions")),
        Section("Generators", [picture("capability"), *schedule.dispatch_schedule(result, _MOST_LEVELS, _WIDTH)]),
        Section("Loading", [picture("loading"), by_level("By level", _LOADING)] if rated else [unrated]),
        Section("Losses", [by_level("", _FLOWS)] if any(state.converged for state in result.levels) else []),
        Section("Costs", [_basis(result), worth.costs_in_brief(result), picture("payback")]),
        Section("Replay", [picture("replay"), *replay_in_brief(result)]),
        Section("Alternatives", _alternatives(result)),
        Section("The search", [headline.effort(result), picture("convergence")]),
        Section("Repeating this run", _repeating(result)),
    ]


def _untitled(tables: list[Table], title: str) -> list[Table]:
    return [replace(table, title="" if number else title) for number, table in enumerate(tables)]


def _quality(result: Result) -> Table:
    harmonics = ", ".join(f"{order:g}" for order in result.study.spec.limits.harmonics)
    note = f"The step is that of a bank's largest switch. Resonant orders should avoid the harmonics {harmonics}."
    return replace(equipment.power_quality(result), note=note).head(_MOST_ROWS)


def _basis(result: Result) -> str:
    economics = result.study.spec.economics
    paid = "the network's losses" if economics.objective == "losses" else "the energy from the substation"
    if economics.operation_factor is None:
        worth_of = (
            f"over {counted(economics.years or 1, 'year')}, discounted at {100 * (economics.interest_rate or 0):g} %"
        )
    else:
        worth_of = f"with a year's cost counted {economics.operation_factor:g} times (the operation factor)"
    growth = f" Loads grow by {100 * economics.load_growth:g} % a year." if economics.load_growth else ""
    controlled = result.generators or result.taps or result.installed_banks
    fair = " If nothing is bought, what is already there is still run at its best." * bool(
        controlled and result.baseline
    )
    return f"The study pays for {paid}, {worth_of}.{growth}{fair}"


def _alternatives(result: Result) -> list[Block]:
    if not result.alternatives:
        return []
    why = "How other feasible plans differ from this one, in case a site or a size is not available."
    return [why, replace(worth.alternatives_in_brief(result), title="")]


def _repeating(result: Result) -> list[Block]:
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
