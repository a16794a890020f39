"""data.npz: a record's arrays, and one JSON member for its texts and numbers. Nothing is pickled.

A member is named by the fields that lead to it, as in "study.network.bus_node". Renaming a field of any
record saved here therefore changes the format.
"""

import hashlib
import json
import types
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np
from pydantic import BaseModel, TypeAdapter

Record = TypeVar("Record")
Arrays = dict[str, np.ndarray]

_VALUES = "values.json"
READ_ERRORS = (
    OSError,
    ValueError,
    KeyError,
    TypeError,
    EOFError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
)


def write_archive(record: Any, path: Path) -> str:
    """Write the same bytes for the same record, and return the file's SHA-256."""
    arrays: Arrays = {}
    values = json.dumps(_flattened(record, "", arrays, {}), allow_nan=False)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(_member(_VALUES), values)
        for name, array in arrays.items():
            with archive.open(_member(f"{name}.npy"), "w", force_zip64=True) as file:
                np.lib.format.write_array(file, np.ascontiguousarray(array), allow_pickle=False)
    return digest(path)


def read_archive(kind: type[Record], path: Path) -> Record:
    """Raises one of READ_ERRORS on a damaged file."""
    with zipfile.ZipFile(path) as archive:
        values, arrays = json.loads(archive.read(_VALUES)), {}
        for name in archive.namelist():
            if name.endswith(".npy"):
                with archive.open(name) as file:
                    arrays[name[:-4]] = np.lib.format.read_array(file, allow_pickle=False)
    return _restored(kind, values, arrays)


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _member(name: str) -> zipfile.ZipInfo:
    member = zipfile.ZipInfo(name)  # dated 1980
    member.compress_type, member.create_system = zipfile.ZIP_DEFLATED, 3
    return member


def _flattened(value: Any, name: str, arrays: Arrays, seen: dict[int, str]) -> Any:
    if isinstance(value, np.ndarray):
        # A series is reached by two paths, and may be large.
        if seen.setdefault(id(value), name) == name:
            arrays[name] = value
        return {"array": seen[id(value)]}
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if is_dataclass(value):
        return {
            field.name: _flattened(
                getattr(value, field.name), f"{name}.{field.name}".lstrip("."), arrays, seen
            )
            for field in fields(value)
        }
    if isinstance(value, tuple):
        return [_flattened(item, f"{name}.{at}", arrays, seen) for at, item in enumerate(value)]
    return value.item() if isinstance(value, np.generic) else value


def _restored(hint: Any, value: Any, arrays: Arrays) -> Any:
    if value is None:
        return None
    if isinstance(value, Mapping) and "array" in value:
        return arrays[value["array"]]
    options = get_args(hint) if get_origin(hint) in (Union, types.UnionType) else (hint,)
    kind: Any = next((option for option in options if is_dataclass(option)), None)
    if kind is None:
        return _adapter(hint).validate_python(value)
    # A field added since the file was written takes its default.
    hints = get_type_hints(kind, localns={"pd": types.SimpleNamespace(DataFrame=object)})
    saved = [field.name for field in fields(kind) if field.name in value]
    return kind(**{name: _restored(hints[name], value[name], arrays) for name in saved})


@cache
def _adapter(hint: Any) -> TypeAdapter[Any]:
    return TypeAdapter(hint)
