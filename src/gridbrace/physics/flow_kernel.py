"""The AC power flow (equation 22) of one block of snapshots, by iteration on current injections.

No lane looks at another, and a lane stops changing once it has settled. A snapshot's answer therefore
depends neither on its neighbours nor on how the work is shared between threads.
"""

from typing import Any, NamedTuple

import numpy as np

from gridbrace.arrays import Complexes, Floats, Ints
from gridbrace.physics.circuit import Factors, Sections
from gridbrace.physics.compiling import inlined, kernel
from gridbrace.physics.lanes import (
    LANES,
    any_lane,
    conj,
    load,
    load_column,
    phasor,
    spread,
    sqrt,
    squared,
    store,
    store_column,
    where,
    workspace,
)

TOLERANCE_PU = 1e-8
_MOST_ITERATIONS = 1000
_PATIENCE = 20  # iterations within which the update must shrink by a third


class Block(NamedTuple):
    """One thread's working memory: complex vectors by position, and two per held node."""

    power: Floats
    voltage: Floats
    rise: Floats
    held: Floats


def new_block(factors: Factors) -> Block:
    nodes = len(factors.no_load_pu)
    power, voltage, rise = workspace(3, nodes, 2)
    return Block(power, voltage, rise, workspace(2 * len(factors.held_position)))


@inlined
def larger(a: Any, b: Any) -> Any:
    return where(a > b, a, b)


@inlined
def solve_block(factors: Factors, block: Block) -> Any:
    """Turn `block.power` into `block.voltage`. Returns 0 in the lanes that converged, NaN elsewhere."""
    power, voltage, rise, held = block
    free, held_count = len(factors.inverse_pivot), len(factors.held_position)
    for node in range(len(factors.no_load_pu)):
        store(voltage, node, spread(factors.no_load_pu[node]))
    for index in range(held_count):
        store(held, index, load(power, factors.held_position[index]).imag)
    outcome, earlier = spread(np.nan), spread(np.inf)
    running = earlier > 0.0
    for iteration in range(1, _MOST_ITERATIONS):
        entry = np.uint64(0)
        for row in range(free):
            node = factors.row_position[row]
            old = load(voltage, node)
            total = conj(load(power, node)) * old * (1.0 / squared(old))
            while entry < factors.lower_start[row + 1]:
                total -= factors.lower_value[entry] * load(rise, factors.lower_column[entry])
                entry += np.uint64(1)
            store(rise, row, total)
        update, poison, entry = spread(0.0), spread(0.0), np.uint64(len(factors.upper_value))
        for back in range(free):
            row = free - 1 - back
            total = load(rise, row) * factors.inverse_pivot[row]
            while entry > factors.upper_start[row]:
                entry -= np.uint64(1)
                total -= factors.upper_value[entry] * load(rise, factors.upper_column[entry])
            store(rise, row, total)
            old, new = load(voltage, row), total + factors.no_load_pu[row]
            change = squared(new - old)
            update, poison = larger(change, update), poison + change
            store(voltage, row, where(running, new, old))
        if held_count:
            update = larger(_hold_voltages(factors, block), update)
        update += 0.0 * poison  # a maximum can pass over NaN; a sum cannot
        outcome = where(running & (update < TOLERANCE_PU**2), 0.0, outcome)
        running &= update > TOLERANCE_PU**2
        if iteration % _PATIENCE == 0:
            running &= update < 0.45 * earlier
            earlier = update
        if not any_lane(running):
            break
    for index in range(held_count):
        node = factors.held_position[index]
        store(power, node, phasor(load(power, node).real, load(held, index)))
    return outcome


@inlined
def _hold_voltages(factors: Factors, block: Block) -> Any:
    """Correct the reactive power at the held nodes. Returns their largest squared voltage error."""
    count, worst = len(factors.held_position), spread(0.0)
    for index in range(count):
        error = factors.held_voltage_pu[index] - sqrt(
            squared(load(block.voltage, factors.held_position[index]))
        )
        store(block.held, count + index, error)
        worst = larger(error * error, worst)
    for index in range(count):
        correction = spread(0.0)
        for other in range(count):
            correction += factors.held_gain[index, other] * load(block.held, count + other)
        node = factors.held_position[index]
        store(block.power, node, load(block.power, node) + phasor(0.0, correction))
    return worst


@inlined
def branch_flow(sections: Sections, voltage: Floats, branch: int) -> tuple[Any, Any, Any, Any]:
    """Current in at the near end and out at the far end, power arriving there, and loss (equation 20)."""
    near = load(voltage, sections.position[branch, 0]) * sections.turns[branch, 0]
    far = load(voltage, sections.position[branch, 1]) * sections.turns[branch, 1]
    series = (near - far) * sections.admittance_pu[branch]
    near_shunt, far_shunt = sections.shunt_pu[branch, 0], sections.shunt_pu[branch, 1]
    leaving = series - far * far_shunt
    loss = (
        squared(series) * sections.impedance_pu[branch].real
        + squared(near) * near_shunt.real
        + squared(far) * far_shunt.real
    )
    return series + near * near_shunt, leaving, far * conj(leaving), loss


@inlined
def slack_import(sections: Sections, block: Block, loss: Any) -> Any:
    """Active power from all slacks together. The balance stays accurate where impedances are tiny."""
    total = loss
    for node in range(len(block.power)):
        total -= load(block.power, node).real
    for drain in range(len(sections.drain_position)):
        voltage = load(block.voltage, sections.drain_position[drain])
        total += squared(voltage) * sections.drain_conductance_pu[drain]
    return total


@kernel
def solve_injections(
    factors: Factors,
    sections: Sections,
    bus_position: Ints,
    base_kva: float,
    p_kw: Floats,
    q_kvar: Floats,
    block: Block,
    first_block: int,
    stop_block: int,
    voltage_pu: Complexes,
    loss_kw: Floats,
    import_kw: Floats,
) -> None:
    """Solve blocks of rows of (snapshots, buses) injections. What does not converge comes out as NaN."""
    power, voltage, per_kva = block.power, block.voltage, 1 / base_kva
    for index in range(first_block, stop_block):
        first = index * LANES
        for node in range(len(power)):
            store(power, node, spread(0j))
        for bus in range(len(bus_position)):
            node = bus_position[bus]
            power_kva = phasor(load_column(p_kw, first, bus), load_column(q_kvar, first, bus))
            store(power, node, load(power, node) + power_kva * per_kva)
        outcome = solve_block(factors, block)
        loss = outcome
        for branch in range(len(sections.position)):
            loss += branch_flow(sections, voltage, branch)[3]
        store(loss_kw, index, loss * base_kva)
        store(import_kw, index, slack_import(sections, block, loss) * base_kva)
        for bus in range(len(bus_position)):
            store_column(voltage_pu, first, bus, load(voltage, bus_position[bus]))
