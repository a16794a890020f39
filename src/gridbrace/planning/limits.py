"""Network limits (equation 23, ratings and the substation), on one scale."""

from dataclasses import dataclass

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.physics.grid import Snapshots
from gridbrace.study.record import Study

KINDS = ("voltage_min", "voltage_max", "loading", "import", "export")
PER_VOLTAGE_PU = 10.0  # 0.01 p.u. outside the band weighs as much as an overload of 10%
TOLERANCE = 1e-6  # 1e-7 p.u.: a voltage that is held right at its limit is inside
DETERRENT_PRICE = (
    100.0  # F per hour and unit of excess, where no better price is known: far above any unit's cost
)
NO_SOLUTION = 100.0  # the excess of a step whose flow does not converge


@dataclass(frozen=True)
class Limits:
    voltage_min_pu: float
    voltage_max_pu: float
    loading: float  # as a share of the rating
    import_kw: float  # inf when not given
    export_kw: float
    feeder_kw: float  # makes a substation overload a share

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

    def breaches(self, snapshots: Snapshots, margin: float = 0.0) -> Floats:
        """`overshoot` against limits tightened by the margin, and 0 where they hold."""
        overshoot = self.overshoot(snapshots) + margin
        return np.where(overshoot > TOLERANCE, overshoot, 0.0)

    def excess(self, snapshots: Snapshots, margin: float = 0.0) -> Floats:
        """(plans, days, steps): the breaches added up."""
        return np.where(snapshots.converged, self.breaches(snapshots, margin).sum(axis=0), NO_SOLUTION)


def limits_of(study: Study, baseline: Snapshots) -> Limits:
    network = study.settings.network
    return Limits(
        *network.voltage_limits_pu,
        network.max_loading_percent / 100,
        np.inf if network.import_limit_kw is None else network.import_limit_kw,
        np.inf if network.export_limit_kw is None else network.export_limit_kw,
        float(abs(baseline.import_kw).max()) or 1.0,
    )
