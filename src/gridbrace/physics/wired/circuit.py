"""A wired network prepared for the kernels."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from gridbrace.arrays import Complexes, Ints
from gridbrace.network.graph import backward_branches
from gridbrace.network.record import Network
from gridbrace.network.wiring import GROUND
from gridbrace.physics.circuit import Factors, factored
from gridbrace.physics.wired.gauge_kernel import Gauges
from gridbrace.physics.wired.leg_kernel import Legs
from gridbrace.physics.wired.legs import LegList, kernel_legs, list_legs
from gridbrace.physics.wired.single_line import single_line_wiring
from gridbrace.physics.wired.tap_kernel import Taps
from gridbrace.physics.wired.taps import Links, controls_of, kernel_taps, sums_of


class WiredCircuit(NamedTuple):
    """What the kernels read."""

    factors: Factors
    legs: Legs
    taps: Taps
    gauges: Gauges
    state_size: int


class WiredNetwork(NamedTuple):
    circuit: WiredCircuit
    links: Links
    leg_list: LegList
    base_kva: float  # of one wire
    position: Ints  # of each wire, and of ground, which comes last
    control: Ints  # of each regulator


_prepared: WeakKeyDictionary[Network, WiredNetwork] = WeakKeyDictionary()


def is_wired(network: Network) -> bool:
    return bool(network.wiring or network.regulators or any(device.model for device in network.devices))


def wired_network_of(network: Network) -> WiredNetwork:
    if network not in _prepared:
        _prepared[network] = _prepare(network)
    return _prepared[network]


def _prepare(network: Network) -> WiredNetwork:
    wiring = network.wiring or single_line_wiring(network)
    base_kva = network.base_kva / (3 if network.wiring else 1)
    links, legs = Links.of(network, wiring), list_legs(network, wiring, base_kva)
    admittance = links.element_admittance() + added_admittance(links.wire_count, legs, *links.series())
    fixed = links.conductor_wire[wiring.source_conductor]
    position, factors, rise_pu = factored(network, admittance, fixed, wiring.source_pu, network.pv_nodes)
    no_load_pu, control = factors.no_load_pu[position], controls_of(links)
    position, row = with_ground(position, factors)
    circuit = WiredCircuit(
        factors._replace(pv_power_row=network.pv_nodes.astype(np.int64)),
        kernel_legs(legs, position, row, network.pv_nodes),
        kernel_taps(links, control, position, row, no_load_pu, rise_pu),
        _gauges(links, position),
        links.state_size,
    )
    return WiredNetwork(circuit, links, legs, base_kva, position, control)


def with_ground(position: Ints, factors: Factors) -> tuple[Ints, Ints]:
    """Each wire's position and its row of the factors.

    Ground comes last, so that GROUND indexes it. Currents into it, or into a slack, go to unused rows.
    """
    position = np.r_[position, len(position)]
    rows = np.r_[np.argsort(factors.row_position), np.arange(len(factors.row_position), len(position))]
    return position, rows[position]


def added_admittance(wires: int, legs: LegList, link_wires: Ints, link_pu: Complexes) -> sparse.csr_array:
    """By wire: the part of the loads that is factored, and the links."""
    loaded = np.flatnonzero(legs.admittance_pu)
    first, second = np.r_[legs.wires[loaded], link_wires].T
    between = np.r_[legs.admittance_pu[loaded], link_pu]
    rows, columns = np.r_[first, second, first, second], np.r_[first, second, second, first]
    values, live = np.r_[between, between, -between, -between], (rows != GROUND) & (columns != GROUND)
    return sparse.csr_array((values[live], (rows[live], columns[live])), shape=(wires, wires))


def _gauges(links: Links, position: Ints) -> Gauges:
    wiring, branches = links.wiring, links.network.branches
    in_branch, branch, end = (
        wiring.conductor_branch >= 0,
        wiring.conductor_branch.clip(0),
        wiring.conductor_end,
    )
    rating_pu = np.c_[branches.from_rating_pu, branches.to_rating_pu][branch, end] * wiring.conductor_rating
    is_far = in_branch & (backward_branches(links.network)[branch] != end)
    return Gauges(
        position[wiring.phase_wires],
        wiring.phase_scale,
        sums_of(links.conductor_currents, position),
        position[wiring.conductor_wire],
        wiring.conductor_branch,
        in_branch / rating_pu,
        np.where(is_far, wiring.conductor_impedance_pu, 0),
        position[wiring.conductor_facing],
    )
