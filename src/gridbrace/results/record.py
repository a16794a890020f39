"""A plan or an assessment as it is saved: a document, and the arrays behind its figures.

The topology is `record.network`. Arrays by bus follow `network.bus_ids`, those by branch
`network.branches.names`, and those by unit `document.units`. `planning.days.time_name` names a step.
"""

from dataclasses import dataclass

from gridbrace.arrays import Bools, Floats, Ints
from gridbrace.network.record import Network
from gridbrace.results.documents import AssessmentDocument, PlanDocument
from gridbrace.study.record import Days, Study


@dataclass(frozen=True, eq=False)
class Period:
    """Some days, and the power of all devices added up by kind. Arrays are (days, steps)."""

    days: Days  # names, probabilities, dates and prices
    load_kw: Floats  # consumption is positive
    generation_kinds: tuple[str, ...]  # such as "pv", "wind" or "existing storage"; at most 8
    generation_kw: Floats  # (kinds, days, steps)


@dataclass(frozen=True, eq=False)
class Steps:
    """The whole network at each step, by (days, steps)."""

    vulnerability: Floats  # equation 13
    voltage_deviation_pu: Floats
    loss_kw: Floats
    import_kw: Floats  # negative is export
    voltage_min_pu: Floats
    voltage_max_pu: Floats
    loading_percent: Floats  # of the most loaded branch; 0 in an unrated network
    outside_limits: Bools


@dataclass(frozen=True, eq=False)
class Run:
    """The plan operated through a period, beside the same period without storage."""

    period: Period
    baseline: Steps
    planned: Steps
    p_kw: Floats  # (units, days, steps); positive discharges
    q_kvar: Floats
    soc: Floats  # at the end of each step


@dataclass(frozen=True, eq=False)
class Elements:
    """Each bus and branch over all of the study's days. A `_step` is day * steps + step."""

    bus_structural: Floats
    bus_operating: Floats
    voltage_min_pu: Floats
    voltage_min_step: Ints
    hours_under: Floats
    voltage_max_pu: Floats
    voltage_max_step: Ints
    hours_over: Floats
    line_structural: Floats
    line_operating: Floats
    loading_max_percent: Floats  # 0 where unrated
    loading_max_step: Ints
    hours_overloaded: Floats

    @property
    def bus_vulnerability(self) -> Floats:
        """Equation 10, averaged over time."""
        return self.bus_structural + self.bus_operating

    @property
    def line_vulnerability(self) -> Floats:
        """Equation 4, averaged over time."""
        return self.line_structural + self.line_operating


@dataclass(frozen=True, eq=False)
class WorstDay:
    """The day, among the study's, on which a voltage goes furthest past a limit or comes nearest to it."""

    day: int
    step: int
    baseline_pu: Floats  # (buses, steps)
    planned_pu: Floats | None  # None in an assessment


@dataclass(frozen=True, eq=False)
class PlanRecord:
    document: PlanDocument
    study: Study  # all inputs, so that a saved plan can be verified and exported by itself
    planning: Run
    year: Run | None  # on the whole series, when the study has one
    baseline: Elements
    planned: Elements
    worst_before: WorstDay  # chosen without storage
    worst_after: WorstDay  # chosen with it; often the same day

    @property
    def network(self) -> Network:
        return self.study.network

    @property
    def headline(self) -> Run:
        """The run on the study's own days, to which `Elements` and `WorstDay` refer."""
        return self.year or self.planning


@dataclass(frozen=True, eq=False)
class AssessmentRecord:
    document: AssessmentDocument
    study: Study
    period: Period  # all of the study's days
    steps: Steps
    elements: Elements
    worst: WorstDay

    @property
    def network(self) -> Network:
        return self.study.network
