"""The AC power flow (equation 22), by iteration on current injections: the implicit Z-bus method.

**The iteration.** Let Y be the admittance matrix without the slacks, V0 the voltages at no load, and S the
power injected at each node. The voltages satisfy

    V = V0 + Y^-1 conj(S / V).

Start from V0 and evaluate the right side again and again, until no voltage moves by `TOLERANCE_PU`. Y does
not depend on S, so `circuit.py` factors it once as LU, and an iteration is one forward and one backward
substitution. Each iteration shrinks the error by about the relative voltage drop, which is small on a feeder.

**PV nodes.** Where a generator sets |V|, its reactive power Q is unknown. After each iteration, Q is
corrected by the error of |V| times the inverse of d|V|/dQ at no load. The next iteration then draws its
currents from the new Q and from voltages that do not show it yet. Across a wide angle, as on a long and
heavily loaded line, that lag makes Q and V swing ever wider. A snapshot that fails therefore gets a second
attempt, in which each correction of Q also moves the voltages at once. That costs a dense product.

**Switched shunts.** A capacitor bank that a plan switches is not in Y. Its part of S is set anew from |V|
before each iteration.

**Wired circuits.** Unbalanced networks, voltage-dependent loads and regulators run through the same
iteration, with the currents of `wired/leg_kernel.py` and `wired/tap_kernel.py` in the place of conj(S / V).
For a network with none of these, `wired` is None and numba leaves that code out.

**Failure.** An attempt is given up when the update is not finite, or has stopped shrinking. This does not
prove that no solution exists: with many PV nodes and wide angles, both attempts can fail where Newton's
method succeeds.

**Lanes.** A block of `LANES` snapshots is solved at a time, and each value below is a vector with one number,
or lane, per snapshot (see `lanes.py`). No lane looks at another, and a lane stops changing once it has
settled. A snapshot's answer therefore depends neither on its neighbours nor on the number of threads.

`tests/physics/flow_twin.py` is the same algorithm in plain NumPy. Read it first.
"""

from typing import Any, NamedTuple

import numpy as np

from gridbrace.arrays import Complexes, Floats, Ints
from gridbrace.physics.circuit import Factors, Sections
from gridbrace.physics.compiling import inlined, kernel
from gridbrace.physics.lane_math import larger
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
from gridbrace.physics.wired.leg_kernel import LegMemory, Legs, add_leg_currents, find_live_legs
from gridbrace.physics.wired.tap_kernel import TapMemory, Taps, add_tap_currents, reset_taps

TOLERANCE_PU = 1e-8
_MOST_ITERATIONS = 1000
_PATIENCE = 20  # iterations within which the update must shrink by a third
_LEAST_SHRINKING = 0.45  # of the squared update: about (2/3)**2
_ROUNDING_PU = 1e-6  # how far rounding alone may keep moving the wires of a system that has no ground


class Block(NamedTuple):
    """One thread's working memory."""

    power: Floats  # complex, by position; in a wired circuit, by leg
    voltage: Floats  # complex, by position, as is the next
    rise: Floats  # of the voltage above no load
    pv_given_q: Floats  # real, by PV node: the caller's reactive power, without the generator's
    pv_error: Floats
    shunt_position: Ints  # by switched shunt, as are the next two; never a PV node
    shunt_power: Floats  # complex, at 1 p.u.
    power_beside_shunt: Floats
    tolerance_pu: float


class Wired(NamedTuple):
    """A wired circuit's devices and regulators, each with one thread's working memory."""

    legs: Legs
    leg_memory: LegMemory
    taps: Taps
    tap_memory: TapMemory


def new_block(factors: Factors, most_shunts: int = 0, tolerance_pu: float = TOLERANCE_PU) -> Block:
    power, voltage, rise = workspace(3, len(factors.no_load_pu), 2)
    pv_given_q, pv_error = workspace(2, len(factors.pv_position))
    shunt_power, beside = workspace(2, most_shunts, 2)
    shunt_position = np.zeros(most_shunts, np.int64)
    return Block(
        power, voltage, rise, pv_given_q, pv_error, shunt_position, shunt_power, beside, tolerance_pu
    )


@inlined
def solve_block(factors: Factors, block: Block, shunts: int, wired: Wired | None) -> Any:
    """Turn `block.power` into `block.voltage`. Returns 0 in the lanes that converged, NaN elsewhere."""
    power, pv_rows = block.power, factors.pv_power_row
    if wired is not None:
        find_live_legs(wired.legs, wired.leg_memory, power)
    for index in range(len(pv_rows)):
        store(block.pv_given_q, index, load(power, pv_rows[index]).imag)
    for index in range(shunts):
        store(block.power_beside_shunt, index, load(power, block.shunt_position[index]))
    unsolved = spread(1.0)
    for attempt in range(2 if len(pv_rows) else 1):
        unsolved = _iterate(factors, block, shunts, wired, unsolved, attempt == 1)
        for index in range(len(pv_rows)):
            row = pv_rows[index]
            store(power, row, phasor(load(power, row).real, load(block.pv_given_q, index)))
        if not any_lane(unsolved > 0.0):
            break
    return where(unsolved > 0.0, np.nan, unsolved)


