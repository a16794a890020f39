"""Which nodes an equivalent keeps, and which buses and lines stand for all in the indices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import depth_first_order

from gridbrace.arrays import Floats, Ints
from gridbrace.network.graph import backward_branches, slack_distance, towards_slack
from gridbrace.network.record import Network

_LOAD_CENTRES = 6  # enough for the loads' response to a change of voltage, itself a few percent of it
_SAMPLED_LINES = 16  # the lines' part of the vulnerability varies far less than the buses'


@dataclass(frozen=True, eq=False)
class Tree:
    """The shortest paths from a network's slacks."""

    network: Network

    @cached_property
    def above(self) -> list[int]:
        return towards_slack(self.network).tolist()

    @cached_property
    def order(self) -> Ints:
        """The nodes, depth first: neighbours in it are mostly neighbours in the network."""
        count, above = self.network.node_count, np.array(self.above)
        edges = np.where(above < 0, count, above).astype(np.int32), np.arange(count, dtype=np.int32)
        graph = sparse.csr_array((np.ones(count), edges), shape=(count + 1, count + 1))
        return depth_first_order(graph, count, return_predecessors=False)[1:].astype(np.int64)

    @cached_property
    def feeding_branch(self) -> Ints:
        """By node: its branch towards the slack, or -1."""
        branches, feeding = self.network.branches, np.full(self.network.node_count, -1)
        ends = np.stack([branches.from_node, branches.to_node])
        near, far = np.where(backward_branches(self.network), ends[::-1], ends)
        in_tree = np.flatnonzero(np.array(self.above)[far] == near)
        feeding[far[in_tree]] = in_tree
        return feeding

    @cached_property
    def always_kept(self) -> Ints:
        """Where voltages are controlled, and the far ends of equal parts of the network."""
        network, distance = self.network, slack_distance(self.network)
        nodes = [*network.slack_nodes, *network.pv_nodes]
        for regulator in network.regulators:
            nodes.append(network.bus_node[network.bus_index[regulator.bus]])
            if regulator.branch is not None:
                branch = network.branches.names.index(regulator.branch)
                nodes += [network.branches.from_node[branch], network.branches.to_node[branch]]
        parts = np.array_split(self.order, min(_LOAD_CENTRES, len(self.order)))
        return np.unique([*nodes, *(part[distance[part].argmax()] for part in parts)])

    def with_forks(self, nodes: Ints) -> Ints:
        """And those at which their paths to the slack meet, so that the equivalent is a tree as well."""
        kept, passed = set(nodes.tolist()), set[int]()
        for node in nodes.tolist():
            while node >= 0 and node not in passed:
                passed.add(node)
                node = self.above[node]
            kept.add(node)
        return np.array(sorted(node for node in kept if node >= 0), np.int64)

    def sampled_nodes(self, count: int) -> tuple[Ints, Floats]:
        """Nodes at even steps through the network, and the number of buses for which each stands."""
        return _systematic(self.order, self.network.buses_per_node[self.order].astype(float), count)

    def sampled_lines(self, sites: Ints) -> tuple[Ints, Floats]:
        """Likewise among the branches that carry a change of power at these nodes, by their impedance."""
        passed = dict[int, None]()
        for node in sites.tolist():
            while self.above[node] >= 0 and node not in passed:
                passed[node] = None
                node = self.above[node]
        branches = self.feeding_branch[list(passed)]
        branches = branches[self.network.closed_branches[branches]]
        size: Floats = np.abs(self.network.branches.impedance_pu)
        chosen, total = _systematic(branches, size[branches], _SAMPLED_LINES)
        return chosen, total / size[chosen]


def _systematic(items: Ints, weights: Floats, count: int) -> tuple[Ints, Floats]:
    """A sample at even steps of the summed weight, and the weight for which each of it stands."""
    if len(items) <= count:
        return items, weights
    stride = weights.sum() / count
    hit = np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) * stride)
    chosen, times = np.unique(hit, return_counts=True)
    return items[chosen], times * stride
