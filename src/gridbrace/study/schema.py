"""The study file's keys and their defaults. docs/study-file.md explains each."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

from gridbrace.network.record import BusId

FORMAT = 1
OptimizerName = Literal["hybrid", "irrto", "rrto", "woa", "ga", "de", "cmaes"]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class NetworkSettings(Section):
    source: str
    voltage_limits_pu: tuple[float, float] = (0.95, 1.05)
    max_loading_percent: float = 100.0
    import_limit_kw: float | None = None
    export_limit_kw: float | None = None


class TariffSettings(Section):
    currency: str = ""


class PinnedUnit(Section):
    bus: BusId
    energy_kwh: float | None = None
    power_kw: float | None = None


class StorageSettings(Section):
    candidate_buses: tuple[BusId, ...] | Literal["any"] = "any"
    pinned: tuple[PinnedUnit, ...] = ()
    units: tuple[int, int] = (0, 2)  # counts the pinned units
    energy_kwh: tuple[float, float]
    power_kw: tuple[float, float]
    duration_hours: tuple[float, float] | None = None
    cost_per_kwh: float
    cost_per_kw: float
    cost_per_site: float = 0.0
    wear_per_kwh: float = 0.0  # per kWh discharged into the grid
    maintenance_rate: float = 0.05
    discount_rate: float = 0.06
    lifetime_years: float = 15
    charge_efficiency: float = 0.9
    discharge_efficiency: float = 0.9
    soc_limits: tuple[float, float] = (0.1, 0.9)
    soc_start: float = 0.5
    reactive_power: bool = False


class ObjectiveSettings(Section):
    vulnerability: float = 0.8
    cost: float = 0.2
    voltage_deviation: float = 0.0


class VulnerabilitySettings(Section):
    line_weights: tuple[float, float] = (0.1, 0.9)  # alpha: structural, operating
    bus_weights: tuple[float, float] = (0.1, 0.9)  # beta: structural, operating
    system_weights: tuple[float, float] = (0.5, 0.5)  # lambda: lines, buses
    rated_voltage_pu: float = 1.0
    max_deviation_pu: float = 0.05
    voltage_normalisation: Literal["absolute", "per_step_range"] = "absolute"


class TypicalDaySettings(Section):
    method: Literal["auto", "dbscan", "ward", "kmedoids"] = "auto"
    count: int = 8


class IrrtoSettings(Section):
    cubic_map: bool = True
    learning_factor: bool = True
    levy_flight: bool = True
    cubic_rho: float = 2.595
    forgetting: float = 0.1
    learning_range: tuple[float, float] = (0.5, 1.5)
    success_range: tuple[float, float] = (0.0, 0.5)
    levy_exponent: float = 1.5
    levy_probability: tuple[float, float] = (0.05, 0.3)


class OptimizerSettings(Section):
    name: OptimizerName = "hybrid"
    seed: int = 0
    population: int = 30
    iterations: int = 300
    irrto: IrrtoSettings = IrrtoSettings()


class Settings(Section):
    format: int
    network: NetworkSettings
    tariff: TariffSettings
    storage: StorageSettings
    objective: ObjectiveSettings = ObjectiveSettings()
    vulnerability: VulnerabilitySettings = VulnerabilitySettings()
    typical_days: TypicalDaySettings = TypicalDaySettings()
    optimizer: OptimizerSettings = OptimizerSettings()
