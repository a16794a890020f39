"""Where the kernels keep a network's phases, terminals and powers, whichever kind of circuit it has.

A balanced network has one *phase* on each node, numbered as the nodes are, and the *terminals* 2 * branch at
the end nearer the slack and 2 * branch + 1 at the other. An unbalanced one has the phases and the conductors
of its `Wiring`. Upgrades and regulators change neither numbering.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.network.record import Network
from gridbrace.physics.circuit import Circuit, circuit_of
from gridbrace.physics.wired.circuit import WiredCircuit, is_wired, wired_network_of


@dataclass(frozen=True, eq=False)
class Layout:
    circuit: Circuit | WiredCircuit
    base_kva: float
    phase_node: Ints  # rising
    phase_row: Ints
    node_row: Ints
    terminal_branch: Ints  # negative for a conductor of no branch
    rated_terminals: Ints
    tap_row: Ints  # of each regulator
    power_rows: int
    # A *port* is a way to connect: constant power at each bus, then a shunt at each bus, then each device.
    port_rows: Ints  # (ports, most rows): the rows that share its power equally, filled up with -1

    def spread(self, ports: Ints) -> tuple[Ints, Ints, Floats]:
        """For each row of these ports: the index into `ports`, the row, and its share of the power."""
        rows = self.port_rows[ports]
        index, column = np.nonzero(rows >= 0)
        return index, rows[index, column], 1 / np.bincount(index)[index]


_known: WeakKeyDictionary[Network, Layout] = WeakKeyDictionary()


def layout_of(network: Network) -> Layout:
    if network not in _known:
        _known[network] = wired_layout(network) if is_wired(network) else _single_line(network)
    return _known[network]


def _single_line(network: Network) -> Layout:
    circuit, buses = circuit_of(network), np.arange(len(network.bus_ids))
    device_buses = np.array([network.bus_index[device.bus] for device in network.devices], np.int64)
    return Layout(
        circuit,
        float(network.base_kva),
        phase_node=np.arange(network.node_count),
        phase_row=circuit.position,
        node_row=circuit.position,
        terminal_branch=np.arange(len(network.branches.names)).repeat(2),
        rated_terminals=np.flatnonzero(circuit.sections.loading_per_pu),
        tap_row=np.zeros(0, np.int64),
        power_rows=network.node_count,
        port_rows=circuit.bus_position[np.r_[buses, buses, device_buses], None],
    )


def wired_layout(network: Network) -> Layout:
    wired = wired_network_of(network)
    circuit, legs, wiring = wired.circuit, wired.leg_list, wired.links.wiring
    phases = len(wiring.phase_scale)
    shunts = [range(own.start + phases, own.stop + phases) for own in legs.of_bus]
    ports: list[Sequence[int]] = [*legs.of_bus, *shunts, *legs.of_device]
    width = max(map(len, ports))
    return Layout(
        circuit,
        float(wired.base_kva),
        phase_node=wiring.phase_node,
        phase_row=np.arange(phases),
        node_row=np.arange(network.node_count),
        terminal_branch=wiring.conductor_branch,
        rated_terminals=np.flatnonzero(circuit.gauges.loading_per_pu),
        tap_row=wired.control,
        power_rows=len(legs.wires),
        port_rows=np.array([[*rows, *[-1] * (width - len(rows))] for rows in ports], np.int64),
    )
