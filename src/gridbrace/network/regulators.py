"""Adding regulators to a network, and changing those that it has."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridbrace.network.graph import backward_branches
from gridbrace.network.record import Network, Regulator


def regulators_for(network: Network, branch: str | None, per_phase: bool = False) -> tuple[Regulator, ...]:
    """Those on a branch, or with None on the slacks. If there are none, new ones that hold 1 p.u. behind it.

    A new one has the side, range and step of the file's own tap changer, if there is one. `per_phase` gives
    each phase of an unbalanced network its own. Change them, and pass them to `with_regulators`.
    """
    for known in (network.regulators, network.idle_tap_changers):
        if own := tuple(one for one in known if one.branch == branch):
            return own
    if branch is None:
        nodes = network.slack_nodes.tolist()
        ganged = [Regulator(f"slack {bus}", None, bus, 1.0) for bus in (_bus_at(network, at) for at in nodes)]
    else:
        index = network.branches.names.index(branch)
        backward, ends = (
            backward_branches(network)[index],
            (network.branches.from_node, network.branches.to_node),
        )
        nodes = [int(ends[not backward][index])]
        # Substation transformers mostly have their taps on the supply's side, and regulators on the load's.
        on_supply = network.wiring is None and network.branches.kinds[index] == "transformer"
        bus = _bus_at(network, nodes[0])
        ganged = [Regulator(branch, branch, bus, 1.0, tapped_end="to" if backward == on_supply else "from")]
    if not per_phase or not (wiring := network.wiring):
        return tuple(ganged)
    number = np.r_[wiring.wire_number, 0].tolist()
    return tuple(
        replace(
            one,
            name=f"{one.name}, phase {number[a]}",
            moved_wire=number[a],
            sensed_wires=((number[a], number[b]),),
        )
        for one, node in zip(ganged, nodes, strict=True)
        for a, b in wiring.phase_wires[wiring.phase_node == node].tolist()
    )


def with_regulators(network: Network, regulators: Sequence[Regulator]) -> Network:
    """They take the place of any on the same branches, and come last. The others keep their order."""
    branches = {one.branch for one in regulators}
    return replace(
        network,
        regulators=(*(one for one in network.regulators if one.branch not in branches), *regulators),
        idle_tap_changers=tuple(one for one in network.idle_tap_changers if one.branch not in branches),
    )


def frozen(network: Network) -> Network:
    """With every tap where the file's data have it."""
    return replace(
        network, regulators=(), idle_tap_changers=(*network.regulators, *network.idle_tap_changers)
    )


def _bus_at(network: Network, node: int) -> int | str:
    """The node's first bus. For a star point or an open end, that of a node next to it."""
    if not network.buses_per_node[node]:
        ends = np.stack([network.branches.from_node, network.branches.to_node])
        node = int(ends[::-1][ends == node][-1])
    return network.bus_ids[int(np.argmax(network.bus_node == node))]
