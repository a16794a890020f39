"""Plans as points of the unit box, for the metaheuristics. Every point decodes to a physical plan."""

from dataclasses import dataclass

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.physics.storage import filling_kw, grid_kw
from gridbrace.planning.records import Plan
from gridbrace.planning.schedules import physical
from gridbrace.planning.sizing import candidate_buses, size_bounds
from gridbrace.study.record import Days, Study

_SITE, _BUILT, _ENERGY, _POWER, _SCHEDULE = range(5)


@dataclass(frozen=True, eq=False)
class Encoding:
    """Per unit: its site, whether it is built, its two sizes, then its power at every step."""

    study: Study
    days: Days
    candidates: Ints

    @classmethod
    def of(cls, study: Study, days: Days) -> "Encoding":
        return cls(study, days, candidate_buses(study))

    @property
    def units(self) -> int:
        return min(self.study.settings.storage.units[1], len(self.candidates))

    @property
    def dimensions(self) -> int:
        schedules = 1 + self.study.settings.storage.reactive_power
        return self.units * (_SCHEDULE + schedules * self.days.import_per_kwh.size)

    def decode(self, points: Floats) -> Plan:
        """A batch of plans from (plans, dimensions)."""
        storage, genes = self.study.settings.storage, points.reshape(len(points), self.units, -1)
        buses = self._sites(genes[..., _SITE])
        bounds = size_bounds(self.study, buses)
        energy_kwh, power_kw = bounds.clip(
            _within(bounds.energy_kwh, genes[..., _ENERGY]), _within(bounds.power_kw, genes[..., _POWER])
        )
        built = (genes[..., _BUILT] >= 0.5) | (
            np.arange(self.units) < max(storage.units[0], len(storage.pinned))
        )
        energy_kwh, power_kw = energy_kwh * built, power_kw * built
        wishes = (2 * genes[..., _SCHEDULE:] - 1).reshape(*buses.shape, -1, *self.days.import_per_kwh.shape)
        wishes *= power_kw[..., None, None, None]
        q_kvar = wishes[:, :, 1] if storage.reactive_power else np.zeros(wishes[:, :, 0].shape)
        return physical(storage, Plan(buses, energy_kwh, power_kw, self._balanced(wishes[:, :, 0]), q_kvar))

    def _sites(self, genes: Floats) -> Ints:
        """A unit whose candidate is taken moves on to the next free one."""
        pinned = len(self.study.settings.storage.pinned)
        free = max(1, len(self.candidates) - pinned)
        choice = np.minimum((genes * free).astype(np.int64), free - 1)
        for unit in range(pinned + 1, self.units):
            while (taken := (choice[:, pinned:unit] == choice[:, unit, None]).any(axis=1)).any():
                choice[taken, unit] = (choice[taken, unit] + 1) % free
        choice += pinned
        choice[:, :pinned] = np.arange(pinned)
        return self.candidates[choice]

    def _balanced(self, p_kw: Floats) -> Floats:
        """Shrink the larger of each day's charging and discharging, so that its last hours stay free."""
        storage = self.study.settings.storage
        rise_kw = filling_kw(storage, p_kw)
        up, down = np.maximum(rise_kw, 0), np.maximum(-rise_kw, 0)
        total_up, total_down = (np.maximum(part.sum(axis=-1, keepdims=True), 1e-300) for part in (up, down))
        common = np.minimum(total_up, total_down)
        return grid_kw(storage, up * (common / total_up) - down * (common / total_down))


def _within(bounds: Floats, shares: Floats) -> Floats:
    return bounds[0] + shares * (bounds[1] - bounds[0])
