import re
import zipfile

import numpy as np
import openpyxl
import pytest

from network.errors import InputError
from network.formats import limits
from network.formats.load import load_network
from network.powerflow.backward_forward import backward_forward_flow

HEADER = "from_bus,to_bus,r_ohm,x_ohm,p_kw,q_kvar\n"
ROWS = "1,2,0.0922,0.047,100,60\n2,3,1.366,0.2511,1244,888\n2,10,0.819,0.707,40.4,-30\n"
CLEAN = HEADER + ROWS
CELLS = [[float(cell) for cell in row.split(",")] for row in ROWS.split()]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", base_kv=10):
        (tmp_path / "feeder.csv").write_bytes(text.encode(encoding))
        return load_network(tmp_path / "feeder.csv", base_kv=base_kv)

    return read


@pytest.fixture
def read_book(tmp_path):
    def read_book(**sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "feeder.xlsx")
        return load_network(tmp_path / "feeder.xlsx", base_kv=10)

    return read_book


def test_a_clean_table_in_per_unit(read):
    network = read(HEADER.strip() + ",max_i_a\n" + ROWS.replace("60\n", "60,200\n"))
    assert network.bus_ids == (1, 2, 3, 10) and network.notes == ()
    assert network.branches.label == ("branch 1-2", "branch 2-3", "branch 2-10")
    assert network.branches.z[1] == pytest.approx(0.01366 + 0.002511j)
    assert network.loads.s_power[1] == pytest.approx(1.244 + 0.888j)
    assert network.branches.max_i_from == pytest.approx([3**0.5 * 10 * 0.2, np.inf, np.inf])


