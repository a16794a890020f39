"""Many plans at many steps: inject, solve and measure each block of snapshots while it is in the cache."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gridbrace.arrays import Bools, Complexes, Floats, Ints
from gridbrace.physics.circuit import Factors, Sections
from gridbrace.physics.compiling import inlined, kernel
from gridbrace.physics.flow_kernel import Block, Wired, branch_flow, slack_import, solve_block
from gridbrace.physics.index_kernel import (
    Indices,
    bus_indices,
    fill_stability,
    imbalance,
    line_indices,
    system_index,
)
from gridbrace.physics.lane_math import larger
from gridbrace.physics.lanes import load, phasor, spread, sqrt, squared, store, where, workspace
from gridbrace.physics.wired.gauge_kernel import Gauges, fill_levels, interpolate, measure_conductors
from gridbrace.physics.wired.leg_kernel import injected_power

# The rows of the kernel's output. Each *_AT row holds the phase's row or the terminal of the row above it.
(
    LOSS,
    IMPORT,
    LOWEST,
    HIGHEST,
    LOADING,
    UNDERVOLTAGE,
    UNDERVOLTAGE_AT,
    OVERVOLTAGE,
    OVERVOLTAGE_AT,
    SHARE_OF_LIMIT,
    SHARE_OF_LIMIT_AT,
    VULNERABILITY,
    LINE_SUM,
    LINE_IMBALANCE,
    BUS_SUM,
    BUS_IMBALANCE,
    DEVIATION,
    TOTALS,
) = range(18)
INDEX_SUMS = 4  # sum(x) and sum(x ln x) of the buses, then of the lines


class Bounds(NamedTuple):
    """The limits by `Layout.phase_row` and by branch."""

    has_bus: Bools  # a node without a bus has no limits, and does not count among the extremes
    voltage_min_pu: Floats
    voltage_max_pu: Floats
    loading_weight: Floats  # 1 / limit^2


class Terms(NamedTuple):
    """A sparse table. Row r is the entries start[r] to start[r + 1], each a coefficient times a profile."""

    start: Ints
    power_row: Ints
    profile: Ints
    coefficient_pu: Complexes


class Schedules(NamedTuple):
    """What the plans add. Arrays over steps are flattened to (rows, LANES), with the block varying last."""

    patterns: Terms
    is_shunt: Bools  # per pattern: its power is that at 1 p.u., and varies with the voltage squared
    pattern: Ints  # (plans, assets)
    p_kw: Floats  # (plans, assets, blocks)
    q_kvar: Floats


class Tables(NamedTuple):
    """One thread's values by node and branch. Those from `level_pu` on are slices of `values`, in order."""

    device_power: Floats
    arriving_pu: Floats
    totals: Floats
    values: Floats
    level_pu: Floats  # voltage magnitudes, by phase
    index_sums: Floats
    voltage_index: Floats
    stability: Floats
    current: Floats  # real and imaginary part at each terminal, as shares of its rating
    tap: Floats  # in a wired circuit, as is the next
    state: Floats  # real and imaginary part of each row of `Block.voltage`


def new_tables(power_rows: int, branches: int, edges: Ints) -> Tables:
    """`edges` says where each slice of `Tables.values` starts, and where the last ends."""
    values = workspace(int(edges[-1]))
    slices = (values[start:stop] for start, stop in pairwise(edges))
    return Tables(workspace(power_rows, 2), workspace(branches, 2), workspace(TOTALS), values, *slices)


@inlined
def _sum_devices(devices: Terms, multipliers: Floats, blocks: int, steps: int, power: Floats) -> None:
    for node in range(len(power)):
        total = spread(0j)
        for entry in range(devices.start[node], devices.start[node + 1]):
            profile = load(multipliers, devices.profile[entry] * blocks + steps)
            total += profile * devices.coefficient_pu[entry]
        store(power, node, total)


