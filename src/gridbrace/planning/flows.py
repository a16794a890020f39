"""Solving plans on the network that each leaves, and how far they pass its limits (equation 23).

An *overshoot* is the distance past a limit on the common scale of `study.limits`, and is negative inside it.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.assets.offer import Offer
from gridbrace.physics import grid_kernel as rows
from gridbrace.physics.batch import NOWHERE
from gridbrace.physics.equivalent.anchored import Anchored
from gridbrace.physics.equivalent.circuit import Equivalent, Wanted
from gridbrace.physics.equivalent.whole import Whole
from gridbrace.physics.flow_kernel import TOLERANCE_PU
from gridbrace.physics.grid import Grid, Snapshots
from gridbrace.physics.injections import Injections, Pattern
from gridbrace.planning.plan import Plan
from gridbrace.study.limits import PER_VOLTAGE_PU, TOLERANCE
from gridbrace.study.record import Days, Study

NO_SOLUTION = 100.0  # the excess of a step whose flow does not converge: worse than any that does
_NEAR = -0.01  # an overshoot above this, within 0.001 p.u. or 1% of a limit, is worth watching
_NODES_KEPT = 30_000  # in all the upgraded networks that are remembered, each with its own factors
# An equivalent repays its making from so many phases, and phases times snapshots, if it keeps few of them.
_LEAST_PHASES, _LEAST_WORK, _MOST_KEPT = 250, 600_000, 0.55
_KEPT_OF_A_GROUP = 8  # its largest members; the others are moved onto the kept nodes, as loads are


class Places(NamedTuple):
    """Phases held against the lower and the upper voltage limit, and terminals. See `physics.layout`."""

    low: Ints = NOWHERE
    high: Ints = NOWHERE
    terminals: Ints = NOWHERE

    @property
    def size(self) -> int:
        return sum(map(len, self))


class PlaceValues(NamedTuple):
    """By (places, plans, days, steps)."""

    voltage_overshoot: Floats  # at the low places, then at the high ones
    current: Floats  # (terminals, real or imaginary, ...), as shares of the limit


@dataclass(frozen=True, eq=False)
class Flows:
    """The flows of a batch of plans, set against the limits."""

    grid: Grid
    snapshots: Snapshots
    feeder_kw: float  # makes an overshoot at the substation a share
    watched: PlaceValues | None = None
    hot_spots: PlaceValues | None = None

    @cached_property
    def overshoot(self) -> Floats:
        """(kinds of limit, plans, days, steps), each at its worst place."""
        totals, import_kw, limits = self.snapshots.totals, self.snapshots.import_kw, self.grid.limits
        return np.stack(
            [
                totals[rows.UNDERVOLTAGE] * PER_VOLTAGE_PU,
                totals[rows.OVERVOLTAGE] * PER_VOLTAGE_PU,
                totals[rows.SHARE_OF_LIMIT] - 1,
                (import_kw - limits.import_kw) / self.feeder_kw,
                (-import_kw - limits.export_kw) / self.feeder_kw,
            ]
        )

    def breaches(self, margin: float = 0.0) -> Floats:
        """`overshoot` against limits tightened by the margin, and 0 where they hold."""
        return _beyond(self.overshoot + margin)

    def excess(self, margin: float = 0.0) -> Floats:
        """(plans, days, steps): the breaches added up, with those at the hot spots."""
        total = self.breaches(margin).sum(axis=0)
        if self.hot_spots:
            voltages, currents = self.hot_spots
            overloads = np.hypot(currents[:, 0], currents[:, 1]) - 1
            total += _beyond(np.concatenate([voltages, overloads]) + margin).sum(axis=0)
        return np.where(self.snapshots.converged, total, NO_SOLUTION)

    def widened(self, watch: Places) -> Places:
        """`watch`, with every place that is the worst at some step near a limit."""
        worst = self.snapshots.totals[[rows.UNDERVOLTAGE_AT, rows.OVERVOLTAGE_AT, rows.SHARE_OF_LIMIT_AT]]
        low, high, terminals = (
            at[near].astype(np.int64) for at, near in zip(worst, self.overshoot > _NEAR, strict=False)
        )
        return Places(*map(np.union1d, watch, (self.grid.phase_at[low], self.grid.phase_at[high], terminals)))


def _beyond(overshoot: Floats) -> Floats:
    return np.where(overshoot > TOLERANCE, overshoot, 0.0)


@dataclass
class Meter:
    """Counts the snapshots solved, from any thread."""

    snapshots: int = 0
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def add(self, count: int) -> None:
        with self._lock:
            self.snapshots += count


class Networks:
    """The study's own network, and those that upgrades make of it."""

    def __init__(self, study: Study) -> None:
        self.present = Grid.of(study)
        kept = 8 + _NODES_KEPT // study.network.node_count
        self._upgraded: Callable[..., Grid] = lru_cache(kept)(self._build)
        whole = lru_cache(4)(Whole)
        self.equivalent: Callable[[Grid, Wanted], Equivalent] = lru_cache(16)(
            lambda grid, wanted: Equivalent(whole(grid), wanted)
        )

    def of(self, plan: Plan) -> Grid:
        changes = [(asset.offer, asset.site) for asset in plan.assets if asset.offer.changes_network]
        return (
            self._upgraded(*sorted(changes, key=lambda one: (one[0].key, one[1])))
            if changes
            else self.present
        )

    def _build(self, *changes: tuple[Offer, int]) -> Grid:
        network, limits = self.present.network, self.present.limits
        for offer, site in changes:
            network, limits = offer.changed(site, network, limits)
        return Grid(self.present.study, network, limits)