VARIANTS = {
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "a title and empty rows": "sep=,\nFeeder 7; from the map, 2020\n,,,\n\n" + CLEAN.replace("\n", "\r\n\r\n"),
    "common names": " From , TO BUS ,R (Ω),X [ohm],P (kW),Q (kVAr)\n" + ROWS,
    "a paper's names": "Sending end,Receiving end,Resistance (ohms),Reactance (ohms),PL (kW),QL (kvar)\n" + ROWS,
    "indices as names": "i,j,Rij (Ω),Xij (Ω),Pj (kW),Q at receiving end (kvar)\n" + ROWS,
    "ohms through a Windows code page": "From,To,R (O),X [?],P (kW),Q (kvar)\n" + ROWS,
    "milliohms": "Von,Nach,R (mΩ),X (mΩ),Wirkleistung (kW),Blindleistung (kvar)\n"
    "1,2,92.2,47,100,60\n2,3,1366,251.1,1244,888\n2,10,819,707,40.4,-30",
    "Markdown": "".join(
        f"| {row.replace(',', ' | ')} |\n" for row in [HEADER.strip(), "---," * 5 + "--:", *ROWS.split()]
    ),
    "units in a second row": "From,To,R,X,P,Q\n-,-,(ohm),(ohm),kW,kvar\n" + ROWS,
    "megawatts": "to,from,r_ohm,x_ohm,p_mw,q_mvar\n2,1,.0922,.047,.1,.06\n3,2,1.366,.2511,1.244,.888\n"
    "10,2,.819,.707,.0404,-.03",
    "as MATLAB saves it": HEADER.replace(",", " ")
    + "\n".join(" ".join(f"{cell:.7e}" for cell in row) for row in CELLS),
    "rows in another order": HEADER + "\n".join(ROWS.split()[::-1]),
    "an index column": "Branch no.," + CLEAN.strip().replace("\n", "\n7,"),
    "comments and a repeated header": CLEAN.replace("2,10", "# lateral, new\n" + HEADER + "2.0,10"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "an open tie": HEADER.strip() + ",status\n" + ROWS.replace("\n", ",1\n") + "3,1,1,1,0,0,open",
}


@pytest.mark.parametrize("name", VARIANTS)
def test_variants_give_the_clean_result(read, name):
    network, clean = read(VARIANTS[name]), read(CLEAN)
    assert network.branches.z.tolist() == clean.branches.z.tolist()
    assert backward_forward_flow(network).v.tolist() == backward_forward_flow(clean).v.tolist()
    assert network.bus_ids == clean.bus_ids and network.notes == ()


def test_text_names_in_a_windows_code_page(read):
    text = HEADER + "Subestação,B10,1,1,100,60\nB10,B2,1,1,100,60\nB10,007,1,1,5,5"
    network = read(text, "cp1252")
    assert network.bus_ids == ("007", "B2", "B10", "Subestação")
    assert network.hash == read(text, "utf-16").hash
    assert network.notes[0].startswith("not UTF-8, so read as Windows-1252")


def test_a_reversed_first_branch_gets_a_note(read):
    (note,) = read(HEADER + "2,1,1,1,100,50\n2,3,1,1,100,50").notes
    assert note == "bus 2 is taken as the substation, but line 2 may be reversed; if it is bus 1, swap the two there"


def test_impedances_per_kilometre(read):
    network = read("from,to,Length (m),R (ohm/km),X (ohm/km),kW,kvar\n1,2,2500,0.4,0.2,500,100")
    assert network.branches.z == pytest.approx([0.01 + 0.005j])


def test_ratings_as_apparent_power(read):
    for title, rating in (("Rating (MVA)", 2.5), ("s_max_kva", 2500)):
        assert read(f"{HEADER.strip()},{title}\n1,2,1,1,900,90,{rating}").branches.max_i_to.tolist() == [2.5]


def test_a_tie_closes_a_loop(read):
    network = read(CLEAN + "10,3,1,1,0,0")
    assert len(network.branches) == network.node_count
    assert network.loads.s_power.sum() == pytest.approx(1.3844 + 0.918j)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("From,To,R,X,P,Q\n" + ROWS, "columns without a unit: read R as r_ohm, X as x_ohm, P as p_kw, Q as q_kvar"),
        (CLEAN.replace("q_kvar", "q_kvar,max_j_a"), "column 'max_j_a' is not read; did you mean max_i_a?"),
        (CLEAN.replace("q_kvar", "q_kvar,Node"), "column 'Node' is not read"),
        (CLEAN + "Total,,,,1384.4,918\nSource: the utility", "line 5, line 6: not a branch, so not read"),
        (HEADER + "-,1,-,-,0,0.0\n" + ROWS, "line 2: not a branch, so not read"),
        (f"{HEADER.strip()},max_i_a\n1,2,1,1,900,90,0.3", "branch 1-2 would carry about 174 times its rating"),
        (CLEAN + "3,4,1,1,,", "line 5: P and Q are empty, so taken as no load"),
        (CLEAN.replace("1244", '"1,244"'), "1,244: read with a thousands separator"),
        (HEADER + "1,2,1,1,1.2,0.5", "MW given as kW"),
        (HEADER + "1,2,1,1,1200000,500000", "1000 times too large"),
        (f"{HEADER.strip()},status\n1,2,1,1,90,9,1\n2,3,1,1,0,0,0\n3,4,1,1,7,0,1", "with 7.0 kW of load: 3, 4"),
    ],
    ids=range(11),
)
def test_assumptions_and_suspect_units_get_a_note(read, text, note):
    (found,) = read(text).notes
    assert note in found


