"""Checks of single values. Each returns the value in its stored form, or says what to write instead."""

import difflib
import json
import math
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any

Check = Callable[[Any], Any]
LARGEST = 1e15  # far above any real size or price, and far below overflow in their products


class BadValueError(ValueError):
    def __init__(self, found: str, remedy: str) -> None:
        super().__init__(f"{found}. {remedy}")
        self.found, self.remedy = found, remedy


def shown(value: object) -> str:
    """A value as the study file spells it, cut short."""
    if isinstance(value, list | tuple):
        text = "[" + ", ".join(map(shown, value[:12])) + (", ...]" if len(value) > 12 else "]")
    elif isinstance(value, dict):
        text = "a table"
    elif isinstance(value, bool | str):
        text = json.dumps(value, ensure_ascii=False)
    elif isinstance(value, float):
        text = f"{value:.10g}"
    elif isinstance(value, int) and abs(value) > LARGEST:
        text = "a number of more than 15 digits"
    else:
        text = str(value)
    return text if len(text) <= 120 else text[:117] + "..."


def listed(values: Iterable[object], most: int = 8) -> str:
    items = list(values)
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(shown, items[:most])) + more


def closest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    folded = {name.casefold(): name for name in known}
    word = word.casefold()[:100]
    near = difflib.get_close_matches(word, folded, n=1, cutoff=cutoff)
    near = near or [name for name in folded if len(word) > 2 and word in name]
    return folded[near[0]] if near else None


def suggestion(word: str, known: Iterable[str], what: str) -> str:
    """A remedy that offers the nearest known name, and lists some."""
    names = list(dict.fromkeys(known))
    if not names:
        return f"There are no {what}."
    near = closest(word, names)
    return (f"Did you mean {shown(near)}? " if near else "") + f"The {what} are {listed(names, 12)}."


def number(
    low: float = -LARGEST, high: float = LARGEST, *, above: bool = False, whole: bool = False, hint: str = ""
) -> Check:
    """A finite number from `low` (or just `above` it) to `high`."""
    bounds = []
    if low > -LARGEST:
        bounds.append(f"above {low:g}" if above else f"at least {low:g}")
    if high < LARGEST:
        bounds.append(f"at most {high:.10g}")
    wanted = ("a whole number" if whole else "a number") + (", " + " and ".join(bounds) if bounds else "")

    def check(value: Any) -> float | int:
        if isinstance(value, bool) or not isinstance(value, Real):
            form = ", with a decimal point and no quotes or unit" if isinstance(value, str) else ""
            raise BadValueError(f"{shown(value)} is not a number", f"Write {wanted}{form}.")
        given: Any = value  # compared as it is, since a huge integer has no float
        if isinstance(given, float) and not math.isfinite(given):
            fault = "is not a finite number"
        elif not low <= given <= high or (above and given == low):
            fault = "is out of range"
        elif whole and float(value) % 1:
            fault = "is not a whole number"
        else:
            return int(float(value)) if whole else float(value)
        raise BadValueError(f"{shown(value)} {fault}", f"Write {wanted}. {hint}".strip())

    return check


def pair(each: Check, meaning: str = "[lowest, highest]", *, ordered: bool = True) -> Check:
    def check(value: Any) -> tuple[Any, Any]:
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise BadValueError(
                f"{shown(value)} is not a pair of numbers", f"Write {meaning}, with decimal points."
            )
        first, second = map(each, value)
        if ordered and first > second:
            raise BadValueError(f"the bounds {shown(value)} are reversed", f"Write {shown(value[::-1])}.")
        return first, second

    return check


def bounds(each: Check) -> Check:
    """[lowest, highest] with room above 0. A single number fixes both."""

    def check(value: Any) -> tuple[Any, Any]:
        low, high = pair(each)(value if isinstance(value, list | tuple) else [value, value])
        if high <= 0:
            raise BadValueError(f"{shown(value)} allows nothing", "Give a highest value above 0.")
        return low, high

    return check


def span(each: Check) -> Check:
    """[lowest, highest] with room between them."""

    def check(value: Any) -> tuple[Any, Any]:
        low, high = pair(each)(value)
        if low == high:
            raise BadValueError(f"the bounds {shown(value)} are equal", "Make the second one higher.")
        return low, high

    return check


def weights(meaning: str) -> Check:
    def check(value: Any) -> tuple[float, float]:
        both = pair(number(0), meaning, ordered=False)(value)
        if not any(both):
            raise BadValueError(f"the weights {shown(value)} are both 0", "Make at least one positive.")
        return both

    return check


def several(each: Check) -> Check:
    """One value or a list of them."""

    def check(value: Any) -> tuple[Any, ...]:
        items = value if isinstance(value, list | tuple) else [value]
        if not items:
            raise BadValueError("the list is empty", "Give at least one value, or remove the key.")
        return tuple(map(each, items))

    return check


def choice(options: Iterable[str]) -> Check:
    """One of some words, in any letter case."""
    words = {option.casefold(): option for option in options}

    def check(value: Any) -> str:
        if isinstance(value, str) and value.strip().casefold() in words:
            return words[value.strip().casefold()]
        remedy = suggestion(value if isinstance(value, str) else "", words.values(), "choices")
        raise BadValueError(f"{shown(value)} is not a choice here", remedy)

    return check


def text(value: Any) -> str:
    if not isinstance(value, str):
        raise BadValueError(f"{shown(value)} is not text", "Write it in quotes.")
    return value


def label(value: Any) -> str:
    """A name. Columns, sheets and branches are often called by a bare number."""
    if isinstance(value, int) and not isinstance(value, bool) and abs(value) <= LARGEST:
        return str(value)
    if not text(value).strip():
        raise BadValueError("the text is empty", "Give a name, or remove the key.")
    return str(value)


def flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise BadValueError(f"{shown(value)} is not true or false", "Write true or false, without quotes.")
    return value


def bus(value: Any) -> int | str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool) or not isinstance(value, Real) or not value < 2**63 or value < -(2**63):
        raise BadValueError(f"{shown(value)} is not a bus", "Write the bus's number, or its id in quotes.")
    return int(value) if isinstance(value, int) else int(number(whole=True)(value))
