"""Flows and vulnerability indices (equations 3-13) in one pass, while a block is still in the cache."""

import math
from typing import Any, NamedTuple

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.physics.circuit import Factors, Sections
from gridbrace.physics.compiling import inlined, kernel
from gridbrace.physics.flow_kernel import Block, branch_flow, larger, slack_import, solve_block
from gridbrace.physics.lanes import (
    load,
    magnitude,
    phasor,
    split_float,
    spread,
    sqrt,
    squared,
    store,
    where,
)

# Rows of the kernel's output. Each *_AT row holds where the extreme above it was found.
(
    VULNERABILITY,
    LINE_SUM,
    LINE_IMBALANCE,
    BUS_SUM,
    BUS_IMBALANCE,
    DEVIATION,
    LOSS,
    IMPORT,
    LOWEST,
    LOWEST_AT,
    HIGHEST,
    HIGHEST_AT,
    LOADING,
    LOADING_AT,
    FIRST_WATCHED,
) = range(15)

_LOG_SERIES = tuple(2 / odd for odd in range(19, 0, -2))
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(12, -1, -1))


class Indices(NamedTuple):
    """The constants of equations 4-13. Nodes are by position."""

    line_structural: Floats  # alpha_1 * B
    line_operating: float  # alpha_2
    line_count: Floats  # 0 for a branch that is open at one end, else 1
    bus_structural: Floats  # beta_1 * B
    bus_operating: float
    bus_count: Floats  # the user's buses on each node
    log_lines: float
    log_buses: float
    line_share: float  # lambda_1
    bus_share: float
    rated_voltage_pu: float
    max_deviation_pu: float
    per_step_range: bool


class Injections(NamedTuple):
    """Power without storage: each node sums a few complex coefficients, each times one profile."""

    start: Ints
    profile: Ints
    power_pu: Any


@inlined
def natural_log(x: Any) -> Any:
    """Accurate to rounding for x >= 0, and finite at 0. The system's own does not vectorise."""
    parts = split_float(x)
    ratio = (parts.real - 1.0) / (parts.real + 1.0)
    total = spread(0.0)
    for term in _LOG_SERIES:
        total = total * (ratio * ratio) + term
    return total * ratio + parts.imag * math.log(2.0)


@inlined
def _exponential(x: Any) -> Any:
    """For x <= 0: the series at x/128, squared seven times."""
    small, total = larger(x, -40.0) * (1 / 128), spread(0.0)
    for term in _EXP_SERIES:
        total = total * small + term
    for _ in range(7):
        total *= total
    return total


@inlined
def imbalance(total: Any, weighted_logs: Any, log_count: float) -> Any:
    """Equations 6 and 12 from sum(x) and sum(x ln x), with the entropy taken over the shares x / sum(x)."""
    evenness = (natural_log(total) - weighted_logs / total) / log_count
    value = 1.0 - _exponential(2 * math.pi * natural_log(larger(evenness, 0.0)))
    return where((total > 0.0) & (value > 0.0) & (spread(log_count) > 0.0), value, 0.0)


@inlined
def stability_index(arriving: Any, impedance_pu: complex, sending_pu: Any) -> Any:
    """Equation 3."""
    across = arriving.real * impedance_pu.imag - arriving.imag * impedance_pu.real
    along = arriving.real * impedance_pu.real + arriving.imag * impedance_pu.imag
    square = sending_pu * sending_pu
    return magnitude(4.0 * (across * across + along * square)) / (square * square)


@inlined
def _bus_indices(indices: Indices, voltage: Floats, table: Floats, out: Floats) -> None:
    """Equations 8-12."""
    nodes = len(voltage)
    deviation = low_at = high_at = spread(0.0)
    low = least = spread(np.inf)
    high = most = spread(-np.inf)
    for node in range(nodes):
        level = sqrt(squared(load(voltage, node)))
        index = magnitude(level - indices.rated_voltage_pu) * (1 / indices.max_deviation_pu)
        store(table, node, level)
        store(table, nodes + node, index)
        if indices.bus_count[node]:
            deviation += magnitude(level - 1.0) * indices.bus_count[node]
            low_at, low = where(level < low, node, low_at), where(level < low, level, low)
            high_at, high = where(level > high, node, high_at), larger(level, high)
            least, most = where(index < least, index, least), larger(index, most)
    if indices.per_step_range:
        scale = where(most - least > 1e-12, 1.0 / (most - least), 0.0)
        for node in range(nodes):
            store(table, nodes + node, (load(table, nodes + node) - least) * scale)
    total = logs = spread(0.0)
    for node in range(nodes):
        if indices.bus_count[node]:
            value = load(table, nodes + node) * indices.bus_operating + indices.bus_structural[node]
            total += value * indices.bus_count[node]
            logs += value * indices.bus_count[node] * natural_log(value)
    store(out, BUS_SUM, total)
    store(out, BUS_IMBALANCE, imbalance(total, logs, indices.log_buses))
    store(out, DEVIATION, deviation)
    store(out, LOWEST, low)
    store(out, LOWEST_AT, low_at)
    store(out, HIGHEST, high)
    store(out, HIGHEST_AT, high_at)


