"""The report of a comparison."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from matplotlib.figure import Figure

from results.display import Display
from results.gap import share_of_saving
from results.page import Block, Code, KeyFigure, Notice, Page, Picture, Section
from results.power_factor import with_power_factors
from results.records.comparison import ComparisonRecord
from results.report.first_page.decision import dateline
from results.report.first_page.reasons import assumptions
from results.tables import comparison as tables
from results.tables import methods
from results.tables.plan.inputs import toml_text
from results.wording import money


def comparison_page(comparison: ComparisonRecord, kinds: Sequence[type[Display]], drawn: Mapping[str, Figure]) -> Page:
    best, bound = comparison.best, comparison.lower_bound
    known = ("not known", "") if bound is None else (money(bound), "no feasible plan costs less")
    figures = [KeyFigure("lower_bound", "Lower bound", *known)]
    if best:
        gap = "" if best.gap_percent is None else f"{best.gap_percent:z.4f} % above the bound"
        if share := share_of_saving(tables.gap_of(comparison, best), best.npv):
            gap += f", which is {share}"
        figures[:0] = [
            KeyFigure("total_cost", "Least total cost", money(best.total_cost), gap),
            KeyFigure("investment", "Its investment", money(best.investment)),
            KeyFigure("npv", "Its NPV", money(best.npv), "over buying nothing"),
        ]
    currency = comparison.study.get("economics", {}).get("currency")
    figures = [one if one.text == "not known" else one._replace(unit=currency or "") for one in figures]
    curves: list[Block] = (
        [
            Picture(drawn["curves"], _CURVES_CAPTION),
            with_power_factors(tables.curves_table(comparison)).head(200),
        ]
        if "curves" in drawn
        else []
    )
    assumed = assumptions(comparison.warnings)
    versions = ", ".join(f"{name} {version}" for name, version in comparison.versions.items())
    return Page(
        "Comparison of methods",
        comparison.name,
        tables.headline(comparison),
        "good" if best else "bad",
        figures,
        [
            Notice("These figures rest on assumptions", assumed),
            Notice("Warnings", [note for note in comparison.warnings if note not in assumed]),
            tables.decision(comparison.choice),
            *tables.caveats(comparison),
            *tables.chosen_plan_tables(comparison, kinds),
        ],
        [
            Section(
                "Methods",
                [
                    "Every plan is priced alike, by a power flow of each level. The gap is down to the lower bound.",
                    replace(tables.brief_methods_table(comparison), title=""),
                    methods.explanations(comparison),
                    *tables.remarks(comparison),
                    Picture(drawn["comparison"], f"Each method had up to {comparison.time_limit:g} s."),
                ],
            ),
            Section("Equipment", methods.equipment(comparison)),
            Section("Gain against investment", curves),
            Section("Inputs", [Code(toml_text(comparison.study), "The study")]),
        ],
        f"Seed {comparison.seed}. {versions}.",
        dateline(currency),
    )


_CURVES_CAPTION = (
    "Each point of an approach is one compensation price; approach II has a curve for each reference level. The search"
    " (ga) was run again with some of their investments as its budget. Points far beyond the best plan are left out."
)
