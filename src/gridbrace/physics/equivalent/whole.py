"""A network in the form from which its equivalents are cut. Wires are numbered by their positions."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridbrace.arrays import Complexes, Floats, Ints
from gridbrace.network.load_model import LoadModel
from gridbrace.network.wiring import SOURCE, incidence
from gridbrace.physics.circuit import Circuit
from gridbrace.physics.equivalent.tree import Tree
from gridbrace.physics.grid import Grid
from gridbrace.physics.injections import Pattern
from gridbrace.physics.layout import Layout, wired_layout
from gridbrace.physics.wired.circuit import WiredNetwork, wired_network_of

_DEAD_PU = 1e-6


class Currents(NamedTuple):
    """Each (columns, wires): what some powers inject at the voltages of no load, in per unit."""

    of_constant_power: sparse.csr_array
    of_constant_impedance: sparse.csr_array


@dataclass(frozen=True, eq=False)
class Whole:
    grid: Grid

    @cached_property
    def wired(self) -> WiredNetwork:
        return wired_network_of(self.grid.network)

    @cached_property
    def layout(self) -> Layout:
        return wired_layout(self.grid.network)

    @cached_property
    def tree(self) -> Tree:
        return Tree(self.grid.network)

    @cached_property
    def no_load_pu(self) -> Complexes:
        """With ground last."""
        return np.r_[self.wired.circuit.factors.no_load_pu, 0]

    @cached_property
    def node(self) -> Ints:
        """Of each wire; -1 inside a source or a regulator."""
        wire_node, node = self.wired.links.wiring.wire_node, np.full(self.wired.links.wire_count, -1)
        node[self.wired.position[: len(wire_node)]] = wire_node
        return node

    @cached_property
    def admittance(self) -> sparse.csr_array:
        """Of the elements alone, without the links and the loads."""
        wire = np.argsort(self.wired.position[:-1])
        return self.wired.links.element_admittance()[wire][:, wire].sorted_indices()

    @cached_property
    def source_admittance(self) -> sparse.csr_array:
        """Its part that lies behind the slacks, whose losses are not the network's."""
        links = self.wired.links
        own = np.flatnonzero(links.wiring.conductor_branch == SOURCE)
        picked = incidence(self.wired.position[links.conductor_wire[own]], links.wire_count + 1)[:, :-1]
        return (picked.T @ links.wiring.admittance[own][:, own] @ picked).tocsr()

    @cached_property
    def conductor_currents(self) -> sparse.csr_array:
        """(conductors, state)."""
        sums, state_size = self.wired.circuit.gauges.currents, self.wired.circuit.state_size
        return sparse.csr_array(
            (sums.value, sums.column, sums.start), shape=(len(sums.start) - 1, state_size)
        )

    @cached_property
    def terminal_turn(self) -> Complexes:
        """From a current as the grid states it to the one into its conductor."""
        circuit = self.grid.layout.circuit
        if not isinstance(circuit, Circuit):
            return np.ones(len(self.layout.terminal_branch), complex)
        turns = circuit.sections.turns
        return (turns.conj() / abs(turns) * [1, -1]).ravel()

    @cached_property
    def device_currents(self) -> tuple[Currents, Ints]:
        """With the profile of each column."""
        ports, profiles, power_kva = self.grid.device_entries
        used, column = np.unique(profiles, return_inverse=True)
        return self._currents(ports, column, power_kva / self.layout.base_kva, len(used)), used

    @cached_property
    def load_currents(self) -> sparse.csr_array:
        """(1, wires): those of the loads' admittance that is factored."""
        legs = self.wired.circuit.legs
        across_pu = self.no_load_pu[legs.position] @ [1, -1]
        return self._into_wires(np.arange(len(across_pu)), 0 * legs.model, legs.admittance_pu * across_pu, 1)

    def pattern_currents(self, patterns: Sequence[Pattern]) -> tuple[Currents, Ints, Ints]:
        """For an amount of 1 kW, with the pattern and the profile of each column."""
        entries = [
            (port, number, profile, weight)
            for number, one in enumerate(patterns)
            for port, profile, weight in zip(self.grid.ports(one), one.profiles, one.weights, strict=True)
        ]
        table = np.array(entries, float).reshape(-1, 4)
        ports, keys = table[:, 0].astype(np.int64), table[:, 1:3].astype(np.int64)
        used, column = np.unique(keys, axis=0, return_inverse=True)
        power_pu = table[:, 3].astype(complex) / self.layout.base_kva
        return self._currents(ports, column.ravel(), power_pu, len(used)), used[:, 0], used[:, 1]

    @cached_property
    def _impedance_share(self) -> Floats:
        """By leg: the mix of constant impedance and constant power that has its slope at rated voltage."""
        models = self.wired.leg_list.models
        share = {model: _exponent(model) / 2 for model in set(models)}
        return np.array([share[model] for model in models])

    def _currents(self, ports: Ints, column: Ints, power_pu: Complexes, columns: int) -> Currents:
        index, leg, share = self.layout.spread(ports)
        across_pu = self.no_load_pu[self.wired.circuit.legs.position[leg]] @ [1, -1]
        current_pu = (power_pu[index] * share / np.where(abs(across_pu) > _DEAD_PU, across_pu, np.inf)).conj()
        parts = (1 - self._impedance_share[leg], self._impedance_share[leg])
        return Currents(*(self._into_wires(leg, column[index], part * current_pu, columns) for part in parts))

    def _into_wires(self, leg: Ints, column: Ints, current_pu: Complexes, columns: int) -> sparse.csr_array:
        wires, count = self.wired.circuit.legs.position[leg].T.ravel(), self.wired.links.wire_count
        values, live = np.r_[current_pu, -current_pu], (wires < count) & (np.tile(current_pu, 2) != 0)
        return sparse.csr_array(
            (values[live], (np.tile(column, 2)[live], wires[live])), shape=(columns, count)
        )


def _exponent(model: LoadModel | None) -> float:
    """Of the voltage, in its kW."""
    if model is None:
        return 0.0
    return model.exponents[0] if model.exponents else 2 * model.p_shares[0] + model.p_shares[1]
