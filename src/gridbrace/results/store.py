"""Writing a record's own files, and reading them back."""

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from gridbrace.errors import InputError, Problem, input_error
from gridbrace.results.archive import READ_ERRORS, digest, read_archive, write_archive
from gridbrace.results.documents import FORMAT, AssessmentDocument, PlanDocument
from gridbrace.results.record import AssessmentRecord, PlanRecord

Model = TypeVar("Model", bound=BaseModel)
Record = TypeVar("Record", PlanRecord, AssessmentRecord)

PLAN_FILE, ASSESSMENT_FILE, DATA_FILE, DISPATCH_FILE = (
    "result.json",
    "assessment.json",
    "data.npz",
    "dispatch.csv",
)
_DIGEST = "data_sha256"
RESTORE = "Restore the folder from a copy, or make the result again."


class AlteredError(InputError):
    """The files can be read, but are not as they were written."""


def write_plan(record: PlanRecord, folder: Path) -> None:
    """result.json, data.npz and dispatch.csv, into a folder from `folder.replacing`."""
    from gridbrace.results.spreadsheets import write_csv
    from gridbrace.results.tables import dispatch_table

    _write(record, folder / PLAN_FILE)
    write_csv(dispatch_table(record), folder / DISPATCH_FILE)


def write_assessment(record: AssessmentRecord, folder: Path) -> None:
    _write(record, folder / ASSESSMENT_FILE)


def read_plan(folder: str | os.PathLike[str]) -> PlanRecord:
    document, written = read_plan_as_written(folder)
    return replace(written, document=document)


def read_plan_as_written(folder: str | os.PathLike[str]) -> tuple[PlanDocument, PlanRecord]:
    """result.json as it is now, and the record from data.npz, which holds a copy of it as it was."""
    path = saved_folder(folder) / PLAN_FILE
    document, record = _read(PlanRecord, PlanDocument, path)
    units, days, steps = record.planning.p_kw.shape
    schedules = [schedule for unit in document.units for schedule in (unit.p_kw, unit.q_kvar)]
    for holds, found in (
        (len(document.units) == len(document.worth.cycles_per_year) == units, f"the plan had {units} units"),
        (len(document.days) == days, f"the plan had {days} planning days"),
        ((document.year is None) == (record.year is None), "the key year was added or removed"),
        (all(unit.bus in record.network.bus_index for unit in document.units), "a unit is at no known bus"),
        (
            all(list(map(len, schedule)) == [steps] * days for schedule in schedules),
            f"a schedule is not {days} days of {steps} steps",
        ),
    ):
        if not holds:
            raise AlteredError([Problem(str(path), f"it does not match {DATA_FILE}: {found}", RESTORE)])
    return document, record


def read_assessment(folder: str | os.PathLike[str]) -> AssessmentRecord:
    document, record = _read(AssessmentRecord, AssessmentDocument, saved_folder(folder) / ASSESSMENT_FILE)
    return replace(record, document=document)


def saved_folder(given: str | os.PathLike[str]) -> Path:
    """The folder of a saved result, given as itself or as its JSON file."""
    path = Path(os.path.expanduser(given))
    if path.suffix == ".json" and os.path.isfile(path):
        return path.parent
    if not os.path.isdir(path):
        raise input_error(given, "there is no such folder", "Give the folder that a result was saved in.")
    return path


def write_json(content: dict[str, Any], path: Path) -> None:
    text = json.dumps(content, indent=1, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8", newline="\n")


def read_json(path: Path, newest_format: int = FORMAT) -> dict[str, Any]:
    """The object in a saved JSON file whose format this version knows."""
    try:
        content = json.loads(path.read_bytes())
    except FileNotFoundError:
        remedy = "Give the folder that this kind of result was saved in."
        raise input_error(path.parent, f"it holds no {path.name}", remedy) from None
    except OSError as error:
        raise input_error(path, f"it cannot be opened ({error.strerror})", "Check its permissions.") from None
    except (ValueError, RecursionError) as error:
        raise input_error(path, f"it is damaged, and no longer JSON ({error})", RESTORE) from None
    found = content.get("format") if isinstance(content, dict) else None
    if type(found) is not int or found < 1:
        raise input_error(path, "it states no format, so it is damaged or no gridbrace result", RESTORE)
    if found > newest_format:
        newer = f"it has format {found}, and this version reads up to format {newest_format}"
        raise input_error(path, newer, "Upgrade gridbrace to open it.")
    return content


def validated(model: type[Model], content: dict[str, Any], path: Path) -> Model:
    try:
        return model.model_validate(content)
    except ValidationError as error:
        raise AlteredError(
            Problem(
                f"{path}, {'.'.join(map(str, fault['loc']))}",
                f"it is damaged ({fault['msg'].rstrip('.')})",
                RESTORE,
            )
            for fault in error.errors()[:10]
        ) from None


def _write(record: PlanRecord | AssessmentRecord, path: Path) -> None:
    content = record.document.model_dump(mode="json")
    if content.get("year") is None:
        content.pop("year", None)
    content["study"] = content.pop("study")  # after the results, for those who read the file
    path.parent.mkdir(parents=True, exist_ok=True)
    write_json({**content, _DIGEST: write_archive(record, path.with_name(DATA_FILE))}, path)


def _read(kind: type[Record], model: type[Model], path: Path) -> tuple[Model, Record]:
    content, data = read_json(path), path.with_name(DATA_FILE)
    document = validated(model, content, path)
    try:
        # Compiled code trusts these arrays' indexes, so nothing but the file as written may reach it.
        if digest(data) == content.get(_DIGEST):
            return document, read_archive(kind, data)
    except FileNotFoundError:
        raise input_error(data, "the file is missing", "Copy the whole folder of a result.") from None
    except READ_ERRORS as error:
        raise input_error(data, f"it cannot be read ({str(error)[:200]})", RESTORE) from None
    raise AlteredError([Problem(str(data), f"it is damaged, or belongs to another {path.name}", RESTORE)])
