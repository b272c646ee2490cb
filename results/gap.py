"""A proven gap. Most of a total cost must be paid whatever is bought, so the gap is also set against the saving."""

from results.records.result import Bound, ResultRecord

_CENT = 0.005


def gap(result: ResultRecord) -> float | None:
    """The most that any feasible plan can cost less than this one. The bound is of the levels, and so is this."""
    cost = result.total_cost_at_levels
    if not result.feasible or not result.bound or result.bound.lower_bound is None or cost is None:
        return None
    if result.follows_replay and cost < result.bound.lower_bound - _CENT:  # It need not keep the limits at every level.
        return None
    return max(cost - result.bound.lower_bound, 0)


def percent_of_saving(gap: float | None, saving: float | None) -> float | None:
    """None unless there is a saving."""
    return 100 * gap / saving if gap is not None and saving is not None and saving > _CENT else None


def share_of_saving(gap: float | None, saving: float | None) -> str:
    """Such as "109 % of the saving"; empty without a gap or a saving."""
    if (percent := percent_of_saving(gap, saving)) is None or (gap or 0) < _CENT:
        return ""
    figure = f"{percent:,.0f}" if percent >= 10 else f"{percent:.2g}" if percent >= 0.01 else "under 0.01"
    return f"{figure} % of the saving"


def note_with_share(note: str, gap: float | None, saving: float | None) -> str:
    return f"{note}; the gap is {share}" if (share := share_of_saving(gap, saving)) else note


def with_share_of_saving(result: ResultRecord) -> Bound | None:
    """The result's bound, whose note the exact method wrote without knowing the baseline."""
    if result.bound is None or result.appraisal is None:
        return result.bound
    note = note_with_share(result.bound.note, gap(result), result.appraisal.npv)
    return result.bound.model_copy(update={"note": note})
