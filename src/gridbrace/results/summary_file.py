"""What the saved comparison, trade-off and batch have in common: some parts, and one JSON file each."""

import json
import os
from pathlib import Path
from typing import Self, TypeVar

import pandas as pd
from pydantic import ValidationError

from gridbrace.errors import input_error
from gridbrace.planning.records import Metrics
from gridbrace.results.documents import Part, Size
from gridbrace.results.spreadsheets import write_csv

FORMAT = 1
_AGAIN = "Restore the file, or make the result again."


class Figures(Part):
    """Those of a plan's metrics that the tables show."""

    objective: float  # F
    vulnerability: float  # F1
    voltage_deviation_pu: float  # V
    investment_per_day: float  # C_in
    purchase_per_day: float  # C_pu
    loss_per_day: float  # C_loss
    total_per_day: float  # investment, maintenance, wear and purchases; the last pay for the losses
    hours_outside_limits: float

    @classmethod
    def of(cls, metrics: Metrics) -> Self:
        return cls(**{name: getattr(metrics, name) for name in cls.model_fields})


Record = TypeVar("Record", bound=Part)


def site_cells(units: tuple[Size, ...]) -> list[str]:
    """The buses, kWh and kW of some units, as three cells of a table."""
    columns = [(str(unit.bus), f"{unit.energy_kwh:.1f}", f"{unit.power_kw:.1f}") for unit in units]
    return [" / ".join(column) for column in zip(*columns, strict=True)] or ["", "", ""]


def write_rows(file: Path, header: list[str], rows: list[list]) -> None:
    write_csv(pd.DataFrame(rows, columns=header, dtype=object), file)


def write_summary(record: Part, file: Path) -> None:
    file.write_text(record.model_dump_json(indent=1) + "\n", encoding="utf-8", newline="\n")


def read_summary(kind: type[Record], path: str | os.PathLike[str], name: str) -> Record:
    """Read the file `path`, or the file `name` in the folder `path`."""
    file = Path(path) / name if os.path.isdir(path) else Path(path)
    try:
        content = json.loads(file.read_bytes())
    except OSError as error:
        remedy = f"Give the folder that holds {name}."
        raise input_error(file, f"cannot be read ({error.strerror})", remedy) from error
    except (ValueError, RecursionError) as error:
        raise input_error(file, f"is damaged: it is not JSON ({error})", _AGAIN) from error
    written = content.get("format") if isinstance(content, dict) else None
    if type(written) is not int or written < 1:
        raise input_error(file, "is damaged: it has no format number", _AGAIN)
    if written > FORMAT:
        found = f"has format {written}, and this version reads up to format {FORMAT}"
        raise input_error(file, found, "Upgrade gridbrace.")
    try:
        return kind.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "its content"
        raise input_error(file, f"is damaged at {place}: {first['msg']}", _AGAIN) from error
