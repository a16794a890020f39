"""Tables as CSV and as workbooks, in which text stays text and the same table gives the same bytes."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_QUOTED = re.compile(r'[,;"\t\r\n]')
_SHEET_ROWS = 1_048_575  # Excel's limit, less the header
_WIDEST = 60


def csv_cell(value: object) -> str:
    """Floats keep every digit. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, str):
        return "'" + value if _FORMULA.match(value) else value
    if isinstance(value, float):
        return repr(float(value) + 0.0) if math.isfinite(value) else ""
    return "" if value is None or value is pd.NA else str(value)


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """The columns without the index, in UTF-8. Excel needs a byte-order mark to read more than ASCII."""
    texts = [table.columns, *(set(column) for _, column in table.items() if column.dtype.kind not in "biuf")]
    plain = all(str(text).isascii() for column in texts for text in column)
    with path.open("w", encoding="utf-8" if plain else "utf-8-sig", errors="replace", newline="") as file:
        file.write(_line(table.columns))
        file.writelines(map(_line, _rows(table)))


def write_workbook(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    """A sheet for each table. One that is too long for a sheet goes on in "name 2", "name 3" and so on."""
    import xlsxwriter

    with path.open("wb") as file, xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})
        bold = book.add_format({"bold": True})
        for name, table in tables.items():
            rows = _rows(table)
            for part in range(max(1, math.ceil(len(table) / _SHEET_ROWS))):
                sheet = book.add_worksheet(f"{name} {part + 1}" if part else name)
                sheet.freeze_panes(1, 0)
                for column, (title, values) in enumerate(table.items()):
                    texts = [value for value in values.iloc[:100] if isinstance(value, str)]
                    width = max(10, *map(len, [str(title), *texts]))
                    sheet.set_column(column, column, min(width + 2, _WIDEST))
                    sheet.write_string(0, column, str(title), bold)
                for number, row in enumerate(islice(rows, _SHEET_ROWS), 1):
                    _write_row(sheet, number, row)


def _line(row: Iterable[object]) -> str:
    """The csv module would leave a carriage return unquoted in a file whose lines end in a line feed."""
    cells = map(csv_cell, row)
    return (
        ",".join('"' + cell.replace('"', '""') + '"' if _QUOTED.search(cell) else cell for cell in cells)
        + "\n"
    )


def _rows(table: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    return table.itertuples(index=False, name=None)


def _write_row(sheet: Any, number: int, row: tuple[Any, ...]) -> None:
    for column, value in enumerate(row):
        if isinstance(value, bool):
            sheet.write_boolean(number, column, value)
        elif isinstance(value, float):
            if math.isfinite(value):
                sheet.write_number(number, column, value)
        elif isinstance(value, int) and abs(value) < 10**15:  # a longer id would lose its last digits
            sheet.write_number(number, column, value)
        elif value is not None and value is not pd.NA:
            text = str(value)
            if text.startswith("<r>") and text.endswith("</r>"):  # xlsxwriter would take it for markup
                sheet.write_rich_string(number, column, text[:1], text[1:2], text[2:])
            else:
                sheet.write_string(number, column, text)
