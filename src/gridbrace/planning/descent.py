"""Sequential convex steps within a trust region, each checked by the true evaluator."""

from dataclasses import dataclass, replace

import numpy as np

from gridbrace.arrays import Bools, Floats, Ints
from gridbrace.physics.grid import Snapshots
from gridbrace.planning.evaluator import Evaluator
from gridbrace.planning.local_model import Watch, controls_of, local_model
from gridbrace.planning.records import Plan
from gridbrace.planning.schedules import blend
from gridbrace.planning.sizing import SizeBounds
from gridbrace.planning.subproblem import EITHER, IDLE_SHARE, MARGIN, convex_step

_SHARES = np.array([0.0, 1.0, 0.6, 0.3, 0.1])  # of a move; the best one is taken
_SMALLEST_RADIUS = 1e-3  # of the largest rating
STATS = []


@dataclass(frozen=True)
class Effort:
    tolerance: float  # stop when a step gains less F than this
    steps: int


@dataclass(frozen=True, eq=False)
class Descended:
    plan: Plan
    locked_days: Bools  # where a unit would rather have charged and discharged at once
    limit_price: Floats  # per day: a price on excess that makes the limits worth keeping


class Descent:
    """Days move together while sizes are free. With sizes fixed each is a problem of its own: a *group*."""

    def __init__(self, evaluator: Evaluator, start: Plan, bounds: SizeBounds, radius_kw: float) -> None:
        self.evaluator, self.bounds, self.plan, self.best = evaluator, bounds, start, start
        days = len(evaluator.days.names)
        self.together = not bounds.fixed
        self.group = np.zeros(days, np.int64) if self.together else np.arange(days)
        groups = self.group.max() + 1
        self.radius_kw, self.price = np.full(groups, radius_kw), np.zeros(groups)
        # Keeps a move from running far past limits that the model did not expect to meet.
        self.least_price = 0.05 * evaluator.days.probability.max()
        self.running, self.small_gains = np.ones(groups, bool), np.zeros(groups, np.int64)
        self.locks = np.full((days, evaluator.days.steps, len(start.buses)), EITHER)
        plans = Plan.batch([start])
        snapshots = evaluator.solve(plans)
        self.watch = Watch.of_units(evaluator, start).widened(evaluator, snapshots)
        (self.best_objective,), (self.best_violation,), _ = self._scores(evaluator, plans, snapshots)

    def run(self, effort: Effort) -> Descended:
        for step in range(2 * effort.steps):
            if step >= effort.steps:  # overtime is only for reaching the limits
                self.running &= self.best_violation > 0
            if not self.running.any():
                break
            self._step(np.flatnonzero(self.running), effort.tolerance)
        return Descended(self.best, (self.locks != EITHER).any(axis=(1, 2)), self.price[self.group])

    def _per_group(self, by_day: Floats) -> Floats:
        return by_day.sum(axis=-1, keepdims=True) if self.together else by_day

    def _scores(
        self, evaluator: Evaluator, plans: Plan, snapshots: Snapshots
    ) -> tuple[Floats, Floats, Floats]:
        """(plans, groups): F's part, the violation, and the violation of limits tightened by half the margin."""
        objective, violation = map(self._per_group, evaluator.day_scores(plans, snapshots))
        if self.together:
            objective = objective + evaluator.fixed_score(plans)[:, None]
        tight = evaluator.limits.excess(snapshots, MARGIN / 2).sum(axis=-1) * evaluator.days.step_hours
        return objective, violation, self._per_group(tight)

    def _step(self, groups: Ints, tolerance: float) -> None:
        days = np.flatnonzero(self.running[self.group])
        evaluator, plan = self.evaluator.on_days(days), self.plan.on_days(days)
        steps, radius_kw = evaluator.days.steps, self.radius_kw[groups]
        step_radius_kw = np.repeat(self.radius_kw[self.group[days]], steps)
        model = local_model(evaluator, plan, step_radius_kw / 2, self.watch)
        unsolved = self._per_group((~model.solved).reshape(-1, steps).sum(axis=1)) > 0
        # A locked step that has come to rest tries the other direction.
        locks = self.locks[days].reshape(-1, len(plan.buses))
        locks = np.where(
            abs(model.controls[:, : len(plan.buses)]) > IDLE_SHARE * plan.power_kw, locks, -locks
        )
        move = (
            None
            if unsolved.any()
            else convex_step(evaluator, plan, model, step_radius_kw, locks, self.bounds)
        )
        if move is None:
            self.radius_kw[groups[unsolved] if unsolved.any() else groups] /= 3
            return
        self.locks[days] = move.locks.reshape(len(days), steps, -1)

        trials = blend(evaluator.storage, plan, move.plan, _SHARES)
        snapshots = evaluator.solve(trials)
        objective, violation, tight = self._scores(evaluator, trials, snapshots)
        watched, self.watch = len(self.watch), self.watch.widened(evaluator, snapshots)
        day_price = 3 * move.limit_price.reshape(-1, steps).max(axis=1)
        price = np.maximum(day_price.max(keepdims=True) if self.together else day_price, self.least_price)
        merit = objective + price * tight
        chosen, own = merit.argmin(axis=0), np.arange(len(groups))
        self.plan, self.price[groups] = self._taken(self.plan, days, trials, chosen, own), price
        self._keep_best(groups, days, trials, objective, violation)

        moved_kw = (
            abs(controls_of(evaluator, move.plan) - model.controls).reshape(len(groups), -1).max(axis=1)
        )
        share = _SHARES[chosen]
        surprised = (len(self.watch) > watched) & (
            tight[1] > 0
        )  # the model lacked a limit; its reach was fine
        wanted_kw = np.where(
            share == 1, np.minimum(2 * moved_kw, 1.5 * radius_kw), np.maximum(share, 0.2) * moved_kw
        )
        radius_kw = np.where(surprised, radius_kw, np.maximum(wanted_kw, 0.2 * radius_kw))
        smallest_kw = _SMALLEST_RADIUS * plan.power_kw.max()
        self.radius_kw[groups] = np.maximum(radius_kw, smallest_kw)

        gain = merit[0] - merit[chosen, own]
        small = (gain < tolerance * (1 + price * violation[chosen, own])) & ~surprised
        self.small_gains[groups] = np.where(small, self.small_gains[groups] + 1, 0)
        expected = self._per_group(move.excess.reshape(-1, steps).sum(axis=1)) * evaluator.days.step_hours
        mending = (violation[chosen, own] > 0) & (expected < 0.5 * tight[chosen, own])
        settled = (self.small_gains[groups] >= 2) | (radius_kw < smallest_kw)
        self.running[groups] = ~settled | (mending & (self.small_gains[groups] < 6))
        STATS.append(
            (
                len(days),
                objective[chosen, own].sum(),
                violation[chosen, own].sum(),
                share.mean(),
                radius_kw.mean(),
                price.max(),
                (move.locks != 0).sum(),
            )
        )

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


def best_of(objective: Floats, violation: Floats) -> Ints:
    """Along the first axis: the lowest F among the least violating. Violations within 0.01% are a tie."""
    return np.where(violation <= violation.min(axis=0) * (1 + 1e-4), objective, np.inf).argmin(axis=0)
