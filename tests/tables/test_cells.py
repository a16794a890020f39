"""Files as grids of cells."""

import datetime as dt

import openpyxl
import pytest

from gridbrace.errors import InputError
from gridbrace.tables.cells import read_sheets


@pytest.mark.parametrize("separator", [",", ";", "\t", "|", " "])
def test_separators_quotes_and_row_numbers(tmp_path, separator):
    (tmp_path / "a.txt").write_text('name_value\n\n"a, b; c"_1.5\n="007"_2\n'.replace("_", separator))
    (sheet,) = read_sheets(tmp_path / "a.txt")
    assert sheet.cells.tolist() == [["name", "value"], ["a, b; c", "1.5"], ["007", "2"]]
    assert (sheet.rows.tolist(), sheet.separator) == ([1, 3, 4], separator)


def test_a_workbook_is_known_by_content_and_keeps_its_rows(tmp_path):
    book = openpyxl.Workbook()
    for row in ([], [" a ", 7, dt.datetime(2016, 6, 11, 1), dt.time(13, 30), dt.timedelta(days=1)]):
        book.active.append(row)
    book.create_sheet("Empty")
    book.save(tmp_path / "a.csv")
    (sheet,) = read_sheets(tmp_path / "a.csv")
    assert sheet.cells.tolist() == [["a", 7.0, "2016-06-11 01:00:00", "13:30:00", "24:00:00"]]
    assert sheet.rows.tolist() == [2]
    with pytest.raises(InputError, match="'Sheet', 'Empty'"):
        read_sheets(tmp_path / "a.csv", sheet="Data")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b" \n,\n", "empty"),
        (b'a,b\n1,"2\n3,4\n', "row 2.*quotation mark"),
        (b"<html><table>", "HTML"),
        (b"PK\x03\x04 cut short", "workbook"),
        (b"PAR1 cut short", "Parquet"),
        (b"a,b\n" * 1000 + b"," * 100_000, "over the limit"),
    ],
    ids=range(6),
)
def test_refusals(tmp_path, content, message):
    (tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_sheets(tmp_path / "a.csv")
