"""The columns of all the study's profile files: find them by name, then put those used on one calendar."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path

import numpy as np

from gridbrace.errors import InputError
from gridbrace.network.record import Network
from gridbrace.profiles.align import align
from gridbrace.profiles.options import DAY_MINUTES, ReadOptions
from gridbrace.profiles.read import read_series, series_from_frame
from gridbrace.profiles.record import Series
from gridbrace.study.findings import Findings, Key
from gridbrace.study.paths import find_file
from gridbrace.study.schema import ProfileFile
from gridbrace.study.values import listed, shown, suggestion

OWN = "network"  # the name under which a network's own profiles stand beside the files
_BRACKETS = re.compile(r"\s*[\[(][^\[\]()]*[\])]$")


@dataclass(frozen=True)
class Column:
    source: int
    name: str
    label: str  # unique in the study
    file: str
    unit: str
    step_minutes: int  # of its own file


@dataclass(frozen=True)
class _Source:
    key: Key
    name: str
    file: str
    series: Series
    read: Callable[..., Series]  # takes `columns`


class Columns:
    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._sources: list[_Source] = []
        self._by_name: dict[str, list[Column]] = {}
        self._by_rough_name: dict[str, list[Column]] = {}
        self._used: dict[Column, None] = {}
        self.complete = findings.sound("profiles")  # False while some file's columns are unknown

    def open(self, files: tuple[ProfileFile, ...], folder: Path, network: Network | None) -> None:
        """Read the files and, when `network` is given, the profiles it carries."""
        for entry, file in enumerate(files):
            key = ("profiles", entry)
            path = find_file(folder, file.file, (*key, "file"), self._findings) if file.file else None
            try:
                options = ReadOptions(**{f.name: getattr(file, f.name) for f in fields(ReadOptions)})
            except InputError as error:
                for problem in error.problems:
                    self._findings.problem((*key, problem.place), problem.found, problem.remedy)
                path = None
            if path:
                self._add(key, file.name or path.stem, file.file, partial(read_series, path, options))
        if network is not None and network.profiles is not None:
            place = f"the profiles of {network.name}"
            read = partial(series_from_frame, network.profiles, place)
            self._add(("network", "own_profiles"), OWN, place, read)
        self.complete = self._findings.sound("profiles") and self._findings.sound("network", "own_profiles")
        self._index()

    def _add(self, key: Key, name: str, file: str, read: Callable[..., Series]) -> None:
        try:
            series = read()
        except InputError as error:
            self._findings.adopt(key, error)
            return
        if any(source.name == name for source in self._sources):
            name = f"{name}-{len(self._sources) + 1}"
        self._sources.append(_Source(key, name, file, series, read))

    def _index(self) -> None:
        for index, source in enumerate(self._sources):
            series = source.series
            for name in series.columns:
                full = f"{source.name}:{name}"
                shared = sum(name in other.series.columns for other in self._sources) > 1
                unit = series.units.get(name, "")
                column = Column(index, name, full if shared else name, source.file, unit, series.step_minutes)
                for spelling in (name, full):
                    self._by_name.setdefault(spelling, []).append(column)
                    for rough in {_rough(spelling), _BRACKETS.sub("", _rough(spelling))}:
                        self._by_rough_name.setdefault(rough, []).append(column)

    def lookup(self, name: str) -> list[Column]:
        """The columns of that name or, failing that, of that name but for letter case, spaces and unit."""
        return self._by_name.get(name) or self._by_rough_name.get(_rough(name), [])

    def find(self, name: str, key: Key) -> Column | None:
        """The one column of that name, which now counts as used."""
        found = self.lookup(name)
        if len(found) == 1:
            self._used[found[0]] = None
            return found[0]
        if found:
            remedy = f"Write one of {listed(column.label for column in found)}."
            self._findings.problem(key, f"several columns are called {shown(name)}", remedy)
        else:
            self.report_missing([name], key)
        return None

    def report_missing(self, names: list[str], key: Key) -> None:
        if not self.complete:
            self._findings.distrust(key)  # it may be in the file that could not be read
            return
        known = [column.label for columns in self._by_name.values() for column in columns]
        remedy = suggestion(names[0], known, "columns") if known else "Name its file under [profiles]."
        self._findings.problem(key, f"there is no column {listed(names)}", remedy)

    def aligned(self, lone_day_steps: int) -> Series | None:
        """The used columns, by label, on the days and steps that they share. None after a problem."""
        if not self.complete:
            return None
        try:
            parts = [part for index in range(len(self._sources)) if (part := self._used_part(index))]
            files = [source for source in self._sources if source.name != OWN]
            for source in files:
                if not any(self._sources[column.source] is source for column in self._used):
                    self._findings.notices.append(f"The study uses no column of {source.file}.")
            if not parts and files:
                return replace(files[0].series, columns={})
            if not parts:
                self._findings.notices.append("The study has no profiles, so it plans one unchanging day.")
                return Series(DAY_MINUTES // lone_day_steps, ("1",), None, np.ones(1), {}, {})
            parts = align(parts)
        except InputError as error:
            self._findings.adopt(("profiles",), error)
            return None
        return replace(
            parts[0],
            columns={label: values for part in parts for label, values in part.columns.items()},
            notices=tuple(notice for part in parts for notice in part.notices),
            repairs=tuple(repair for part in parts for repair in part.repairs),
        )

    def _used_part(self, index: int) -> Series | None:
        source, used = self._sources[index], [column for column in self._used if column.source == index]
        if not used:
            return None
        series = source.series
        if series.notices and len(used) < len(series.columns):
            # A gap in a column that the study does not use must cost no day.
            series = source.read(columns=[column.name for column in used])
        return replace(series, columns={c.label: series.columns[c.name] for c in used})


def _rough(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
