"""Tell from a column's or a generator's name what it is, in English, German and Chinese."""

import re
import unicodedata
from collections.abc import Iterable

_KINDS = {
    "price": r"price|tariff?|preis|电价|价格|/[km]wh\b",
    "pv": r"(?<![a-z])pv|solar|[pf]h?otovolta|[ad]c (?:system |array )?output|光伏|太阳能",
    "wind": r"wind(?!ow|ing)|(?<![a-z])(?:wp|wt|wea|wka)(?![a-z])|风电|风力|风机",
    "load": r"load|demand|consum|(?<![a-z])last(?![a-z])|[a-z]last(?![a-z])|lastgang|lastprofil|verbrauch"
    r"|bedarf|bezug|负荷|负载|用电",
    "generation": r"output|generat|produ[ck]tion|yield|feed.?in|export|erzeug|einspeis|ertrag|发电|出力",
}
_NO_POWER = r"speed|m/s|direction|irradia|w/m|temperat|geschwindigkeit|richtung|strahlung|风速|风向|辐照|温度"
_REACTIVE = r"(?<![a-z])[km]?varh?\b|reactive|blind|无功|qload"
_SECOND_BEST = r"forecast|predict|day.ahead|residual|net load|prognos|offshore|dc array|预测|净负荷"


def kind_of(name: str) -> str | None:
    """A key of _KINDS; "other" for what is no active power or price; None when unknown."""
    text = _folded(name)
    if re.search(_NO_POWER, text) or re.search(_REACTIVE, text):
        return "other"
    return next((kind for kind, words in _KINDS.items() if re.search(words, text)), None)


def best_first(names: Iterable[str]) -> list[str]:
    """Measured values before forecasts, and totals before residuals; otherwise in the order given."""
    return sorted(names, key=lambda name: bool(re.search(_SECOND_BEST, _folded(name))))


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()
