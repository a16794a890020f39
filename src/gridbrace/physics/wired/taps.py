"""From a network's regulators to the links and controls of `tap_kernel.py`."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from gridbrace.arrays import Complexes, Floats, Ints
from gridbrace.errors import input_error
from gridbrace.network.graph import backward_branches, network_graph, slack_distance
from gridbrace.network.record import Network, Regulator
from gridbrace.network.wiring import GROUND, SOURCE, Wiring, incidence
from gridbrace.physics.wired.tap_kernel import Sums, Taps

# A link's impedance is a tenth of its branch's, so that it hardly matters in a loop, and within these bounds.
_LINK_PU = (1e-6, 1e-4)
_LEAST_SENSITIVITY = 0.02  # p.u. of voltage for a tap of 1; a regulator's own bus has about 1
_SENSING = ("mean", "max", "min")


class Link(NamedTuple):
    regulator: int
    conductor: int
    input: int  # wires
    output: int
    common: int
    impedance_pu: complex
    is_on_input: bool


@dataclass(frozen=True, eq=False)
class Links:
    """The *state* is the wires' voltages, then ground, then two currents for each link."""

    network: Network
    wiring: Wiring
    links: list[Link]
    conductor_wire: Ints  # after the cuts
    wire_count: int

    @classmethod
    def of(cls, network: Network, wiring: Wiring) -> "Links":
        wire, links = wiring.conductor_wire.copy(), list[Link]()
        count, backward = max(int(wire.max()) + 1, len(wiring.wire_node)), backward_branches(network)
        for index, regulator in enumerate(network.regulators):
            is_on_input, size_pu = False, _LINK_PU[0]
            if regulator.branch is not None:
                branch = network.branches.names.index(regulator.branch)
                is_on_input = bool(backward[branch]) == (regulator.tapped_end == "to")
                size_pu = float(np.clip(abs(network.branches.impedance_pu[branch]) / 10, *_LINK_PU))
            for conductor in _tapped_conductors(network, wiring, regulator):
                outer, back = int(wire[conductor]), wiring.conductor_return[conductor]
                ends = (outer, count) if is_on_input else (count, outer)
                common = GROUND if back == GROUND else int(wiring.conductor_wire[back])
                links.append(Link(index, conductor, *ends, common, 1j * size_pu, is_on_input))
                wire[conductor], count = count, count + 1
        return cls(network, wiring, links, wire, count)

    @property
    def state_size(self) -> int:
        return self.wire_count + 1 + 2 * len(self.links)

    def series(self) -> tuple[Ints, Complexes]:
        """Each link's input and output wire, and the admittance between them."""
        wires = np.array([(link.input, link.output) for link in self.links], np.int64).reshape(-1, 2)
        return wires, np.array([1 / link.impedance_pu for link in self.links], complex)

    def element_admittance(self) -> sparse.csr_array:
        """By wire, without the links."""
        picked = incidence(self.conductor_wire, self.wire_count)
        return (picked.T @ self.wiring.admittance @ picked).tocsr()

    @cached_property
    def conductor_currents(self) -> sparse.csr_array:
        """(conductors, state): the current into each from its bus, beyond any link."""
        extra = sparse.dok_array((len(self.conductor_wire), self.state_size), dtype=complex)
        for index, link in enumerate(self.links):
            extra[link.conductor, self.wire_count + 1 + 2 * index] = 1
            if (back := self.wiring.conductor_return[link.conductor]) != GROUND:
                extra[back, self.wire_count + 1 + 2 * index] = -1
        return (self.wiring.admittance @ incidence(self.conductor_wire, self.state_size) + extra).tocsr()


def _own_conductors(network: Network, wiring: Wiring, regulator: Regulator) -> Ints:
    if regulator.branch is not None:
        return np.flatnonzero(wiring.conductor_branch == network.branches.names.index(regulator.branch))
    distance = dijkstra(network_graph(network), indices=network.bus_node[network.bus_index[regulator.bus]])
    slack = network.slack_nodes[distance[network.slack_nodes].argmin()]
    at_slack = np.isin(wiring.conductor_wire, np.flatnonzero(wiring.wire_node == slack))
    return np.flatnonzero((wiring.conductor_branch == SOURCE) & at_slack)