@dataclass(frozen=True, eq=False)
class FlowSolver:
    networks: Networks
    feeder_kw: float  # the highest import or export with nothing built
    hot_spots: Places = field(default_factory=Places)  # see `baseline.hot_spots_of`
    meter: Meter = field(default_factory=Meter)
    anchored: Anchored | None = None  # if set, it answers in the place of the whole network
    tolerance_pu: float = TOLERANCE_PU

    @property
    def is_large(self) -> bool:
        """Whether its flows take longer than the convex steps between them."""
        return len(self.networks.present.layout.phase_node) >= _LEAST_PHASES

    def near(
        self, plan: Plan, days: Days, with_indices: bool, flows: int, watch: Places | None
    ) -> "FlowSolver":
        """A quicker solver for about `flows` plans on these days that differ from `plan` in their schedules.

        Its answers are estimates. They are good for the limits at the places watched, which by default are
        those near one. On a small network, or for few flows, this solver itself is quicker.
        """
        grid, hot = self.networks.of(plan), self.hot_spots
        phase_node, wires = grid.layout.phase_node, len(grid.layout.phase_node)
        if not self.is_large or wires * flows * days.import_per_kwh.size < _LEAST_WORK:
            return self
        anchor, watch = injections_of(plan, days), watch or self.solve(plan, days, False).widened(Places())
        buses = [
            one.buses[at] for one in anchor.patterns for at in np.argsort(one.weights)[-_KEPT_OF_A_GROUP:]
        ]
        places = (
            grid.network.bus_node[buses],
            phase_node[np.r_[watch.low, watch.high, hot.low, hot.high]],
            np.r_[watch.terminals, hot.terminals],
        )
        sites, nodes, terminals = (tuple(np.unique(some).tolist()) for some in places)
        equivalent = self.networks.equivalent(grid, Wanted(sites, nodes, terminals, with_indices))
        if len(equivalent.kept_wires) > _MOST_KEPT * wires:
            return self
        return replace(self, anchored=Anchored.at(equivalent, days.multipliers, anchor, self.tolerance_pu))

    def solve(self, plans: Plan, days: Days, with_indices: bool, watch: Places | None = None) -> Flows:
        grid, watch, hot = self.networks.of(plans), watch or Places(), self.hot_spots
        self.meter.add(plans.count * days.import_per_kwh.size)
        injections, at_phases = injections_of(plans, days), np.r_[watch.low, watch.high, hot.low, hot.high]
        at_terminals = np.r_[watch.terminals, hot.terminals]
        if self.anchored:
            snapshots = self.anchored.evaluate(injections, at_phases, at_terminals)
        else:
            snapshots = grid.evaluate(
                days.multipliers,
                injections,
                phases=at_phases,
                terminals=at_terminals,
                with_indices=with_indices,
                tolerance_pu=self.tolerance_pu,
            )
        phases, terminals = len(watch.low) + len(watch.high), len(watch.terminals)
        return Flows(
            grid,
            snapshots,
            self.feeder_kw,
            _values_at(grid, watch, snapshots.voltage_pu[:phases], snapshots.current[:terminals]),
            _values_at(grid, hot, snapshots.voltage_pu[phases:], snapshots.current[terminals:]),
        )


def _values_at(grid: Grid, places: Places, voltage_pu: Floats, current: Floats) -> PlaceValues:
    lowest, highest = grid.phase_limits_pu[..., None, None, None]
    under, over = (
        lowest[places.low] - voltage_pu[: len(places.low)],
        voltage_pu[len(places.low) :] - highest[places.high],
    )
    limit = grid.limits.loading[grid.layout.terminal_branch[places.terminals], None, None, None, None]
    return PlaceValues(np.concatenate([under, over]) * PER_VOLTAGE_PU, current / limit)


def injections_of(plans: Plan, days: Days) -> Injections:
    assets = plans.controlled
    p_kw, q_kvar = np.empty((2, plans.count, len(assets), len(days.names), days.steps))
    pattern, patterns = np.empty((plans.count, len(assets)), np.int64), list[Pattern]()
    for column, asset in enumerate(assets):
        p_kw[:, column], q_kvar[:, column] = asset.offer.pattern_amounts(asset.setpoints, days)
        sites, which = (
            np.unique(asset.site, return_inverse=True) if np.ndim(asset.site) else ([asset.site], 0)
        )
        pattern[:, column] = len(patterns) + which
        patterns += [asset.offer.pattern(int(site)) for site in sites]
    return Injections(patterns, pattern, p_kw, q_kvar)
