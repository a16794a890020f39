"""From a planner's outcome, or a study alone, to the record that is saved."""

from collections import Counter
from typing import Any

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.physics.grid import Snapshots
from gridbrace.physics.storage import state_of_charge
from gridbrace.planning.days import time_name
from gridbrace.planning.detail import ElementSummary, step_detail, summarise_elements
from gridbrace.planning.evaluator import Evaluator, build_evaluator
from gridbrace.planning.records import Outcome, Plan
from gridbrace.planning.shortfall import breaches_of
from gridbrace.results.documents import (
    AssessmentDocument,
    BeforeAfter,
    Day,
    PlanDocument,
    RunnerUp,
    Size,
    Unit,
)
from gridbrace.results.portable import portable
from gridbrace.results.record import AssessmentRecord, Elements, Period, PlanRecord, Run, Steps, WorstDay
from gridbrace.results.worth import worth_of
from gridbrace.study.record import Days, Study
from gridbrace.version import VERSION

_MOST_KINDS = 8


def plan_record(outcome: Outcome) -> PlanRecord:
    study = portable(outcome.study)
    whole, plan = build_evaluator(study), outcome.headline.plan
    planning = run_of(whole.rescaled(outcome.planning.days), outcome.planning.plan)
    year = run_of(whole, plan) if outcome.year else None
    headline, baseline = year or planning, _elements(summarise_elements(whole, Plan.nothing(study.days)))
    overshoot = whole.limits.overshoot(whole.grid.without_storage(study.days.multipliers)).max(axis=0)[0]
    return PlanRecord(
        _plan_document(study, outcome, time_name(study.days, *_peak(overshoot))),
        study,
        planning,
        year,
        baseline,
        _elements(summarise_elements(whole, plan)) if len(plan.buses) else baseline,
        _worst_day(whole, headline.baseline, plan),
        _worst_day(whole, headline.planned, plan),
    )


def assessment_record(study: Study) -> AssessmentRecord:
    study = portable(study)
    whole, nothing = build_evaluator(study), Plan.nothing(study.days)
    snapshots, summary = whole.solve(Plan.batch([nothing])), summarise_elements(whole, nothing)
    steps = _steps(whole, snapshots)
    document = AssessmentDocument(
        **_heading(study),
        baseline=whole.metrics(nothing),
        breaches=breaches_of(whole, snapshots, summary),
    )
    period, worst = _period(study, study.days), _worst_day(whole, steps, None)
    return AssessmentRecord(document, study, period, steps, _elements(summary), worst)


def run_of(evaluator: Evaluator, plan: Plan) -> Run:
    before, after = (evaluator.solve(Plan.batch([one])) for one in (Plan.nothing(evaluator.days), plan))
    return Run(
        _period(evaluator.study, evaluator.days),
        _steps(evaluator, before),
        _steps(evaluator, after),
        plan.p_kw + 0.0,  # no negative zeros
        plan.q_kvar + 0.0,
        state_of_charge(evaluator.storage, plan.energy_kwh, plan.p_kw),
    )


def _heading(study: Study) -> dict[str, Any]:
    return {
        "version": VERSION,
        "name": study.name,
        "notices": study.notices,
        "repairs": study.repairs,
        "study": study.settings,
    }


def _plan_document(study: Study, outcome: Outcome, exported_time: str) -> PlanDocument:
    planning, year = outcome.planning, outcome.year
    schedules = zip((planning.plan.p_kw + 0.0).tolist(), (planning.plan.q_kvar + 0.0).tolist(), strict=True)
    return PlanDocument(
        **_heading(study),
        seed=study.settings.optimizer.seed,
        feasible=outcome.shortfall is None,
        days=tuple(
            Day(name=name, probability=probability)
            for name, probability in zip(planning.days.names, planning.days.probability.tolist(), strict=True)
        ),
        units=tuple(
            Unit(**size.model_dump(), p_kw=p_kw, q_kvar=q_kvar)
            for size, (p_kw, q_kvar) in zip(_sizes(study, planning.plan), schedules, strict=True)
        ),
        baseline=planning.baseline,
        planned=planning.planned,
        year=BeforeAfter(baseline=year.baseline, planned=year.planned) if year else None,
        worth=worth_of(study.settings.storage, outcome.headline),
        runners_up=tuple(
            RunnerUp(
                units=_sizes(study, other.plan.take(np.argsort(other.plan.buses))),
                objective=other.objective,
                worse_by=other.objective - planning.planned.objective,
                feasible=other.violation == 0,
            )
            for other in outcome.runners_up
        ),
        typical_days=outcome.reduction,
        shortfall=outcome.shortfall,
        history=outcome.history,
        exported_time=exported_time,
    )


