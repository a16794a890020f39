"""A network prepared for the kernels: factored once, with its nodes in elimination order."""

from collections.abc import Callable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from gridbrace.arrays import Complexes, Floats, Ints
from gridbrace.errors import input_error
from gridbrace.network.graph import backward_branches
from gridbrace.network.record import Network

Offsets = NDArray[np.uint64]  # unsigned, so that numba does not check them for counting from the end


class Factors(NamedTuple):
    """LU factors of the admittance matrix without its slacks, by rows, diagonals apart."""

    row_position: Ints  # whose current feeds each row
    lower_start: Offsets
    lower_column: Ints
    lower_value: Complexes
    upper_start: Offsets
    upper_column: Ints
    upper_value: Complexes  # over the row's pivot
    inverse_pivot: Complexes
    no_load_pu: Complexes  # every position; the slacks come last
    pv_position: Ints  # the PV nodes, where a generator sets the voltage magnitude
    pv_power_row: Ints  # where a block keeps their power
    pv_voltage_pu: Floats
    pv_gain: Floats  # (PV nodes, PV nodes): reactive power that corrects a unit error of their voltages
    pv_impedance_pu: Complexes  # (positions without the slacks, PV nodes): voltage rise per unit of current


class Sections(NamedTuple):
    """Branches with the end nearer the slack in column 0, and the shunts that consume active power."""

    position: Ints  # (branches, 2)
    turns: Complexes  # (branches, 2): from the node's voltage to the pi section's
    shunt_pu: Complexes  # (branches, 2)
    admittance_pu: Complexes
    impedance_pu: Complexes
    loading_per_pu: Floats  # (branches, 2): from the pi section's current to a share of the rating
    drain_position: Ints
    drain_conductance_pu: Floats


class Circuit(NamedTuple):
    position: Ints  # of each node
    bus_position: Ints
    factors: Factors
    sections: Sections


_prepared: WeakKeyDictionary[Network, Circuit] = WeakKeyDictionary()


def circuit_of(network: Network) -> Circuit:
    if network not in _prepared:
        slacks = network.slack_nodes, network.slack_voltage_pu
        position, factors, _ = factored(network, admittance_matrix(network), *slacks, network.pv_nodes)
        sections = _sections(network, position)
        _prepared[network] = Circuit(position, position[network.bus_node], factors, sections)
    return _prepared[network]


def admittance_matrix(network: Network) -> sparse.csr_array:
    """The G + jB of equation 22, by node."""
    branches, nodes = network.branches, np.arange(network.node_count)
    start, end, ratio, series = (
        branches.from_node,
        branches.to_node,
        branches.ratio,
        1 / branches.impedance_pu,
    )
    entries = [
        (start, start, (series + branches.from_shunt_pu) / abs(ratio) ** 2),
        (start, end, -series / ratio.conj()),
        (end, start, -series / ratio),
        (end, end, series + branches.to_shunt_pu),
        (nodes, nodes, network.node_shunt_pu),
    ]
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    return sparse.csr_array((values, (rows, columns)), shape=(len(nodes), len(nodes)))


def factored(
    network: Network, admittance: sparse.csr_array, fixed: Ints, fixed_pu: Complexes, pv_nodes: Ints
) -> tuple[Ints, Factors, Callable[[Complexes], Complexes]]:
    """Each node's position, the factors, and a function from currents to the rise of voltage, by node.

    Nodes are the rows of `admittance`.
    """
    count = admittance.shape[0]
    free = np.setdiff1d(np.arange(count), fixed)
    if not len(free):
        raise input_error(network.name, "every supplied bus is a slack", "Check the switches and branches.")
    rows = admittance[free]
    try:
        # SuperLU's symmetric mode would skip the postorder, which keeps neighbours close in the cache.
        lu = splu(rows[:, free].tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.001)
    except RuntimeError as error:
        raise input_error(
            network.name, "the admittance matrix is singular", "Look for reactances or shunts that cancel."
        ) from error
    position = np.empty(count, np.int64)
    position[free] = lu.perm_c
    position[fixed] = np.arange(len(free), count)
    free_no_load_pu = lu.solve(-(rows[:, fixed] @ fixed_pu.astype(complex)))
    no_load_pu = np.empty(count, complex)
    no_load_pu[position[free]] = free_no_load_pu
    no_load_pu[len(free) :] = fixed_pu
    pv_rows = np.searchsorted(free, pv_nodes)
    pv_impedance_pu = _impedance_columns(lu, pv_rows)
    factors = Factors(
        position[free][np.argsort(lu.perm_r)],
        *_by_rows(sparse.tril(lu.L, -1)),
        *_by_rows(sparse.diags_array(1 / lu.U.diagonal()) @ sparse.triu(lu.U, 1)),
        1 / lu.U.diagonal(),
        no_load_pu,
        position[pv_nodes],
        position[pv_nodes],
        np.array(network.pv_voltage_pu, float),
        _pv_gain(pv_impedance_pu[pv_rows], free_no_load_pu[pv_rows]),
        np.ascontiguousarray(pv_impedance_pu[np.argsort(lu.perm_c)]),
    )

    def rise_pu(current_pu: Complexes) -> Complexes:
        rise = np.zeros(count, complex)
        rise[free] = lu.solve(current_pu[free])
        return rise

    return position, factors, rise_pu


def _by_rows(triangle: sparse.coo_matrix) -> tuple[Offsets, Ints, Complexes]:
    rows = triangle.tocsr()
    rows.eliminate_zeros()
    return rows.indptr.astype(np.uint64), rows.indices.astype(np.int64), rows.data.astype(complex)


def _impedance_columns(lu: SuperLU, columns: Ints) -> Complexes:
    """Some columns of the inverse of the factored matrix."""
    current_pu = np.zeros((lu.shape[0], len(columns)), complex)
    current_pu[columns, np.arange(len(columns))] = 1
    return lu.solve(current_pu) if len(columns) else current_pu


def _pv_gain(impedance_pu: Complexes, no_load_pu: Complexes) -> Floats:
    """The inverse of d|V|/dQ among the PV nodes, at no load."""
    rise_pu = impedance_pu * (1j / no_load_pu).conj()
    magnitude_rise_pu = (rise_pu * (abs(no_load_pu) / no_load_pu)[:, None]).real
    return np.ascontiguousarray(np.linalg.pinv(magnitude_rise_pu))


def _sections(network: Network, position: Ints) -> Sections:
    branches = network.branches
    backward = backward_branches(network)[:, None]

    def near_first(at_from: np.ndarray, at_to: np.ndarray) -> np.ndarray:
        pair = np.stack([at_from, at_to], axis=1)
        return np.ascontiguousarray(np.where(backward, pair[:, ::-1], pair))

    turns = near_first(1 / branches.ratio, np.ones(len(branches.ratio), complex))
    drains = np.flatnonzero(network.node_shunt_pu.real)
    return Sections(
        position[near_first(branches.from_node, branches.to_node)],
        turns,
        near_first(branches.from_shunt_pu, branches.to_shunt_pu).astype(complex),
        1 / branches.impedance_pu.astype(complex),
        branches.impedance_pu.astype(complex),
        abs(turns) / near_first(branches.from_rating_pu, branches.to_rating_pu),
        position[drains],
        network.node_shunt_pu.real[drains].astype(float),
    )
