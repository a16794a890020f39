"""What planning hands on: plans, their metrics, and how they were found."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.network.record import BusId
from gridbrace.study.record import Days, Study

Progress = Callable[[str, int, int], None]  # stage, done, total


def no_progress(stage: str, done: int, total: int) -> None:
    pass


@dataclass(frozen=True, eq=False)
class Plan:
    """Units and their schedules. A batch of plans has one more axis in front of each array."""

    buses: Ints  # (units,), indexes into `network.bus_ids`
    energy_kwh: Floats  # in a batch, 0 for a unit that is not built
    power_kw: Floats
    p_kw: Floats  # (units, days, steps); positive discharges
    q_kvar: Floats

    @classmethod
    def idle(cls, buses: Ints, energy_kwh: Floats, power_kw: Floats, days: Days) -> "Plan":
        p_kw, q_kvar = np.zeros((2, len(buses), len(days.names), days.steps))
        return cls(buses, energy_kwh, power_kw, p_kw, q_kvar)

    @classmethod
    def nothing(cls, days: Days) -> "Plan":
        return cls.idle(np.zeros(0, np.int64), np.zeros(0), np.zeros(0), days)

    @classmethod
    def batch(cls, plans: list["Plan"]) -> "Plan":
        buses, *others = zip(*(plan.arrays for plan in plans), strict=True)
        return cls(np.array(buses), *(np.array(arrays) for arrays in others))

    @property
    def arrays(self) -> tuple[Ints, Floats, Floats, Floats, Floats]:
        return self.buses, self.energy_kwh, self.power_kw, self.p_kw, self.q_kvar

    @property
    def sites(self) -> tuple[int, ...]:
        return tuple(sorted(self.buses.tolist()))

    def take(self, index: int | np.ndarray) -> "Plan":
        """Some of the units of a plan, or one plan of a batch."""
        buses, *sizes_and_schedules = self.arrays
        return Plan(buses[index], *(array[index] for array in sizes_and_schedules))

    def joined(self, other: "Plan") -> "Plan":
        buses, *others = zip(self.arrays, other.arrays, strict=True)
        return Plan(np.r_[buses], *(np.r_[pair] for pair in others))

    def on_days(self, days: Ints) -> "Plan":
        return replace(self, p_kw=self.p_kw[:, days], q_kvar=self.q_kvar[:, days])

    def with_days(self, days: Ints, source: "Plan") -> "Plan":
        """These days' schedules replaced by all those of `source`."""
        p_kw, q_kvar = self.p_kw.copy(), self.q_kvar.copy()
        p_kw[:, days], q_kvar[:, days] = source.p_kw, source.q_kvar
        return replace(self, p_kw=p_kw, q_kvar=q_kvar)


@dataclass(frozen=True)
class Metrics:
    """Means are weighted by the days' probabilities; extremes and hours count every day once."""

    objective: float  # equation 21; no storage scores 1
    vulnerability: float  # equation 14
    voltage_deviation_pu: float
    investment_per_day: float
    maintenance_per_day: float
    wear_per_day: float
    purchase_per_day: float  # already pays for the losses
    loss_per_day: float
    loss_kwh_per_day: float
    voltage_min_pu: float
    voltage_max_pu: float
    loading_max_percent: float  # 0 in an unrated network
    import_max_kw: float
    export_max_kw: float
    hours_outside_limits: float

    @property
    def total_per_day(self) -> float:
        """Money spent, with the losses counted once."""
        return self.investment_per_day + self.maintenance_per_day + self.wear_per_day + self.purchase_per_day


@dataclass(frozen=True, eq=False)
class Scored:
    plan: Plan
    objective: float
    violation: float  # 0 when every limit is met

    @property
    def rank(self) -> tuple[float, float]:
        """Sorts the best first: a plan that meets the limits beats any that does not."""
        return self.violation, self.objective


@dataclass(frozen=True, eq=False)
class Operation:
    """A plan run through some days, beside the same days without storage."""

    days: Days
    plan: Plan
    baseline: Metrics
    planned: Metrics


@dataclass(frozen=True)
class ReductionError:
    """How far typical days are from the whole series without storage, as signed shares."""

    method: str
    cost: float
    losses: float
    vulnerability: float

    @property
    def mean(self) -> float:
        return (abs(self.cost) + abs(self.losses) + abs(self.vulnerability)) / 3


@dataclass(frozen=True)
class Reduction:
    method: str
    errors: tuple[ReductionError, ...]  # of every method tried


@dataclass(frozen=True)
class History:
    """The best plan so far as a search goes on. An evaluation is one plan on all planning days."""

    evaluations: tuple[int, ...]
    objective: tuple[float, ...]
    feasible: tuple[bool, ...]
    extra_evaluations: int = 0  # those of the total that went into refinement and the site search


@dataclass(frozen=True)
class Breach:
    """A limit that the plan leaves broken at one place."""

    limit: str  # "voltage_min", "voltage_max", "loading", "import" or "export"
    place: BusId  # a bus, a branch's name, or "substation"
    hours: float
    worst: float  # in p.u., percent or kW
    worst_time: str


@dataclass(frozen=True)
class Shortfall:
    """Why a plan is infeasible."""

    times: tuple[str, ...]  # every step outside the limits
    breaches: tuple[Breach, ...]  # worst first within each limit
    binding: tuple[str, ...]  # sentences: which of the study's bounds stand in the way


@dataclass(frozen=True, eq=False)
class Outcome:
    study: Study  # its settings hold the optimizer and seed that were used
    planning: Operation  # on the typical days, then any days added for their limits, with probability 0
    year: Operation | None  # on the whole series, when the study has one
    reduction: Reduction | None
    runners_up: tuple[Scored, ...]  # other site sets, best first, on the planning days
    history: History
    shortfall: Shortfall | None  # None when the plan meets every limit

    @property
    def headline(self) -> Operation:
        return self.year or self.planning