@inlined
def _iterate(
    factors: Factors, block: Block, shunts: int, wired: Wired | None, unsolved: Any, without_lag: bool
) -> Any:
    """One attempt, in the lanes where `unsolved` is 1. Returns that, with 0 where they converged."""
    running, earlier_update, settled = unsolved > 0.0, spread(np.inf), block.tolerance_pu**2
    for node in range(len(factors.no_load_pu)):
        store(block.voltage, node, where(running, factors.no_load_pu[node], load(block.voltage, node)))
    if wired is not None:
        reset_taps(wired.taps, wired.tap_memory, block.voltage, running)
    for iteration in range(1, _MOST_ITERATIONS):
        _update_shunts(block, shunts)
        if wired is not None:
            _gather_currents(wired, block, running, iteration)
        update = _update_voltages(factors, block, wired, running)
        if wired is not None and iteration == 1:
            update += 1.0  # the taps have not had their say yet
        if len(factors.pv_position):
            update = larger(_correct_pv_nodes(factors, block, running, without_lag), update)
        unsolved = where(running & (update < settled), 0.0, unsolved)
        running &= update > settled  # NaN is neither below nor above
        if iteration % _PATIENCE == 0:
            if wired is not None:
                stalled = running & (update > _LEAST_SHRINKING * earlier_update)
                unsolved = where(stalled & (update < _ROUNDING_PU**2), 0.0, unsolved)
            running &= update < _LEAST_SHRINKING * earlier_update
            earlier_update = update
        if not any_lane(running):
            break
    return unsolved


@inlined
def _update_shunts(block: Block, shunts: int) -> None:
    for index in range(shunts):  # first all of them, since two may share a node
        store(block.power, block.shunt_position[index], load(block.power_beside_shunt, index))
    for index in range(shunts):
        node = block.shunt_position[index]
        own = load(block.shunt_power, index) * squared(load(block.voltage, node))
        store(block.power, node, load(block.power, node) + own)


@inlined
def _gather_currents(wired: Wired, block: Block, running: Any, iteration: int) -> None:
    """Fill `block.rise` with the current into each row of the factors."""
    for row in range(len(block.rise)):
        store(block.rise, row, spread(0j))
    add_leg_currents(wired.legs, wired.leg_memory, block.power, block.voltage, running, iteration, block.rise)
    add_tap_currents(wired.taps, wired.tap_memory, block.voltage, running, iteration > 1, block.rise)


@inlined
def _update_voltages(factors: Factors, block: Block, wired: Wired | None, running: Any) -> Any:
    """V = V0 + U^-1 L^-1 conj(S / V). Returns the largest squared change, or NaN if any is not finite."""
    power, voltage, rise = block.power, block.voltage, block.rise
    free, entry = len(factors.inverse_pivot), np.uint64(0)
    for row in range(free):
        if wired is None:
            node = factors.row_position[row]
            old = load(voltage, node)
            total = conj(load(power, node)) * old * (1.0 / squared(old))
        else:
            total = load(rise, row)
        while entry < factors.lower_start[row + 1]:
            total -= factors.lower_value[entry] * load(rise, factors.lower_column[entry])
            entry += np.uint64(1)
        store(rise, row, total)
    largest, summed, entry = spread(0.0), spread(0.0), np.uint64(len(factors.upper_value))
    for back in range(free):
        row = free - 1 - back
        total = load(rise, row) * factors.inverse_pivot[row]
        while entry > factors.upper_start[row]:
            entry -= np.uint64(1)
            total -= factors.upper_value[entry] * load(rise, factors.upper_column[entry])
        store(rise, row, total)
        old, new = load(voltage, row), total + factors.no_load_pu[row]
        change = squared(new - old)
        largest, summed = larger(change, largest), summed + change
        store(voltage, row, where(running, new, old))
    return largest + 0.0 * summed  # a maximum can pass over NaN; a sum cannot


@inlined
def _correct_pv_nodes(factors: Factors, block: Block, running: Any, without_lag: bool) -> Any:
    """Correct the reactive power at the PV nodes. Returns their largest squared voltage error."""
    power, voltage = block.power, block.voltage
    count, worst = len(factors.pv_position), spread(0.0)
    for index in range(count):
        error = factors.pv_voltage_pu[index] - sqrt(squared(load(voltage, factors.pv_position[index])))
        store(block.pv_error, index, error)
        worst = larger(error * error, worst)
    for index in range(count):
        correction = spread(0.0)
        for other in range(count):
            correction += factors.pv_gain[index, other] * load(block.pv_error, other)
        node, added_power = factors.pv_position[index], phasor(0.0, correction)
        store(power, factors.pv_power_row[index], load(power, factors.pv_power_row[index]) + added_power)
        if without_lag:
            own = load(voltage, node)
            current = conj(added_power) * own * (1.0 / squared(own))
            for row in range(len(factors.inverse_pivot)):
                old = load(voltage, row)
                store(voltage, row, where(running, old + current * factors.pv_impedance_pu[row, index], old))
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
        outcome = solve_block(factors, block, 0, None)
        loss = outcome
        for branch in range(len(sections.position)):
            loss += branch_flow(sections, voltage, branch)[3]
        store(loss_kw, index, loss * base_kva)
        store(import_kw, index, slack_import(sections, block, loss) * base_kva)
        for bus in range(len(bus_position)):
            store_column(voltage_pu, first, bus, load(voltage, bus_position[bus]))
