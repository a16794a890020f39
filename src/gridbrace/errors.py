"""The errors a user can cause."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """One thing wrong with the input: where it is, what was found there, and what to do."""

    place: str
    found: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.place}: {self.found}. {self.remedy}"


class InputError(ValueError):
    """Bad input. `problems` lists everything that was found wrong."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def input_error(place: object, found: str, remedy: str) -> InputError:
    """An error with one problem. `found` has no full stop; `remedy` is a whole sentence."""
    return InputError([Problem(str(place), found, remedy)])
