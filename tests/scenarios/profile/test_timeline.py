import numpy as np
import pandas as pd
import pytest

from network.errors import InputError
from tests.scenarios.studies import table

TIMES = pd.date_range("2024-05-11", periods=48, freq="h")
LOAD = np.arange(1, 49) / 50


def rows_text(rows):
    return table("time,load_factor", TIMES[rows], LOAD[rows])


@pytest.mark.parametrize(
    ("zone", "year", "step", "form"),
    [
        ("Europe/Berlin", 2023, 60, "%d.%m.%Y %H:%M"),
        ("Europe/Lisbon", 2024, 15, "%Y-%m-%d %H:%M"),
        ("America/New_York", 2023, 60, "%m/%d/%Y %H:%M"),
        ("America/Sao_Paulo", 2017, 60, "%Y-%m-%d %H:%M"),
        ("Australia/Sydney", 2023, 60, "%Y-%m-%d %H:%M %Z"),
        ("Europe/London", 2023, 60, "%Y-%m-%dT%H:%M%z"),
    ],
)
def test_a_year_in_local_time_keeps_every_step_in_order(read, zone, year, step, form):
    times = pd.date_range(str(year), str(year + 1), freq=f"{step}min", tz=zone, inclusive="left")
    load = np.arange(len(times))
    series = read(table("time,load_factor", times.strftime(form), load))
    assert (series.columns["load"].values == load).all()
    assert (series.position == load).all()
    assert (series.clock == times.tz_localize(None)).all()
    assert ["daylight saving" in note for note in series.notes] == [True] * ("%z" not in form)


def test_a_repeated_hour_that_was_sorted_in_is_put_back(read):
    times = pd.date_range("2023-10-28", "2023-10-30", freq="15min", tz="Europe/Berlin").tz_localize(None)
    order = np.argsort(times.to_numpy(), kind="stable")
    assert read(table("time,load", times[order], order)).columns["load"].values.tolist() == list(range(len(times)))


def test_market_days_of_23_and_25_hours(read):
    days = pd.date_range("2023", "2024", freq="h", tz="America/Chicago", inclusive="left").date
    hours = pd.Series(days).groupby(days).cumcount() + 1
    assert read(table("date,hour,load", days, hours, range(8760))).columns["load"].values.tolist() == list(range(8760))


@pytest.mark.parametrize("rows", [np.arange(48)[::-1], np.random.default_rng(0).permutation(48)])
def test_the_order_of_rows_does_not_matter(read, rows):
    assert read(rows_text(rows)).hash == read(rows_text(np.arange(48))).hash


def test_a_copied_row_counts_once(read):
    series = read(rows_text([*range(48), 7]))
    assert series.columns["load"].values.tolist() == LOAD.tolist()
    assert series.notes == ("line 50: the same as an earlier row, so not counted again",)


def test_two_values_for_one_time_are_refused(read):
    with pytest.raises(InputError, match="line 50: 2024-05-11 07:00 is also at line 9, with other values"):
        read(rows_text(np.arange(48)) + "2024-05-11 07:00,0.9\n")


def test_dates_that_lost_their_time_get_one_message(read):
    with pytest.raises(InputError, match="each needs its date and time of day") as refused:
        read(table("time,load", TIMES.date, LOAD))
    assert len(refused.value.faults) == 1


def test_short_gaps_are_interpolated(read):
    text = rows_text([*range(10), *range(13, 48)]).replace(",0.42\n", ",NaN\n").replace(",0.62\n", ",\n")
    series = read(text)
    assert series.columns["load"].values == pytest.approx(LOAD)
    assert (series.clock == TIMES).all()
    assert series.notes[0].startswith("gaps are interpolated: 3 h from 2024-05-11 10:00, 1 h from 2024-05-11 20:00")


def test_long_gaps_are_refused_or_skipped(read):
    kept = [*range(10), *range(14, 48)]
    with pytest.raises(InputError, match=r"a gap of 4 h from 2024-05-11 10:00 is too long.*long_gaps"):
        read(rows_text(kept))
    series = read(rows_text(kept), long_gaps="skip")
    assert series.position.tolist() == kept
    assert len(series) * series.hours_per_step == pytest.approx(8760)
    assert series.notes == ("gaps are left out: 4 h from 2024-05-11 10:00",)


def test_a_stated_step_must_be_the_files(read):
    with pytest.raises(InputError, match="60 minutes apart, but step_minutes is 15"):
        read(rows_text(np.arange(48)), step_minutes=15)
