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
