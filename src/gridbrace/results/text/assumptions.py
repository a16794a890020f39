"""The model's assumptions, as they apply to one study."""

from gridbrace.assets.finance import DAYS_PER_YEAR
from gridbrace.network.record import Network, Regulator
from gridbrace.results.record import PlanRecord
from gridbrace.results.saved.documents import PlanDocument
from gridbrace.results.text.sentences import amount, counted, some
from gridbrace.study.schema.offers import StorageSettings
from gridbrace.study.schema.settings import Settings

_MOST_NAMED = 6
_EXISTING = (
    "Scheduled existing storage is idle without the plan, so all that it earns counts as the plan's saving. "
    "Each group runs as one battery, and ends every day at its starting state of charge."
)


def assumptions(record: PlanRecord) -> list[str]:
    document, settings = record.document, record.document.study
    savings = "Savings are the fall in purchases, which contain the losses."
    if settings.objective.pays_for == "losses":
        savings = "The owner does not trade: savings are the fall in losses, valued at the import price."
    found = [
        "Each day's load, generation and prices are known in advance. Real operation will do somewhat worse.",
        *(_storage(document, settings.storage) if settings.storage else ()),
        *[_EXISTING] * any(entry.operation == "scheduled" for entry in settings.existing_storage),
        *flow_assumptions(record.network),
        f"{_years(settings)} The discount rate is {_percent(settings.discount_rate)}, and there is no tax.",
        *["Scenarios only have to meet the limits. Their costs do not count."] * bool(settings.scenarios),
        f"The net present value covers {document.worth.horizon_years:g} years. What wears out sooner is paid "
        "for again, at the same yearly cost.",
        f"{savings} No price is put on the hours outside limits.",
    ]
    if settings.growth:
        found[-2] += " What lasts longer is charged for those years only."
    if record.year is None:
        found.append("Limits are checked on the study's typical days only, which hide a year's extremes.")
    return found


def flow_assumptions(network: Network) -> list[str]:
    varies = any(device.model for device in network.devices)
    loads = "loads that depend on the voltage as the file says" if varies else "constant-power loads"
    found = [f"The power flow is balanced AC with {loads}."]
    if network.wiring:
        found = [
            f"The power flow is unbalanced AC, wire by wire, with {loads}. Limits hold on each phase, and "
            "the figures of a bus or a branch are its worst phase's.",
            "A new asset shares its power equally among the phases of its bus.",
        ]
    if moves_taps(network):
        return [*found, f"Regulators answer every step at once. {dead_band(network)}"]
    has_taps = network.idle_tap_changers or network.regulators or "transformer" in network.branches.kinds
    return found + ["No tap changer moves."] * bool(has_taps)


def moves_taps(network: Network) -> bool:
    return any(low < high for low, high in (one.tap_range for one in network.regulators))


def dead_bands_pu(regulators: tuple[Regulator, ...]) -> list[float]:
    """Of those whose taps move; 0 where it is unknown."""
    return [one.band_pu for one in regulators if one.tap_range[0] < one.tap_range[1]]


def dead_band(network: Network) -> str:
    bands_pu = dead_bands_pu(network.regulators)
    size = f" ({amount(max(bands_pu) / 2)} p.u. here)" if bands_pu and all(bands_pu) else ""
    return (
        "Our taps are continuous. Real ones move in steps, so real voltages lie up to half a dead band "
        f"from ours{size}."
    )


def _percent(share: float) -> str:
    return f"{amount(100 * share)}%"


def _years(settings: Settings) -> str:
    opening = f"A year is {DAYS_PER_YEAR} average days"
    if (growth := settings.growth) is None:
        return f"{opening}, and every year is alike: the load does not grow."
    return (
        f"{opening}. The series is year 1. Each year, all load changes by {_percent(growth.load_rate)} and "
        f"all generation by {_percent(growth.generation_rate)}; prices do not change. Everything is built in "
        f"year 1. The limits are checked in years 1 and {growth.horizon_years}, and the costs of the years "
        "between are interpolated."
    )


def _storage(document: PlanDocument, storage: StorageSettings) -> list[str]:
    (low, high), growth = storage.soc_limits, document.study.growth
    fade = "Capacity does not fade."
    if growth and growth.end_of_life_capacity < 1:
        left = _percent(growth.end_of_life_capacity)
        fade = f"Capacity fades in a straight line, to {left} after {storage.lifetime_years:g} years."
    found = [
        f"Each battery ends every day at its starting state of charge, {_starts(document, storage)}, "
        f"and stays within {100 * low:g}-{100 * high:g}%.",
        f"Charging is {100 * storage.charge_efficiency:g}% efficient and discharging "
        f"{100 * storage.discharge_efficiency:g}%. {fade}",
        "The batteries' inverters also supply or absorb reactive power, without loss, within their rating."
        if storage.reactive_power
        else "The batteries' inverters exchange active power only.",
    ]
    if cycles := storage.max_cycles_per_day:
        most = counted(1, "full cycle") if cycles == 1 else f"{cycles:g} full cycles"
        found.append(f"A battery makes at most {most} a day.")
    if gain := storage.min_gain_per_reversal:
        found.append(
            "A battery turns between charging and discharging only where a limit needs it, or where that "
            f"gains {_percent(gain)} of its own daily cost."
        )
    return found


def _starts(document: PlanDocument, storage: StorageSettings) -> str:
    starts = [_percent(start) for start in document.soc_start]
    if len(set(starts)) > 1:
        starts = [f"{start} at bus {unit.bus}" for start, unit in zip(starts, document.units, strict=True)]
    listed = some(list(dict.fromkeys(starts)), _MOST_NAMED)
    if isinstance(storage.soc_start, str):
        return "which the plan chooses" + f" ({listed})" * bool(listed)
    return listed or _percent(storage.soc_start)
