"""Kron reduction of a sparse admittance matrix, with sparse results.

With K the wires that are kept and E the others, Y V = I becomes

    (Y_KK - Y_KE Y_EE^-1 Y_EK) V_K = I_K - Y_KE Y_EE^-1 I_E.

Y_EE falls into islands, each of which touches few kept wires. One right-hand side serves every island at
once, so the work is a few substitutions, however many wires are kept.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from gridbrace.arrays import Complexes, Ints

_LEAK_PU = 1e-12  # to ground: gives a voltage to a wire that only loads hold


class Reduced(NamedTuple):
    admittance: sparse.csr_array  # (kept, kept)
    voltage_shares: sparse.csr_array  # (wires, kept): every wire's voltage, when the others carry no load
    current_shares: sparse.csr_array  # (wires, kept): where a current into each wire reappears


def eliminate(admittance: sparse.csr_array, kept: Ints) -> Reduced:
    count = admittance.shape[0]
    admittance = admittance + _LEAK_PU * sparse.eye_array(count, format="csr")
    entries = admittance.tocoo()
    is_kept, number = np.zeros(count, bool), np.empty(count, np.int64)
    is_kept[kept] = True
    others = np.flatnonzero(~is_kept)
    number[kept], number[others] = np.arange(len(kept)), np.arange(len(others))
    row, column, row_kept, column_kept = (
        table[at] for table in (number, is_kept) for at in (entries.row, entries.col)
    )

    matrix = admittance[others][:, others].tocsc()
    lu, island = splu(matrix), connected_components(abs(matrix), directed=False)[1]

    def shares(
        solve: Callable[[Complexes], Complexes], wire: Ints, to: Ints, value: Complexes
    ) -> sparse.csr_array:
        """-Y_EE^-1 times a matrix with these entries, above the identity of the kept wires."""
        pairs, pair = np.unique(island[wire] * len(kept) + to, return_inverse=True)
        pair_island, pair_kept = np.divmod(pairs, len(kept))
        side = np.arange(len(pairs)) - np.searchsorted(pair_island, pair_island)
        right = np.zeros((len(others), side.max() + 1), complex)
        right[wire, side[pair]] = -value
        kept_at = np.full((island.max() + 1, right.shape[1]), -1)
        kept_at[pair_island, side] = pair_kept
        at, used = np.nonzero(kept_at[island] >= 0)
        return sparse.csr_array(
            (
                np.r_[solve(right)[at, used], np.ones(len(kept))],
                (np.r_[others[at], kept], np.r_[kept_at[island[at], used], np.arange(len(kept))]),
            ),
            shape=(count, len(kept)),
        )

    to_kept, from_kept = ~row_kept & column_kept, row_kept & ~column_kept
    voltage_shares = shares(lu.solve, row[to_kept], column[to_kept], entries.data[to_kept])
    current_shares = shares(
        lambda right: lu.solve(right, "T"), column[from_kept], row[from_kept], entries.data[from_kept]
    )
    return Reduced(admittance[kept] @ voltage_shares, voltage_shares, current_shares)
