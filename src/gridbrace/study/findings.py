"""What loading a study has found so far. Loading goes on past a problem, so that all are listed at once."""

import sys
from dataclasses import dataclass, field

from gridbrace.errors import InputError, Problem

Key = tuple[str | int, ...]  # ("generators", 0, "bus")
MOST_PROBLEMS = 200


def dotted(key: Key) -> str:
    """The key as messages spell it, counting entries from 1."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")


@dataclass
class Findings:
    file: str
    lines: dict[Key, int] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    _problems: list[tuple[int, Problem]] = field(default_factory=list)
    _unsound: set[Key] = field(default_factory=set)

    def problem(self, key: Key, found: str, remedy: str) -> None:
        line = self._line(key)
        place = self.file + (f", line {line}" if line else "") + (f", {self._spelt(key)}" if key else "")
        self._problems.append((line, Problem(place, found, remedy)))
        self._unsound.add(key)
        if len(self._problems) >= MOST_PROBLEMS:
            last = Problem(self.file, f"checking stopped at {MOST_PROBLEMS} problems", "Mend these first.")
            self._problems.append((sys.maxsize, last))
            self.raise_problems()

    def adopt(self, key: Key, error: InputError) -> None:
        """Take over the problems of the file that `key` names."""
        self._problems += [(self._line(key), problem) for problem in error.problems]
        self._unsound.add(key)

    def distrust(self, key: Key) -> None:
        self._unsound.add(key)

    def sound(self, *key: str | int) -> bool:
        """Whether the value at this key, and all within it, is the user's and has passed so far."""
        return not any(key[: len(bad)] == bad[: len(key)] for bad in self._unsound)

    def raise_problems(self) -> None:
        if self._problems:
            ordered = sorted(self._problems, key=lambda entry: entry[0])
            raise InputError(dict.fromkeys(problem for _, problem in ordered))

    def _spelt(self, key: Key) -> str:
        return dotted(self._as_written(key))

    def _as_written(self, key: Key) -> Key:
        """Drop the entry number where the file has a single [table] in the place of [[tables]]."""
        for at, part in enumerate(key):
            single = any(k[:at] == key[:at] and k[at:] and isinstance(k[at], str) for k in self.lines)
            if part == 0 and single:
                return key[:at] + key[at + 1 :]
        return key

    def _line(self, key: Key) -> int:
        key = self._as_written(key)
        return next((self.lines[key[:n]] for n in range(len(key), 0, -1) if key[:n] in self.lines), 0)
