"""From a study to a plan that has been run through its whole series."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from gridbrace.arrays import Ints
from gridbrace.planning.days import join_days, pick_days
from gridbrace.planning.evaluator import Evaluator, build_evaluator
from gridbrace.planning.exploration import explore
from gridbrace.planning.hot_spots import with_hot_spots
from gridbrace.planning.operation import operate, overshoot_by_day, worst_days
from gridbrace.planning.records import History, Outcome, Plan, Progress, Reduction, Scored, no_progress
from gridbrace.planning.reduction import typical_days
from gridbrace.planning.shortfall import shortfall_of
from gridbrace.planning.site_search import SiteSearch
from gridbrace.study.record import Study

_MOST_ROUNDS = 12  # of adding days and planning again


class Search:
    """The study's optimizer on one set of planning days, which may grow."""

    def __init__(self, evaluator: Evaluator, progress: Progress = no_progress) -> None:
        self.evaluator, self.progress = evaluator, progress
        self.name = evaluator.study.settings.optimizer.name
        best, self.history = explore(evaluator, "irrto" if self.name == "hybrid" else self.name, progress)
        self.ranked: list[Scored] = [best]
        if self.name == "hybrid":
            self.sites, counted = SiteSearch(evaluator, progress), evaluator.meter.snapshots
            self._record(self.sites.run(best), counted)

    def add_days(self, evaluator: Evaluator) -> None:
        self.evaluator, counted = evaluator, evaluator.meter.snapshots
        if self.name == "hybrid":
            self._record(self.sites.add_days(evaluator), counted)
        else:
            best, self.history = explore(evaluator, self.name, self.progress)
            self.ranked = [best]

    def _record(self, ranked: list[Scored], counted: int) -> None:
        extra = -(-(self.evaluator.meter.snapshots - counted) // self.evaluator.days.import_per_kwh.size)
        self.ranked, past = ranked, self.history
        self.history = History(
            (*past.evaluations, past.evaluations[-1] + extra),
            (*past.objective, ranked[0].objective),
            (*past.feasible, ranked[0].violation == 0),
            past.extra_evaluations + extra,
        )


def planning_days(whole: Evaluator) -> tuple[Evaluator, Reduction | None, Ints]:
    """Where a search starts: on the typical days, then the series' worst days, which are also listed."""
    whole = with_hot_spots(whole)
    if whole.days.dates is None:
        return whole, None, np.zeros(0, np.int64)
    typical, reduction = typical_days(whole)
    worst = worst_days(overshoot_by_day(whole, Plan.nothing(whole.days)), np.zeros(0, np.int64))
    return whole.rescaled(join_days(typical, pick_days(whole.days, worst, 0.0))), reduction, worst


def plan_study(study: Study, progress: Progress = no_progress) -> Outcome:
    # Our own threads fill the cores, and a threaded BLAS would round differently from run to run.
    with threadpool_limits(1, "blas"):
        whole = build_evaluator(study)
        planning, reduction, limit_days = planning_days(whole)
        whole, search = replace(whole, grid=planning.grid, limits=planning.limits), Search(planning, progress)
        operated = _hold_all_year(whole, search, limit_days, progress) if reduction else None
        best, *runners_up = search.ranked
        order = np.argsort(best.plan.buses)
        planned, operated = best.plan.take(order), operated and operated.take(order)
        return Outcome(
            study,
            search.evaluator.operation(planned),
            whole.operation(operated) if operated else None,
            reduction,
            tuple(runners_up),
            search.history,
            shortfall_of(whole, operated or planned, search.evaluator, planned),
        )


def _hold_all_year(whole: Evaluator, search: Search, limit_days: Ints, progress: Progress) -> Plan:
    """Days that still break a limit join the planning days, until none is left or none can be mended."""
    # An idle battery keeps every other day within limits, and operation never makes a day worse.
    at_risk = overshoot_by_day(whole, Plan.nothing(whole.days)).any(axis=0)
    hopeless_rounds = 0
    for done in range(1, _MOST_ROUNDS + 1):
        best, planning = search.ranked[0], search.evaluator
        typical = len(planning.days.names) - len(limit_days)
        plan = Plan.idle(best.plan.buses, best.plan.energy_kwh, best.plan.power_kw, whole.days)
        plan = plan.with_days(limit_days, best.plan.on_days(typical + np.arange(len(limit_days))))
        plan = operate(whole, plan, np.flatnonzero(at_risk), progress, "Operating the days at risk")
        new = worst_days(overshoot_by_day(whole, plan), limit_days)
        hopeless_rounds += best.violation > 0
        if not len(new) or hopeless_rounds > 1 or done == _MOST_ROUNDS:
            break
        limit_days = np.r_[limit_days, new]
        search.add_days(replace(planning, days=join_days(planning.days, pick_days(whole.days, new, 0.0))))
    return operate(whole, plan, np.flatnonzero(~at_risk), progress, "Operating the whole series")
