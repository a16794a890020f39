"""Finishing a plan's sizes and schedules at its sites."""

import numpy as np

from gridbrace.planning.descent import Descent, Effort, best_of
from gridbrace.planning.evaluator import Evaluator
from gridbrace.planning.records import Plan, Scored
from gridbrace.planning.sizing import SizeBounds, size_bounds
from gridbrace.planning.sweep import swept

ROUGH = Effort(tolerance=1e-4, steps=8)  # enough to rank site sets
FINE = Effort(tolerance=2e-6, steps=30)
DAILY = Effort(tolerance=3e-5, steps=20)  # of one day's F

_WARM_RADIUS = 0.25  # of the largest rating


def refine(evaluator: Evaluator, start: Plan, effort: Effort, bounds: SizeBounds | None = None) -> Scored:
    """A plan at the same sites that is no worse than `start`, within the study's bounds unless given."""
    if not len(start.buses):
        return evaluator.scored(start)
    bounds = bounds or size_bounds(evaluator.study, start.buses)
    cold = not start.p_kw.any(axis=(1, 2)).all()
    widest_kw = min(bounds.power_kw[1].max(), max(evaluator.limits.feeder_kw / 2, start.power_kw.max()))
    found = Descent(evaluator, start, bounds, widest_kw if cold else _WARM_RADIUS * start.power_kw.max()).run(
        effort
    )
    plan, days = found.plan, evaluator.days
    concave = (days.export_per_kwh > days.import_per_kwh).any(axis=1) & (evaluator.weights.cost > 0)
    doubtful = np.flatnonzero(found.locked_days | concave)
    if effort is ROUGH or not len(doubtful):
        return evaluator.scored(plan)

    # Where the problem is not convex, try again from a sweep's choice of directions.
    part, kept = evaluator.on_days(doubtful), plan.on_days(doubtful)
    radius_kw, sizes = _WARM_RADIUS * plan.power_kw.max(), SizeBounds.exactly(plan.energy_kwh, plan.power_kw)
    other = Descent(part, swept(part, kept, found.limit_price[doubtful]), sizes, radius_kw).run(effort).plan
    both = Plan.batch([kept, other])
    better = np.flatnonzero(best_of(*part.day_scores(both, part.solve(both))))
    plan = plan.with_days(doubtful[better], other.on_days(better))
    if len(better) and not bounds.fixed:
        plan = Descent(evaluator, plan, bounds, radius_kw).run(effort).plan
    return evaluator.scored(plan)
