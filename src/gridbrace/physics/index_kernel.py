"""The vulnerability indices (equations 3-13) of one block of solved snapshots."""

import math
from typing import Any, NamedTuple

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.physics.circuit import Sections
from gridbrace.physics.compiling import inlined
from gridbrace.physics.lane_math import exponential, larger, natural_log
from gridbrace.physics.lanes import load, magnitude, spread, sqrt, store, where


class Indices(NamedTuple):
    """The constants of equations 4-13. Nodes are by `Layout.node_row`. The defaults compute no index."""

    line_structural: Floats = np.zeros(0)  # alpha_1 * B
    line_operating: float = 0.0  # alpha_2
    line_count: Floats = np.zeros(0)  # 0 for a branch that is open at one end, else 1; more in a sample
    bus_structural: Floats = np.zeros(0)  # beta_1 * B
    bus_operating: float = 0.0
    bus_count: Floats = np.zeros(0)  # the user's buses on each node
    phase_start: Ints = np.zeros(0, np.int64)  # each node's first row among the voltages, and the end
    log_lines: float = 0.0
    log_buses: float = 0.0
    line_share: float = 0.0  # lambda_1
    bus_share: float = 0.0
    rated_voltage_pu: float = 0.0
    max_deviation_pu: float = 0.0
    per_step_range: bool = False


@inlined
def imbalance(total: Any, weighted_logs: Any, log_count: float) -> Any:
    """Equations 6 and 12 from sum(x) and sum(x ln x), with the entropy taken over the shares x / sum(x)."""
    evenness = (natural_log(total) - weighted_logs / total) / log_count
    value = 1.0 - exponential(2 * math.pi * natural_log(larger(evenness, 0.0)))
    return where((total > 0.0) & (value > 0.0) & (spread(log_count) > 0.0), value, 0.0)


@inlined
def stability_index(arriving: Any, impedance_pu: complex, sending_pu: Any) -> Any:
    """Equation 3."""
    across = arriving.real * impedance_pu.imag - arriving.imag * impedance_pu.real
    along = arriving.real * impedance_pu.real + arriving.imag * impedance_pu.imag
    square = sending_pu * sending_pu
    return magnitude(4.0 * (across * across + along * square)) / (square * square)


@inlined
def bus_indices(indices: Indices, level_pu: Floats, voltage_index: Floats) -> tuple[Any, Any, Any]:
    """Equations 8-11. Fills `voltage_index`, and returns sum(x), sum(x ln x) and the voltage deviation."""
    deviation, least, most = spread(0.0), spread(np.inf), spread(-np.inf)
    for node in range(len(voltage_index)):
        first, stop = indices.phase_start[node], indices.phase_start[node + 1]
        index = off_nominal = spread(0.0)
        for phase in range(first, stop):  # the worst phase's index, and the phases' mean deviation
            level = load(level_pu, phase)
            index = larger(
                index, magnitude(level - indices.rated_voltage_pu) * (1 / indices.max_deviation_pu)
            )
            off_nominal += magnitude(level - 1.0)
        store(voltage_index, node, index)
        if indices.bus_count[node]:
            deviation += off_nominal * (indices.bus_count[node] / (stop - first))
            least, most = where(index < least, index, least), larger(index, most)
    if indices.per_step_range:
        scale = where(most - least > 1e-12, 1.0 / (most - least), 0.0)
        for node in range(len(voltage_index)):
            store(voltage_index, node, (load(voltage_index, node) - least) * scale)
    total = logs = spread(0.0)
    for node in range(len(voltage_index)):
        if indices.bus_count[node]:
            value = load(voltage_index, node) * indices.bus_operating + indices.bus_structural[node]
            total += value * indices.bus_count[node]
            logs += value * indices.bus_count[node] * natural_log(value)
    return total, logs, deviation


@inlined
def fill_stability(
    indices: Indices, sections: Sections, level_pu: Floats, arriving_pu: Floats, stability: Floats
) -> None:
    for branch in range(len(stability)):
        if indices.line_count[branch]:
            sending_pu = load(level_pu, sections.position[branch, 0])
            index = stability_index(load(arriving_pu, branch), sections.impedance_pu[branch], sending_pu)
            store(stability, branch, index)


@inlined
def line_indices(indices: Indices, stability: Floats) -> tuple[Any, Any]:
    """Equations 4 and 5. Returns sum(x) and sum(x ln x)."""
    total = logs = spread(0.0)
    for branch in range(len(stability)):
        if indices.line_count[branch]:
            value = load(stability, branch) * indices.line_operating + indices.line_structural[branch]
            total += value * indices.line_count[branch]
            logs += value * indices.line_count[branch] * natural_log(value)
    return total, logs


@inlined
def system_index(
    indices: Indices, line_sum: Any, line_imbalance: Any, bus_sum: Any, bus_imbalance: Any
) -> Any:
    """Equation 13."""
    return sqrt(line_imbalance * line_sum * indices.line_share + bus_imbalance * bus_sum * indices.bus_share)
