"""Keeping users' names as text, and carrying figures into a page."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

# Control characters, lone surrogates, and the marks that reverse the text after them.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]")
# Plotly reads <tags>, &entities;, $TeX$ and %{templates}, and turns entities back into text last of all.
_ACTIVE = re.compile(r"[<>&$]|%(?=\{)")
_ZERO_WIDTH_SPACE = "\u200b"
# Plotly files categories in a JavaScript object, which has these keys from birth.
_INHERITED = re.compile(
    r"constructor|to(Locale)?String|valueOf|hasOwnProperty|isPrototypeOf|propertyIs\w+|__\w+__"
)
_DIGITS = 6


def printable(text: str) -> str:
    return _UNPRINTABLE.sub("\ufffd", text)


def plain(name: object, most: int = 80) -> str:
    """A name that plotly shows letter for letter, shortened in the middle if it is longer than `most`."""
    text = " ".join(printable(str(name)).split())
    if len(text) > most:
        text = f"{text[: most // 2]}…{text[len(text) - (most - 1) // 2 :]}"
    return _ACTIVE.sub(lambda match: f"&#{ord(match[0])};", text)


def categories(names: Iterable[object], most: int = 20) -> list[str]:
    """Tick labels, kept distinct when shortened: plotly would merge equal ones."""
    seen: Counter[str] = Counter()
    labels = []
    for label in (plain(name, most) for name in names):
        labels.append(label + _ZERO_WIDTH_SPACE * (seen[label] + bool(_INHERITED.fullmatch(label))))
        seen[label] += 1
    return labels


def script_json(content: Any) -> str:
    """JSON that cannot end the script element it stands in. Arrays keep six significant digits."""
    text = json.dumps(content, default=_listed, separators=(",", ":"), allow_nan=False)
    return text.replace("<", "\\u003c")


def _listed(array: np.ndarray | np.generic) -> Any:
    if array.dtype.kind != "f":
        return array.tolist()
    finite = np.isfinite(array)
    largest = float(np.abs(array).max(initial=0, where=finite))
    decimals = _DIGITS - 1 - math.floor(math.log10(largest)) if largest > 1e-12 else 0
    rounded = np.round(np.where(finite, array, 0).astype(np.float64), max(decimals, 0)) + 0.0
    return np.where(finite, rounded, np.array(None)).tolist()
