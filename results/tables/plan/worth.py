"""What a plan costs and gains, and how its alternatives compare."""

from dataclasses import replace

from results.display import DisplayedResult, displays
from results.gap import gap, percent_of_saving
from results.records.evaluation import Evaluation
from results.table import COUNT, KVAR, MONEY, Column, Table, shown
from results.wording import buses


def summary(result: DisplayedResult) -> Table:
    """The run's single figures, under their keys in `result.json`."""
    gain, baseline, margins, replay = result.appraisal, result.baseline, result.margins, result.replay
    free, start, at_levels = result.free_measures, result.neutral_start, " at the levels" * bool(replay)
    rows = [
        ("name", result.study.name, "the study"),
        ("feasible", result.feasible, _feasible_means(result)),
        ("investment", result.investment, "paid at the start"),
        ("total_cost", result.total_cost, "the investment and the present cost of operation"),
        ("baseline.feasible", baseline and baseline.feasible, f"{_holding(result)} if nothing is bought"),
        ("baseline.total_cost", baseline and baseline.total_cost, "if nothing is bought"),
        ("appraisal.npv", gain and gain.npv, "the saving at present value, after the investment"),
        ("appraisal.benefit_to_cost", gain and gain.benefit_to_cost, "present savings over the investment"),
        ("appraisal.payback_years", gain and gain.payback_years, "undiscounted"),
        ("appraisal.first_year_saving", gain and gain.first_year_saving, "undiscounted"),
        ("yearly_loss_mwh", result.yearly_loss_mwh, "network losses"),
        ("appraisal.loss_reduction_mwh", gain and gain.loss_reduction_mwh, "a year"),
        ("appraisal.loss_reduction_percent", gain and gain.loss_reduction_percent, "of the losses before"),
        ("mean_tan_phi", result.mean_tan_phi, "the loads' vars less the banks', over the loads' watts"),
        ("baseline.mean_tan_phi", baseline and baseline.mean_tan_phi, "if nothing is bought"),
        ("margins.before_percent", margins and margins.before_percent, "load growth to collapse if nothing is bought"),
        ("margins.after_percent", margins and margins.after_percent, "load growth to collapse with the plan"),
        ("bound.lower_bound", result.bound and result.bound.lower_bound, "no feasible plan costs less"),
        ("gap", gap(result), f"the total cost{at_levels} less the lower bound"),
        ("gap_percent_of_saving", percent_of_saving(gap(result), gain.npv if gain else None), "the gap over the NPV"),
        ("free_measures.saving", free and free.saving, f"at least, by freeing the network's own controls{at_levels}"),
        ("neutral_start.saving", start and start.saving, f"the saving{at_levels} if the taps start at neutral"),
        ("replay.total_cost", replay and replay.total_cost, "over every step of the profile"),
        ("replay.hours_outside_limits", replay and replay.hours_outside_limits, "a year"),
        ("seed", result.seed, "of the search"),
        ("search_seconds", result.search_seconds, "without import, loading or compilation"),
    ]
    columns = [Column("quantity"), Column("value", form=KVAR), Column("meaning")]
    known = [(quantity, value, meaning) for quantity, value, meaning in rows if value is not None]
    return Table("summary", "Summary", columns, known)


def _feasible_means(result: DisplayedResult) -> str:
    if result.follows_replay:
        return f"{_holding(result).rstrip(',')}, but for the hours that limits.hours_outside allows"
    return f"{_holding(result)} at every level"


def _holding(result: DisplayedResult) -> str:
    lenient = result.study.spec.limits.existing == "no-worse"
    return "whether the limits hold" + ", or are broken no worse than today," * lenient


def costs(result: DisplayedResult) -> Table:
    after, before = _cost_items(result, result), _cost_items(result, result.baseline)
    saves = result.feasible or bool(result.investment)  # Breaking a limit is no way to save.
    rows = [
        (item, cost, other, other - cost if saves and cost is not None and other is not None else None)
        for (item, cost), other in zip(after.items(), before.values(), strict=True)
        if cost or other or item in ("investment", "total")
    ]
    columns = [Column("plan", "this plan", MONEY), Column("nothing_bought", "nothing bought", MONEY)]
    return Table("costs", "Costs at present value", [Column("item"), *columns, Column("saving", "", MONEY)], rows)


