"""The report of a plan."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from results import decision
from results.report.page import Page, Picture, Section
from results.result import Result
from results.tables import equipment


def plan_page(result: Result, figures: Mapping[str, Figure]) -> Page:
    sections = [Section(name.capitalize(), [Picture(figure, name)]) for name, figure in figures.items()]
    opening, headline = [equipment.purchases(result)], decision.headline(result)
    return Page(
        "Plan", result.study.name, headline, decision.tone(result), decision.key_figures(result), opening, sections
    )
