from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from sample_studies import EXPECTED, benchmark

from gridbrace.network.record import Branches, Device, Network
from gridbrace.physics.betweenness import betweenness_of


def test_benchmark_values():
    network = benchmark().network
    found = betweenness_of(network)
    assert dict(zip(network.branches.names, found.line, strict=True)) == pytest.approx(
        EXPECTED["line_betweenness"], abs=1e-6
    )
    assert dict(zip(map(str, network.bus_ids), found.node, strict=True)) == pytest.approx(
        EXPECTED["bus_betweenness"], abs=1e-6
    )


def random_network(seed, nodes=24):
    """Meshed, with parallel branches, two slacks and, for odd seeds, many equally short paths."""
    random = np.random.default_rng(seed)
    ends = [(random.integers(node), node) for node in range(1, nodes)]
    ends += [random.choice(nodes, 2, replace=False) for _ in range(seed)] + [ends[5]] * (seed > 0)
    start, end = np.array([random.permutation(pair) for pair in ends]).T
    count = len(ends)
    impedance = np.full(count, 0.03 + 0.04j) if seed % 2 else random.uniform(0.01, 0.1, (count, 2)) @ [1, 1j]
    zeros, unrated = np.zeros(count, complex), np.full(count, np.inf)
    names = tuple(map(str, range(count)))
    branches = Branches(
        names, ("line",) * count, start, end, impedance, zeros, zeros, zeros + 1, unrated, unrated
    )
    devices = [
        Device("", "load", int(bus), -random.uniform(10, 99), 0) for bus in random.integers(nodes, size=20)
    ]
    devices += [Device("", "generator", bus, random.uniform(10, 99), 0) for bus in range(4, nodes)]
    slacks, none = np.array([0, 3] if seed > 2 else [0]), np.zeros(0, np.int64)
    return Network(
        *("random", 1e3, tuple(range(nodes)), ("",) * nodes, np.arange(nodes), np.ones(nodes), None),
        *(
            np.zeros(nodes, complex),
            branches,
            slacks,
            np.ones(len(slacks), complex),
            none,
            none * 1.0,
            tuple(devices),
        ),
    )


def by_the_book(network):
    """Equations 1, 2 and 7, pair by pair, with a dense impedance matrix and every shortest path listed."""
    count, impedance = network.node_count, network.branches.impedance_pu
    node = np.arange(count)
    node[network.slack_nodes] = 0
    start, end = node[network.branches.from_node], node[network.branches.to_node]
    incidence = np.eye(count)[start] - np.eye(count)[end]
    z = np.linalg.pinv(incidence.T @ np.diag(1 / impedance) @ incidence, rcond=1e-10)
    graph = nx.Graph()
    for branch in np.argsort(-abs(impedance)):
        graph.add_edge(start[branch], end[branch], weight=round(abs(impedance[branch]) * 1e12))
    power = {"generator": np.zeros(count), "load": np.zeros(count)}
    for device in network.devices:
        power[device.kind][node[device.bus]] += abs(device.p_kw)
    power["generator"][0] += power["load"].sum()
    line, bus, total = np.zeros(len(start)), np.zeros(count), 0
    for source in np.flatnonzero(power["generator"]):
        for sink in set(np.flatnonzero(power["load"])) - {source}:
            weight, voltage = (
                np.sqrt(power["generator"][source] * power["load"][sink]),
                z[:, source] - z[:, sink],
            )
            line += weight / abs(voltage[source] - voltage[sink]) * abs(incidence @ voltage / impedance)
            paths = list(nx.all_shortest_paths(graph, source, sink, "weight"))
            np.add.at(bus, np.concatenate(paths), weight / len(paths))
            total += weight
    return line / line.max(), bus[node] / total


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 9, 14])
def test_meshed_networks_by_the_book(seed):
    network = random_network(seed)
    found, (line, bus) = betweenness_of(network), by_the_book(network)
    np.testing.assert_allclose(found.line, line, atol=1e-10)
    np.testing.assert_allclose(found.node, bus, atol=1e-10)


def test_a_network_without_load_has_none():
    found = betweenness_of(replace(random_network(2), devices=()))
    assert not found.line.any()
    assert not found.node.any()
