"""How far load and generation can grow before a limit breaks, with the hardware as it is.

The schedules are made anew for each trial. Only a few suspect days are searched; the answer is then checked
on all days, and any that fail become the suspects.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.assets.kinds import offers_of
from gridbrace.physics.threads import map_threads
from gridbrace.planning.dispatch.operation import (
    FULL_RATION,
    broken_days,
    operate,
    ration_use,
    within_rations,
)
from gridbrace.planning.evaluator import Evaluator
from gridbrace.planning.flows import Networks
from gridbrace.planning.metrics import Breach
from gridbrace.planning.outcome import Headroom, Margin, Margins
from gridbrace.planning.plan import Plan
from gridbrace.planning.solution import solve_in_full
from gridbrace.progress import Progress, no_progress
from gridbrace.study.cases import Case, days_of, scaled, separate_rows
from gridbrace.study.days import join_days, pick_days
from gridbrace.study.limits import KINDS
from gridbrace.study.record import Days

_RISES_PERCENT = (1, 4, 12, 30, 70, 150, 400, 1000)  # tried in turn, to bracket the answer
_FALLS_PERCENT = (-2, -5, -10, -20, -35, -50, -75, -100)  # likewise, where a limit is broken already
_PRECISION_PERCENT = 0.2
_YEARS = (2, 4, 8, 16, 32, 60)  # beyond the last, a rate of growth means nothing
_SUSPECTS, _VALUES_AT_ONCE = 4, 4  # together they fill the lanes of a programme
_DAYS_AT_ONCE = 32  # when all are checked: the worst first, until one fails


@dataclass(frozen=True, eq=False)
class _Trials:
    """One plan, on a series that a number changes."""

    whole: Evaluator
    plan: Plan
    days_at: Callable[[float], Days]

    def failing(self, value: float, among: Ints | None = None) -> Ints:
        """Some days that no schedule was found for, the worst first. None fails if this is empty."""
        evaluator = replace(self.whole, days=self.days_at(value))
        rationed = [asset for asset in self.plan.assets if asset.offer.is_rationed]
        if among is None or rationed:  # a ration ties all days together
            among = np.arange(len(evaluator.days.names))
        evaluator, plan = evaluator.on_days(among), self.plan.on_days(among)
        plan = plan.with_offers(asset.offer.unrationed(0) for asset in rationed).physical(evaluator.days)
        broken = _worst_first(evaluator, plan)
        for first in range(0, len(broken), _DAYS_AT_ONCE):
            some = broken[first : first + _DAYS_AT_ONCE]
            plan = operate(evaluator, plan, some, no_progress, "", limits_only=True)
            if len(left := _worst_first(evaluator.on_days(some), plan.on_days(some))):
                return among[some[left]]
        if rationed:
            plan = plan.with_offers(asset.offer.for_days(evaluator.days) for asset in rationed)
            if (
                max(ration_use(evaluator, within_rations(evaluator, plan, no_progress)).values())
                > FULL_RATION
            ):
                return among[broken] if len(broken) else among
        return broken[:0]

    def nearest_to_limits(self, value: float) -> Ints:
        """The days that come nearest to each limit, or go furthest past it, with the assets idle."""
        days = self.days_at(value)
        overshoot = self.whole.solver.solve(self.plan.idle_on(days), days, with_indices=False).overshoot[:, 0]
        peaks: Floats = np.nan_to_num(overshoot, nan=np.inf, neginf=-np.inf).max(axis=-1)
        return np.unique(peaks.argmax(axis=1)[peaks.max(axis=1) > -np.inf])

    def breach(self, value: float, day: int) -> Breach | None:
        """The limit that a failing day is furthest past. None if the power flow fails first."""
        chosen, solver = np.array([day]), self.whole.solver
        evaluator = replace(self.whole, days=pick_days(self.days_at(value), chosen, 1.0))
        plan = self.plan.on_days(chosen)
        plan = plan.with_offers(asset.offer.unrationed(0) for asset in plan.assets).physical(evaluator.days)
        mended = operate(evaluator, plan, np.zeros(1, np.int64), no_progress, "", limits_only=True)
        plan = (
            mended if len(broken_days(evaluator, mended)) else plan.idle_on(evaluator.days)
        )  # for want of a ration
        if not evaluator.solve(plan).snapshots.converged.all():
            return None
        solution = solve_in_full(solver.networks.of(plan), plan, evaluator.days, solver.feeder_kw)
        limit = KINDS[int(solution.flows.overshoot.reshape(len(KINDS), -1).max(axis=1).argmax())]
        return next((breach for breach in solution.breaches if breach.limit == limit), None)

    def first_failing(self, values: Sequence[float], suspects: Ints) -> tuple[int, Ints]:
        """How many of the rising values hold on the suspect days, and the days that fail at the next."""
        if any(asset.offer.is_rationed for asset in self.plan.assets):
            found = ((count, self.failing(value)) for count, value in enumerate(values))
            return next((one for one in found if len(one[1])), (len(values), suspects[:0]))
        # The values are tried side by side, since a few more days cost a programme next to nothing.
        days = join_days(*(pick_days(self.days_at(value), suspects) for value in values))
        evaluator = replace(self.whole, days=days)
        plan = self.plan.on_days(np.tile(suspects, len(values))).physical(days)
        plan = operate(evaluator, plan, broken_days(evaluator, plan), no_progress, "", limits_only=True)
        which, day = np.divmod(_worst_first(evaluator, plan), len(suspects))
        count = int(which.min(initial=len(values)))
        return count, suspects[day[which == count]]

    def edge(
        self, holds: float, ladder: Sequence[float], precision: float
    ) -> tuple[float, float, int] | None:
        """The last value that holds and the first that fails, with a day that fails there.

        `holds` is known to hold, and `ladder` rises from it. None if its last rung holds too.
        """
        suspects, low, fails, day = self.nearest_to_limits(ladder[len(ladder) // 2]), holds, None, -1
        while True:
            if fails is None:
                values: list[float] = [rung for rung in ladder if rung > low][:_VALUES_AT_ONCE]
            else:
                inner = np.linspace(low, fails, _VALUES_AT_ONCE * (fails - low > precision) + 2)[1:-1]
                values = sorted({int(one) if precision >= 1 else float(one) for one in inner} - {low})
            if values:
                count, failing = self.first_failing(values, suspects)
                low = values[count - 1] if count else low
                if len(failing):
                    fails, day, suspects = values[count], int(failing[0]), failing[:_SUSPECTS]
            elif low != holds and len(failing := self.failing(low)):
                low, fails, day, suspects = holds, low, int(failing[0]), failing[:_SUSPECTS]
            else:
                return None if fails is None else (low, fails, day)


def _worst_first(evaluator: Evaluator, plan: Plan) -> Ints:
    """The days that break a limit."""
    excess = evaluator.solver.solve(plan, evaluator.days, with_indices=False).excess()[0].max(axis=1)
    return np.argsort(-excess, kind="stable")[: np.count_nonzero(excess)]


def headroom_of(whole: Evaluator, plan: Plan, progress: Progress) -> Headroom:
    """`plan` is operated on the study's own series."""
    study = separate_rows(whole.study)
    solver = replace(whole.solver, networks=Networks(study))
    whole = replace(whole, study=study, days=study.days, offers=offers_of(study), solver=solver)
    plan = plan.with_offers(whole.offers)
    tasks: list[Callable[[Plan], Margin]] = [
        lambda one: _percent(whole, one, "load", lambda rise: scaled(study, whole.days, 1 + rise / 100, 1)),
        lambda one: _percent(
            whole, one, "generator", lambda rise: scaled(study, whole.days, 1, 1 + rise / 100)
        ),
        *[lambda one: _first_broken_year(whole, one)] * bool(study.settings.growth),
    ]
    plans = [plan, Plan()] if plan.assets else [plan]
    jobs, margins = [(task, one) for one in plans for task in tasks], list[Margin]()
    for margin in map_threads(lambda job: job[0](job[1]), jobs):
        margins.append(margin)
        progress("Finding the headroom", len(margins), len(jobs))
    load, generation, *years = map(Margins, margins[-len(tasks) :], margins[: len(tasks)])
    return Headroom(load, generation, years[0] if years else None)


