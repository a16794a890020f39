"""Figures against time: the planning days, each unit's operation, and means by time of day."""

from collections.abc import Callable

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.report import style
from gridbrace.report.blocks import Chart, Panel, Spec
from gridbrace.report.markup import plain
from gridbrace.report.view import View
from gridbrace.results.record import PlanRecord, Period, Steps
from gridbrace.study.record import Days

_MOST_DAYS = 12  # side by side; more cannot be read on paper
_MOST_CURVE_POINTS = 500


def _shown_days(days: Days) -> Ints:
    """The most probable days, and the first of those that were added for their limits."""
    typical, added = np.flatnonzero(days.probability > 0), np.flatnonzero(days.probability == 0)
    added = added[: max(_MOST_DAYS // 3, _MOST_DAYS - len(typical))]
    likeliest = typical[np.argsort(-days.probability[typical], kind="stable")]
    return np.sort(np.r_[likeliest[: _MOST_DAYS - len(added)], added])


def _days_axis(days: Days, shown: Ints) -> Spec:
    """The days end to end, each named in its middle and ruled off from the next."""
    labels = []
    for day in shown:
        name, probability = days.names[day], days.probability[day]
        if probability > 0:
            labels.append(f"{plain(name.removeprefix('typical '), 100 // len(shown))}<br>{probability:.1%}")
        else:
            labels.append(f"{plain(name[5:] if name[4:5] == '-' else name, 8)}<br>limits")
    ticks = {
        "range": [0, 24 * len(shown)],
        "tickvals": 24 * np.arange(len(shown)) + 12,
        "ticktext": labels,
        "tickangle": 0,
        "tickfont": {"size": 11},
        "showgrid": False,
        "zeroline": False,
    }
    return style.axis("Day and its probability (each day runs from 0 to 24 h)", ticks)


def _day_bands(count: int) -> list[Spec]:
    band = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below", "line": {"width": 0}}
    shade = {"fillcolor": style.faded(style.GREY, 0.07)}
    return [band | shade | {"x0": 24 * day, "x1": 24 * day + 24} for day in range(1, count, 2)]


def days_panel(period: Period, accuracy: str) -> Panel:
    days, shown = period.days, _shown_days(period.days)
    traces = []
    for index, (kind, power_kw) in enumerate(zip(period.generation_kinds, period.generation_kw, strict=True)):
        colour = style.SERIES[index % len(style.SERIES)]
        stroke = {"color": colour, "width": 1.3}
        trace = style.stairs(plain(kind, 24), power_kw[shown].ravel(), days.step_hours, stroke, _KW)
        traces.append(trace | {"fill": "tozeroy", "fillcolor": style.faded(colour, 0.22)})
    traces.append(
        style.stairs("Load", period.load_kw[shown].ravel(), days.step_hours, {"color": style.INK}, _KW)
    )
    axes = {"xaxis": _days_axis(days, shown), "yaxis": style.axis("Power (kW)", {"rangemode": "tozero"})}
    spec = style.figure(traces, 310, axes | {"shapes": _day_bands(len(shown)), "showlegend": True})
    reading = "Total load and generation. A day's probability is the share of all days that it stands for."
    if (days.probability == 0).any():
        reading += (
            " A day marked “limits” is a real one (month-day) on which the network breaks a limit without"
            " storage: the plan has to cope with it, but it has no weight in the averages."
        )
    if len(shown) < len(days.names):
        reading += f" {len(shown)} of the {len(days.names):,} days are shown."
    return Panel("Typical days", f"{reading} {accuracy}".strip(), [Chart("typical_days", spec)], wide=True)


_KW = "%{text}: %{y:,.1f} kW"


def unit_panel(record: PlanRecord, index: int) -> Panel:
    run, unit, settings = record.planning, record.document.units[index], record.study.settings
    days, shown = run.period.days, _shown_days(run.period.days)
    hours, storage = days.step_hours, settings.storage
    per_kwh = f"{plain(settings.tariff.currency, 8) or 'price'}/kWh"
    price, priced = f"%{{text}}: %{{y:.4~f}} {per_kwh}", {"yaxis": "y3"}
    traces = [
        style.stairs(
            "Import price",
            days.import_per_kwh[shown].ravel(),
            hours,
            {"color": style.INK, "width": 1.3},
            price,
        )
        | priced
    ]
    if days.export_per_kwh.any():
        stroke = {"color": style.GREY, "width": 1.3, "dash": "dot"}
        traces.append(
            style.stairs("Export price", days.export_per_kwh[shown].ravel(), hours, stroke, price) | priced
        )
    active = style.stairs(
        "Active power", run.p_kw[index, shown].ravel(), hours, {"color": style.BLUE, "width": 1.3}, _KW
    )
    traces.append(active | {"yaxis": "y2", "fill": "tozeroy", "fillcolor": style.faded(style.BLUE, 0.3)})
    if storage.reactive_power:
        stroke = {"color": style.ORANGE, "width": 1.3}
        reactive = style.stairs(
            "Reactive power", run.q_kvar[index, shown].ravel(), hours, stroke, _KW.replace("kW", "kvar")
        )
        traces.append(reactive | {"yaxis": "y2"})
    soc = 100 * np.r_[storage.soc_start, run.soc[index, shown].ravel()]
    times = np.arange(len(soc)) * hours
    charge = style.line("State of charge", times, soc, {"color": style.GREEN}, "%{text}: %{y:.0f}%")
    traces.append(charge | {"text": [style.clock(time) for time in times]})
    power = "Power<br>(kW, kvar)" if storage.reactive_power else "Power<br>(kW)"
    axes = {
        "xaxis": _days_axis(days, shown),
        "yaxis": style.axis("Charge<br>(%)", {"domain": [0, 0.25], "range": [0, 102], "dtick": 50}),
        "yaxis2": style.axis(
            power, {"domain": [0.32, 0.74], "range": [-1.05 * unit.power_kw, 1.05 * unit.power_kw]}
        ),
        "yaxis3": style.axis(
            f"Price<br>({per_kwh})", {"domain": [0.81, 1], "rangemode": "tozero", "nticks": 4}
        ),
    }
    reading = "Above zero the battery feeds the network; below zero it charges. Each day ends at the charge it began with."
    if storage.reactive_power:
        reading += " Reactive power above zero raises the voltage."
    spec = style.figure(traces, 390, axes | {"shapes": _day_bands(len(shown))})
    title = f"Bus {unit.bus}: {unit.energy_kwh:,.0f} kWh, {unit.power_kw:,.0f} kW"
    return Panel(title, reading, [Chart(f"unit_{index + 1}", spec)], wide=True)


def by_hour_panel(view: View) -> Panel:
    def chart(values_of: Callable[[Steps], Floats], title: str, hover: str) -> Spec:
        means = [view.days.probability @ values_of(case.steps) for case in view.cases]
        traces = [
            style.stairs(case.label, mean, view.days.step_hours, case.stroke, hover)
            for case, mean in zip(view.cases, means, strict=True)
        ]
        axes = {"xaxis": style.hour_axis(), "yaxis": style.axis(title, {"rangemode": "tozero"})}
        return style.figure(traces, 270, axes)

    charts = [
        Chart(
            "vulnerability_by_hour",
            chart(lambda steps: steps.vulnerability, "Vulnerability (index)", "%{text}: %{y:.4f}"),
        ),
        Chart("losses_by_hour", chart(lambda steps: steps.loss_kw, "Losses (kW)", _KW)),
    ]
    days = (
        "all days of the series"
        if view.days.dates is not None
        else "the typical days, by their probabilities"
    )
    return Panel(
        "Vulnerability and losses by hour", f"Each hour is averaged over {days}. Lower is better.", charts
    )


def capacity_panel(view: View) -> Panel | None:
    """Only for those limits that the study has."""
    network, charts = view.study.settings.network, []
    loading = [case.steps.loading_percent for case in view.cases]
    if loading[0].any():
        spec = _duration_curves(
            view, loading, "Highest loading", "% of rating", [network.max_loading_percent]
        )
        charts.append(Chart("loading", spec, "The most loaded line or transformer"))
    signed = ((1, network.import_limit_kw), (-1, network.export_limit_kw))
    if limits := [sign * limit_kw for sign, limit_kw in signed if limit_kw is not None]:
        spec = _duration_curves(view, [case.steps.import_kw for case in view.cases], "Import", "kW", limits)
        charts.append(Chart("substation", spec, "The substation (export is negative)"))
    reading = "All hours are sorted from highest to lowest. A curve that crosses a dashed limit breaks it for that many hours."
    return Panel("Use of the network's capacity", reading, charts) if charts else None


def _duration_curves(view: View, values: list[Floats], name: str, unit: str, limits: list[float]) -> Spec:
    count = values[0].size
    # Closer together at both ends, where the limits are met or broken.
    ranks = np.unique(
        np.round((count - 1) * np.sin(np.linspace(0, np.pi / 2, _MOST_CURVE_POINTS)) ** 2).astype(int)
    )
    hours, hover = (ranks + 1) * view.days.step_hours, f"%{{y:,.1f}} {unit} or more for %{{x:,.2~f}} h"
    traces = [
        style.line(case.label, hours, -np.sort(-one.ravel())[ranks], case.stroke, hover)
        for case, one in zip(view.cases, values, strict=True)
    ]
    traces.append(style.level("Limit", [0, float(hours[-1])], limits))
    across = style.axis(
        "Time at or above (h)", {"zeroline": False, "range": [-0.02 * hours[-1], 1.02 * hours[-1]]}
    )
    return style.figure(traces, 270, {"xaxis": across, "yaxis": style.axis(f"{name} ({unit})")})
