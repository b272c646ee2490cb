import numpy as np
import pandas as pd
import pytest

from network.errors import InputError
from tests.scenarios.studies import profile_study, study_with, table

TIMES = pd.date_range("2024-05-20", periods=3, freq="15min")
SHARES = np.array([0.25, 0.5, 1])
FEEDER_KW, FEEDER_KVAR = 3715, 2300  # Baran and Wu's totals
SUN = [{"bus": 18, "kind": "solar", "p_max_kw": 500}]


@pytest.mark.parametrize(
    ("title", "full"),
    [
        ("load_factor", 1),
        ("Demand [p.u.]", 1),
        ("Load (%)", 100),
        ("load_kw", FEEDER_KW),
        ("Carga (MW)", FEEDER_KW / 1e3),
        ("kWh", FEEDER_KW / 4),
        ("load kVA", np.hypot(FEEDER_KW, FEEDER_KVAR)),
    ],
)
def test_load_units(tmp_path, title, full):
    study = profile_study(tmp_path, table(f"time,{title}", TIMES, full * SHARES))
    assert study.profile.load_factor == pytest.approx(SHARES)


@pytest.mark.parametrize(
    ("title", "per_mwh"), [("price", 1), ("Price (€/MWh)", 1), ("price $/kWh", 1e3), ("price ct/kWh", 10)]
)
def test_price_units(tmp_path, title, per_mwh):
    study = profile_study(tmp_path, table(f"time,load,{title},price note", TIMES, SHARES, [-4, 8, 9], "abc"))
    assert study.profile.columns["price"] == pytest.approx(per_mwh * np.array([-4, 8, 9]))
    assert any("columns not read: 'price note'" in note for note in study.notes)


@pytest.mark.parametrize(("title", "full"), [("solar", 1), ("PV %", 100), ("pv_kw", 37), ("GHI (W/m²)", 1000)])
def test_solar_units(tmp_path, title, full):
    study = profile_study(tmp_path, table(f"time,load,{title}", TIMES, SHARES, full * SHARES), generators=SUN)
    assert study.profile.columns["solar"] == pytest.approx(SHARES)


def test_named_columns_and_a_stated_peak(tmp_path):
    text = table("when,Feeder 7 amps,Feeder 8 MW,load", TIMES, 120 * SHARES, [3.715, 3.715, 7.43], "xyz")
    chosen = profile_study(tmp_path, text, keys={"columns": {"load": "feeder 8 mw"}})
    assert chosen.profile.load_factor == pytest.approx([1, 1, 2])
    scaled = profile_study(tmp_path, text, keys={"columns": {"load": "Feeder 7 amps"}, "peak_load_factor": 1.2})
    assert scaled.profile.load_factor == pytest.approx(1.2 * SHARES)


def test_a_groups_kw_are_of_its_own_buses(tmp_path):
    text = table("time,load_kw,Mill (kW)", TIMES, (FEEDER_KW - 840) * SHARES, [840, 420, 0.84])
    study = profile_study(tmp_path, text, load_groups=[{"name": "mill", "buses": [24, 25]}])  # 420 kW each
    assert study.profile.columns["load"] == pytest.approx(SHARES)
    assert study.profile.group_factors()["mill"] == pytest.approx([1, 0.5, 0.001])


def test_a_table_as_a_spreadsheet_saves_it(read):
    lines = ["Messung;;", "Datum;Last;Preis", "dd.mm.yyyy;kW;EUR/MWh"]
    lines += ["20.05.2024 00:00;1.234,5;40,5", ";;", "20.05.2024 01:00;987,25;-3", "Total;2.221,75;"]
    series = read("\ufeff" + "\r\n".join(lines))
    assert (series.columns["load"].unit, series.columns["load"].values.tolist()) == ("kw", [1234.5, 987.25])
    assert series.columns["price"].values.tolist() == [40.5, -3]
    assert series.notes == ("line 7: not a time step, so not read",)


