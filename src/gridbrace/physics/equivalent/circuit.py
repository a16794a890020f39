"""An equivalent circuit: a few kept nodes, and gauges for the places that are to be measured."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridbrace.arrays import Complexes, Floats, Ints
from gridbrace.network.wiring import EARTHING, GROUND
from gridbrace.physics.batch import NOWHERE, ValueRows, in_lanes, run_batch
from gridbrace.physics.circuit import factored
from gridbrace.physics.equivalent.kron import Reduced, eliminate
from gridbrace.physics.equivalent.whole import Currents, Whole
from gridbrace.physics.grid_kernel import Bounds, Schedules, Terms
from gridbrace.physics.index_kernel import Indices
from gridbrace.physics.injections import Injections, Pattern
from gridbrace.physics.layout import Layout
from gridbrace.physics.wired.circuit import WiredCircuit, added_admittance, with_ground
from gridbrace.physics.wired.gauge_kernel import Gauges
from gridbrace.physics.wired.legs import SHUNT_MODEL, LegList, kernel_legs
from gridbrace.physics.wired.tap_kernel import Sums

_SAMPLED_NODES, _SAMPLED_WITHOUT_INDICES = 128, 16  # without them, they only stand guard for the limits
_UNCOUNTED = 1e-9  # buses: such a node adds nothing to a sum, and still counts for the range of a step


class Wanted(NamedTuple):
    """All that an equivalent depends on, beside its network."""

    sites: tuple[int, ...]  # nodes at which power changes
    nodes: tuple[int, ...]  # others whose voltages are asked for
    terminals: tuple[int, ...]
    with_indices: bool


@dataclass(frozen=True, eq=False)
class Equivalent:
    """Each kept phase has two legs, of constant power and of constant impedance, for all that is near it."""

    whole: Whole
    wanted: Wanted
    _known_terms: dict[tuple[Pattern, ...], Terms] = field(default_factory=dict)

    @cached_property
    def kept_nodes(self) -> Ints:
        tree, branches = self.whole.tree, self.whole.grid.network.branches
        measured = self._rated_branches
        ends = branches.from_node[measured], branches.to_node[measured]
        return tree.with_forks(
            np.unique([*tree.always_kept, *self.wanted.sites, *self.wanted.nodes, *np.r_[ends]])
        )

    @cached_property
    def kept_wires(self) -> Ints:
        return np.flatnonzero(np.isin(self.whole.node, np.r_[-1, self.kept_nodes]))

    def values(
        self,
        multipliers: Floats,
        injections: Injections,
        watched: Ints,
        tolerance_pu: float,
        offsets: Floats | None = None,
    ) -> Floats:
        """As `Grid.values`. The first rows that can be watched are the voltages of `phases`."""
        schedules = Schedules(
            self._terms_of(tuple(injections.patterns)),
            np.zeros(len(injections.patterns), bool),
            np.require(injections.pattern, np.int64, ["C", "W"]),
            in_lanes(injections.p_kw),
            in_lanes(injections.q_kvar),
        )
        tables = self.layout, self.bounds, self.indices, self.devices
        return run_batch(*tables, multipliers, schedules, watched, tolerance_pu, offsets)

    def currents_at(self, terminals: Ints) -> Ints:
        """The rows of some of the whole network's terminals."""
        first = ValueRows.of(self.layout, len(self.bounds.loading_weight))
        return first.currents_at(np.searchsorted(self.terminals, terminals))

    # What is measured

    @cached_property
    def _rated_branches(self) -> Ints:
        """Those asked for, and those that feed the sites: a unit may overload the line that it stands on."""
        layout = self.whole.layout
        feeding = self.whole.tree.feeding_branch[list(self.wanted.sites)]
        rated = np.intersect1d(feeding[feeding >= 0], layout.terminal_branch[layout.rated_terminals])
        return np.union1d(rated, layout.terminal_branch[list(self.wanted.terminals)]).astype(np.int64)

    @cached_property
    def _node_weights(self) -> tuple[Ints, Floats]:
        count = _SAMPLED_NODES if self.wanted.with_indices else _SAMPLED_WITHOUT_INDICES
        return _joined(self.kept_nodes, _UNCOUNTED, *self.whole.tree.sampled_nodes(count))

    @cached_property
    def _branch_weights(self) -> tuple[Ints, Floats]:
        sites = np.array(self.wanted.sites * self.wanted.with_indices, np.int64)
        return _joined(self._rated_branches, 0.0, *self.whole.tree.sampled_lines(sites))

    @cached_property
    def phases(self) -> Ints:
        """Those of the whole network that it measures, rising."""
        return np.flatnonzero(np.isin(self.whole.layout.phase_node, self._node_weights[0]))

    @cached_property
    def terminals(self) -> Ints:
        """Likewise."""
        gauges = self.whole.wired.circuit.gauges
        sampled = np.isin(gauges.branch, self._branch_weights[0]) & (gauges.impedance_pu != 0)
        return np.flatnonzero(sampled | np.isin(gauges.branch, self._rated_branches))

    @cached_property
    def bounds(self) -> Bounds:
        grid = self.whole.grid
        has_bus = grid.network.buses_per_node[grid.layout.phase_node[self.phases]] > 0
        low, high = np.ascontiguousarray(grid.phase_limits_pu[:, self.phases])
        return Bounds(has_bus, low, high, grid.limits.loading[self._branch_weights[0]] ** -2.0)

    @cached_property
    def indices(self) -> Indices:
        if not self.wanted.with_indices:
            return Indices()
        grid, (nodes, buses), (branches, lines) = self.whole.grid, self._node_weights, self._branch_weights
        return grid.indices._replace(
            line_structural=grid.indices.line_structural[branches],
            line_count=lines,
            bus_structural=grid.indices.bus_structural[grid.layout.node_row[nodes]],
            bus_count=buses * (grid.network.buses_per_node[nodes] > 0),
            phase_start=np.r_[0, np.cumsum(np.diff(grid.phase_start)[nodes])],
        )

    # Power

    @cached_property
    def _reduced(self) -> Reduced:
        return eliminate(self.whole.admittance, self.kept_wires)

    @cached_property
    def _kept_phases(self) -> tuple[Ints, Ints, Complexes]:
        """Their numbers, their pairs of kept wires, and their voltages at no load."""
        phases = np.flatnonzero(np.isin(self.whole.layout.phase_node, self.kept_nodes))
        pairs = self.whole.wired.circuit.gauges.phase_position[phases]
        return phases, self._numbered(pairs), self.whole.no_load_pu[pairs] @ [1, -1]

    def _numbered(self, positions: Ints) -> Ints:
        """From the whole network's positions to the kept wires' numbers."""
        return np.where(positions < len(self.whole.node), np.searchsorted(self.kept_wires, positions), GROUND)

    @cached_property
    def _phase_currents(self) -> Floats:
        """(kept wires, kept phases): the phases' currents that come nearest to given ones into the wires."""
        pairs = self._kept_phases[1]
        incidence = np.zeros((len(pairs), len(self.kept_wires) + 1))
        incidence[np.arange(len(pairs))[:, None], pairs] = [1, -1]
        incidence = incidence[:, :-1]
        # The three phases of a delta are not independent, and the small term leaves nothing circulating.
        return np.linalg.solve(incidence @ incidence.T + 1e-9 * np.eye(len(pairs)), incidence).T.astype(float)

    def _phase_power(self, currents: sparse.csr_array) -> Complexes:
        """(columns, kept phases)."""
        kept = (currents @ self._reduced.current_shares).toarray()
        return (kept @ self._phase_currents).conj() * self._kept_phases[2]

    def _leg_power(self, currents: Currents) -> Complexes:
        """(columns, legs)."""
        return np.hstack([self._phase_power(part) for part in currents])

    @cached_property
    def devices(self) -> Terms:
        currents, profiles = self.whole.device_currents
        power_pu = self._leg_power(currents).T
        leg, column = np.nonzero(power_pu)
        start = np.searchsorted(leg, np.arange(len(power_pu) + 1))
        return Terms(start, NOWHERE, profiles[column], power_pu[leg, column])

    def _terms_of(self, patterns: tuple[Pattern, ...]) -> Terms:
        if patterns in self._known_terms:
            return self._known_terms[patterns]
        currents, pattern, profiles = self.whole.pattern_currents(patterns)
        power_pu = self._leg_power(currents)
        column, leg = map(np.ascontiguousarray, np.nonzero(power_pu))
        start = np.searchsorted(pattern[column], np.arange(len(patterns) + 1))
        return self._known_terms.setdefault(
            patterns, Terms(start, leg, profiles[column], power_pu[column, leg])
        )

    # The kernels' tables

    @cached_property
    def layout(self) -> Layout:
        circuit, whole = self._circuit(), self.whole.layout
        return Layout(
            circuit,
            whole.base_kva,
            phase_node=whole.phase_node[self.phases],
            phase_row=np.arange(len(self.phases)),
            node_row=np.arange(len(self._node_weights[0])),
            terminal_branch=circuit.gauges.branch,
            rated_terminals=np.flatnonzero(circuit.gauges.loading_per_pu),
            tap_row=whole.tap_row,
            power_rows=len(circuit.legs.model),
            port_rows=NOWHERE,
        )

    def _leg_list(self) -> LegList:
        phases, pairs, no_load_pu = self._kept_phases
        admittance_pu = (
            self._phase_power(self.whole.load_currents)[0].conj() / abs(no_load_pu).clip(1e-6) ** 2
        )
        return LegList(
            np.r_[pairs, pairs],
            np.tile(1 / self.whole.wired.circuit.gauges.phase_scale[phases], 2),
            [*[None] * len(phases), *[SHUNT_MODEL] * len(phases)],
            np.r_[admittance_pu, 0 * admittance_pu],
            [],
            [],
        )

    def _circuit(self) -> WiredCircuit:
        network, full, kept = self.whole.grid.network, self.whole.wired.circuit, self.kept_wires
        legs, taps = self._leg_list(), full.taps
        links = self._numbered(taps.position[:, :2]), taps.admittance_pu
        admittance = self._reduced.admittance + added_admittance(len(kept), legs, *links)
        fixed = np.flatnonzero(kept >= len(full.factors.inverse_pivot))
        held = self._numbered(full.factors.pv_position)
        position, factors, _ = factored(network, admittance, fixed, self.whole.no_load_pu[kept[fixed]], held)
        position, row = with_ground(position, factors)
        pv_legs = np.searchsorted(self._kept_phases[0], network.pv_nodes)

        # Ground and the links' currents follow the wires, as in the whole network's state.
        place, beyond_wires = np.full(full.state_size, -1), np.arange(full.state_size - len(self.whole.node))
        place[kept], place[len(self.whole.node) :] = position[:-1], len(kept) + beyond_wires
        gauges = self._gauges(place, position[:-1])
        return WiredCircuit(
            factors._replace(pv_power_row=pv_legs),
            kernel_legs(legs, position, row, pv_legs),
            taps._replace(
                first_state_row=len(kept) + 1,
                position=place[taps.position],
                row=row[self._numbered(taps.position)],
                sensors=taps.sensors._replace(column=place[taps.sensors.column]),
            ),
            gauges,
            len(kept) + len(beyond_wires) + len(gauges.interpolated.start) - 1,
        )

    def _gauges(self, place: Ints, position: Ints) -> Gauges:
        """The measured conductors, then one on each kept wire for the power that the network takes in."""
        full, own, kept = self.whole.wired.circuit.gauges, self.terminals, self.kept_wires
        wires, shares = len(self.whole.node), self._reduced.voltage_shares.tocoo()
        from_state = sparse.csr_array(
            (
                np.r_[shares.data, np.ones(len(place) - wires)],
                (np.r_[shares.row, wires : len(place)], np.r_[position[shares.col], place[wires:]]),
            )
        )
        positions = full.phase_position[self.phases], full.position[own], full.sending_position[own]
        needed = np.unique(np.concatenate([one.ravel() for one in positions]))
        between, place = needed[place[needed] < 0], place.copy()
        place[between] = place.max() + 1 + np.arange(len(between))

        measured = self.whole.conductor_currents[own] @ from_state
        lost = self._reduced.admittance - self.whole.source_admittance[kept][:, kept]
        is_rated, nothing = np.isin(full.branch[own], self._rated_branches), np.zeros(len(kept))
        return Gauges(
            place[positions[0]],
            full.phase_scale[self.phases],
            Sums(
                np.r_[measured.indptr, measured.indptr[-1] + lost.indptr[1:]].astype(np.int64),
                np.r_[measured.indices, position[lost.indices]],
                np.r_[measured.data, lost.data],
            ),
            np.r_[place[positions[1]], position],
            np.r_[np.searchsorted(self._branch_weights[0], full.branch[own]), np.full(len(kept), EARTHING)],
            np.r_[full.loading_per_pu[own] * is_rated, nothing],
            np.r_[full.impedance_pu[own], nothing],
            np.r_[place[positions[2]], position],
            _sums(from_state[between]),
            lossless=len(own),
        )


def _sums(matrix: sparse.csr_array) -> Sums:
    return Sums(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data.astype(complex))


def _joined(always: Ints, weight: float, sample: Ints, weights: Floats) -> tuple[Ints, Floats]:
    """Both sets in rising order, with their weights."""
    items, at = np.unique(np.r_[always, sample], return_inverse=True)
    return items, np.bincount(at, np.r_[np.full(len(always), weight), weights]).astype(float)