@inlined
def _add_assets(
    schedules: Schedules, multipliers: Floats, blocks: int, steps: int, plan: int, block: Block
) -> int:
    """Add one plan's power to the block. Returns how many shunts it has set."""
    patterns, assets, shunts = schedules.patterns, schedules.pattern.shape[1], 0
    for asset in range(assets):
        pattern, row = schedules.pattern[plan, asset], (plan * assets + asset) * blocks + steps
        amount = phasor(load(schedules.p_kw, row), load(schedules.q_kvar, row))
        for entry in range(patterns.start[pattern], patterns.start[pattern + 1]):
            node, profile = (
                patterns.power_row[entry],
                load(multipliers, patterns.profile[entry] * blocks + steps),
            )
            power = amount * profile * patterns.coefficient_pu[entry]
            if schedules.is_shunt[pattern]:
                block.shunt_position[shunts] = node
                store(block.shunt_power, shunts, power)
                shunts += 1
            else:
                store(block.power, node, load(block.power, node) + power)
    return shunts


@inlined
def _remove_assets(schedules: Schedules, plan: int, device_power: Floats, power: Floats) -> None:
    """By copying, not subtracting, so that a plan leaves no rounding to the next."""
    patterns = schedules.patterns
    for asset in range(schedules.pattern.shape[1]):
        pattern = schedules.pattern[plan, asset]
        for entry in range(patterns.start[pattern], patterns.start[pattern + 1]):
            store(power, patterns.power_row[entry], load(device_power, patterns.power_row[entry]))


@inlined
def _measure_phases(bounds: Bounds, tables: Tables) -> None:
    low = spread(np.inf)
    high = under = over = spread(-np.inf)
    under_at = over_at = spread(0.0)
    for node in range(len(tables.level_pu)):
        level = load(tables.level_pu, node)
        if bounds.has_bus[node]:
            low, high = where(level < low, level, low), larger(level, high)
            below, above = bounds.voltage_min_pu[node] - level, level - bounds.voltage_max_pu[node]
            under_at, under = where(below > under, node, under_at), larger(below, under)
            over_at, over = where(above > over, node, over_at), larger(above, over)
    store(tables.totals, LOWEST, low)
    store(tables.totals, HIGHEST, high)
    store(tables.totals, UNDERVOLTAGE, under)
    store(tables.totals, UNDERVOLTAGE_AT, under_at)
    store(tables.totals, OVERVOLTAGE, over)
    store(tables.totals, OVERVOLTAGE_AT, over_at)


@inlined
def _measure_branches(bounds: Bounds, sections: Sections, voltage: Floats, tables: Tables) -> Any:
    """Returns the loss in per unit."""
    loss = loading = worst = worst_at = spread(0.0)
    for branch in range(len(sections.position)):
        entering, leaving, arriving, lost = branch_flow(sections, voltage, branch)
        store(tables.arriving_pu, branch, arriving)
        loss += lost
        for side in range(2):
            if sections.loading_per_pu[branch, side]:
                share = (leaving if side else entering) * sections.loading_per_pu[branch, side]
                terminal, of_limit = 2 * branch + side, squared(share) * bounds.loading_weight[branch]
                store(tables.current, 2 * terminal, share.real)
                store(tables.current, 2 * terminal + 1, share.imag)
                loading = larger(squared(share), loading)
                worst_at, worst = where(of_limit > worst, terminal, worst_at), larger(of_limit, worst)
    store(tables.totals, LOADING, sqrt(loading))
    store(tables.totals, SHARE_OF_LIMIT, sqrt(worst))
    store(tables.totals, SHARE_OF_LIMIT_AT, worst_at)
    return loss


@inlined
def _measure_single_line(
    bounds: Bounds, indices: Indices, sections: Sections, block: Block, tables: Tables
) -> tuple[Any, Any]:
    """Returns the loss and the import in per unit."""
    for node in range(len(block.voltage)):
        store(tables.level_pu, node, sqrt(squared(load(block.voltage, node))))
    loss = _measure_branches(bounds, sections, block.voltage, tables)
    if len(indices.bus_count):
        fill_stability(indices, sections, tables.level_pu, tables.arriving_pu, tables.stability)
    return loss, slack_import(sections, block, loss)


@inlined
def _measure_wired(
    bounds: Bounds, indices: Indices, gauges: Gauges, wired: Wired, block: Block, tables: Tables
) -> tuple[Any, Any]:
    """Likewise."""
    interpolate(gauges, block.voltage)
    fill_levels(gauges, block.voltage, tables.level_pu)
    loss, drained, loading, worst, worst_at = measure_conductors(
        gauges, bounds.loading_weight, indices.line_count, block.voltage, tables.current, tables.stability
    )
    store(tables.totals, LOADING, loading)
    store(tables.totals, SHARE_OF_LIMIT, worst)
    store(tables.totals, SHARE_OF_LIMIT_AT, worst_at)
    return loss, loss + drained - injected_power(wired.legs, wired.leg_memory, block.power, block.voltage)