def test_currency_and_percent_formats(read):
    series = read(table("time,load,price", TIMES, ["25%", "50 %", "100%"], ['"$1,040.50"', "($3.25)", "-$2"]))
    assert series.columns["load"].values.tolist() == SHARES.tolist()
    assert series.columns["price"].values.tolist() == [1040.5, -3.25, -2]


def test_a_data_frame():
    frame = pd.DataFrame({"load": SHARES, "price": [1, np.nan, 3]}, index=TIMES.tz_localize("Europe/Lisbon"))
    study = study_with(levels=None, profile={"source": frame})
    assert study.profile.columns["price"].tolist() == [1, 2, 3]
    assert study.changed({"profile.levels": 3}).profile.series is study.profile.series
    assert study.changed({"profile.source": 2 * frame}).profile.columns["price"].tolist() == [2, 4, 6]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("time,load\n", "fewer than two rows"),
        (table("time,flow", TIMES, SHARES), "no load column among 'time', 'flow'"),
        (table("time,load,demand", TIMES, SHARES, SHARES), "'load' and 'demand' both give load"),
        (table("time,load", TIMES, [1, "high", 1]), "line 3: load: must be a number, not 'high'"),
        (table("time,load", TIMES, [1, "inf", 1]), "line 3: load: must be a number"),
        (table("time,load", TIMES, ["0,5", "0,6", "0,7"]), "more cells than the header's 2; with decimal commas"),
        (table("time,load", TIMES, [1, -0.2, 1]), "is -0.2 at 2024-05-20 00:15, but a load cannot be negative"),
        (table("time,load", TIMES, 2000 * SHARES), r"2e\+03 times the network's own load.*peak_load_factor"),
        (table("time,load (A)", TIMES, SHARES), "set profile.peak_load_factor"),
        (table("time,load,solar", TIMES, SHARES, [0, 80, 90]), "'solar': is 80 at 2024-05-20 00:15; give a share"),
        (table("time,load,solar", TIMES, SHARES, [""] * 3), "column 'solar' is empty"),
        (table("time,load", TIMES, SHARES), "has no solar column, which the study's solar units need"),
        (table("time,load,solar,list price", TIMES, SHARES, SHARES, SHARES), "has no price column"),
    ],
)
def test_faults_name_the_file_and_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=f"study: profile: .*year.csv: .*{message}"):
        profile_study(tmp_path, text, generators=SUN)


def test_the_files_faults_come_with_the_studys(tmp_path):
    with pytest.raises(InputError) as refused:
        profile_study(tmp_path, table("time,load", TIMES, [1, "?", 1]), keys={"level": 4}, limits={"vm_min_pu": 95})
    assert len(refused.value.faults) == 3


def test_levels_cannot_stand_beside_a_profile():
    with pytest.raises(InputError, match=r"levels: cannot stand beside \[profile\]"):
        study_with(profile={"source": pd.DataFrame({"load": SHARES, "price": SHARES}, index=TIMES)})


HOURS = pd.date_range("2024-05-20", periods=24, freq="h")
SHAPE = np.round(1000 + 500 * np.sin(np.arange(24)))


@pytest.mark.parametrize(
    ("title", "unit"),
    [("LoadMW", "mw"), ("mw_avg", "mw"), ("F7 kWh/h", "kw"), ("F7 [W]", "w"), ("馈线 千瓦", "kw"), ("F7 kVAr", "")],
)
def test_a_unit_counts_anywhere_in_a_named_title(read, title, unit):
    assert read(table(f"time,{title}", TIMES, SHARES), columns={"load": title}).columns["load"].unit == unit


@pytest.mark.parametrize(
    ("title", "per_mwh"),
    [
        ("p/kWh", 10),
        ("rate_cents_per_kwh", 10),
        ("Spot øre/kWh", 10),
        ("c€/kWh", 10),
        ("GBP per kWh", 1e3),
        ("Tariff C (EUR/MWh)", 1),
        ("Central (EUR/MWh)", 1),
    ],
)
def test_hundredths_in_a_named_price(tmp_path, title, per_mwh):
    text = "Prices\n" + table(f"time,load,{title}", TIMES, SHARES, [6] * 3)
    assert profile_study(tmp_path, text, keys={"columns": {"price": title}}).profile.columns["price"][0] == 6 * per_mwh