@inlined
def _line_indices(indices: Indices, sections: Sections, voltage: Floats, table: Floats, out: Floats) -> None:
    """Equations 3-6, with the loss and the loadings."""
    branches, first = len(sections.position), 2 * len(voltage)
    total = logs = loss = worst = worst_at = spread(0.0)
    for branch in range(branches):
        entering, leaving, arriving, lost = branch_flow(sections, voltage, branch)
        loss += lost
        if indices.line_count[branch]:
            sending_pu = load(table, sections.position[branch, 0])
            index = stability_index(arriving, sections.impedance_pu[branch], sending_pu)
            store(table, first + branch, index)
            value = index * indices.line_operating + indices.line_structural[branch]
            total += value
            logs += value * natural_log(value)
        for side in range(2):
            if sections.loading_per_pu[branch, side]:
                share = (leaving if side else entering) * sections.loading_per_pu[branch, side]
                terminal = 2 * branch + side
                store(table, first + branches + 2 * terminal, share.real)
                store(table, first + branches + 2 * terminal + 1, share.imag)
                worst_at, worst = (
                    where(squared(share) > worst, terminal, worst_at),
                    larger(squared(share), worst),
                )
    store(out, LINE_SUM, total)
    store(out, LINE_IMBALANCE, imbalance(total, logs, indices.log_lines))
    store(out, LOSS, loss)
    store(out, LOADING, sqrt(worst))
    store(out, LOADING_AT, worst_at)


@kernel
def evaluate_blocks(
    factors: Factors,
    sections: Sections,
    indices: Indices,
    injections: Injections,
    base_kva: float,
    multipliers: Floats,
    unit_position: Ints,
    unit_p_kw: Floats,
    unit_q_kvar: Floats,
    watched: Ints,
    block: Block,
    table: Floats,
    row: Floats,
    start: int,
    stop: int,
    out: Floats,
) -> None:
    """Evaluate the pairs (block of steps, plan) numbered from `start` to `stop`.

    Every array over steps is flattened to (..., LANES) with the block as its last leading index. `table`
    gets each node's voltage, each node's V (8, 9), each branch's L (3), then the two parts of each
    terminal's current over its rating; the rows named in `watched` are passed on to `out`.
    """
    plans, units = unit_position.shape
    blocks, power = len(out) // (len(row) + len(watched)) // plans, block.power
    for pair in range(start, stop):
        steps, plan = pair // plans, pair % plans
        if pair == start or plan == 0:
            for node in range(len(power)):
                total = spread(0j)
                for entry in range(injections.start[node], injections.start[node + 1]):
                    total += (
                        load(multipliers, injections.profile[entry] * blocks + steps)
                        * injections.power_pu[entry]
                    )
                store(power, node, total)
        kept = len(table) - 2 * units  # put back exactly, so that a plan leaves no rounding to the next
        for unit in range(units):
            node, source = unit_position[plan, unit], (plan * units + unit) * blocks + steps
            before = load(power, node)
            store(table, kept + 2 * unit, before.real)
            store(table, kept + 2 * unit + 1, before.imag)
            store(
                power,
                node,
                before + phasor(load(unit_p_kw, source), load(unit_q_kvar, source)) * (1 / base_kva),
            )

        outcome = solve_block(factors, block)
        _bus_indices(indices, block.voltage, table, row)
        _line_indices(indices, sections, block.voltage, table, row)
        lines = load(row, LINE_IMBALANCE) * load(row, LINE_SUM) * indices.line_share
        buses = load(row, BUS_IMBALANCE) * load(row, BUS_SUM) * indices.bus_share
        store(row, VULNERABILITY, sqrt(lines + buses))  # equation 13, for one step
        store(row, IMPORT, slack_import(sections, block, load(row, LOSS)) * base_kva)
        store(row, LOSS, load(row, LOSS) * base_kva)

        for quantity in range(len(row)):
            store(out, (quantity * plans + plan) * blocks + steps, load(row, quantity) + outcome)
        for index in range(len(watched)):
            quantity = len(row) + index
            store(out, (quantity * plans + plan) * blocks + steps, load(table, watched[index]) + outcome)
        for unit in range(units - 1, -1, -1):
            before = phasor(load(table, kept + 2 * unit), load(table, kept + 2 * unit + 1))
            store(power, unit_position[plan, unit], before)
