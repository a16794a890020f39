"""The study file's keys, their defaults and their ranges. docs/study-file.md explains each."""

from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict

from gridbrace.network.record import BusId
from gridbrace.profiles.options import DAY_MINUTES, FIRST_YEAR, LAST_YEAR
from gridbrace.study import values
from gridbrace.study.values import bounds, choice, number, pair, several, span, weights

FORMAT = 1
OptimizerName = Literal["hybrid", "irrto", "rrto", "woa", "ga", "de", "cmaes"]
RuleName = Literal["per_unit", "peak", "W", "kW", "MW", "Wh", "kWh", "MWh", "constant"]
PriceUnit = Literal["per_kWh", "per_MWh", "cents_per_kWh"]
DayName = Literal["weekdays", "weekends", "mon", "tue", "wed", "thu", "fri", "sat", "sun"]
Decimal = Literal[".", ","]
DateOrder = Literal["day_first", "month_first"]
Stamps = Literal["start", "end"]
Normalisation = Literal["absolute", "per_step_range"]
DayMethod = Literal["auto", "dbscan", "ward", "kmedoids"]


def _one_of(words: Any) -> BeforeValidator:
    return BeforeValidator(choice(get_args(words)))


def _candidates(value: Any) -> Any:
    return "any" if isinstance(value, str) and value.lower() == "any" else several(values.bus)(value)


def _unit_count(value: Any) -> Any:
    return pair(number(0, 1000, whole=True))(value if isinstance(value, list | tuple) else [value, value])


def _price(value: Any) -> Any:
    if isinstance(value, dict | PriceColumn):
        return value
    if isinstance(value, str):
        column = f"{{ column = {values.shown(value)} }}"
        remedy = f"Write a number without quotes, a list of 24, or {column} for a column of a profile file."
        raise values.BadValueError(f"{values.shown(value)} is not a price", remedy)
    return several(number())(value) if isinstance(value, list | tuple) else number()(value)


_share = number(0, 1, hint="It is a fraction: 90% is 0.9.")
_per_unit = number(0, 2, hint="It is in per unit: 95% is 0.95.")

