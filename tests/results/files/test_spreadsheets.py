import csv
import zipfile

import openpyxl
import pytest

from results.files.spreadsheets import write_csv, write_workbook
from results.table import MONEY, Column, Table
from results.tables.plan.workbook import plan_tables
from tests.results import runs

FORMULAS = ["=1+1", "+1", "-A1", "@SUM(A1)", " =1+1"]
TEXTS = ["<script>", "[red]", "$x_$", "São Vicente", 'a,"b"', "two\nlines", "#N/A"]
TABLE = Table("t", "", [Column("=name"), Column("cost", "", MONEY)], [(text, -1234.5678) for text in FORMULAS + TEXTS])


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as lines:
        return list(csv.reader(lines))


def test_csv_disarms_formulas_and_leaves_other_text_and_numbers(tmp_path):
    header, *rows = read_csv(path := write_csv(TABLE, tmp_path / "t.csv"))
    assert header == ["'=name", "cost"]
    assert rows == [[text, "-1234.5678"] for text in [f"'{formula}" for formula in FORMULAS] + TEXTS]
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")


def test_a_workbook_holds_text_as_typed_and_numbers_in_full(tmp_path):
    sheet = openpyxl.load_workbook(write_workbook([TABLE], tmp_path / "t.xlsx"))["t"]
    assert list(sheet.values) == [("=name", "cost"), *TABLE.rows]
    assert {cell.data_type for cell in sheet["A"]} == {"s"}
    assert sheet["B2"].number_format == "#,##0"


def test_control_characters_are_spelt_out(tmp_path):
    table = Table("t", "", [Column("name")], [["\t=1\x1b[2J"]])
    assert read_csv(write_csv(table, tmp_path / "t.csv"))[1] == [r"\t=1\x1b[2J"]
    assert openpyxl.load_workbook(write_workbook([table], tmp_path / "t.xlsx"))["t"]["A2"].value == r"\t=1\x1b[2J"


def test_a_sheet_too_large_points_to_its_csv(tmp_path):
    table = Table("voltages", "", [Column("a")], [[1]] * 100_001)
    sheet = openpyxl.load_workbook(write_workbook([table], tmp_path / "t.xlsx"))["voltages"]
    assert "voltages.csv" in sheet["A2"].value


def test_a_runs_workbook_and_csv_files_hold_its_frames_and_no_formula(tmp_path):
    tables = [table for table in plan_tables(runs.awkward()) if table.rows]
    book, frames = openpyxl.load_workbook(path := write_workbook(tables, tmp_path / "t.xlsx")), runs.awkward().tables()
    assert book.sheetnames == [name for name, frame in frames.items() if len(frame)]
    assert [cell.value for cell in book["levels"]["A"][1:]] == list(runs.AWKWARD)
    assert [cell.value for cell in book["costs"]["B"][1:]] == pytest.approx(frames["costs"].plan.tolist(), rel=1e-15)
    with zipfile.ZipFile(path) as archive:
        assert not [name for name in archive.namelist() if b"<f>" in archive.read(name)]
    cells = {cell for table in tables for row in read_csv(write_csv(table, tmp_path / "t.csv")) for cell in row}
    assert {"'=1+1", "São Vicente", f"'{runs.AWKWARD_TITLE}"} <= cells
    assert not [cell for cell in cells if cell.startswith("=")]
