"""Choose what a first study's loads and generators follow, from the names in the network and the files."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from gridbrace.network.record import Network
from gridbrace.profiles.record import Series
from gridbrace.study.columns import spellings
from gridbrace.study.devices import column_for
from gridbrace.study.recognise import best_first, kind_of
from gridbrace.study.rules import DOUBTFUL_PEAK_PU, stated_unit
from gridbrace.study.tariff import stated_price_unit
from gridbrace.study.values import listed, shown

_PER_LOAD = ("{name}", "{bus}", "bus {bus}", "bus_{bus}", "bus{bus}", "{type}")


@dataclass(frozen=True)
class Heading:
    label: str
    unit: str  # as the file states it
    power_unit: str | None
    peak: float

    @property
    def rule(self) -> str:
        return "peak" if self.power_unit or self.peak > DOUBTFUL_PEAK_PU else "per_unit"


@dataclass
class Choices:
    loads: dict[str, object] = field(default_factory=dict)  # the keys of [loads]
    generator_groups: list[dict[str, object]] = field(default_factory=list)
    spare: dict[str, Heading] = field(default_factory=dict)  # PV or wind that no generator follows
    price_column: str | None = None
    notices: list[str] = field(default_factory=list)


def choose(network: Network, files: Mapping[str, Series]) -> Choices:
    """`files` holds each profile file by the name under which the study knows it."""
    headings = {}
    for file, series in files.items():
        for name, values in series.columns.items():
            label = f"{file}:{name}" if sum(name in other.columns for other in files.values()) > 1 else name
            unit = series.units.get(name, "")
            headings[label] = Heading(label, unit, stated_unit(name, unit), float(abs(values).max()))
    kinds: dict[str | None, list[Heading]] = defaultdict(list)
    for label in best_first(headings):
        if headings[label].peak > 0:
            kinds[kind_of(f"{label} {headings[label].unit}")].append(headings[label])

    choices = Choices()
    if headings and any(device.kind == "load" for device in network.devices):
        choices.loads = _load_per_column(network, headings, choices) or _one_load(kinds, choices)
    for kind in ("pv", "wind"):
        if kinds[kind]:
            _generators(network, kind, kinds[kind][0], choices)
    for heading in kinds["price"]:
        text = f"{heading.label} {heading.unit}"
        # The starter's costs are in euros, and a study has one currency.
        if stated_price_unit(heading.unit or heading.label) and re.search("eur|€", text.casefold()):
            choices.price_column = heading.label
            choices.notices.append(f"The import price is the column {shown(heading.label)}.")
            break
        choices.notices.append(
            f"The prices in {shown(heading.label)} are not used, as the file does not give them in EUR "
            "per kWh or MWh. To use them, name the column under [tariff] and convert the storage costs."
        )
    return choices


def _load_per_column(network: Network, headings: dict[str, Heading], choices: Choices) -> dict[str, object]:
    folded = {name: heading for label, heading in headings.items() for name in spellings(label)}
    loads = [device for device in network.devices if device.kind == "load"]
    for template in _PER_LOAD:
        wanted = {column_for(template, load).casefold() for load in loads}
        if len(wanted) > 1 and wanted <= folded.keys():
            units, rules = {folded[n].power_unit for n in wanted}, {folded[n].rule for n in wanted}
            rule = (units.pop() if len(units) == 1 else None) or ("peak" if "peak" in rules else "per_unit")
            choices.notices.append(f"Each load follows its own column, {shown(template)} (rule: {rule}).")
            return {"profile": template, "rule": rule}
    return {}


def _one_load(kinds: dict[str | None, list[Heading]], choices: Choices) -> dict[str, object]:
    unnamed = [heading for heading in kinds[None] if heading.power_unit] or kinds[None]
    found = kinds["load"] or (unnamed if len(unnamed) == 1 else [])
    if not found:
        others = listed(heading.label for headings in kinds.values() for heading in headings)
        choices.notices.append(f"None of the columns {others} is known as a load. Name one under [loads].")
        return {}
    load, *rest = found
    choices.notices.append(
        f"The loads follow the column {shown(load.label)} (rule: {load.rule})."
        + (f" Other load columns: {listed(heading.label for heading in rest)}." if rest else "")
    )
    return {"profile": load.label, "rule": load.rule}


def _generators(network: Network, kind: str, column: Heading, choices: Choices) -> None:
    generators = [device for device in network.devices if device.kind == "generator"]
    by_type = [device for device in generators if kind_of(device.type) == kind]
    by_name = [d for d in generators if kind_of(d.type) not in ("pv", "wind") and kind_of(d.name) == kind]
    for selector, devices in (("type", by_type), ("name", by_name)):
        if devices:
            texts = list(dict.fromkeys(getattr(device, selector) for device in devices))
            choices.generator_groups.append({selector: texts, "profile": column.label, "rule": column.rule})
    if count := len(by_type) + len(by_name):
        choices.notices.append(
            f"The column {shown(column.label)} drives {count:,} of the generators (rule: {column.rule})."
        )
    else:
        choices.spare[kind] = column
        choices.notices.append(
            f"No generator is known to be {'PV' if kind == 'pv' else kind}, so {shown(column.label)} is not "
            "used. The study shows how to add one."
        )