Text = Annotated[str, BeforeValidator(values.text)]
Label = Annotated[str, BeforeValidator(values.label)]
Labels = Annotated[tuple[str, ...], BeforeValidator(several(values.label))]
Flag = Annotated[bool, BeforeValidator(values.flag)]
Bus = Annotated[BusId, BeforeValidator(values.bus)]
Buses = Annotated[tuple[BusId, ...], BeforeValidator(several(values.bus))]
Number = Annotated[float, BeforeValidator(number())]
Positive = Annotated[float, BeforeValidator(number(0, above=True))]
NonNegative = Annotated[float, BeforeValidator(number(0))]
Share = Annotated[float, BeforeValidator(_share)]
Shares = Annotated[tuple[float, float], BeforeValidator(pair(_share))]
Bounds = Annotated[tuple[float, float], BeforeValidator(bounds(number(0)))]
Efficiency = Annotated[float, BeforeValidator(number(0, 1, above=True, hint="It is a fraction: 90% is 0.9."))]
Hour = Annotated[float, BeforeValidator(number(0, 24, hint="Half past six is 6.5."))]
Months = Annotated[tuple[int, ...], BeforeValidator(several(number(1, 12, whole=True)))]
DayNames = Annotated[tuple[DayName, ...], BeforeValidator(several(choice(get_args(DayName))))]
IndexWeights = Annotated[tuple[float, float], BeforeValidator(weights("[structural, operating]"))]
Rule = Annotated[RuleName, _one_of(RuleName)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Rating(Section):
    branch: Labels
    rating_kva: Positive


class NetworkSettings(Section):
    source: Label
    base_kv: Positive | None = None
    own_profiles: Flag = True
    voltage_limits_pu: Annotated[tuple[float, float], BeforeValidator(pair(_per_unit))] = (0.95, 1.05)
    max_loading_percent: Annotated[float, BeforeValidator(number(2, hint="It is in percent."))] = 100.0
    import_limit_kw: NonNegative | None = None
    export_limit_kw: NonNegative | None = None
    ratings: tuple[Rating, ...] = ()


class ProfileFile(Section):
    file: Label
    name: Label | None = None
    sheet: Label | None = None
    encoding: Label | None = None
    decimal: Annotated[Decimal, _one_of(Decimal)] | None = None
    date_order: Annotated[DateOrder, _one_of(DateOrder)] | None = None
    time_column: Label | None = None
    stamps: Annotated[Stamps, _one_of(Stamps)] | None = None
    year: Annotated[int, BeforeValidator(number(FIRST_YEAR, LAST_YEAR, whole=True))] | None = None
    step_minutes: Annotated[int, BeforeValidator(number(1, DAY_MINUTES, whole=True))] | None = None


class Following(Section):
    """The column that some devices follow. Without `rule` it must look like a per-unit one."""

    profile: Label | None = None
    rule: Rule | None = None


class LoadSettings(Following):
    scale: NonNegative = 1.0


class Group(LoadSettings):
    """Those of the network's own loads, or generators, that meet every selector given."""

    bus: Buses | None = None
    name: Labels | None = None
    type: Labels | None = None


class Generator(Following):
    bus: Bus
    rated_kw: NonNegative | None = None
    name: Label | None = None
    power_factor: Annotated[float, BeforeValidator(number(-1, 1))] = 1.0  # negative: it absorbs


class PriceColumn(Section):
    column: Label
    unit: Annotated[PriceUnit, _one_of(PriceUnit)] | None = None
    add_per_kwh: Number = 0.0


Price = Annotated[float | tuple[float, ...] | PriceColumn, BeforeValidator(_price)]


class Period(Section):
    from_hour: Hour = 0.0
    to_hour: Hour = 24.0
    months: Months | None = None
    days: DayNames | None = None
    import_per_kwh: Number | None = None
    export_per_kwh: Number | None = None


class TariffSettings(Section):
    currency: Text = ""
    import_per_kwh: Price | None = None  # may be left out when the periods cover every step
    export_per_kwh: Price = 0.0
    periods: tuple[Period, ...] = ()


class PinnedUnit(Section):
    bus: Bus
    energy_kwh: Positive | None = None
    power_kw: Positive | None = None


class StorageSettings(Section):
    candidate_buses: Annotated[tuple[BusId, ...] | Literal["any"], BeforeValidator(_candidates)] = "any"
    pinned: tuple[PinnedUnit, ...] = ()
    units: Annotated[tuple[int, int], BeforeValidator(_unit_count)] = (0, 2)  # counts the pinned units
    energy_kwh: Bounds
    power_kw: Bounds
    duration_hours: Bounds | None = None
    cost_per_kwh: NonNegative
    cost_per_kw: NonNegative
    cost_per_site: NonNegative = 0.0
    wear_per_kwh: NonNegative = 0.0  # per kWh discharged into the grid
    maintenance_rate: Share = 0.05
    discount_rate: Share = 0.06
    lifetime_years: Annotated[float, BeforeValidator(number(1, 100))] = 15
    charge_efficiency: Efficiency = 0.9
    discharge_efficiency: Efficiency = 0.9
    soc_limits: Shares = (0.1, 0.9)
    soc_start: Share = 0.5
    reactive_power: Flag = False


class ObjectiveSettings(Section):
    vulnerability: NonNegative = 0.8
    cost: NonNegative = 0.2
    voltage_deviation: NonNegative = 0.0


class VulnerabilitySettings(Section):
    line_weights: IndexWeights = (0.1, 0.9)  # alpha
    bus_weights: IndexWeights = (0.1, 0.9)  # beta
    system_weights: Annotated[tuple[float, float], BeforeValidator(weights("[lines, buses]"))] = (0.5, 0.5)
    rated_voltage_pu: Annotated[float, BeforeValidator(number(0.5, 1.5, hint="It is in per unit."))] = 1.0
    max_deviation_pu: Annotated[float, BeforeValidator(number(0.001, 1, hint="5% is 0.05."))] = 0.05
    voltage_normalisation: Annotated[Normalisation, _one_of(Normalisation)] = "absolute"


class TypicalDaySettings(Section):
    method: Annotated[DayMethod, _one_of(DayMethod)] = "auto"
    count: Annotated[int, BeforeValidator(number(1, 100_000, whole=True))] = 8


class IrrtoSettings(Section):
    cubic_map: Flag = True
    learning_factor: Flag = True
    levy_flight: Flag = True
    # Above 3 sqrt(3) / 2 the map leaves (0, 1).
    cubic_rho: Annotated[float, BeforeValidator(number(1, 2.598, above=True))] = 2.595
    forgetting: Share = 0.1
    learning_range: Bounds = (0.5, 1.5)
    success_range: Annotated[tuple[float, float], BeforeValidator(span(_share))] = (0.0, 0.5)
    levy_exponent: Annotated[float, BeforeValidator(number(0.3, 1.99))] = 1.5  # Mantegna's range
    levy_probability: Shares = (0.05, 0.3)


class OptimizerSettings(Section):
    name: Annotated[OptimizerName, _one_of(OptimizerName)] = "hybrid"
    seed: Annotated[int, BeforeValidator(number(0, 2**32 - 1, whole=True))] = 0
    population: Annotated[int, BeforeValidator(number(4, 100_000, whole=True))] = 30
    iterations: Annotated[int, BeforeValidator(number(1, 10_000_000, whole=True))] = 300
    irrto: IrrtoSettings = IrrtoSettings()


class Settings(Section):
    format: Annotated[int, BeforeValidator(number(1, FORMAT, whole=True))]
    name: Label | None = None
    network: NetworkSettings
    profiles: tuple[ProfileFile, ...] = ()
    loads: LoadSettings = LoadSettings()
    load_groups: tuple[Group, ...] = ()
    generator_groups: tuple[Group, ...] = ()
    generators: tuple[Generator, ...] = ()
    tariff: TariffSettings
    storage: StorageSettings
    objective: ObjectiveSettings = ObjectiveSettings()
    vulnerability: VulnerabilitySettings = VulnerabilitySettings()
    typical_days: TypicalDaySettings = TypicalDaySettings()
    optimizer: OptimizerSettings = OptimizerSettings()
