"""The sizes that a study allows each unit."""

from dataclasses import dataclass

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.errors import input_error
from gridbrace.study.record import Study

_SMALLEST_SHARE = 1e-4  # of `sizing_scale`: stands in for a lower bound of 0, since a built unit has a size


@dataclass(frozen=True, eq=False)
class SizeBounds:
    """Each array is (lower or upper, ...units)."""

    energy_kwh: Floats
    power_kw: Floats
    duration_hours: Floats

    @classmethod
    def exactly(cls, energy_kwh: Floats, power_kw: Floats) -> "SizeBounds":
        any_duration = np.multiply.outer([0.0, np.inf], np.ones(energy_kwh.shape))
        return cls(np.stack([energy_kwh, energy_kwh]), np.stack([power_kw, power_kw]), any_duration)

    @property
    def fixed(self) -> bool:
        return not (np.diff([self.energy_kwh, self.power_kw], axis=1) > 0).any()

    def clip(self, energy_kwh: Floats, power_kw: Floats) -> tuple[Floats, Floats]:
        """The nearest allowed sizes. One that a solver leaves a hair inside a bound is put on it."""
        energy_kwh, power_kw = _snapped(energy_kwh, self.energy_kwh), _snapped(power_kw, self.power_kw)
        shortest, longest = self.duration_hours
        power_kw = np.clip(power_kw, energy_kwh / longest, energy_kwh / np.maximum(shortest, 1e-12))
        return energy_kwh, np.clip(power_kw, *self.power_kw)


def _snapped(values: Floats, bounds: Floats) -> Floats:
    low, high = bounds
    return np.where(values > high * (1 - 1e-6), high, np.where(values < low * (1 + 1e-6), low, values))


def pinned_buses(study: Study) -> Ints:
    """They lead `study.candidates`, in the order of the study file."""
    return candidate_buses(study)[: len(study.settings.storage.pinned)]


def candidate_buses(study: Study) -> Ints:
    return np.array([study.network.bus_index[bus] for bus in study.candidates], np.int64)


def sizing_scale(study: Study, upper_bound: float) -> float:
    """The upper bound of a size, or the network's nominal kW where the bound is beyond all use."""
    return min(upper_bound, sum(abs(device.p_kw) for device in study.network.devices) or upper_bound)


def size_bounds(study: Study, buses: Ints) -> SizeBounds:
    """The bounds of units at these buses, narrowed so that every energy has a power that suits it."""
    storage, ones = study.settings.storage, np.ones(buses.shape)
    energy, power = (
        np.multiply.outer([low or _SMALLEST_SHARE * sizing_scale(study, high), high], ones)
        for low, high in (storage.energy_kwh, storage.power_kw)
    )
    duration = np.multiply.outer(storage.duration_hours or (0.0, np.inf), ones)
    for unit, bus_id in zip(storage.pinned, study.candidates, strict=False):
        here = buses == study.network.bus_index[bus_id]
        if unit.energy_kwh is not None:
            energy[:, here] = unit.energy_kwh
        if unit.power_kw is not None:
            power[:, here] = unit.power_kw
        if unit.energy_kwh is not None and unit.power_kw is not None:
            duration[0, here], duration[1, here] = 0.0, np.inf
    energy = np.stack(
        [np.maximum(energy[0], power[0] * duration[0]), np.minimum(energy[1], power[1] * duration[1])]
    )
    if (energy[0] > energy[1] * (1 + 1e-12)).any():
        raise input_error(
            "storage.duration_hours",
            f"{list(storage.duration_hours or ())} fits no size within the bounds and the pinned sizes",
            "Widen it, or pin both the energy and the power.",
        )
    highest_kw = np.minimum(power[1], energy[1] / np.maximum(duration[0], 1e-12))
    return SizeBounds(energy, np.stack([np.maximum(power[0], energy[0] / duration[1]), highest_kw]), duration)
