"""Scoring plans: the flows and the costs, put through the objective. Every optimizer goes through it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.assets.finance import DAYS_PER_YEAR
from gridbrace.assets.offer import Asset, Offer
from gridbrace.physics.grid import Snapshots
from gridbrace.planning.costs import Prices, loss_per_hour, prices_of, purchase_per_hour
from gridbrace.planning.flows import Flows, FlowSolver, Places
from gridbrace.planning.objective import Objective
from gridbrace.planning.plan import Plan
from gridbrace.study.days import pick_days
from gridbrace.study.record import Days, Study

_SAME_VIOLATION = 1e-4  # relative: no money is spent on a smaller relief
_ROUGH_TOLERANCE_PU = 1e-5  # leaves an error well within the margin that plans keep to the limits


@dataclass(frozen=True, eq=False)
class Scored:
    plan: Plan
    objective: float
    violation: float  # the excess over the limits, summed over the hours; 0 when every limit is met


@dataclass(frozen=True, eq=False)
class Evaluator:
    """Scores plans on some days. Methods that take `plans` also take a batch, and answer per plan."""

    study: Study
    offers: tuple[Offer, ...]
    solver: FlowSolver
    objective: Objective
    days: Days

    @cached_property
    def prices(self) -> Prices:
        return prices_of(self.study, self.days)

    def on_days(self, chosen: Ints, probability: float | None = None) -> "Evaluator":
        """The same objective on some of the days."""
        return replace(self, days=pick_days(self.days, chosen, probability))

    def solve(self, plans: Plan, watch: Places | None = None) -> Flows:
        return self.solver.solve(plans, self.days, self.objective.needs_indices, watch)

    def near(self, plan: Plan, flows: int, watch: Places | None = None) -> "Evaluator":
        """One that estimates: see `FlowSolver.near`."""
        solver = self.solver.near(plan, self.days, self.objective.needs_indices, flows, watch)
        return self if solver is self.solver else replace(self, solver=solver)

    @property
    def rough(self) -> "Evaluator":
        """With half the iterations of each flow: for ranking plans that differ by far more than that."""
        return replace(self, solver=replace(self.solver, tolerance_pu=_ROUGH_TOLERANCE_PU))

    # A *rate* is what a step would add to the score if it lasted all day, every day.

    def index_rate(self, snapshots: Snapshots) -> Floats:
        """The terms beside the money."""
        objective = self.objective
        return (
            objective.vulnerability * snapshots.vulnerability
            + objective.voltage_deviation * snapshots.voltage_deviation_pu
            + objective.losses * 24 * loss_per_hour(self.days, snapshots)
        )

    def step_rate(self, plans: Plan, snapshots: Snapshots) -> Floats:
        """0 where there is no solution: the excess of such a step says enough."""
        money = purchase_per_hour(self.prices, plans, snapshots)
        for asset in plans.controlled:
            money += asset.offer.running_cost_per_hour(asset.setpoints)
        return np.where(
            snapshots.converged, self.index_rate(snapshots) + self.objective.money * 24 * money, 0.0
        )

    def capital_weight(self, offer: Offer) -> float:
        return self.objective.money * offer.yearly_rate / DAYS_PER_YEAR

    def owning_score(self, asset: Asset) -> float:
        return self.capital_weight(asset.offer) * float(asset.capital)

    def fixed_score(self, plans: Plan) -> Floats:
        """The part of the score that no schedule changes."""
        owned = (self.capital_weight(asset.offer) * asset.capital for asset in plans.assets)
        return sum(owned, np.full(plans.count, self.objective.constant))

    def day_scores(self, plans: Plan, flows: Flows | None = None) -> tuple[Floats, Floats]:
        """(plans, days): each day's weighted part of the score, and its violation."""
        flows = flows or self.solve(plans)
        return (
            self.step_rate(plans, flows.snapshots).mean(axis=-1) * self.days.probability,
            flows.excess().sum(axis=-1) * self.days.step_hours,
        )

    def step_merits(self, plans: Plan, limit_price: Floats | float) -> Floats:
        """(plans, days, steps): each step's part of the score, plus its excess at each day's price."""
        days, flows = self.days, self.solve(plans)
        scores = self.step_rate(plans, flows.snapshots) * days.probability[:, None] / days.steps
        return scores + flows.excess() * np.reshape(limit_price, (-1, 1)) * days.step_hours

    def scores(self, plans: Plan) -> tuple[Floats, Floats]:
        """The score and the violation."""
        objective, violation = self.day_scores(plans)
        return self.fixed_score(plans) + objective.sum(axis=-1), violation.sum(axis=-1)

    def scored(self, plan: Plan) -> Scored:
        objective, violation = self.scores(plan)
        return Scored(plan, float(objective[0]), float(violation[0]))


def best_of(objective: Floats, violation: Floats) -> Ints:
    """Along the first axis: the lowest score among the least violating, and the earliest of equals."""
    least = violation <= violation.min(axis=0) * (1 + _SAME_VIOLATION)
    return np.where(least, objective, np.inf).argmin(axis=0)


def best_among(plans: Sequence[Scored]) -> Scored:
    """A plan that meets the limits always beats one that does not."""
    return plans[
        int(best_of(np.array([one.objective for one in plans]), np.array([one.violation for one in plans])))
    ]


def beats(one: Scored, other: Scored, gain: float = 0.0) -> bool:
    """Whether `one` violates less, or as little with a score that is lower by more than `gain`."""
    return best_among([other, replace(one, objective=one.objective + gain)]) is not other
