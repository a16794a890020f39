"""Structural vulnerability: line betweenness (equations 1, 2) and bus betweenness (equation 7).

Only series impedances count, and all slacks are one node. Currents come from a spanning tree plus one
loop current per remaining branch, so memory grows with nodes times loops, never nodes squared.
"""

from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import depth_first_order, dijkstra, minimum_spanning_tree

from gridbrace.arrays import Complexes, Floats, Ints
from gridbrace.network.graph import length_graph
from gridbrace.network.record import Network
from gridbrace.physics.betweenness_kernel import add_line_sums, add_path_shares
from gridbrace.physics.lanes import LANES, padded, workspace
from gridbrace.physics.threads import map_threads


@dataclass(frozen=True, eq=False)
class Betweenness:
    line: Floats  # per branch; the largest is 1
    node: Floats  # per node, in [0, 1]


class _Graph(NamedTuple):
    """Nodes in depth-first order from the slack, so that the subtree of n is range(n, stop[n])."""

    start: Ints
    end: Ints
    impedance_pu: Complexes
    parent: Ints
    stop: Ints
    tree_branch: Ints  # joins each node but the first to its parent
    root_generation: Floats  # the square root of P_g
    root_load: Floats


_known: WeakKeyDictionary[Network, Betweenness] = WeakKeyDictionary()


def betweenness_of(network: Network) -> Betweenness:
    if network not in _known:
        number, graph = _ordered_graph(network)
        sources = np.flatnonzero(graph.root_generation)
        blocks = [sources[first : first + LANES] for first in range(0, len(sources), LANES)]
        _known[network] = Betweenness(_lines(graph, blocks), _nodes(graph, blocks)[number])
    return _known[network]


def _ordered_graph(network: Network) -> tuple[Ints, _Graph]:
    branches, merged = network.branches, np.arange(network.node_count) + 1
    merged[network.slack_nodes] = 0
    merged = np.unique(merged, return_inverse=True)[1]
    nodes, length = merged.max() + 1, np.abs(branches.impedance_pu)
    tree = minimum_spanning_tree(
        length_graph(merged[branches.from_node], merged[branches.to_node], length, nodes)
    )
    order, above = depth_first_order(tree, 0, directed=False)
    rank = np.argsort(order)
    number, parent = rank[merged], np.r_[0, rank[above[order[1:]]]]
    stop = np.arange(nodes) + 1
    for node in range(nodes - 1, 0, -1):
        stop[parent[node]] = max(stop[parent[node]], stop[node])

    start, end = number[branches.from_node], number[branches.to_node]
    lower = np.maximum(start, end)
    joining = np.flatnonzero((parent[lower] == np.minimum(start, end)) & (lower > 0))
    joining = joining[np.argsort(length[joining], kind="stable")]
    tree_branch = joining[np.unique(lower[joining], return_index=True)[1]]

    generation_kw, load_kw = np.zeros((2, nodes))
    for device in network.devices:
        node = number[network.bus_node[network.bus_index[device.bus]]]
        if device.kind == "generator":
            generation_kw[node] += device.p_kw
        elif device.kind == "load":
            load_kw[node] -= device.p_kw
    generation_kw, load_kw = generation_kw.clip(0), load_kw.clip(0)
    generation_kw[0] += load_kw.sum()
    return number, _Graph(
        start, end, branches.impedance_pu, parent, stop, tree_branch, np.sqrt(generation_kw), np.sqrt(load_kw)
    )


def _along_paths(graph: _Graph, values: Complexes) -> Complexes:
    """Sum (columns, nodes) values over each node's path to the slack."""
    nodes = len(graph.stop)
    leaving = sparse.csr_array((np.ones(nodes), (np.arange(nodes), graph.stop)), shape=(nodes, nodes + 1))
    return np.cumsum(values - (values @ leaving)[:, :nodes], axis=1)