def _percent(whole: Evaluator, plan: Plan, kind: str, days_at: Callable[[float], Days]) -> Margin:
    trials, present = (
        _Trials(whole, plan, days_at),
        any(one.kind == kind for one in whole.study.network.devices),
    )
    if not len(broken := broken_days(whole, plan)):
        edge = trials.edge(0, _RISES_PERCENT, _PRECISION_PERCENT) if present else None
    else:  # it must fall instead, if that helps at all
        suspects, fails, edge = np.intersect1d(trials.nearest_to_limits(0), broken), 0, None
        for fall in _FALLS_PERCENT if present else ():
            if not len(trials.failing(fall, suspects if len(suspects) else broken)) and not len(
                trials.failing(fall)
            ):
                edge = trials.edge(fall, [fails], _PRECISION_PERCENT)
                break
            fails = fall
        if edge is None:
            return Margin(None, trials.breach(0, int(_worst_first(whole, plan)[0])))
    return Margin(None, None) if edge is None else Margin(round(edge[0], 2), trials.breach(*edge[1:]))


def _first_broken_year(whole: Evaluator, plan: Plan) -> Margin:
    trials = _Trials(whole, plan, lambda year: days_of(whole.study, Case(None, int(year))))
    if len(broken := _worst_first(whole, plan)):
        return Margin(1, trials.breach(1, int(broken[0])))
    edge = trials.edge(1, _YEARS, 1)
    return Margin(None, None) if edge is None else Margin(edge[1], trials.breach(*edge[1:]))
