"""Finishing a plan's sizes and schedules at its sites, by convex steps and sweeps in turn."""

from dataclasses import dataclass

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.planning.descent import Descent
from gridbrace.planning.evaluator import Evaluator
from gridbrace.planning.limits import DETERRENT_PRICE
from gridbrace.planning.ranking import beats, best_of
from gridbrace.planning.records import Plan, Scored
from gridbrace.planning.sizing import SizeBounds, size_bounds
from gridbrace.planning.sweep import swept


@dataclass(frozen=True)
class Effort:
    steps: tuple[int, ...]  # convex steps at most: at first, and after each sweep
    tolerance: float  # a gain in F that is not worth another step


BRIEF = Effort((4,), 1e-4)  # from a schedule that is nearly right
ROUGH = Effort((3, 6), 1e-4)  # enough to rank site sets
FINE = Effort((20, 15, 15, 15), 5e-6)
DAILY = Effort((5, 9), 2e-4)  # on one day's F

_WARM_RADIUS = 0.25  # of the largest rating
_SWEEP_COARSENESS = 3e-3  # of a day's F: what convex steps may yet win back from a sweep's grid


def opening_plan(evaluator: Evaluator, buses: Ints, scale: float = 1) -> Plan:
    """Idle units of middling size. From the smallest size a sweep cannot see what a real unit would do."""
    bounds = size_bounds(evaluator.study, buses)
    power_kw = np.minimum(bounds.power_kw.mean(axis=0), evaluator.limits.feeder_kw / 4)
    sizes = bounds.clip(scale * np.minimum(bounds.energy_kwh.mean(axis=0), 4 * power_kw), scale * power_kw)
    return Plan.idle(buses, *sizes, evaluator.days)


def refine(evaluator: Evaluator, start: Plan, effort: Effort, bounds: SizeBounds | None = None) -> Scored:
    """A plan at the same sites that is no worse than `start`, within the study's bounds unless given."""
    best = evaluator.scored(start)
    if not len(start.buses):
        return best
    bounds = bounds or size_bounds(evaluator.study, start.buses)
    plan, radius_kw = start, _WARM_RADIUS * start.power_kw.max()
    if not start.p_kw.any() and not start.q_kvar.any():
        radius_kw = min(2 * start.power_kw.max(), bounds.power_kw[1].max())
        if not evaluator.storage.reactive_power:  # else the sweep would do with kW what kvar do better
            plan, radius_kw = swept(evaluator, start, np.array([DETERRENT_PRICE])), radius_kw / 2
    found = Descent(evaluator, plan, bounds, radius_kw).run(effort.steps[0], effort.tolerance)
    best, price = _better(evaluator, best, found.plan, bounds), found.limit_price

    for steps in effort.steps[1:]:
        before, other = best, swept(evaluator, best.plan, price)
        days = _promising_days(evaluator, best.plan, other, price)
        # Even without such days it is worth going on: radii that have shrunk hold the plan back.
        plan, radius_kw = best.plan.with_days(days, other.on_days(days)), _WARM_RADIUS * other.power_kw.max()
        found = Descent(evaluator, plan, bounds, radius_kw).run(steps, effort.tolerance)
        best, price = _better(evaluator, best, found.plan, bounds), found.limit_price
        if not beats(best, before, 20 * effort.tolerance):
            break
    return best


def _promising_days(evaluator: Evaluator, plan: Plan, other: Plan, price: Floats) -> Ints:
    """The days on which `other` turns a unit round somewhere, and is about as good already."""
    both = Plan.batch([plan, other])
    objective, violation = evaluator.day_scores(both, evaluator.solve(both))
    merit = objective + price * violation
    least_kw = 0.01 * plan.power_kw[:, None, None]
    turned = (abs(other.p_kw) > least_kw) & (plan.p_kw * np.sign(other.p_kw) < least_kw)
    close = merit[1] < merit[0] + _SWEEP_COARSENESS * evaluator.days.probability
    return np.flatnonzero(close & (turned.any(axis=(0, 2)) | (merit[1] < merit[0])))


def _better(evaluator: Evaluator, best: Scored, plan: Plan, bounds: SizeBounds) -> Scored:
    """With sizes fixed, the better of the two on each day."""
    if bounds.fixed:
        both = Plan.batch([best.plan, plan])
        kept = np.flatnonzero(best_of(*evaluator.day_scores(both, evaluator.solve(both))) == 0)
        return evaluator.scored(plan.with_days(kept, best.plan.on_days(kept)))
    other = evaluator.scored(plan)
    return other if beats(other, best) else best
