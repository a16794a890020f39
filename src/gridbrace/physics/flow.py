"""Batched AC power flow on one network."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridbrace.arrays import Bools, Complexes, Floats
from gridbrace.errors import input_error
from gridbrace.network.record import Network
from gridbrace.physics import grid_kernel as rows
from gridbrace.physics.batch import NODE_BLOCKS_PER_THREAD, NOWHERE, ValueRows, power_terms, run_batch
from gridbrace.physics.circuit import Circuit
from gridbrace.physics.flow_kernel import TOLERANCE_PU, new_block, solve_injections
from gridbrace.physics.grid_kernel import Bounds, Schedules, Terms
from gridbrace.physics.index_kernel import Indices
from gridbrace.physics.lanes import LANES
from gridbrace.physics.layout import layout_of
from gridbrace.physics.threads import share_range
from gridbrace.physics.wired.circuit import wired_network_of


@dataclass(frozen=True, eq=False)
class PowerFlow:
    """One row or value per snapshot. A snapshot that did not converge holds NaN."""

    voltage_pu: Complexes  # (snapshots, buses), in the order of `network.bus_ids`
    converged: Bools
    loss_kw: Floats  # in lines and transformers
    import_kw: Floats  # from all slacks together; negative is export
    taps: Floats  # (snapshots, regulators), in the order of `network.regulators`
    # On an unbalanced network `voltage_pu` has the phases' mean magnitude and the first one's angle, and:
    wire_voltage_pu: Complexes | None = None  # (snapshots, wires of `network.wiring`), against ground
    phase_voltage_pu: Floats | None = None  # (snapshots, its phases): the magnitudes on which limits hold


def solve_power_flow(network: Network, p_kw: ArrayLike, q_kvar: ArrayLike) -> PowerFlow:
    """Solve every snapshot to 1e-8 p.u. from a cold start.

    `p_kw` and `q_kvar` are net injections (generation less load), shaped (snapshots, buses) in the order
    of `network.bus_ids`; a single row may be one-dimensional. A pandas table labelled with those ids may
    have them in any order. The network's own loads are not added.

    Where a bus's devices are unbalanced or depend on voltage, its injection scales them, so that
    `network.nominal_injections()` solves the network as its file has it. If they both draw and feed power,
    they stay at nominal, and the difference is constant power, shared equally by the phases.
    """
    p, q = _injections(network, "p_kw", p_kw), _injections(network, "q_kvar", q_kvar)
    if p.shape != q.shape:
        raise input_error(
            "q_kvar", f"has {len(q)} snapshots, and p_kw has {len(p)}", "Give both the same shape."
        )
    circuit = layout_of(network).circuit
    if not isinstance(circuit, Circuit):
        return _solve_wired(network, p, q)
    _, bus_position, factors, sections = circuit
    blocks = -(-len(p) // LANES)
    voltage_pu, totals_kw = np.empty(p.shape, complex), np.empty((2, blocks, LANES))
    inputs = (factors, sections, bus_position, float(network.base_kva), p, q)

    def solve(start: int, stop: int) -> None:
        solve_injections(*inputs, new_block(factors), start, stop, voltage_pu, *totals_kw)

    share_range(solve, blocks, NODE_BLOCKS_PER_THREAD // network.node_count + 1)
    loss_kw, import_kw = totals_kw.reshape(2, -1)[:, : len(p)]
    converged = np.isfinite(import_kw)
    voltage_pu[~converged] = loss_kw[~converged] = np.nan
    return PowerFlow(voltage_pu, converged, loss_kw, import_kw, np.zeros((len(p), 0)))


def _solve_wired(network: Network, p_kw: Floats, q_kvar: Floats) -> PowerFlow:
    layout, wired, branches = layout_of(network), wired_network_of(network), len(network.branches.names)
    wiring = wired.links.wiring
    position = wired.position[: len(wiring.wire_node)]
    first, phases, count = ValueRows.of(layout, branches), len(layout.phase_row), len(p_kw)
    parts = [
        first.tap + layout.tap_row,
        first.level + layout.phase_row,
        first.state + 2 * position,
        first.state + 2 * position + 1,
    ]
    multipliers = np.ones((1 + 2 * p_kw.shape[1], 1, max(count, 1)))
    multipliers[1:, 0, :count] = np.vstack([p_kw.T, q_kvar.T])
    unlimited = Bounds(np.zeros(phases, bool), np.zeros(phases), np.zeros(phases), np.zeros(branches))
    no_terms, idle = (
        Terms(np.zeros(1, np.int64), NOWHERE, NOWHERE, np.zeros(0, complex)),
        np.zeros((0, LANES)),
    )
    no_assets = Schedules(no_terms, np.zeros(0, bool), np.zeros((1, 0), np.int64), idle, idle)
    tables = layout, unlimited, Indices(), _bus_terms(network)
    values = run_batch(*tables, multipliers, no_assets, np.concatenate(parts), TOLERANCE_PU)[:, 0, 0, :count]
    totals, taps, level_pu, real, imaginary = np.split(
        values, np.cumsum([rows.TOTALS, *map(len, parts[:-1])])
    )
    wire_pu, import_kw = np.asarray(real + 1j * imaginary, complex).T, totals[rows.IMPORT].copy()
    figures = np.isfinite(import_kw), totals[rows.LOSS].copy(), import_kw, taps.T.copy()
    if network.wiring is None:
        return PowerFlow(wire_pu[:, network.bus_node], *figures)
    start = np.searchsorted(layout.phase_node, network.bus_node)
    mean_pu = np.add.reduceat(level_pu.T, start, axis=1) / np.bincount(layout.phase_node)
    angle = np.angle(wire_pu[:, wiring.phase_wires[start, 0]])
    return PowerFlow(mean_pu * np.exp(1j * angle), *figures, wire_pu, level_pu.T.copy())


def _bus_terms(network: Network) -> Terms:
    """Over the profiles: the constant 1, each bus's kW, and each bus's kvar."""
    count, devices = len(network.bus_ids), network.devices
    at_bus = np.array([network.bus_index[device.bus] for device in devices], np.int64)
    own_ports, terms = 2 * count + np.arange(len(devices)), []
    for part, (unit, field) in enumerate(((1, "p_kw"), (1j, "q_kvar"))):
        nominal = np.array([getattr(device, field) for device in devices], float)
        net, gross = np.bincount(at_bus, nominal, count), np.bincount(at_bus, abs(nominal), count)
        scales, profile = (gross > 0) & (abs(net) == gross), 1 + part * count + np.arange(count)
        rest = np.flatnonzero(~scales)
        terms += [
            (own_ports, (scales * profile)[at_bus], unit * nominal / np.where(scales, net, 1)[at_bus]),
            (rest, profile[rest], np.full(len(rest), unit)),
            (rest, np.zeros_like(rest), -unit * net[rest]),
        ]
    return power_terms(layout_of(network), *map(np.concatenate, zip(*terms, strict=True)))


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
