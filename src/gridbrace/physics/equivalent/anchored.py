"""Plans near one plan, for a fraction of the work: what the search asks by the million of a large network.

A plan changes power at a few buses. Between those, the regulators and the places that are watched, the
network is linear but for its loads. So it is Kron-reduced to these nodes, with every load moved onto them as
its current at no load would be (a Ward equivalent). The indices are summed over a weighted sample of buses
and lines, whose voltages are interpolated.

That gives *changes* well and values less so. One flow of the whole network therefore *anchors* it: whatever
the equivalent gets wrong about the anchor's plan is taken off every answer, step by step.

Nothing is ever accepted on an equivalent's word. It proposes moves, and the whole network judges them.
"""

from dataclasses import dataclass

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.physics import grid_kernel as rows
from gridbrace.physics.batch import ValueRows
from gridbrace.physics.equivalent.circuit import Equivalent
from gridbrace.physics.grid import Snapshots
from gridbrace.physics.grid_kernel import INDEX_SUMS, TOTALS
from gridbrace.physics.injections import Injections

_SHIFTED = [
    rows.LOSS,
    rows.IMPORT,
    rows.LOWEST,
    rows.HIGHEST,
    rows.LOADING,
    rows.UNDERVOLTAGE,
    rows.OVERVOLTAGE,
    rows.SHARE_OF_LIMIT,
    rows.DEVIATION,
]


@dataclass(frozen=True, eq=False)
class Anchored:
    """Arrays are by (rows, days, steps)."""

    equivalent: Equivalent
    multipliers: Floats
    tolerance_pu: float
    terminals: Ints  # whose currents may be asked for, rising
    offsets: Floats  # of the measured voltages and then of the indices' sums, added inside the kernel
    totals_offset: Floats  # of the rows in `_SHIFTED`
    current_offset: Floats

    @classmethod
    def at(
        cls, equivalent: Equivalent, multipliers: Floats, anchor: Injections, tolerance_pu: float
    ) -> "Anchored | None":
        """None unless both circuits have a solution at every step."""
        grid, terminals = equivalent.whole.grid, np.array(equivalent.wanted.terminals, np.int64)
        first = ValueRows.of(grid.layout, len(grid.network.branches.names))
        levels = first.level + grid.layout.phase_row[equivalent.phases]
        watched = np.r_[levels, first.index_sums + np.arange(INDEX_SUMS), first.currents_at(terminals)]
        truth = grid.values(multipliers, anchor, watched, equivalent.wanted.with_indices, tolerance_pu)[:, 0]

        sums, currents = TOTALS + len(levels), TOTALS + len(levels) + INDEX_SUMS
        turn = equivalent.whole.terminal_turn[terminals, None, None]
        true_current = (truth[currents::2] + 1j * truth[currents + 1 :: 2]) * turn
        truth[currents::2], truth[currents + 1 :: 2] = true_current.real, true_current.imag

        # The sums depend on the voltages, so those are put right first.
        own_rows = np.r_[: len(levels) + INDEX_SUMS, equivalent.currents_at(terminals)]
        own = equivalent.values(multipliers, anchor, own_rows, tolerance_pu)[:, 0]
        level_offsets = truth[TOTALS:sums] - own[TOTALS:sums]
        if not np.isfinite(level_offsets).all():
            return None
        own = equivalent.values(multipliers, anchor, own_rows, tolerance_pu, level_offsets)[:, 0]
        error = np.subtract(truth, own, out=np.zeros(own.shape), where=np.isfinite(own))
        offsets = np.concatenate([level_offsets, error[sums:currents]])
        return cls(
            equivalent, multipliers, tolerance_pu, terminals, offsets, error[_SHIFTED], error[currents:]
        )

    def evaluate(self, injections: Injections, phases: Ints, terminals: Ints) -> Snapshots:
        """As `Grid.evaluate`, at places that the equivalent was made for. Rows that name a place are void."""
        watched = np.r_[
            np.searchsorted(self.equivalent.phases, phases), self.equivalent.currents_at(terminals)
        ]
        values = self.equivalent.values(
            self.multipliers, injections, watched, self.tolerance_pu, self.offsets
        )
        totals, voltage_pu, currents = np.split(values, [TOTALS, TOTALS + len(phases)])
        totals[_SHIFTED] += self.totals_offset[:, None]
        currents = currents.reshape(-1, 2, *values.shape[1:])
        offset = self.current_offset.reshape(-1, 2, 1, *values.shape[2:])
        currents += offset[np.searchsorted(self.terminals, terminals)]
        return Snapshots(totals, voltage_pu, currents, *np.zeros((3, 0)))
