"""Running the grid kernel: its memory, its threads, and the rows that are read from it."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridbrace.arrays import Complexes, Floats, Ints
from gridbrace.physics.circuit import Circuit
from gridbrace.physics.flow_kernel import Wired, new_block
from gridbrace.physics.grid_kernel import (
    INDEX_SUMS,
    TOTALS,
    Bounds,
    Schedules,
    Terms,
    evaluate_blocks,
    new_tables,
)
from gridbrace.physics.index_kernel import Indices
from gridbrace.physics.lanes import LANES, padded, workspace
from gridbrace.physics.layout import Layout
from gridbrace.physics.threads import share_range, slices
from gridbrace.physics.wired.leg_kernel import new_leg_memory
from gridbrace.physics.wired.tap_kernel import new_tap_memory

NODE_BLOCKS_PER_THREAD = 2000  # less work than this does not repay waking a thread
_NODE_BLOCKS_AT_ONCE = 100_000  # from 20 to 200 ms of work
NOWHERE = np.zeros(0, np.int64)


class ValueRows(NamedTuple):
    """Where each slice of `Tables.values` starts."""

    level: int
    index_sums: int
    voltage_index: int
    stability: int
    current: int
    tap: int
    state: int
    end: int

    @classmethod
    def of(cls, layout: Layout, branches: int) -> "ValueRows":
        circuit = layout.circuit
        wired = (
            (0, 0) if isinstance(circuit, Circuit) else (len(circuit.taps.target_pu), 2 * circuit.state_size)
        )
        sizes = (
            len(layout.phase_row),
            INDEX_SUMS,
            len(layout.node_row),
            branches,
            2 * len(layout.terminal_branch),
            *wired,
        )
        return cls(0, *np.cumsum(sizes).tolist())

    def currents_at(self, terminals: Ints) -> Ints:
        """The real and the imaginary part at each in turn."""
        return (self.current + 2 * terminals[:, None] + np.arange(2)).ravel()


def power_terms(layout: Layout, ports: Ints, profiles: Ints, power_kva: Complexes) -> Terms:
    """For each row of power, what these ports put there, added up by profile."""
    index, row, share = layout.spread(ports)
    table = sparse.csr_array(
        (power_kva[index] * share / layout.base_kva, (row, profiles[index])),
        shape=(layout.power_rows, profiles.max(initial=0) + 1),
    )
    return Terms(table.indptr.astype(np.int64), NOWHERE, table.indices.astype(np.int64), table.data)


def in_lanes(values: Floats) -> Floats:
    """From (..., days, steps) to rows of whole vectors."""
    return padded(values.reshape(-1, values.shape[-2] * values.shape[-1])).reshape(-1, LANES)


def run_batch(
    layout: Layout,
    bounds: Bounds,
    indices: Indices,
    devices: Terms,
    multipliers: Floats,
    schedules: Schedules,
    watched: Ints,
    tolerance_pu: float,
    offsets: Floats | None = None,
) -> Floats:
    """(the totals and then the `watched` values, plans, days, steps). `offsets` lack the plans' axis."""
    (_, days, steps), (plans, assets) = multipliers.shape, schedules.pattern.shape
    circuit, branches, blocks = layout.circuit, len(bounds.loading_weight), -(-days * steps // LANES)
    added = np.zeros((0, LANES)) if offsets is None else in_lanes(offsets)
    inputs = (bounds, indices, devices, layout.base_kva, in_lanes(multipliers), schedules, watched, added)
    shunts = assets * int(np.diff(schedules.patterns.start)[schedules.is_shunt].max(initial=0))
    edges = np.array(ValueRows.of(layout, branches))
    out = np.empty(((TOTALS + len(watched)) * plans * blocks, LANES))

    def work(start: int, stop: int) -> None:
        block = new_block(circuit.factors, shunts, tolerance_pu)
        tables = new_tables(layout.power_rows, branches, edges)
        if isinstance(circuit, Circuit):
            parts: tuple[object, ...] = (circuit.sections, None, None)
        else:
            legs, taps = circuit.legs, circuit.taps
            parts = (
                None,
                circuit.gauges,
                Wired(legs, new_leg_memory(legs), taps, new_tap_memory(taps, tables.tap)),
            )
            block = block._replace(
                power=workspace(layout.power_rows, 2),
                voltage=tables.state.reshape(-1, 2, LANES),
                rise=workspace(taps.first_state_row, 2),
            )
        for first, last in slices(start, stop, _NODE_BLOCKS_AT_ONCE // len(layout.phase_row) + 1):
            evaluate_blocks(circuit.factors, *parts, *inputs, block, tables, first, last, out)

    share_range(work, plans * blocks, NODE_BLOCKS_PER_THREAD // len(layout.phase_row) + 1)
    return out.reshape(-1, plans, blocks * LANES)[..., : days * steps].reshape(-1, plans, days, steps)