@inlined
def _add_offsets(offsets: Floats, first_row: int, blocks: int, steps: int, values: Floats) -> None:
    for row in range(min(len(values), len(offsets) // blocks - first_row)):
        store(values, row, load(values, row) + load(offsets, (first_row + row) * blocks + steps))


@inlined
def _sum_indices(indices: Indices, tables: Tables) -> None:
    bus_sum, bus_logs, deviation = bus_indices(indices, tables.level_pu, tables.voltage_index)
    line_sum, line_logs = line_indices(indices, tables.stability)
    store(tables.index_sums, 0, bus_sum)
    store(tables.index_sums, 1, bus_logs)
    store(tables.index_sums, 2, line_sum)
    store(tables.index_sums, 3, line_logs)
    store(tables.totals, DEVIATION, deviation)


@inlined
def _combine_indices(indices: Indices, tables: Tables) -> None:
    bus_sum, line_sum = load(tables.index_sums, 0), load(tables.index_sums, 2)
    bus_imbalance = imbalance(bus_sum, load(tables.index_sums, 1), indices.log_buses)
    line_imbalance = imbalance(line_sum, load(tables.index_sums, 3), indices.log_lines)
    store(
        tables.totals, VULNERABILITY, system_index(indices, line_sum, line_imbalance, bus_sum, bus_imbalance)
    )
    store(tables.totals, LINE_SUM, line_sum)
    store(tables.totals, LINE_IMBALANCE, line_imbalance)
    store(tables.totals, BUS_SUM, bus_sum)
    store(tables.totals, BUS_IMBALANCE, bus_imbalance)


@kernel
def evaluate_blocks(
    factors: Factors,
    sections: Sections | None,
    gauges: Gauges | None,
    wired: Wired | None,
    bounds: Bounds,
    indices: Indices,
    devices: Terms,
    base_kva: float,
    multipliers: Floats,
    schedules: Schedules,
    watched: Ints,
    offsets: Floats,
    block: Block,
    tables: Tables,
    start: int,
    stop: int,
    out: Floats,
) -> None:
    """Evaluate the pairs (block of steps, plan) numbered from `start` to `stop`.

    `out`, by (quantities, plans, blocks), gets the totals and then the `watched` rows of `tables.values`.
    `offsets`, by (rows, blocks), are added to as many of the voltages and then of the indices' sums.
    A circuit has either `sections`, or `gauges` and `wired`.
    """
    plans = len(schedules.pattern)
    blocks = len(out) // (TOTALS + len(watched)) // plans
    for pair in range(start, stop):
        steps, plan = pair // plans, pair % plans
        if pair == start or plan == 0:
            _sum_devices(devices, multipliers, blocks, steps, tables.device_power)
            for node in range(len(block.power)):
                store(block.power, node, load(tables.device_power, node))
        shunts = _add_assets(schedules, multipliers, blocks, steps, plan, block)

        outcome = solve_block(factors, block, shunts, wired)  # NaN where there is no solution, else 0
        loss = imported = outcome
        if sections is not None:
            loss, imported = _measure_single_line(bounds, indices, sections, block, tables)
        if gauges is not None:
            loss, imported = _measure_wired(bounds, indices, gauges, wired, block, tables)
        _add_offsets(offsets, 0, blocks, steps, tables.level_pu)
        _measure_phases(bounds, tables)
        store(tables.totals, LOSS, loss * base_kva)
        store(tables.totals, IMPORT, imported * base_kva)
        if len(indices.bus_count):
            _sum_indices(indices, tables)
            _add_offsets(offsets, len(tables.level_pu), blocks, steps, tables.index_sums)
            _combine_indices(indices, tables)

        for row in range(TOTALS):
            store(out, (row * plans + plan) * blocks + steps, load(tables.totals, row) + outcome)
        for index in range(len(watched)):
            value = load(tables.values, watched[index]) + outcome
            store(out, ((TOTALS + index) * plans + plan) * blocks + steps, value)
        _remove_assets(schedules, plan, tables.device_power, block.power)
