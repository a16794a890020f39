"""The text of a first study, with a comment on every choice."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from gridbrace.network.record import BusId, Network
from gridbrace.study.schema.settings import FORMAT
from gridbrace.study.series.storage_profiles import ImpossibleProfiles
from gridbrace.study.starter.choices import Choices
from gridbrace.study.starter.illustrative import EVENING_PER_KWH, IMPORT_PER_KWH
from gridbrace.study.starter.offers import OPERATION, offer_blocks
from gridbrace.study.starter.toml_text import Keys, commented, rounded_up, table, toml

_MOST_CANDIDATES = 30

_EXAMPLE_CREDIT = """\
# The example year is derived from the SimBench database (University of Kassel, TU Dortmund, RWTH Aachen,
# Fraunhofer IEE): the profiles mv_rural_pload, PV3 and WP4 of 2016, averaged by the hour and divided by
# their peaks. Database: Open Database License (ODbL) 1.0. Contents: Database Contents License (DbCL) 1.0."""

_OPENING = """\
# A gridbrace study. Paths are relative to this file.
#   gridbrace inspect study.toml                  shows how it is read
#   gridbrace plan study.toml --out result        finds the best plan
#   gridbrace options study.toml --out options    sets each remedy alone beside the best mix"""

_BAND = """\
# The band of EN 50160. Tighten it, to [0.95, 1.05] say, to leave room for the networks below.
voltage_limits_pu = [0.90, 1.10]"""
_OPENDSS_BAND = """\
# OpenDSS's normal band, as in ANSI C84.1. Under EN 50160 it is [0.90, 1.10].
# Real regulators rest up to half a dead band from ours. `gridbrace verify` shows what that leaves outside.
voltage_limits_pu = [0.95, 1.05]"""

_COMMENTS = {
    "voltage_limits_pu": "for every bus and step",
    "max_loading_percent": "of each line and transformer that has a rating",
    "scale": "1.2 plans for 20% more load",
    "candidate_buses": '"any", or a list of buses',
    "units": "fewest and most; with 0, building nothing is a possible answer",
    "energy_kwh": "smallest and largest, for each unit",
    "duration_hours": "kWh per kW",
    "reactive_power": "the inverter may also support the voltage",
    "maintenance_rate": "of the capital, each year",
    "soc_limits": "fractions of the capacity",
    "soc_start": 'every day starts and ends here; "best" lets the plan choose',
    "max_cycles_per_day": "full cycles, as a warranty may say",
    "min_gain_per_reversal": "of the unit's daily cost: it does not turn round for less",
    "rating_kvar": "smallest and largest, for each unit",
    "switched": "false for a fixed bank",
    "goal": 'the lowest yearly cost that holds every limit; or "balanced"',
    "vulnerability": 'the weights of the goal "balanced", each relative to doing nothing',
}

_TARIFF = f"""\
# ILLUSTRATIVE: replace these prices with your own. Prices and costs share one currency.
[tariff]
currency = "EUR"
import_per_kwh = {IMPORT_PER_KWH}
export_per_kwh = 0.0

[[tariff.periods]]  # overrides the price above; may also name months = [1, 2] and days = "weekdays"
from_hour = 17
to_hour = 21
import_per_kwh = {EVENING_PER_KWH}"""

_OBJECTIVE = """\
[objective]
goal = "least_cost"
pays_for = "energy"  # or "losses", for a network operator who may not trade
discount_rate = 0.06
# The index alone rewards evenness, even at the price of worse voltages, so deviation counts too.
# Without these keys the weights are 0.8, 0 and 0.2.
vulnerability = 0.3
voltage_deviation = 0.3
cost = 0.4"""

_FUTURES = """\
# A MARGIN. The cheapest plan sits exactly on its limits, so this one must also hold with a little more.
# Delete this scenario to plan for the series alone.
[[scenarios]]
name = "5% more load and generation"
load_scale = 1.05
generation_scale = 1.05

# To hold in another year's weather too, name a file with the same columns:
# [[scenarios]]
# name = "cold winter"
# file = "other-year.csv"

# To plan for growth:
# [growth]
# horizon_years = 10
# load_rate = 0.02  # a year
# generation_rate = 0.05
# end_of_life_capacity = 0.8  # of a new battery's"""

_RULES = """\
# `rule` turns the column into a multiplier of each nominal power: "per_unit" takes it as it is, and
# "peak" divides it by its peak. With "kW", "MW", "kWh" or "MWh" (per step) it is their total power."""


@dataclass(frozen=True)
class Draft:
    network: Keys
    profiles: Sequence[Keys]
    choices: Choices
    some_bus: BusId  # for the commented examples
    has_own_profiles: bool
    uses_example_year: bool
    impossible_storage: ImpossibleProfiles | None = None


