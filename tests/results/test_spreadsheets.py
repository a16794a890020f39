import csv

import numpy as np
import openpyxl
import pandas as pd

from gridbrace.results import spreadsheets

RISKY = ["=1+1", "+1", "-A1", "@SUM(A1)", " =1", "{=1+1}", "<r>a<b</r>", "mailto:x", 'a,"b"\nc', "Süd", "007"]


def test_text_stays_text_in_a_workbook(tmp_path):
    spreadsheets.write_workbook({"buses": pd.DataFrame({"=name": RISKY})}, tmp_path / "a.xlsx")
    cells = [row[0] for row in openpyxl.load_workbook(tmp_path / "a.xlsx")["buses"]]
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in cells] == [
        (text, "s", None) for text in ["=name", *RISKY]
    ]


def test_text_stays_text_in_csv_and_numbers_keep_every_digit(tmp_path):
    names = [*RISKY, "a\r=1"]
    numbers = np.random.default_rng(0).normal(size=len(names)) * 1e3
    spreadsheets.write_csv(pd.DataFrame({"name": names, "value": numbers, "id": -3}), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["name"] for row in rows] == ["'" + name for name in names[:5]] + names[5:]
    assert [float(row["value"]) for row in rows] == numbers.tolist()
    assert {row["id"] for row in rows} == {"-3"}


def test_missing_values_are_empty_and_a_long_table_goes_on(tmp_path, monkeypatch):
    monkeypatch.setattr(spreadsheets, "_SHEET_ROWS", 2)
    table = pd.DataFrame({"a": [1.5, np.nan, np.inf], "b": [True, None, 2**62], "c": [1, 2, 3]})
    spreadsheets.write_workbook({"long": table, "none": table[:0]}, tmp_path / "a.xlsx")
    assert {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(tmp_path / "a.xlsx")} == {
        "long": [("a", "b", "c"), (1.5, True, 1), (None, None, 2)],
        "long 2": [("a", "b", "c"), (None, str(2**62), 3)],
        "none": [("a", "b", "c")],
    }
    spreadsheets.write_csv(table, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text().splitlines()[1:3] == ["1.5,True,1", ",,2"]