def _tapped_conductors(network: Network, wiring: Wiring, regulator: Regulator) -> list[int]:
    own = _own_conductors(network, wiring, regulator)
    if regulator.branch is not None:
        own = own[wiring.conductor_end[own] == (regulator.tapped_end == "to")]
        own = own[(wiring.conductor_impedance_pu[own] != 0) & ~np.isin(own, wiring.conductor_return[own])]
    if regulator.moved_wire is not None:
        own = own[wiring.wire_number[wiring.conductor_wire[own]] == regulator.moved_wire]
    if not len(own):
        raise input_error(f"regulator {regulator.name}", "it has no live wire to move", "Remove it.")
    return own.tolist()


def _sensed_pairs(network: Network, wiring: Wiring, regulator: Regulator) -> list[tuple[int, int, float]]:
    """Two wires, and the scale of the voltage between them."""
    node = int(network.bus_node[network.bus_index[regulator.bus]])
    own = np.flatnonzero(wiring.phase_node == node)
    if not regulator.sensed_wires:
        return list(zip(*wiring.phase_wires[own].T.tolist(), wiring.phase_scale[own].tolist(), strict=True))
    wire = {wiring.wire_number[at]: int(at) for at in np.flatnonzero(wiring.wire_node == node)} | {0: GROUND}
    return [(wire[a], wire[b], wiring.scale_between(wire[a], wire[b])) for a, b in regulator.sensed_wires]


def _sensors(links: Links, currents: sparse.csr_array, index: int) -> Complexes:
    """(sensors, state): the compensated voltages of one regulator."""
    network, wiring = links.network, links.wiring
    regulator = network.regulators[index]
    pairs, own = _sensed_pairs(network, wiring, regulator), _own_conductors(network, wiring, regulator)
    rows = np.zeros((len(pairs), links.state_size), complex)
    for row, (first, second, scale) in zip(rows, pairs, strict=True):
        row[first] += scale
        row[links.wire_count if second == GROUND else second] -= scale
        for conductor in own[wiring.conductor_wire[own] == first]:
            if regulator.branch is not None:
                row += regulator.compensation_pu * currents[[conductor]].toarray()[0]
                continue
            for number, link in enumerate(links.links):
                if link.conductor == conductor:
                    row[links.wire_count + 2 + 2 * number] -= regulator.compensation_pu
    return rows


def controls_of(links: Links) -> Ints:
    """Each regulator's control. Controls are in order of their distance from the slack."""
    network, distance = links.network, slack_distance(links.network)
    keys: list[Hashable] = []
    depth: dict[Hashable, float] = {}
    for index, regulator in enumerate(network.regulators):
        link = next(link for link in links.links if link.regulator == index)
        sensed = tuple(_sensed_pairs(network, links.wiring, regulator))
        keys.append((sensed, link.is_on_input) if np.ptp(regulator.tap_range) else index)
        depth.setdefault(
            keys[-1], distance[links.wiring.wire_node[links.wiring.conductor_wire[link.conductor]]]
        )
    order = sorted(depth, key=depth.__getitem__)
    return np.array([order.index(key) for key in keys], np.int64)