def _paths(graph: _Graph, nodes: Ints) -> Floats:
    """(nodes given, all nodes): 1 where the tree branch above a node lies on the given node's path."""
    own = np.arange(len(graph.stop))
    return ((own <= nodes[:, None]) & (nodes[:, None] < graph.stop) & (own > 0)).astype(float)


def _lines(graph: _Graph, blocks: list[Ints]) -> Floats:
    nodes, count = len(graph.stop), len(graph.start)
    tree_z = np.r_[0, graph.impedance_pu[graph.tree_branch]]
    ties = np.setdiff1d(np.arange(count), graph.tree_branch)
    # Each tie closes one loop. A unit current in at node n and out at the slack drives `loop_current[:, n]`.
    loops = _paths(graph, graph.end[ties]) - _paths(graph, graph.start[ties])
    driving_pu = _along_paths(graph, loops * tree_z)
    loop_z = (loops * tree_z) @ loops.T + np.diag(graph.impedance_pu[ties])
    loop_current = -np.linalg.solve(loop_z, driving_pu)
    own_z = _along_paths(graph, tree_z[None])[0] + (driving_pu * loop_current).sum(axis=0)

    # Branches on the same loops carry the same loop current, and differ only in the subtree below them.
    membership = np.zeros((count, len(ties)), np.int8)
    membership[graph.tree_branch], membership[ties] = loops.T[1:], np.eye(len(ties))
    below = np.zeros((count, 2), np.int64)
    below[graph.tree_branch] = np.c_[np.arange(1, nodes), graph.stop[1:]]
    groups: dict[bytes, list[int]] = {}
    for branch, row in enumerate(membership):
        groups.setdefault(row.tobytes(), []).append(branch)
    members = [np.array(group) for group in groups.values()]
    currents = sparse.csr_array(membership[[group[0] for group in members]]) @ loop_current

    def block_sums(sources: Ints) -> Floats:
        mutual_z = (
            _along_paths(graph, _paths(graph, sources) * tree_z) + loop_current[:, sources].T @ driving_pu
        )
        between_z = abs(own_z[sources, None] + own_z - 2 * mutual_z)
        between_z[np.arange(len(sources)), sources] = np.inf  # g = l
        between_z[between_z == 0] = np.inf
        weights = np.zeros((nodes, LANES))
        weights[:, : len(sources)] = (graph.root_generation[sources, None] * graph.root_load / between_z).T
        sums, running, lane_source = (
            np.zeros((count, LANES)),
            workspace(3 * (nodes + 1)),
            padded(sources.astype(float))[None],
        )
        for group, current in zip(members, currents, strict=True):
            at_source = np.stack([padded(current[sources].real), padded(current[sources].imag)])[None]
            add_line_sums(
                np.ascontiguousarray(current), at_source, lane_source, weights, group, below, running, sums
            )
        return sums.sum(axis=1)

    total = sum(map_threads(block_sums, blocks), np.zeros(count)).clip(0)
    return total / total.max() if total.any() else total  # equation 2, which also cancels N_g * N_l


def _nodes(graph: _Graph, blocks: list[Ints]) -> Floats:
    nodes = len(graph.stop)
    lengths = length_graph(graph.start, graph.end, np.abs(graph.impedance_pu), nodes)
    rows = (lengths.indptr.astype(np.int64), lengths.indices.astype(np.int64), lengths.data)

    def block_sums(sources: Ints) -> Floats:
        sums, scratch = np.zeros(nodes), np.empty((2, nodes))
        for source, distance in zip(sources, dijkstra(lengths, indices=sources), strict=True):
            weights = graph.root_generation[source] * graph.root_load
            weights[source] = 0
            add_path_shares(*rows, distance, np.argsort(distance), weights, *scratch, sums)
        return sums

    all_pairs = graph.root_generation @ (graph.root_load.sum() - graph.root_load)
    total = sum(map_threads(block_sums, blocks), np.zeros(nodes))
    return total / all_pairs if all_pairs > 0 else total
