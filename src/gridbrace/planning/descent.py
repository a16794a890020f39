"""Sequential convex steps within a trust region, each checked by the true evaluator."""

from dataclasses import dataclass, replace

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.physics.grid import Snapshots
from gridbrace.planning.evaluator import Evaluator
from gridbrace.planning.limits import Places
from gridbrace.planning.local_model import controls_of, local_model, widened
from gridbrace.planning.ranking import best_of
from gridbrace.planning.records import Plan
from gridbrace.planning.schedules import blend
from gridbrace.planning.sizing import SizeBounds
from gridbrace.planning.subproblem import EITHER, IDLE_SHARE, MARGIN, convex_step

_SHARES = np.array([0.0, 1.0, 0.6, 0.3, 0.1])  # of a move; the best one is taken
_SMALLEST_RADIUS = 1e-3  # of the largest rating
_SHRINK, _GROW = 0.4, 2.0
_OVERTIME_STEPS = 25  # for reaching the limits only


@dataclass(frozen=True, eq=False)
class Descended:
    plan: Plan
    limit_price: Floats  # per day: a price on excess that makes the limits worth keeping


class Descent:
    """Days move together while sizes are free. With sizes fixed, each is a problem of its own.

    Either way the unit that moves is called a *group*. Every step of the day has its own trust radius,
    so that a kink in one hour does not slow the others.
    """

    def __init__(self, evaluator: Evaluator, start: Plan, bounds: SizeBounds, radius_kw: float) -> None:
        self.evaluator, self.bounds, self.plan, self.best = evaluator, bounds, start, start
        days, self.together = evaluator.days, not bounds.fixed
        self.group = np.arange(len(days.names)) * (not self.together)
        self.radius_kw = np.full(days.import_per_kwh.shape, radius_kw)
        self.locks = np.full((*self.radius_kw.shape, len(start.buses)), EITHER)
        groups = self.group.max() + 1
        self.running, self.small_gains = np.ones(groups, bool), np.zeros(groups, np.int64)
        self.mending = np.ones(groups, bool)  # still on its way towards the limits
        # Keeps a move from running far past limits that the model did not expect to meet.
        self.least_price = 0.05 * days.probability.max()
        self.price = np.full(groups, self.least_price)
        plans = Plan.batch([start])
        snapshots = evaluator.solve(plans)
        positions = evaluator.grid.circuit.bus_position[start.buses]
        self.watch = widened(Places(positions, positions), evaluator, snapshots)
        (self.best_objective,), (self.best_violation,) = self._scores(evaluator, plans, snapshots)

    def run(self, steps: int, tolerance: float) -> Descended:
        """Stops early once two steps in a row each gain less F than `tolerance`."""
        for step in range(steps + _OVERTIME_STEPS):
            if step >= steps:
                self.running &= self.mending & (self.best_violation > 0)
            if not self.running.any():
                break
            self._step(np.flatnonzero(self.running), tolerance)
        return Descended(self.best, self.price[self.group])

    def _scores(self, evaluator: Evaluator, plans: Plan, snapshots: Snapshots) -> tuple[Floats, Floats]:
        """(plans, groups): each group's part of F, and its violation."""
        objective, violation = evaluator.day_scores(plans, snapshots)
        if self.together:
            return (evaluator.fixed_score(plans) + objective.sum(axis=1))[:, None], violation.sum(axis=1)[
                :, None
            ]
        return objective, violation

    def _step(self, groups: Ints, tolerance: float) -> None:
        days = np.flatnonzero(self.running[self.group])
        evaluator, plan = self.evaluator.on_days(days), self.plan.on_days(days)
        step_hours, radius_kw = evaluator.days.step_hours, self.radius_kw[days].ravel()
        model = local_model(evaluator, plan, radius_kw / 2, self.watch)
        # A locked step that has come to rest tries the other direction.
        locks = self.locks[days].reshape(-1, len(plan.buses))
        locks = np.where(
            abs(model.controls[:, : len(plan.buses)]) > IDLE_SHARE * plan.power_kw, locks, -locks
        )
        move = (
            convex_step(evaluator, plan, model, radius_kw, locks, self.bounds) if model.solved.all() else None
        )
        if move is None:
            spared = model.solved & ~model.solved.all()
            self.radius_kw[days] *= np.where(spared, 1, _SHRINK).reshape(len(days), -1)
            return
        self.locks[days] = move.locks.reshape(len(days), -1, len(plan.buses))

        trials = blend(evaluator.storage, plan, move.plan, _SHARES)
        snapshots = evaluator.solve(trials)
        objective, violation = self._scores(evaluator, trials, snapshots)
        # The move aims a margin inside the limits, and is charged for coming within half of it.
        tight = (
            evaluator.limits.excess(snapshots, MARGIN / 2).reshape(len(_SHARES), len(groups), -1) * step_hours
        )
        expected = move.excess.reshape(len(groups), -1) * step_hours
        price = np.maximum(3 * move.limit_price.reshape(len(groups), -1).max(axis=1), self.least_price)
        merit = objective + price * tight.sum(axis=2)
        chosen, own = merit.argmin(axis=0), np.arange(len(groups))
        self.plan, self.price[groups] = self._taken(self.plan, days, trials, chosen, own), price
        self._keep_best(groups, days, trials, objective, violation)

        watched, self.watch = sum(map(len, self.watch)), widened(self.watch, evaluator, snapshots)
        unforeseen = price[:, None] * (tight[1] - expected).clip(0)
        surprised = (sum(map(len, self.watch)) > watched) & unforeseen.any(
            axis=1
        )  # a limit was missing from the model
        change_kw = controls_of(evaluator, move.plan) - model.controls
        error = model.error(evaluator, snapshots, change_kw).reshape(unforeseen.shape)
        hoped = (merit[0] - merit[1] + (error + unforeseen).sum(axis=1)).clip(0)
        poor = error + unforeseen * ~surprised[:, None] > hoped[:, None] / error.shape[1]
        wanted_kw = np.where(poor.ravel(), _SHRINK, _GROW) * abs(change_kw).max(axis=1)
        smallest_kw = _SMALLEST_RADIUS * plan.power_kw.max()
        radius_kw = np.maximum(np.clip(wanted_kw, _SHRINK * radius_kw, _GROW * radius_kw), smallest_kw)
        self.radius_kw[days] = radius_kw.reshape(len(days), -1)

        left = violation[chosen, own]
        small = (merit[0] - merit[chosen, own] < tolerance * (1 + price * left)) & ~surprised
        self.small_gains[groups] = np.where(small, self.small_gains[groups] + 1, 0)
        mending = (left > 0) & (expected.sum(axis=1) < 0.9 * tight[0].sum(axis=1))
        self.mending[groups] = mending | surprised
        self.running[groups] = self.small_gains[groups] < np.where(mending, 6, 2 + (chosen == 0))

    def _taken(self, plan: Plan, days: Ints, trials: Plan, chosen: Ints, among: Ints) -> Plan:
        """`plan`, with the groups `among` those of `days` taken from their chosen trials."""
        if self.together:
            return trials.take(int(chosen[0])) if len(among) else plan
        p_kw, q_kvar = (
            power[chosen[among], :, among].swapaxes(0, 1) for power in (trials.p_kw, trials.q_kvar)
        )
        return plan.with_days(days[among], replace(plan, p_kw=p_kw, q_kvar=q_kvar))

    def _keep_best(
        self, groups: Ints, days: Ints, trials: Plan, objective: Floats, violation: Floats
    ) -> None:
        """The search may step outside the limits; the answer is the best plan seen, feasible first."""
        objective = np.vstack([self.best_objective[groups], objective])
        violation = np.vstack([self.best_violation[groups], violation])
        first, own = best_of(objective, violation), np.arange(len(groups))
        self.best = self._taken(self.best, days, trials, first - 1, np.flatnonzero(first))
        self.best_objective[groups], self.best_violation[groups] = (
            objective[first, own],
            violation[first, own],
        )
