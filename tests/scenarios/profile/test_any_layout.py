"""A random profile, in any mix of layouts, units and languages, is the profile of its clean table."""

import random

import numpy as np
import pandas as pd
import pytest

from tests.network.formats.tables.test_any_layout import save
from tests.scenarios.studies import study_with

FEEDER_KW = 3715  # Baran and Wu's total
# date, time, load, meter, unit
LANGUAGES = ["Date|Time|Load|Meter|Unit", "Datum|Uhrzeit|Last|Zähler|Einheit", "Data|Hora|Carga|Medidor|Unidade"]
LANGUAGES += ["Fecha|Hora|Demanda|Contador|Unidad", "日期|时间|负荷|电表|单位"]
LAYOUTS = ["stamps", "ending", "midnight", "periods", "hhmm", "range", "rows of days", "columns of days", "meters"]
LAYOUTS += ["register", "headerless"]


def time_cells(rng, layout, times, step):
    """The cells of each row after its date."""
    ends = times.hour * 60 + times.minute + step
    if layout in ("ending", "midnight"):
        return [[f"{end // 60 % (24 if layout == 'midnight' else 25):02}:{end % 60:02}"] for end in ends]
    if layout == "periods":
        form = rng.choice(["{}", "HE{:02}" if step == 60 else "SP{}"])
        return [[form.format(end // step)] for end in ends]
    if layout == "hhmm":
        return [[int(100 * (end // 60) + end % 60)] for end in ends]
    if layout == "range":
        return [
            [f"{start:%H:%M}", f"{end // 60 % 24:02}:{end % 60:02}"] for start, end in zip(times, ends, strict=True)
        ]
    return [[f"{start:%H:%M}"] for start in times]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("seed", range(8))
def test_the_load_factors_are_those_of_the_clean_table(tmp_path, layout, seed):
    rng = random.Random(f"{layout} {seed}")
    step, days = rng.choice([60, 30, 15]), rng.randint(2, 4)
    times = pd.date_range("2023-01-17", periods=days * 1440 // step, freq=f"{step}min")
    factors = np.array([rng.uniform(0.3, 1.1) for _ in times])
    sizes = {"kW": FEEDER_KW, "MW": FEEDER_KW / 1e3, "%": 100, "p.u.": 1, "kWh": FEEDER_KW * step / 60}
    unit = "kWh" if layout == "register" else rng.choice([*sizes][: 2 if layout == "meters" else None])
    values, keys = (factors * sizes[unit]).tolist(), {}
    date, time, load, meter, unit_word = rng.choice(LANGUAGES).split("|")
    dates = list(times.strftime(rng.choice(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d-%b-%Y"])))
    clocks, slots, above = time_cells(rng, layout, times, step), 1440 // step, [[f"{unit_word}: {unit}"]]

    if layout == "rows of days":
        form = rng.choice(["{number}", "H{number}", "{clock}"])
        header = [date, *(form.format(number=at + 1, clock=clocks[at][0]) for at in range(slots)), "Total"]
        by_day = [values[day * slots : (day + 1) * slots] for day in range(days)]
        rows = [*above, header, *([dates[day * slots], *own, sum(own)] for day, own in enumerate(by_day))]
    elif layout == "columns of days":
        rows = [*above, [time, *dates[::slots]], *([*clocks[at], *values[at::slots]] for at in range(slots))]
    elif layout == "headerless":
        timed = rng.random() < 0.5
        rows = [
            [*[f"{day} {clock[0]}"] * timed, value] for day, clock, value in zip(dates, clocks, values, strict=True)
        ]
        keys = {"units": {"load": unit}, "step_minutes": step}
    else:
        if layout == "register":
            values, keys = np.cumsum([4.5e6, *values]).tolist(), {"cumulative": True}
            dates.append(f"{times[-1] + pd.Timedelta(minutes=step):%Y-%m-%d}")
            dates, clocks = [*times.strftime("%Y-%m-%d"), dates[-1]], [*clocks, ["00:00"]]
        body = [[day, *clock, value] for day, clock, value in zip(dates, clocks, values, strict=True)]
        header = [date, *(["von", "bis"] if layout == "range" else [time])]
        if layout == "meters":
            body = [
                [name, *row[:-1], share * row[-1]] for name, share in (("A", 0.25), ("Max Road", 0.75)) for row in body
            ]
            body, header = body if rng.random() < 0.5 else rng.sample(body, len(body)), [meter, *header]
        if rng.random() < 0.5:
            load = rng.choice(["SUB1.FDR7", "Feeder 7 avg"])
        place = rng.choice(["title", "tag", "row", "above"])
        title = {
            "title": f"{load} ({unit})",
            "tag": f"{unit} {load}" if load.isascii() and " " in load else f"{load}_{unit}",
        }.get(place, load)
        keys |= {"columns": {"load": title}} if "7" in title else {}
        rows = [
            *above * (place == "above"),
            [*header, title],
            *[[*[None] * len(header), unit]] * (place == "row"),
            *body,
        ]

    source = save(rng, tmp_path / "year", [rows])
    profile = study_with(levels=None, profile={"source": source, "price_per_mwh": 50, "levels": 3, **keys}).profile
    assert profile.series.step_minutes == step
    assert profile.load_factor == pytest.approx(factors, rel=1e-9)
