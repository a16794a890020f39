"""Values per bus and per branch: at every step of a few days, or summed up over any number."""

from dataclasses import dataclass

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.physics.compiling import map_threads
from gridbrace.physics.grid import Snapshots
from gridbrace.planning.days import day_chunks, mean_over
from gridbrace.planning.evaluator import Evaluator
from gridbrace.planning.limits import TOLERANCE
from gridbrace.planning.records import Plan

_VALUES_AT_ONCE = 500_000  # buses times steps: bounds the memory of a long series


@dataclass(frozen=True, eq=False)
class StepDetail:
    """Arrays by (buses, days, steps) or (branches, days, steps)."""

    snapshots: Snapshots
    voltage_pu: Floats
    voltage_index: Floats  # V, equations 8 and 9
    stability_index: Floats  # L, equation 3; 0 on a branch that is open at one end
    loading_percent: Floats  # 0 where unrated


@dataclass(frozen=True, eq=False)
class Extremes:
    """Per bus or branch: its worst value against one limit, when that was, and the hours past the limit."""

    worst: Floats
    worst_step: Ints  # day * steps + step
    hours: Floats


@dataclass(frozen=True, eq=False)
class ElementSummary:
    """A bus's vulnerability (10), or a branch's (4), is its structural plus its mean operating part."""

    bus_structural: Floats
    bus_operating: Floats
    line_structural: Floats
    line_operating: Floats
    voltage_min_pu: Extremes
    voltage_max_pu: Extremes
    loading_percent: Extremes


def step_detail(evaluator: Evaluator, plan: Plan) -> StepDetail:
    """Every value on all the evaluator's days. Use `Evaluator.on_days` to keep it small."""
    grid = evaluator.grid
    position, rated = (
        grid.circuit.bus_position,
        np.flatnonzero(grid.circuit.sections.loading_per_pu.any(axis=1)),
    )
    parts = [
        position,
        grid.voltage_index_rows(position),
        grid.stability_rows(np.arange(grid.branches)),
        grid.loading_rows((2 * rated[:, None] + np.arange(2)).ravel()),
    ]
    snapshots = evaluator.solve(Plan.batch([plan]), np.concatenate(parts))
    voltage_pu, voltage_index, stability, currents = np.split(
        snapshots.watched[:, 0], np.cumsum([len(part) for part in parts[:-1]])
    )
    squares = currents[0::2] ** 2 + currents[1::2] ** 2
    loading_percent = np.zeros(stability.shape)
    loading_percent[rated] = 100 * np.sqrt(np.maximum(squares[0::2], squares[1::2]))
    return StepDetail(snapshots, voltage_pu, voltage_index, stability, loading_percent)


def summarise_elements(evaluator: Evaluator, plan: Plan) -> ElementSummary:
    days, limits, indices = evaluator.days, evaluator.limits, evaluator.grid.indices

    def summarise(chunk: Ints) -> tuple[Floats, Floats, list[Extremes]]:
        part = evaluator.on_days(chunk)
        detail, extremes = step_detail(part, plan.on_days(chunk)), []
        for values, overshoot in (
            (-detail.voltage_pu, limits.undervoltage(detail.voltage_pu)),
            (detail.voltage_pu, limits.overvoltage(detail.voltage_pu)),
            (detail.loading_percent, limits.overload(detail.loading_percent / 100)),
        ):
            flat, hours = (
                values.reshape(len(values), -1),
                (overshoot > TOLERANCE).sum(axis=(1, 2)) * days.step_hours,
            )
            extremes.append(Extremes(flat.max(axis=1), flat.argmax(axis=1) + chunk[0] * days.steps, hours))
        return (
            mean_over(part.days, detail.voltage_index),
            mean_over(part.days, detail.stability_index),
            extremes,
        )

    parts = map_threads(summarise, day_chunks(days, _VALUES_AT_ONCE // evaluator.grid.nodes))
    voltage_index, stability, extremes = next(parts)
    for more_voltage, more_stability, more in parts:
        voltage_index, stability = voltage_index + more_voltage, stability + more_stability
        extremes = [_merged(*pair) for pair in zip(extremes, more, strict=True)]
    low, high, loading = extremes
    return ElementSummary(
        indices.bus_structural[evaluator.grid.circuit.bus_position],
        indices.bus_operating * voltage_index,
        indices.line_structural * indices.line_count,
        indices.line_operating * stability,
        Extremes(-low.worst, low.worst_step, low.hours),
        high,
        loading,
    )


def _merged(earlier: Extremes, later: Extremes) -> Extremes:
    worse = later.worst > earlier.worst
    return Extremes(
        np.where(worse, later.worst, earlier.worst),
        np.where(worse, later.worst_step, earlier.worst_step),
        earlier.hours + later.hours,
    )
