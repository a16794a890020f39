"""Distances along a network's branches, by the magnitude of their impedance."""

from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from gridbrace.arrays import Bools, Floats, Ints
from gridbrace.network.record import Branches, Network

_graphs: WeakKeyDictionary[Branches, sparse.csr_array] = WeakKeyDictionary()


def length_graph(start: Ints, end: Ints, length: Floats, nodes: int) -> sparse.csr_array:
    """A symmetric graph that keeps the shortest of any parallel branches."""
    rows, columns, lengths = np.r_[start, end], np.r_[end, start], np.r_[length, length]
    order = np.argsort(lengths, kind="stable")
    order = order[rows[order] != columns[order]]
    kept = order[np.unique(rows[order] * nodes + columns[order], return_index=True)[1]]
    places = (rows[kept].astype(np.int32), columns[kept].astype(np.int32))
    return sparse.csr_array((lengths[kept], places), shape=(nodes, nodes))


def network_graph(network: Network) -> sparse.csr_array:
    """The nodes, joined by lengths of |z|."""
    if (branches := network.branches) not in _graphs:
        lengths = np.abs(branches.impedance_pu)
        _graphs[branches] = length_graph(branches.from_node, branches.to_node, lengths, network.node_count)
    return _graphs[branches]


def slack_distance(network: Network) -> Floats:
    """By node, the least sum of |z| on the way to a slack."""
    return dijkstra(network_graph(network), indices=network.slack_nodes, min_only=True)


def towards_slack(network: Network) -> Ints:
    """The next node on each node's shortest path to a slack; negative at a slack."""
    return dijkstra(
        network_graph(network), indices=network.slack_nodes, min_only=True, return_predecessors=True
    )[1]


def backward_branches(network: Network) -> Bools:
    """True where the to end is the one nearer the slack."""
    distance = slack_distance(network)
    return distance[network.branches.to_node] < distance[network.branches.from_node]