def test_units_above_the_table(read):
    body = table("time,load", TIMES, SHARES)
    assert read("Feeder 7, 11 kV, rated 5 MVA\nAll values in MW\n" + body).columns["load"].unit == "mw"
    with pytest.raises(InputError, match=r"could be in kw, mw; give its unit with profile\.units"):
        read("Load in kW or MW\n" + body)
    assert read("Load in kW or MW\n" + body, units={"load": "MW"}).columns["load"].unit == "mw"


def test_a_load_without_a_unit_gets_a_warning(tmp_path):
    study = profile_study(tmp_path, table("time,F7", TIMES, 1.8 * SHARES), keys={"columns": {"load": "F7"}})
    assert any("has no unit, so it is read as a factor" in note for note in study.notes)


def test_a_column_of_units(read):
    assert read(table("time,Value,Unit", TIMES, SHARES, ["MW"] * 3)).columns["load"].unit == "mw"
    with pytest.raises(InputError, match="could be in mw, kw"):
        read(table("time,Value,Unit", TIMES, SHARES, ["MW", "kW", "MW"]))


def test_meters_are_chosen_and_unlike_series_are_not_added(read):
    def long(title, names):
        return table(f"{title},time,kW", np.repeat(names, 24), [*HOURS, *HOURS], [*SHAPE, *(2 * SHAPE)])

    assert read(long("Meter", ["7", "8"]), meters=[8]).columns["load"].values.tolist() == (2 * SHAPE).tolist()
    with pytest.raises(InputError, match=r"holds unlike channels \(Import, Export\)"):
        read(long("Channel", ["Import", "Export"]))
    with pytest.raises(InputError, match=r"each time comes once for each 'Scenario' \(low, high\)"):
        read(long("Scenario", ["low", "high"]))
    high = read(long("Scenario", ["low", "high"]), columns={"meter": "Scenario"}, meters=["high"])
    assert high.columns["load"].values.tolist() == (2 * SHAPE).tolist()


def test_a_meter_that_replaces_another_is_not_added(read):
    series = read(table("Meter,time,kW", np.repeat(["old", "new"], 12), HOURS, SHAPE))
    assert (series.columns["load"].values.tolist(), series.notes) == (SHAPE.tolist(), ())


@pytest.mark.parametrize("code", [9999, -999, 99999.9, 32767])
def test_a_code_for_no_reading_is_a_gap(read, code):
    series = read(table("time,kW", HOURS, [*SHAPE[:5], code, *SHAPE[6:]]))
    assert series.columns["load"].values[5] == (SHAPE[4] + SHAPE[6]) / 2
    assert "line 7 is far from all other values" in series.notes[0]


def test_a_spike_is_kept_with_a_warning_and_an_ordinary_999_without_one(read):
    (note,) = read(table("time,kW", HOURS, [*SHAPE[:5], 81234, *SHAPE[6:]])).notes
    assert "its peak, 81234 at 2024-05-20 05:00" in note
    assert read(table("time,kW", HOURS, [*SHAPE[:5], 999, *SHAPE[6:]])).notes == ()


def test_a_register_that_falls_is_refused(read):
    counts = np.cumsum(SHAPE)
    with pytest.raises(InputError, match="falls at 2024-05-20 20:00"):
        read(table("time,kWh", HOURS, counts % counts[20]), cumulative=True)


@pytest.mark.parametrize(
    "text",
    [
        ", ".join(map(str, SHAPE / 2e3)),
        "\n".join(map(str, SHAPE / 2e3)).replace(".", ","),
        table("", range(24), SHAPE / 2e3),
    ],
)
def test_bare_lists(read, text):
    series = read(text)
    assert (series.step_minutes, series.columns["load"].values.tolist()) == (60, (SHAPE / 2e3).tolist())
