from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

from network.errors import InputError
from scenarios.profile.reading import read_series
from scenarios.profile.section import ProfileSection
from tests.scenarios.studies import table

TIMES = pd.date_range("2024-05-11", periods=72, freq="h")
LOAD = np.linspace(0.3, 1, 72).round(3)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("time", "%Y-%m-%d %H:%M"),
        ("Timestamp (UTC)", "%Y-%m-%dT%H:%M:%S.000Z"),
        ("time", "%Y-%m-%d %H:%M:%S+05:30"),
        ("time", "%Y/%m/%d %H:%M CEST"),
        ("date", "%d/%m/%Y %H:%M"),
        ("date", "%m/%d/%Y %I:%M %p"),
        ("date", "%m/%d/%y %I %p"),
        ("Datum", "%d.%m.%y %H:%M"),
        ("time", "%d-%b-%Y %H:%M"),
        ("time", '"%A, %B %d, %Y %H:%M"'),
        ("time", "%d de maio de %Y %Hh%M"),
        ("time", "%Y%m%d%H%M"),
        ("time", "%Y%m%d%H"),
        ("time", "%Y%m%dT%H%M%SZ"),
        ("MTU", "%d.%m.%Y %H:%M - %d.%m.%Y %H:59"),
        ("", "%Y-%m-%d %H:%M"),
        ("Zeitstempel", "%Y-%m-%d %H:%M"),
        ("Data,Hora", "%d/%m/%Y,%H:%M"),
        ("date,interval", "%Y%m%d,%H:%M-%H:59"),
        ("date,hour", "%Y-%m-%d,%H"),
        ("Year,Month,Day,Hour,Minute", "%Y,%m,%d,%H,%M"),
    ],
)
def test_date_spellings(read, header, form):
    series = read(table(f"{header},load_factor", TIMES.strftime(form), LOAD))
    assert (series.clock == TIMES).all()
    assert (series.step_minutes, series.notes) == (60, ())
    assert series.columns["load"].values.tolist() == LOAD.tolist()


@pytest.mark.parametrize(
    "cells",
    [
        ((TIMES - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)).to_numpy().round(5),
        [int(time.timestamp()) for time in TIMES],
        [int(time.timestamp()) * 1000 for time in TIMES],
        (TIMES - pd.Timedelta(seconds=1)).strftime("%Y-%m-%d %H:%M:%S"),
        [f"{(time - timedelta(days=1)).date()} 24:00" if time.hour == 0 else time for time in TIMES],
    ],
    ids=["spreadsheet", "unix", "milliseconds", "a second early", "24:00"],
)
def test_other_clocks(read, cells):
    assert (read(table("time,load", cells, LOAD)).clock == TIMES).all()


@pytest.mark.parametrize(("title", "step"), [("Hour Ending", 60), ("period", 30), ("interval", 15)])
def test_periods_counted_from_1(read, title, step):
    times = pd.date_range("2024-05-11", periods=2 * 1440 // step, freq=f"{step}min")
    periods = (60 * times.hour + times.minute) // step + 1
    assert (read(table(f"date,{title},load", times.date, periods, np.ones(len(times)))).clock == times).all()


def test_dates_that_fit_both_orders_get_a_note(read):
    times = pd.date_range("2024-02-01", periods=72, freq="h")
    series = read(table("time,load", times.strftime("%d/%m/%Y %H:%M"), LOAD))
    assert (series.clock == times).all()
    assert "01/02/2024 is read day first, as 2024-02-01" in series.notes[0]


@pytest.mark.parametrize(("rows", "step"), [(8760, 60), (8784, 60), (35040, 15)])
def test_a_year_needs_no_times(read, rows, step):
    series = read("load\n" + "0.5\n" * rows)
    assert (series.step_minutes, series.years, series.clock) == (step, 1, None)


def test_other_rows_without_times_need_their_step(read):
    with pytest.raises(InputError, match=r"has no times.*step_minutes"):
        read(table("load", LOAD))
    assert read(table("load", LOAD), step_minutes=10).hours == 12
    assert read(table("hour,load", range(1, 73), LOAD)).hours == 72
    assert read(table("time,load", TIMES.strftime("%H:%M")[:24], LOAD[:24])).hours_per_step == pytest.approx(365)


@pytest.mark.parametrize("apart", [False, True])
def test_workbook_cells(tmp_path, apart):
    book = Workbook()
    book.active.append(["Feeder 7"])
    book.active.append(["Date", *["Time"] * apart, "Load (pu)"])
    for time, load in zip(TIMES.to_pydatetime(), LOAD.tolist(), strict=True):
        book.active.append([datetime(*time.timetuple()[:3]), time.time(), load] if apart else [time, load])
    book.create_sheet("notes").append(["metered in May"])
    book.save(tmp_path / "year.xlsx")
    series = read_series(ProfileSection(source="year.xlsx"), (), tmp_path)
    assert (series.clock == TIMES).all()
    assert series.columns["load"].values.tolist() == LOAD.tolist()


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("2024-02-30 01:00", "line 7: '2024-02-30 01:00' is not a date"),
        ("2024-05-11 25:00", "line 7: '2024-05-11 25:00' has no valid time of day"),
        ("", "line 7: its date or time is empty"),
        ("2024-05-11 05:00+01:00", "line 7: some times have an offset"),
        ("2024-05-11 05:20", "line 7: 2024-05-11 05:20 is off the 60-minute steps"),
        ("2204-05-11 05:00", r"to 2204-05-11 05:00 \(line 7\) is more than the limit"),
    ],
)
def test_a_bad_time_is_named(read, cell, message):
    with pytest.raises(InputError, match=message):
        read(table("time,load", [*TIMES[:5], cell, *TIMES[6:]], LOAD))