FAULTS = {
    "line 5: branch 20-21 is disconnected: no path joins bus 20 to the substation (bus 1)": CLEAN + "20,21,1,1,5,5",
    "line 5: branch 20-21 is disconnected": CLEAN + "20,21,1,1,5,5\n21,22,1,1,5,5\n22,20,1,1,5,5",
    "did you mean bus Mill?": CLEAN + "3,Mill,1,1,5,5\nmill,Farm,1,1,5,5",
    "line 5: branch 4-3 may be reversed": CLEAN + "4,3,1,1,0,0",
    "line 5: branch 3-3 joins a bus to itself": CLEAN + "3,3,1,1,0,0",
    "line 5: bus 3 already has a load on line 3": CLEAN + "10,3,1,1,1244,888",
    "no substation": CLEAN + "3,1,1,1,0,0",
    "line 3: p_kw: must be a number, not 'NaN'": CLEAN.replace("1244", "NaN"),
    "line 3: State: must be 1 or 0": HEADER.strip() + ",State\n1,2,1,1,9,9,closed\n2,3,1,1,9,9,opne",
    "line 3: p_kw: is empty": CLEAN.replace("1244", ""),
    "line 3: to_bus: must name a bus, not 'nan'": CLEAN.replace("2,3,", "2,nan,"),
    "line 3: r_ohm: must be 0 or more": CLEAN.replace("1.366", "-1.366"),
    "line 2: has more cells than the header's 6; with decimal commas": CLEAN.replace(".", ","),
    "line 5: has only 4 of the header's 6 cells": CLEAN + "3,4,1,1",
    "line 2: p_kw: 1.244 could be 1.244 or 1244": (HEADER + "1,2,1,1,1.244,5").replace(",", ";"),
    "line 1: no column for x_ohm (not understood: 'z_ohm')": CLEAN.replace("x_ohm", "z_ohm"),
    "column 'R (p.u.)' is per unit": CLEAN.replace("r_ohm", "R (p.u.)"),
    "columns 'p_kw' and 'P (MW)' both give p_kw": CLEAN.replace("q_kvar", "q_kvar,P (MW)"),
    "impedances per km need a column length_km": CLEAN.replace("r_ohm", "r_ohm_per_km"),
    "R and X could be totals or per km": "From,To,Length (km),R,X,kW,kvar\n1,2,3,1,1,5,5",
    "column 'Capacity' needs its unit": CLEAN.replace("q_kvar", "q_kvar,Capacity"),
    "line 5: to_bus: is empty": CLEAN + "Summit,,1,1,5,5",
    "line 2: from_bus: is empty": HEADER + "-,1,0,0,50,5\n" + ROWS,
    "line 1: not a feeder table": ROWS,
    "has no branches": HEADER,
    "is empty": "\n",
    "and 10 more faults": HEADER + "1,2,?,1,1,1\n" * 30,
    "more than the limit of 3,000,000 cells": HEADER + "," * 3_000_000,
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults_are_named(read, message):
    with pytest.raises(InputError, match=r"feeder\.csv: .*" + re.escape(message)):
        read(FAULTS[message])


@pytest.mark.parametrize("base_kv", [None, 0, 12660, float("nan")])
def test_base_kv_must_be_given_in_kilovolts(read, base_kv):
    with pytest.raises(InputError, match="base_kv"):
        read(CLEAN, base_kv=base_kv)


def test_too_many_buses(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BUSES", 3)
    with pytest.raises(InputError, match="has more than the limit of 3 buses"):
        read(CLEAN)


def test_a_workbook_with_a_cover_a_title_and_numbers_as_text(read, read_book):
    rows = [["Feeder 7"], [], [None, *HEADER.strip().split(",")], *([None, *row] for row in CELLS)]
    rows[3][3] = " 0,0922"
    assert read_book(Cover=[["Survey"]], Data=rows).hash == read(CLEAN).hash


def test_workbook_faults(read_book):
    header = HEADER.strip().split(",")
    with pytest.raises(InputError, match="sheets A and B each hold such a table"):
        read_book(A=[header, *CELLS], B=[header, *CELLS])
    with pytest.raises(InputError, match=r"sheet A: row 2: p_kw: the formula =2\*50 has no saved result"):
        read_book(A=[header, [1, 2, 1, 1, "=2*50", "=E2/2"]])


def test_text_that_looks_like_a_formula_names_a_bus_but_an_unsaved_formula_does_not(read, read_book):
    assert read(HEADER + "1,=1+1,1,1,100,50").bus_ids == (1, "=1+1")
    with pytest.raises(InputError, match=r"row 2: to_bus: must name a bus, not '=A2\+1'"):
        read_book(A=[HEADER.strip().split(","), [1, "=A2+1", 1, 1, 100, 50]])


def test_a_formula_gives_its_saved_result(read_book, tmp_path):
    with pytest.raises(InputError):
        read_book(A=[HEADER.strip().split(","), [1, 2, 1, 1, "=2*50", 5]])
    with zipfile.ZipFile(tmp_path / "feeder.xlsx") as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"</f><v\s*(/>|></v>)", b"</f><v>100</v>", old.read(name)))
    assert load_network(tmp_path / "saved.xlsx", base_kv=10).loads.s_power[0] == 0.1 + 0.005j


def test_an_archive_that_unpacks_too_far_or_is_no_workbook(tmp_path):
    for size, message in ((10, "not a readable xlsx workbook"), (limits.MAX_UNPACKED_BYTES + 1, "unpacks to more")):
        with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
            archive.writestr("xl/sharedStrings.xml", "0123456789")
            archive.infolist()[0].file_size = size
        with pytest.raises(InputError, match=message):
            load_network(tmp_path / "a.xlsx", base_kv=10)
