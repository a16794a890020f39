"""Batched AC power flow on one network."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridbrace.arrays import Bools, Complexes, Floats
from gridbrace.errors import input_error
from gridbrace.network.record import Network
from gridbrace.physics.circuit import circuit_of
from gridbrace.physics.compiling import share_range
from gridbrace.physics.flow_kernel import new_block, solve_injections
from gridbrace.physics.lanes import LANES

NODE_BLOCKS_PER_THREAD = 2000  # less work than this does not repay waking a thread


@dataclass(frozen=True, eq=False)
class PowerFlow:
    """One row or value per snapshot. A snapshot that did not converge holds NaN."""

    voltage_pu: Complexes  # (snapshots, buses), in the order of `network.bus_ids`
    converged: Bools
    loss_kw: Floats  # in lines and transformers
    import_kw: Floats  # from all slacks together; negative is export


def solve_power_flow(network: Network, p_kw: ArrayLike, q_kvar: ArrayLike) -> PowerFlow:
    """Solve every snapshot to 1e-8 p.u. from a cold start.

    `p_kw` and `q_kvar` are net injections (generation less load), shaped (snapshots, buses) in the order
    of `network.bus_ids`; a single row may be one-dimensional. A pandas table labelled with those ids may
    have them in any order. The network's own loads are not added.
    """
    p, q = _injections(network, "p_kw", p_kw), _injections(network, "q_kvar", q_kvar)
    if p.shape != q.shape:
        raise input_error(
            "q_kvar", f"has {len(q)} snapshots, and p_kw has {len(p)}", "Give both the same shape."
        )
    _, bus_position, factors, sections = circuit_of(network)
    blocks = -(-len(p) // LANES)
    voltage_pu, totals_kw = np.empty(p.shape, complex), np.empty((2, blocks, LANES))
    inputs = (factors, sections, bus_position, float(network.base_kva), p, q)

    def solve(start: int, stop: int) -> None:
        solve_injections(*inputs, new_block(factors), start, stop, voltage_pu, *totals_kw)

    share_range(solve, blocks, NODE_BLOCKS_PER_THREAD // network.node_count + 1)
    loss_kw, import_kw = totals_kw.reshape(2, -1)[:, : len(p)]
    converged = np.isfinite(import_kw)
    voltage_pu[~converged] = loss_kw[~converged] = np.nan
    return PowerFlow(voltage_pu, converged, loss_kw, import_kw)


def _injections(network: Network, name: str, values: ArrayLike) -> Floats:
    array = np.atleast_2d(values)
    if axes := getattr(values, "axes", None):  # pandas: labels that are the bus ids count, in any order
        column = {label: number for number, label in enumerate(axes[-1])}
        if len(axes[-1]) == len(network.bus_ids) and column.keys() == network.bus_index.keys():
            array = array[:, [column[bus] for bus in network.bus_ids]]
    if array.dtype.kind not in "iuf":
        raise input_error(name, f"holds values of type {array.dtype}", "Give real numbers.")
    if array.ndim != 2 or array.shape[1] != len(network.bus_ids):
        raise input_error(
            name,
            f"has shape {array.shape}",
            f"Give (snapshots, {len(network.bus_ids)}): a column for each of network.bus_ids.",
        )
    # Always read-only, so that one compiled form serves writable and frozen inputs alike.
    view = np.ascontiguousarray(array, np.float64).view()
    view.flags.writeable = False
    return view