def study_text(draft: Draft, peak_kw: float, network: Network | None = None) -> str:
    """`peak_kw`, the feeder's highest load or generation, sets the scale of the offers.

    Without a `network`, as in the trial that finds the peak, only storage is on offer.
    """
    blocks = [
        f"{_OPENING}\nformat = {FORMAT}",
        f"{table('[network]', draft.network)}\n{_OPENDSS_BAND if network and network.wiring else _BAND}\n"
        "max_loading_percent = 100\n"
        f"# import_limit_kw = {rounded_up(peak_kw)}  # at the substation; likewise export_limit_kw",
        *_profile_blocks(draft),
        *_generator_blocks(draft, peak_kw),
        *_existing_storage(draft.impossible_storage, network),
        _tariff(draft.choices.price_column),
        _OBJECTIVE,
        _FUTURES,
        "# The offers: what a plan may build or use. Delete any that is not open to you.",
        *offer_blocks(network, peak_kw),
    ]
    return _explained("\n\n".join(blocks) + "\n")


def example_text(demo: str) -> str:
    """The built-in example's study, at least cost, with comments and the credit for its data."""
    body = re.sub(r"\A(?:#.*\n)+", "", demo).replace("[profiles]", f"{_EXAMPLE_CREDIT}\n[profiles]")
    body = re.sub(r"(?m)^goal = .*\n", "", body).replace(
        "[objective]\n", '[objective]\ngoal = "least_cost"\n'
    )
    body = re.sub(rf"(?m)^({'|'.join(OPERATION)}) = .*\n", "", body)
    body = re.sub(r"(?m)^soc_limits = .*$", lambda line: table(line[0], OPERATION), body)
    body += f"\n{_FUTURES}\n" * ("[[scenarios]]" not in body)
    return _explained(f"{_OPENING}\n{body}".replace("[tariff]", "# ILLUSTRATIVE prices and costs.\n[tariff]"))


def _explained(text: str) -> str:
    return re.sub(rf"(?m)^({'|'.join(_COMMENTS)}) = [^#\n]*$", lambda m: f"{m[0]}  # {_COMMENTS[m[1]]}", text)


def _profile_blocks(draft: Draft) -> list[str]:
    header = "[profiles]" if len(draft.profiles) == 1 else "[[profiles]]"
    blocks = [table(header, file) for file in draft.profiles]
    if draft.uses_example_year:
        blocks[0] = f"{_EXAMPLE_CREDIT}\n{blocks[0]}"
    if draft.has_own_profiles:
        blocks.append("# Loads and generators follow the profiles that the network carries.\n[loads]")
    else:
        keys = table("[loads]", draft.choices.loads)
        blocks.append(f"{_RULES}\n{keys}" + ("" if draft.choices.loads else _load_question(draft.choices)))
    blocks[-1] += "\nscale = 1.0"
    return blocks


def _load_question(choices: Choices) -> str:
    lines = [
        f"# profile = {toml(heading.label)}  # peak {heading.peak:.4g} {toml(heading.unit)[1:-1]}".rstrip()
        for heading in choices.load_candidates[:_MOST_CANDIDATES]
    ]
    question = "# WHICH COLUMN IS THE LOAD? Until one is named here, the loads are constant."
    return "\n".join(["", question, *(lines or ['# profile = "COLUMN"']), '# rule = "peak"'])


def _generator_blocks(draft: Draft, peak_kw: float) -> list[str]:
    blocks = [
        table("[[generator_groups]]  # generators that the network already has", group)
        for group in draft.choices.generator_groups
    ]
    keys = {"bus": draft.some_bus, "rated_kw": rounded_up(peak_kw / 10), "profile": "COLUMN"}
    spare = next(iter(draft.choices.spare.values()), None)
    keys |= {"profile": spare.label, "rule": spare.rule} if spare else {"rule": "peak"}
    return [*blocks, commented("To add a generator:\n" + table("[[generators]]", keys))]


def _existing_storage(impossible: ImpossibleProfiles | None, network: Network | None) -> list[str]:
    units = [device for device in network.devices if device.kind == "storage"] if network else []
    if impossible is None:
        example = table("[[existing_storage]]", {"operation": "scheduled"})
        return [commented(f"To let the plan run the network's own storage:\n{example}")] * bool(units)
    why = (
        f'{impossible} So it is switched off here. "scheduled" lets the plan run it, and "profile" keeps it.'
    )
    keys: dict[str, object] = {"operation": "off"}
    if len(impossible.units) < len(units):
        keys["name"] = list(dict.fromkeys(unit.name for unit in impossible.units))
    return [f"{commented(textwrap.fill(why, 105))}\n{table('[[existing_storage]]', keys)}"]


def _tariff(price_column: str | None) -> str:
    if price_column is None:
        return _TARIFF
    return (
        '# Prices and costs share one currency.\n[tariff]\ncurrency = "EUR"\n'
        f"import_per_kwh = {{ column = {toml(price_column)}, add_per_kwh = 0.0 }}  # for fees\n"
        "export_per_kwh = 0.0"
    )
