"""A plan's replay over its study's profile."""

from collections.abc import Callable

from results.records.result import ResultRecord
from results.table import COUNT, KVAR, POWER, VOLTAGE, Column, Table, shown
from results.wording import money

_RULES = {
    "local": "The controllers run in time order. What has none uses the settings of the nearest level.",
    "nearest-level": "Each step uses the settings of the nearest level, as a central dispatch could.",
}
_OWN_CONTROLS = (
    " The feeder's own controls settle at each step from where its script leaves them. Their operations are not"
    " counted, and only the levels show whether they hunt."
)


def trace(result: ResultRecord) -> Table:
    values = [Column(key, form=VOLTAGE) for key in ("vm_min_pu", "vm_max_pu")]
    values += [Column(key, form=POWER) for key in ("loss_kw", "substation_kw", "substation_kvar")]
    rows, profile = [], result.study.profile
    dated = profile is not None and profile.series.clock is not None
    if result.replay and profile:
        steps, series = result.replay.trace, profile.series
        times = series.elapsed_hours if series.clock is None else series.clock.astype(str)
        names = [result.levels[place].name for place in steps.level]
        figures = [getattr(steps, column.key) for column in values]
        rows = list(zip(times.tolist(), names, *figures, *steps.settings.values(), strict=True))
        values += [Column(name, form=KVAR) for name in steps.settings]
    return Table("replay", "Replay", [Column("time" if dated else "hour"), Column("level"), *values], rows)


def replay_in_brief(result: ResultRecord) -> list[Table]:
    if not (replay := result.replay):
        return []
    by_levels, solved = replay.at_levels or result, [state for state in result.levels if state.converged]
    gain = None if replay.at_levels else result.appraisal

    def extreme(key: str, pick: Callable[..., float | None], form: str) -> tuple[str, str]:
        values = [value for state in solved if (value := getattr(state, key)) is not None]
        return shown(getattr(replay, key), form), shown(pick(values, default=None), form)

    rows = [
        ("total cost", money(replay.total_cost), money(by_levels.total_cost)),
        ("net saving", money(replay.saving if gain else None), money(gain.npv if gain else None)),
        ("losses, MWh a year", shown(replay.yearly_loss_mwh, POWER), shown(by_levels.yearly_loss_mwh, POWER)),
        ("lowest voltage, pu", *extreme("vm_min_pu", min, VOLTAGE)),
        ("highest voltage, pu", *extreme("vm_max_pu", max, VOLTAGE)),
        ("highest loading, %", *extreme("max_loading_percent", max, POWER)),
        ("hours a year outside the limits", shown(replay.hours_outside_limits, POWER), "-"),
        ("the same if nothing is bought", shown(replay.baseline_hours_outside_limits, POWER), "-"),
    ]
    columns = [Column("figure"), Column("replay", "every step", "s"), Column("levels", "the levels", "s")]
    title = f"Replay over {replay.steps:,} steps of {replay.step_minutes:g} minutes"
    moves = [Column("device"), Column("per_year", "a year", ",.0f"), Column("daily", "most in a day", COUNT)]
    operations = [(one.name, one.per_year, one.most_in_a_day) for one in replay.switchings]
    has_own = any(state.by_phase and (state.by_phase.own_taps or state.by_phase.own_banks) for state in solved)
    known = [(figure, at_steps, at_levels) for figure, at_steps, at_levels in rows if {at_steps, at_levels} != {"-"}]
    return [
        Table("replay", title, columns, known, _RULES[replay.rule or "nearest-level"] + _OWN_CONTROLS * has_own),
        Table(
            "replay",
            "Switching operations",
            moves,
            operations,
            "Each step of a tap or stage of a bank counts as one." * bool(replay.rule),
        ),
    ]
