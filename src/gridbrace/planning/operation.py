"""Running units of fixed size through the days of a series. Each day is known in advance."""

from contextlib import closing

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.physics.compiling import map_threads
from gridbrace.planning.evaluator import Evaluator
from gridbrace.planning.records import Plan, Progress
from gridbrace.planning.refinement import DAILY, refine
from gridbrace.planning.sizing import SizeBounds

_STEPS_PER_SOLVE = 192  # days share a convex solve, to spread the cost of setting it up


def operate(whole: Evaluator, plan: Plan, days: Ints, progress: Progress, stage: str) -> Plan:
    """`plan`, which spans the whole series, with these days' schedules optimised from where they stand."""
    if not len(plan.buses) or not len(days):
        return plan
    sizes, size = (
        SizeBounds.exactly(plan.energy_kwh, plan.power_kw),
        max(1, _STEPS_PER_SOLVE // whole.days.steps),
    )
    chunks = [days[first : first + size] for first in range(0, len(days), size)]

    def optimise(chunk: Ints) -> Plan:
        return refine(whole.on_days(chunk, probability=1.0), plan.on_days(chunk), DAILY, sizes).plan

    operated = plan.on_days(np.arange(len(whole.days.names)))  # a copy
    with closing(map_threads(optimise, chunks)) as parts:
        for chunk, part in zip(chunks, parts, strict=True):
            operated.p_kw[:, chunk], operated.q_kvar[:, chunk] = part.p_kw, part.q_kvar
            progress(stage, int(np.searchsorted(days, chunk[-1])) + 1, len(days))
    return operated


def overshoot_by_day(whole: Evaluator, plan: Plan) -> Floats:
    """(2 * kinds, days): each limit's peak and summed overshoot, both 0 where it holds."""
    overshoot = whole.limits.breaches(whole.solve(Plan.batch([plan])))[:, 0]
    return np.concatenate([overshoot.max(axis=-1), overshoot.sum(axis=-1)])


def worst_days(overshoot: Floats, known: Ints) -> Ints:
    """The worst day by each measure of `overshoot_by_day`, among those not yet known."""
    new = overshoot.copy()
    new[:, known] = 0
    return np.unique(new.argmax(axis=1)[new.any(axis=1)])