def _sizes(study: Study, plan: Plan) -> tuple[Size, ...]:
    return tuple(
        Size(bus=study.network.bus_ids[bus], energy_kwh=energy_kwh, power_kw=power_kw)
        for bus, energy_kwh, power_kw in zip(plan.buses, plan.energy_kwh, plan.power_kw, strict=True)
    )


def _period(study: Study, days: Days) -> Period:
    devices = study.network.devices
    names = {"load": None, "storage": "existing storage"}
    kinds = [names.get(device.kind, device.type or "generation") for device in devices]
    nominal_kw, size_kw = np.array([device.p_kw for device in devices]), Counter[str]()
    for kind, power_kw in zip(kinds, nominal_kw, strict=True):
        if kind:
            size_kw[kind] += abs(power_kw)
    shown = [kind for kind, _ in size_kw.most_common()]
    if len(shown) > _MOST_KINDS:
        shown = [*[kind for kind in shown if kind != "other"][: _MOST_KINDS - 1], "other"]
    rows = [0 if kind is None else 1 + shown.index(kind if kind in shown else "other") for kind in kinds]
    weights = np.zeros((1 + len(shown), len(days.multipliers)))
    np.add.at(weights, (np.array(rows, np.int64), study.p_profile), nominal_kw)
    total_kw = np.einsum("kp,pds->kds", weights, days.multipliers)  # not BLAS, whose rounding varies
    return Period(days, 0.0 - total_kw[0], tuple(shown), total_kw[1:])


def _steps(evaluator: Evaluator, snapshots: Snapshots) -> Steps:
    return Steps(
        snapshots.vulnerability[0].copy(),
        snapshots.voltage_deviation_pu[0].copy(),
        snapshots.loss_kw[0].copy(),
        snapshots.import_kw[0].copy(),
        snapshots.voltage_min_pu[0].copy(),
        snapshots.voltage_max_pu[0].copy(),
        100 * snapshots.loading[0],
        evaluator.limits.excess(snapshots)[0] > 0,
    )


def _elements(summary: ElementSummary) -> Elements:
    low, high, loading = summary.voltage_min_pu, summary.voltage_max_pu, summary.loading_percent
    return Elements(
        bus_structural=summary.bus_structural,
        bus_operating=summary.bus_operating,
        voltage_min_pu=low.worst,
        voltage_min_step=low.worst_step,
        hours_under=low.hours,
        voltage_max_pu=high.worst,
        voltage_max_step=high.worst_step,
        hours_over=high.hours,
        line_structural=summary.line_structural,
        line_operating=summary.line_operating,
        loading_max_percent=loading.worst,
        loading_max_step=loading.worst_step,
        hours_overloaded=loading.hours,
    )


def _peak(values: Floats) -> tuple[int, int]:
    """The day and step of the largest value."""
    return divmod(int(values.argmax()), values.shape[1])


def _worst_day(whole: Evaluator, steps: Steps, plan: Plan | None) -> WorstDay:
    limits = whole.limits
    day, step = _peak(
        np.maximum(limits.undervoltage(steps.voltage_min_pu), limits.overvoltage(steps.voltage_max_pu))
    )
    chosen = np.array([day])

    def voltages(one: Plan) -> Floats:
        return step_detail(whole.on_days(chosen), one.on_days(chosen)).voltage_pu[:, 0].copy()

    return WorstDay(day, step, voltages(Plan.nothing(whole.days)), voltages(plan) if plan else None)
