"""Network limits (equation 23, ratings and the substation), on one scale."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.physics.grid import NOTHING, Grid, Snapshots
from gridbrace.study.record import Study

KINDS = ("voltage_min", "voltage_max", "loading", "import", "export")
PER_VOLTAGE_PU = 10.0  # 0.01 p.u. outside the band weighs as much as an overload of 10%
TOLERANCE = 1e-6  # 1e-7 p.u.: a voltage that is held right at its limit is inside
DETERRENT_PRICE = (
    100.0  # F per hour and unit of excess, where no better price is known: far above any unit's cost
)
NO_SOLUTION = 100.0  # the excess of a step whose flow does not converge


class Places(NamedTuple):
    """Node positions held against the lower and the upper voltage limit, and branch terminals."""

    low: Ints = NOTHING
    high: Ints = NOTHING
    terminals: Ints = NOTHING

    def rows(self, grid: Grid) -> Ints:
        return np.concatenate([self.low, self.high, grid.loading_rows(self.terminals)])


@dataclass(frozen=True, eq=False)
class Limits:
    voltage_min_pu: float
    voltage_max_pu: float
    loading: float  # as a share of the rating
    import_kw: float  # inf when not given
    export_kw: float
    feeder_kw: float  # makes a substation overload a share
    hot_spots: Places = field(default_factory=Places)  # see `hot_spots`

    def undervoltage(self, voltage_pu: Floats) -> Floats:
        return (self.voltage_min_pu - voltage_pu) * PER_VOLTAGE_PU

    def overvoltage(self, voltage_pu: Floats) -> Floats:
        return (voltage_pu - self.voltage_max_pu) * PER_VOLTAGE_PU

    def overload(self, loading: Floats) -> Floats:
        return loading / self.loading - 1

    def substation(self, import_kw: Floats) -> Floats:
        return np.stack([import_kw - self.import_kw, -import_kw - self.export_kw]) / self.feeder_kw

    def overshoot(self, snapshots: Snapshots) -> Floats:
        """(kinds, plans, days, steps): how far the worst place is past each limit; negative inside it."""
        return np.stack(
            [
                self.undervoltage(snapshots.voltage_min_pu),
                self.overvoltage(snapshots.voltage_max_pu),
                self.overload(snapshots.loading),
                *self.substation(snapshots.import_kw),
            ]
        )

    def at(self, places: Places, values: Floats) -> tuple[Floats, Floats]:
        """From `places.rows`: each voltage's overshoot, and the two parts of each current over its limit."""
        low, high, currents = np.split(values, np.cumsum([len(places.low), len(places.high)]))
        currents = currents.reshape(len(places.terminals), 2, *values.shape[1:]) / self.loading
        return np.concatenate([self.undervoltage(low), self.overvoltage(high)]), currents

    def breaches(self, snapshots: Snapshots, margin: float = 0.0) -> Floats:
        """`overshoot` against limits tightened by the margin, and 0 where they hold."""
        return _beyond(self.overshoot(snapshots) + margin)

    def excess(self, snapshots: Snapshots, margin: float = 0.0) -> Floats:
        """(plans, days, steps): the breaches added up, with those at the hot spots."""
        total = self.breaches(snapshots, margin).sum(axis=0)
        if len(snapshots.hot):
            voltages, currents = self.at(self.hot_spots, snapshots.hot)
            overloads = np.hypot(currents[:, 0], currents[:, 1]) - 1
            total += _beyond(np.concatenate([voltages, overloads]) + margin).sum(axis=0)
        return np.where(snapshots.converged, total, NO_SOLUTION)


def _beyond(overshoot: Floats) -> Floats:
    return np.where(overshoot > TOLERANCE, overshoot, 0.0)


def limits_of(study: Study, baseline: Snapshots) -> Limits:
    network = study.settings.network
    return Limits(
        *network.voltage_limits_pu,
        network.max_loading_percent / 100,
        np.inf if network.import_limit_kw is None else network.import_limit_kw,
        np.inf if network.export_limit_kw is None else network.export_limit_kw,
        float(abs(baseline.import_kw).max()) or 1.0,
    )
