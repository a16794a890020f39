"""A network with its devices and limits, ready to evaluate any number of plans."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridbrace.arrays import Bools, Complexes, Floats, Ints
from gridbrace.network.record import Network
from gridbrace.physics import grid_kernel as rows
from gridbrace.physics.batch import NOWHERE, ValueRows, in_lanes, power_terms, run_batch
from gridbrace.physics.circuit import Circuit
from gridbrace.physics.flow_kernel import TOLERANCE_PU
from gridbrace.physics.grid_kernel import Bounds, Schedules, Terms
from gridbrace.physics.index_kernel import Indices
from gridbrace.physics.indices import indices_of
from gridbrace.physics.injections import Injections, Pattern
from gridbrace.physics.layout import Layout, layout_of
from gridbrace.study.limits import Limits, limits_of
from gridbrace.study.record import Study


@dataclass(frozen=True, eq=False)
class Snapshots:
    """Each quantity by (plans, days, steps), after any axis of its own. NaN where there is no solution."""

    totals: Floats  # the rows that `grid_kernel` names; the indices are 0 unless they were asked for
    voltage_pu: Floats  # (phases asked for, ...)
    current: Floats  # (terminals asked for, real or imaginary, ...), as shares of the rating
    voltage_index: Floats  # V (equations 8, 9) at those phases' nodes, if asked for
    stability_index: Floats  # L (equation 3) of every branch, if asked for
    taps: Floats  # of each of `network.regulators`

    @property
    def vulnerability(self) -> Floats:
        return self.totals[rows.VULNERABILITY]

    @property
    def voltage_deviation_pu(self) -> Floats:
        return self.totals[rows.DEVIATION]

    @property
    def loss_kw(self) -> Floats:
        return self.totals[rows.LOSS]

    @property
    def import_kw(self) -> Floats:
        return self.totals[rows.IMPORT]

    @property
    def voltage_min_pu(self) -> Floats:
        return self.totals[rows.LOWEST]

    @property
    def voltage_max_pu(self) -> Floats:
        return self.totals[rows.HIGHEST]

    @property
    def loading(self) -> Floats:
        """The highest current over its rating; 0 in an unrated network."""
        return self.totals[rows.LOADING]

    @property
    def converged(self) -> Bools:
        return np.isfinite(self.import_kw)


@dataclass(frozen=True, eq=False)
class Grid:
    """`network` and `limits` are the study's own, or those that a plan's upgrades leave.

    Voltages are watched by *phase* and currents by *terminal*, which `layout.py` numbers.
    """

    study: Study
    network: Network
    limits: Limits

    @classmethod
    def of(cls, study: Study) -> "Grid":
        return cls(study, study.network, limits_of(study))

    @cached_property
    def layout(self) -> Layout:
        return layout_of(self.network)

    @cached_property
    def phase_at(self) -> Ints:
        """The phase that each value of a voltage's *_AT row stands for."""
        return np.argsort(self.layout.phase_row)

    @cached_property
    def phase_start(self) -> Ints:
        """Each node's first phase, and the end."""
        return np.searchsorted(self.layout.phase_node, np.arange(self.network.node_count + 1))

    def phases_of(self, buses: Sequence[int] | Ints) -> Ints:
        """All phases of these buses, bus by bus."""
        start, nodes = self.phase_start, self.network.bus_node[np.asarray(buses, np.int64)]
        return np.array([phase for node in nodes for phase in range(start[node], start[node + 1])], np.int64)

    def by_node(self, combine: np.ufunc, values: Floats) -> Floats:
        """From (phases, ...) to (nodes, ...), by `np.minimum` or the like."""
        return _combined(combine, values, self.phase_start)

    def by_branch(self, terminals: Ints, values: Floats) -> Floats:
        """From (`terminals`, ...) to the largest on each branch, and 0 on a branch with none of them."""
        branch = self.layout.terminal_branch[terminals]
        order = np.argsort(branch, kind="stable")[np.count_nonzero(branch < 0) :]
        present, start = np.unique(branch[order], return_index=True)
        largest = np.zeros((len(self.network.branches.names), *values.shape[1:]))
        largest[present] = _combined(np.maximum, values[order], np.r_[start, len(order)])
        return largest

    @cached_property
    def indices(self) -> Indices:
        return indices_of(self.network, self.study.settings.vulnerability)

    @property
    def bus_structural(self) -> Floats:
        """The structural part of each bus's vulnerability."""
        return self.indices.bus_structural[self.layout.node_row[self.network.bus_node]]

    @cached_property
    def phase_limits_pu(self) -> Floats:
        """(lower or upper, phases): the strictest of the buses on each one's node."""
        low, high = np.full(self.network.node_count, -np.inf), np.full(self.network.node_count, np.inf)
        np.maximum.at(low, self.network.bus_node, self.limits.voltage_min_pu)
        np.minimum.at(high, self.network.bus_node, self.limits.voltage_max_pu)
        return np.stack([low, high])[:, self.layout.phase_node]

    def evaluate(
        self,
        multipliers: Floats,
        injections: Injections,
        *,
        phases: Ints = NOWHERE,
        terminals: Ints = NOWHERE,
        with_indices: bool = False,
        with_element_indices: bool = False,
        tolerance_pu: float = TOLERANCE_PU,
    ) -> Snapshots:
        """Solve every plan at every step of the (profiles, days, steps) multipliers, in one call."""
        (_, days, steps), plans, layout = multipliers.shape, len(injections.pattern), self.layout
        if not injections.p_kw.shape == injections.q_kvar.shape == (*injections.pattern.shape, days, steps):
            raise ValueError("the schedules do not match the plans and steps")
        branches = len(self.network.branches.names)
        first = ValueRows.of(layout, branches)
        parts = [
            first.level + layout.phase_row[phases],
            first.currents_at(terminals),
            first.voltage_index + layout.node_row[layout.phase_node[phases]]
            if with_element_indices
            else NOWHERE,
            first.stability + np.arange(branches) if with_element_indices else NOWHERE,
            first.tap + layout.tap_row,
        ]
        values = self.values(
            multipliers, injections, np.concatenate(parts), with_indices or with_element_indices, tolerance_pu
        )
        totals, voltage_pu, currents, *rest = np.split(
            values, np.cumsum([rows.TOTALS, *map(len, parts[:-1])])
        )
        return Snapshots(totals, voltage_pu, currents.reshape(-1, 2, plans, days, steps), *rest)

    def values(
        self,
        multipliers: Floats,
        injections: Injections,
        watched: Ints,
        with_indices: bool,
        tolerance_pu: float,
    ) -> Floats:
        """The totals, and then the rows that `ValueRows` numbers."""
        indices, schedules = self.indices if with_indices else Indices(), self._schedules(injections)
        return run_batch(
            self.layout, self._bounds, indices, self._devices, multipliers, schedules, watched, tolerance_pu
        )

    @cached_property
    def _pv_buses(self) -> set[int]:
        return set(np.flatnonzero(np.isin(self.network.bus_node, self.network.pv_nodes)).tolist())

    @cached_property
    def _bounds(self) -> Bounds:
        low, high = np.ascontiguousarray(self.phase_limits_pu[:, self.phase_at])
        has_bus = self.network.buses_per_node[self.layout.phase_node[self.phase_at]] > 0
        return Bounds(has_bus, low, high, self.limits.loading**-2.0)

    @property
    def device_entries(self) -> tuple[Ints, Ints, Complexes]:
        """The port, the profile and the power of each device's kW, and then of its kvar."""
        study, (p_kw, q_kvar) = self.study, self.study.device_power
        ports = 2 * len(self.network.bus_ids) + np.arange(len(p_kw))
        return np.tile(ports, 2), np.r_[study.p_profile, study.q_profile], np.r_[p_kw, 1j * q_kvar]

    @cached_property
    def _devices(self) -> Terms:
        return power_terms(self.layout, *self.device_entries)

    def ports(self, pattern: Pattern) -> list[int]:
        buses = len(self.network.bus_ids)
        if pattern.devices:
            return [2 * buses + device for device in pattern.devices]
        return [buses * pattern.is_shunt + bus for bus in pattern.buses]

    def _schedules(self, injections: Injections) -> Schedules:
        patterns, layout = injections.patterns, self.layout
        index, row, share = layout.spread(
            np.array([at for one in patterns for at in self.ports(one)], np.int64)
        )
        weights = np.array([weight for pattern in patterns for weight in pattern.weights], complex)
        terms = Terms(
            np.searchsorted(index, np.cumsum([0, *(len(pattern.buses) for pattern in patterns)])),
            row,
            np.array([profile for pattern in patterns for profile in pattern.profiles], np.int64)[index],
            weights[index] * share * (1 / layout.base_kva),
        )
        # A wired circuit has legs for shunts. At a PV node the generator makes up for whatever a shunt does.
        plain = isinstance(layout.circuit, Circuit)
        is_shunt = [plain and one.is_shunt and self._pv_buses.isdisjoint(one.buses) for one in patterns]
        return Schedules(
            terms,
            np.array(is_shunt, bool),
            np.require(injections.pattern, np.int64, ["C", "W"]),
            in_lanes(injections.p_kw),
            in_lanes(injections.q_kvar),
        )


def _combined(combine: np.ufunc, values: Floats, start: Ints) -> Floats:
    """`reduceat` over short runs of long rows, where NumPy's own is slow."""
    result, lengths = values[start[:-1]], np.diff(start)
    for offset in range(1, lengths.max(initial=0)):
        longer = np.flatnonzero(lengths > offset)
        result[longer] = combine(result[longer], values[start[longer] + offset])
    return result
