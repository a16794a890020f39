"""Buses that lie near one another, or far apart, by the impedance between them."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gridbrace.arrays import Ints
from gridbrace.network.graph import network_graph, slack_distance, towards_slack
from gridbrace.network.record import Network

_SAMPLE = 40  # buses across the network: enough for one on every main lateral of a feeder
_UPSTREAM = (0, 1, 3, 6, 10, 16, 26, 42)  # buses back towards the slack, in ever longer strides


def _nearest(network: Network, bus: int, among: Ints) -> Ints:
    """`among`, by rising impedance from `bus`."""
    distance = dijkstra(network_graph(network), indices=network.bus_node[bus])
    return among[np.argsort(distance[network.bus_node[among]], kind="stable")]


def surroundings(network: Network, bus: int, among: Ints, count: int = 5) -> Ints:
    """The nearest few of `among`, and a thinning sample of those on the way to the slack."""
    above = towards_slack(network)
    at_node, node, upstream = (
        dict(zip(network.bus_node[among].tolist(), among, strict=True)),
        network.bus_node[bus],
        [],
    )
    while (node := above[node]) >= 0:
        upstream += [at_node[node]] if node in at_node else []
    thinned = [upstream[index] for index in _UPSTREAM if index < len(upstream)]
    return np.union1d(_nearest(network, bus, among)[:count], np.array(thinned, np.int64))


def spread_out(network: Network, buses: Ints) -> Ints:
    """Each next bus is the one furthest from the slack and from those before it."""
    if len(buses) <= _SAMPLE:
        return buses
    chosen = []
    graph, nodes = network_graph(network), network.bus_node[buses]
    distance = slack_distance(network)[nodes]
    for _ in range(_SAMPLE):
        chosen.append(distance.argmax())
        distance = np.minimum(distance, dijkstra(graph, indices=nodes[chosen[-1]])[nodes])
    return buses[chosen]
