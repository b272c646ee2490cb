"""A comparison as tables and sentences."""

from collections.abc import Sequence

from results.display import Display
from results.gap import percent_of_saving, share_of_saving
from results.power_factor import power_factor
from results.records.appraisal import rests_on_unpriced_energy
from results.records.comparison import Choice, ComparisonRecord, Figures
from results.table import MONEY, Column, Table
from results.wording import UNPRICED, money

_TIE = 1e-6  # of the cost; about what the evaluation's tolerances are worth
_COST = Column("total_cost", "total cost", MONEY)
_INVESTMENT, _FEASIBLE = Column("investment", "investment", MONEY), Column("feasible", "feasible", "s")
_GAINS = (
    Column("npv", "NPV", MONEY),
    Column("benefit_to_cost", "benefit to cost", ".2f"),
    Column("loss_reduction_percent", "loss reduction %", ".2f"),
    Column("tan_phi", "tan φ", ".3f"),
)


def methods_table(comparison: ComparisonRecord) -> Table:
    columns = [
        *(Column("method"), _COST, Column("above_best", "above best", MONEY), Column("gap_percent", "gap %", ".4f")),
        *(_INVESTMENT, Column("yearly_loss_mwh", "losses MWh/year", ",.1f"), _FEASIBLE, *_GAINS),
        *(Column("seconds", "seconds", ".2f"), Column("status"), Column("note")),
        Column("gap_percent_of_saving", "gap % of saving", ",.2f"),
    ]
    best, rows = comparison.best, []
    for row in comparison.methods:
        above = (row.total_cost or 0) - (best.total_cost or 0) if best and row.feasible else None
        values = {**dict(row), "above_best": above, "feasible": row.feasible if row.plan else None}
        values["gap_percent_of_saving"] = percent_of_saving(gap_of(comparison, row), row.npv)
        rows.append([values[column.key] for column in columns])
    return Table("methods", "Methods", columns, rows)


def brief_methods_table(comparison: ComparisonRecord) -> Table:
    keys = ["total_cost", "above_best", "gap_percent", "gap_percent_of_saving", "investment", "yearly_loss_mwh"]
    keys += ["feasible"] * (comparison.lower_bound is None or any(row.violations for row in comparison.methods))
    return methods_table(comparison).only("method", *keys, "seconds")


def gap_of(comparison: ComparisonRecord, plan: Figures) -> float | None:
    if comparison.lower_bound is None or plan.total_cost is None or not plan.feasible:
        return None
    return max(plan.total_cost - comparison.lower_bound, 0)


def caveats(comparison: ComparisonRecord) -> list[str]:
    """What the figures do not say by themselves."""
    lines, chosen = [], comparison.choice.chosen or comparison.best
    if "profile" in comparison.study:
        lines.append("Costs and limits are those of the levels. planner evaluate runs a plan over the whole profile.")
    if chosen and not comparison.baseline.feasible:
        lines.append("Buying nothing breaks a limit, so a plan can be needed and still have a negative NPV.")
    if chosen and chosen.npv is not None:
        objective = comparison.study.get("economics", {}).get("objective", "energy")
        if rests_on_unpriced_energy(objective, chosen.generation_saving, chosen.npv + (chosen.investment or 0)):
            lines.append(f"The NPV is not a true saving: it counts {money(chosen.generation_saving)} {UNPRICED}.")
    return lines


def curves_table(comparison: ComparisonRecord) -> Table:
    origins = Column("price_per_mvarh", "price per Mvarh", ".4g"), Column("budget", "budget", MONEY)
    figures = [*origins, _INVESTMENT, *_GAINS, _COST, _FEASIBLE]
    rows = [
        [curve.method, curve.reference_level, *(getattr(point, column.key) for column in figures)]
        for curve in comparison.curves
        for point in curve.points
    ]
    columns = [Column("method"), Column("reference_level", "reference level"), *figures]
    return Table("curves", "Every point of the curves", columns, rows)


def chosen_plan_tables(comparison: ComparisonRecord, kinds: Sequence[type[Display]]) -> list[Table]:
    chosen = comparison.choice.chosen
    return [table for display in kinds for table in display.plan_tables(chosen.plan)] if chosen and chosen.plan else []


def remarks(comparison: ComparisonRecord) -> list[str]:
    """What each method has to say, and why any has no plan."""
    silent = ("not applicable", "failed")
    return [
        f"{row.method}: {f'{row.status}: ' * (row.status in silent)}{row.note}"
        for row in comparison.methods
        if row.note
    ]


def headline(comparison: ComparisonRecord) -> str:
    if (best := comparison.best) is None or best.total_cost is None:
        return "No method found a feasible plan."
    most = best.total_cost + _TIE * abs(best.total_cost)
    equals = [row.method for row in comparison.methods if row.feasible and (row.total_cost or 0) <= most]
    names = equals[0] if len(equals) == 1 else f"{', '.join(equals[:-1])} and {equals[-1]}"
    found = f"The cheapest plan costs {money(best.total_cost)}, from {names}."
    if comparison.lower_bound is None:
        return f"{found} No lower bound is known."
    share = share_of_saving(gap_of(comparison, best), best.npv)
    gap = f" The gap is {share}." if share else ""
    return f"{found} No plan can cost less than {money(comparison.lower_bound)}.{gap}"


def decision(choice: Choice) -> str:
    wishes = [
        *([f"an investment of at most {money(choice.budget)}"] if choice.budget is not None else []),
        *([f"a loss reduction of at least {choice.loss_target_percent:g} %"] if choice.loss_target_percent else []),
        *([f"a tan φ of at most {choice.tan_phi_target:g}"] if choice.tan_phi_target is not None else []),
    ]
    wished = f" with {' and '.join(wishes)}" if wishes else ""
    if (chosen := choice.chosen) is None:
        return f"No feasible plan{wished} was found." if wishes else ""
    cut = round(chosen.loss_reduction_percent or 0, 1)
    shown = [
        ("investment", chosen.investment, money(chosen.investment)),
        ("NPV", chosen.npv, money(chosen.npv)),
        (f"loss {'increase' if cut < 0 else 'reduction'}", chosen.loss_reduction_percent, f"{abs(cut):.1f} %"),
        ("tan φ", chosen.tan_phi, f"{chosen.tan_phi or 0:z.3f} (power factor {power_factor(chosen.tan_phi)})"),
    ]
    figures = ", ".join(f"{name} {text}" for name, value, text in shown if value is not None)
    source = "to buy nothing" if choice.method == "baseline" else f"that of {choice.method}"
    return f"The plan of highest NPV{wished} is {source}: {figures}."