def kernel_taps(
    links: Links,
    control: Ints,
    position: Ints,
    row: Ints,
    no_load_pu: Complexes,
    rise_pu: Callable[[Complexes], Complexes],
) -> Taps:
    """`position` and `row` are by wire with ground last, and `no_load_pu` is by wire."""
    regulators, currents = links.network.regulators, links.conductor_currents
    members = [np.flatnonzero(control == one).tolist() for one in range(len(set(control.tolist())))]
    gangs = [[regulators[index] for index in gang] for gang in members]
    by_control = [np.vstack([_sensors(links, currents, index) for index in gang]) for gang in members]
    sensors = sparse.csr_array(np.vstack([np.zeros((0, links.state_size), complex), *by_control]))
    tap_range = np.reshape([np.mean([one.tap_range for one in gang], axis=0) for gang in gangs], (-1, 2))

    sensitivity = _sensitivity(links, control, by_control, no_load_pu, rise_pu)
    for index, gang in enumerate(gangs):
        if not np.ptp(tap_range[index]):
            sensitivity[index, index] = 1.0
        elif abs(sensitivity[index, index]) < _LEAST_SENSITIVITY:
            found = f"its tap hardly moves the voltage at bus {gang[0].bus}, which it is to hold"
            remedy = "Let it sense a bus that it supplies, or give it a fixed tap in the study."
            raise input_error(f"regulator {gang[0].name}", found, remedy)

    wires = np.array([(one.input, one.output, one.common) for one in links.links], np.int64).reshape(-1, 3)
    impedance_pu = np.array([link.impedance_pu for link in links.links], complex)
    return Taps(
        links.wire_count + 1,
        position[wires],
        row[wires],
        impedance_pu,
        1 / impedance_pu,
        np.array([control[link.regulator] for link in links.links], np.int64),
        np.array([regulators[link.regulator].tap for link in links.links], float),
        np.array([link.is_on_input for link in links.links], bool),
        tap_range,
        np.clip([gang[0].tap for gang in gangs], *tap_range.T),
        np.array([np.mean([one.target_pu for one in gang]) for gang in gangs], float),
        sensitivity,
        np.array([_SENSING.index(gang[0].sensing) for gang in gangs], np.int64),
        np.cumsum([0, *map(len, by_control)], dtype=np.int64),
        sums_of(sensors, position),
    )


def sums_of(matrix: sparse.csr_array, position: Ints) -> Sums:
    """From columns by the state's wires to columns by their positions."""
    column = np.r_[position, np.arange(len(position), matrix.shape[1])]
    return Sums(matrix.indptr.astype(np.int64), column[matrix.indices], matrix.data.astype(complex))


def _sensitivity(
    links: Links,
    control: Ints,
    sensors: list[Complexes],
    no_load_pu: Complexes,
    rise_pu: Callable[[Complexes], Complexes],
) -> Floats:
    """d(sensed voltage) / d(tap) among the controls."""

    def state_of(voltage_pu: Complexes, series_pu: Complexes) -> Complexes:
        state = np.r_[voltage_pu, np.zeros(1 + 2 * len(links.links))]
        for index, (link, own_pu) in enumerate(zip(links.links, series_pu, strict=True)):
            drop_pu = voltage_pu[link.input] - voltage_pu[link.output] + own_pu
            state[links.wire_count + 2 + 2 * index] = drop_pu / link.impedance_pu
        return state

    at_rest, grounded_pu = state_of(no_load_pu, np.zeros(len(links.links), complex)), np.r_[no_load_pu, 0]
    directions = [(rows @ at_rest) / abs(rows @ at_rest) for rows in sensors]
    sensitivity = np.zeros((len(sensors), len(sensors)))
    for moved in range(len(sensors)):
        series_pu, current_pu = np.zeros(len(links.links), complex), np.zeros(links.wire_count, complex)
        for index, link in enumerate(links.links):
            if control[link.regulator] == moved:
                slope = (-1 if link.is_on_input else 1) / links.network.regulators[link.regulator].tap
                series_pu[index] = slope * (grounded_pu[link.input] - grounded_pu[link.common])
                current_pu[link.output] += series_pu[index] / link.impedance_pu
                current_pu[link.input] -= series_pu[index] / link.impedance_pu
        change = state_of(rise_pu(current_pu), series_pu)
        for sensing, (rows, direction) in enumerate(zip(sensors, directions, strict=True)):
            sensitivity[sensing, moved] = ((rows @ change) / direction).real.mean()
    return sensitivity