def costs_in_brief(result: DisplayedResult) -> Table:
    table = costs(result)
    return replace(table, totalled=True).only(*(key for key in table.keys if result.feasible or key != "saving"))


def _cost_items(result: DisplayedResult, evaluation: Evaluation | None) -> dict[str, float | None]:
    parts = evaluation.costs if evaluation else None
    energy = "energy lost" if result.study.spec.economics.objective == "losses" else "energy bought"
    return {
        "investment": evaluation.investment if evaluation else None,
        energy: parts.energy if parts else None,
        "running the generators": parts.generation if parts else None,
        "demand charge": parts.demand_charge if parts else None,
        "maintenance": parts.maintenance if parts else None,
        "switching operations": parts.operations if parts else None,
        "total": evaluation.total_cost if evaluation else None,
    }


def alternatives(result: DisplayedResult) -> Table:
    best = _sites(result, result)
    rows = [
        (
            ", ".join(_sites(result, other)) or "nothing",
            ", ".join(site for site in best if site not in _sites(result, other)) or None,
            ", ".join(site for site in _sites(result, other) if site not in best) or None,
            buses(other.avoids, 50) if other.avoids else None,
            other.investment,
            other.total_cost,
            None if other.total_cost is None or result.total_cost is None else other.total_cost - result.total_cost,
        )
        for other in result.alternatives
    ]
    words = [Column(key) for key in ("buys", "drops", "adds", "avoids")]
    prices = [Column(key, key.replace("_", " "), MONEY) for key in ("investment", "total_cost", "extra_cost")]
    notes = (display.site_note for plan in (result, *result.alternatives) for display in displays(result, plan))
    note = " ".join(dict.fromkeys(filter(None, notes)))
    return Table("alternatives", "Near-best alternatives", [*words, *prices], rows, note)


def alternatives_in_brief(result: DisplayedResult) -> Table:
    """How each differs from the best plan."""
    return alternatives(result).only("drops", "adds", "investment", "extra_cost")


def _sites(result: DisplayedResult, evaluation: Evaluation) -> list[str]:
    return [site.text for display in displays(result, evaluation) for site in display.new_sites()]


def convergence(result: DisplayedResult) -> Table:
    columns = [Column("generation", "", COUNT), Column("seconds", "", ".3f"), Column("phase")]
    columns += [Column("violation", "", ".6f"), Column("cost", "", MONEY)]
    history = result.search.history if result.search else []
    return Table("convergence", "Convergence", columns, [[getattr(one, c.key) for c in columns] for one in history])


def network_figures(result: DisplayedResult) -> Table:
    """Figures of the whole year, formatted each in its own way."""

    def of(evaluation: Evaluation | None, margin: float | None) -> list[str]:
        if evaluation is None:
            return ["-"] * 4
        lowest = min(state.vm_min_pu or 0 for state in evaluation.levels) or None
        forms = (
            (evaluation.yearly_loss_mwh, ",.1f"),
            (lowest, ".4f"),
            (evaluation.mean_tan_phi, ".3f"),
            (margin, ",.1f"),
        )
        return [shown(*form) for form in forms]

    margins = result.margins
    names = [
        "losses, MWh a year",
        f"lowest voltage{' at the levels' * result.follows_replay}, pu",
        "mean tan phi of the load",
    ]
    names.append(f"load growth from {margins.level} to collapse, %" if margins else "")
    after = of(result, margins.after_percent if margins else None)
    before = of(result.baseline, margins.before_percent if margins else None)
    rows = [[None if cell == "-" else cell for cell in row] for row in zip(names, after, before, strict=True)]
    columns = [Column("figure"), Column("plan", "this plan", "s"), Column("before", "nothing bought", "s")]
    table = Table("summary", "The network", columns, [[figure, *values] for figure, *values in rows if any(values)])
    return table.only(*table.keys)
