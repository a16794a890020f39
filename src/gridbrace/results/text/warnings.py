"""What the person who signs must not miss."""

import numpy as np

from gridbrace.assets.finance import DAYS_PER_YEAR
from gridbrace.results.level import level
from gridbrace.results.record import AssessmentRecord, PlanRecord
from gridbrace.results.saved.documents import PlanDocument
from gridbrace.results.text.advice import demands, is_balanced, is_needed, scores_worse
from gridbrace.results.text.assumptions import dead_bands_pu
from gridbrace.results.text.futures import hours_left
from gridbrace.results.text.sentences import amount, counted, joined, money, repair_warnings
from gridbrace.study.limits import limits_of
from gridbrace.study.plausibility import CHECK_THE_UNITS
from gridbrace.study.record import Study
from gridbrace.study.schema.settings import Settings
from gridbrace.study.series.storage_profiles import impossible_profiles
from gridbrace.study.starter.illustrative import illustrative_sections

_MORE_DEVIATION = {"balanced": 1.01, "least_cost": 1.1}  # least cost makes no promise about it
_MUCH_MORE_LOSS = 1.25
_ABSURD_PAYBACK_YEARS = 0.05


def plan_warnings(record: PlanRecord) -> list[str]:
    """Gravest first."""
    document = record.document
    left = hours_left(document)
    return [
        *[f"The limits are not met for {left}."] * (not document.feasible),
        *(unit_warnings(document.notices) or _absurd_payback(document)),
        *storage_warnings(record.study),
        *_within_dead_band(record),
        *_poor_value(document),
        *_side_effects(document),
        *price_warnings(document.study),
        *_short_series(record, "Yearly figures are extrapolated from it, and other"),
        *repair_warnings(document.repairs),
    ]


def assessment_warnings(record: AssessmentRecord) -> list[str]:
    document = record.document
    return [
        *unit_warnings(document.notices),
        *storage_warnings(record.study),
        *_short_series(record, "Other"),
        *repair_warnings(document.repairs),
    ]


def unit_warnings(notices: tuple[str, ...]) -> list[str]:
    return [notice for notice in notices if CHECK_THE_UNITS in notice]


def storage_warnings(study: Study) -> list[str]:
    found = impossible_profiles(study)
    remedy = 'To switch it off, add [[existing_storage]] with operation = "off"; "scheduled" puts it to use.'
    return [f"{found} {remedy}"] if found else []


def price_warnings(settings: Settings) -> list[str]:
    sections = illustrative_sections(settings)
    return [
        f"The prices under {joined(sections)} are still the illustrative ones that gridbrace ships. "
        "Put in your own before you decide."
    ] * bool(sections)


def _absurd_payback(document: PlanDocument) -> list[str]:
    """Savings that need no capital, as from the generators' reactive power, can make any payback short."""
    years = document.worth.payback_years
    if not years or years >= _ABSURD_PAYBACK_YEARS or not all(one.capital for one in document.assets):
        return []
    return [
        f"{CHECK_THE_UNITS} the plan pays back in {amount(DAYS_PER_YEAR * years)} days. "
        "Prices are per kWh, and costs are in whole units of the same currency."
    ]


def _within_dead_band(record: PlanRecord) -> list[str]:
    """The cheapest plan sits on a voltage limit, which a tap that moves in steps then crosses."""
    taps, limits, planned = record.headline.planned_taps, limits_of(record.study), record.planned
    half_band_pu = max(dead_bands_pu(taps.regulators), default=0) / 2 if taps else 0
    room_pu = np.stack(
        [planned.voltage_min_pu - limits.voltage_min_pu, limits.voltage_max_pu - planned.voltage_max_pu]
    )
    if not (half_band_pu and record.document.feasible and room_pu.min() < half_band_pu):
        return []
    side, bus = np.unravel_index(room_pu.argmin(), room_pu.shape)
    voltage_pu = (planned.voltage_min_pu, planned.voltage_max_pu)[side][bus]
    return [
        f"Real taps rest up to {half_band_pu:.4f} p.u. from ours, and bus {record.network.bus_ids[bus]} "
        f"comes closer than that to its limit, at {voltage_pu:.4f} p.u. In the field it may often be past "
        "it. Unless network.voltage_limits_pu allows for this already, narrow it by as much and plan again."
    ]


def _poor_value(document: PlanDocument) -> list[str]:
    """A plan that the limits need is not blamed for costing money."""
    needed, found = is_needed(document), []
    if is_balanced(document) and scores_worse(document):
        before, after = level(document, "baseline", "objective"), level(document, "planned", "objective")
        scores = f"{after:.4f} against {before:.4f}; lower is better"
        why = " It is built for the limits alone." * needed
        found.append(f"The plan scores worse than doing nothing ({scores}).{why}")
    if needed or document.does_nothing:
        return found
    if document.worth.npv < 0:
        npv = money(document.worth.npv, document.study.tariff.currency)
        found.append(f"The plan does not pay for itself: its net present value is {npv}.")
    if scores_worse(document) and (keys := demands(document.study)):
        found[-1:] = [" ".join([*found[-1:], f"The study demands it: see {joined(keys)}."])]
    return found


def _side_effects(document: PlanDocument) -> list[str]:
    before, after, found = document.headline.baseline, document.headline.planned, []
    balanced, noticeable = is_balanced(document), _MORE_DEVIATION[document.study.objective.goal]
    # The index rewards evenness, so a plan can lower it by pushing a healthy bus's voltage away.
    if after.voltage_deviation_pu > noticeable * before.voltage_deviation_pu > 0:
        rise = after.voltage_deviation_pu / before.voltage_deviation_pu - 1
        remedy = (
            "give objective.voltage_deviation more weight" if balanced else "narrow network.voltage_limits_pu"
        )
        found.append(f"The plan raises voltage deviation by {rise:.1%}. To limit that, {remedy}.")
    if after.loss_kwh_per_day > _MUCH_MORE_LOSS * before.loss_kwh_per_day + 1:
        more = amount(after.loss_kwh_per_day - before.loss_kwh_per_day)
        remedy = (
            "To limit that, give objective.cost more weight" if balanced else "Its yearly cost counts them"
        )
        found.append(
            f"The plan adds {more} kWh a day to losses of {amount(before.loss_kwh_per_day)}. {remedy}."
        )
    return found


def _short_series(record: PlanRecord | AssessmentRecord, opening: str) -> list[str]:
    days = record.study.days
    return [
        f"The series covers {counted(len(days.names), 'day')}, less than a year. "
        f"{opening} seasons are not checked against the limits."
    ] * (days.dates is not None and len(days.names) < DAYS_PER_YEAR)
