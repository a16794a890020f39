"""Running assets of fixed size through the days of a series. Each day is known in advance."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from gridbrace.arrays import Ints
from gridbrace.assets.finance import HOURS_PER_YEAR
from gridbrace.physics.lanes import LANES
from gridbrace.physics.threads import map_threads
from gridbrace.planning.dispatch.freedom import Freedom
from gridbrace.planning.dispatch.refinement import BORROWED, DAILY, LIMITS_ONLY, refine, refine_steadily
from gridbrace.planning.dispatch.steadiness import reversal_price
from gridbrace.planning.evaluator import Evaluator, best_of
from gridbrace.planning.plan import Plan
from gridbrace.progress import Progress

_HOURLY_DAYS_PER_SOLVE = 2 * LANES  # days share a programme, to spread the cost of stating it
_PROHIBITIVE = 100  # times the dearest kWh: a surcharge at which only the limits are worth a kWh of a ration
FULL_RATION = 1 + 5e-5  # the solver's noise above 1; cutting so little stays within the margin to the limits


def operate(
    whole: Evaluator,
    plan: Plan,
    days: Ints,
    progress: Progress,
    stage: str,
    surcharge_per_kwh: float = 0.0,
    limits_only: bool = False,
    examples: Plan | None = None,
) -> Plan:
    """`plan`, which spans the whole series, with these days' schedules optimised from where they stand.

    Days stand alone here, so rations are left to `within_rations`. Their use costs the surcharge.
    With `limits_only`, any schedule within the limits will do. `examples` has the same assets, with
    good schedules on other days, which are tried as starts.
    """
    if not plan.controlled or not len(days):
        return plan
    unrationed = plan.with_offers(asset.offer.unrationed(surcharge_per_kwh) for asset in plan.assets)
    freedom, size = (
        Freedom.schedules_only(unrationed),
        max(LANES, _HOURLY_DAYS_PER_SOLVE * 24 // whole.days.steps),
    )
    size = LANES if len(days) <= 4 * size else size  # few days are cut finer, so that threads can share them
    chunks = [days[first : first + size] for first in range(0, len(days), size)]

    def optimise(chunk: Ints) -> Plan:
        evaluator, start = whole.on_days(chunk, probability=1.0), unrationed.on_days(chunk)
        effort = BORROWED if examples else DAILY
        start = _borrowed(evaluator, start, examples) if examples else start
        if limits_only:
            return _mended(evaluator, start, freedom)
        if any(reversal_price(evaluator, asset) for asset in start.assets):
            return refine_steadily(evaluator, start, effort, freedom)
        return refine(evaluator, start, effort, freedom).plan

    setpoints = plan.setpoints
    with closing(map_threads(optimise, chunks)) as parts:
        for chunk, part in zip(chunks, parts, strict=True):
            setpoints[:, chunk] = part.setpoints
            progress(stage, int(np.searchsorted(days, chunk[-1])) + 1, len(days))
    return plan.with_setpoints(setpoints)


def _borrowed(evaluator: Evaluator, plan: Plan, examples: Plan) -> Plan:
    """Each day with whichever does best there: its own schedule, or one of the examples' days'."""
    own = plan.setpoints
    others = examples.setpoints.swapaxes(0, 1)[:, :, None] * np.ones(own.shape)
    tried = plan.with_setpoints(np.concatenate([own[None], others])).physical(evaluator.days)
    return tried.day_by_day(best_of(*evaluator.day_scores(tried)))


def _mended(evaluator: Evaluator, plan: Plan, freedom: Freedom) -> Plan:
    """A day that quick steps do not mend gets all the effort that operation would give it."""
    # Any schedule within the limits will do, and without the indices one is found several times sooner.
    evaluator = replace(
        evaluator, objective=replace(evaluator.objective, vulnerability=0, voltage_deviation=0)
    )
    for effort in (LIMITS_ONLY, DAILY):
        if len(broken := broken_days(evaluator, plan)):
            plan = plan.with_days(
                broken, refine(evaluator.on_days(broken), plan.on_days(broken), effort, freedom).plan
            )
    return plan


def broken_days(evaluator: Evaluator, plan: Plan) -> Ints:
    flows = evaluator.solver.solve(plan, evaluator.days, with_indices=False)
    return np.flatnonzero(flows.excess()[0].any(axis=1))


def ration_use(evaluator: Evaluator, plan: Plan, case: int | None = None) -> dict[str, float]:
    """By the key of each rationed offer, the share of its ration that the plan takes in one case."""
    days, rationed = evaluator.days, [asset for asset in plan.assets if asset.offer.is_rationed]
    own = days.case == (days.case[0] if case is None else case)
    return {one.offer.key: float(one.offer.ration_use(one.setpoints, days)[own].sum()) for one in rationed}


def within_rations(whole: Evaluator, plan: Plan, progress: Progress) -> Plan:
    """Where a ration is overdrawn, days switch to their most sparing schedule, the cheapest switch first.

    If all of them together are not enough, the plan that is returned still overdraws it.
    """
    overdrawn = [key for key, use in ration_use(whole, plan).items() if use > FULL_RATION]
    if not overdrawn:
        return plan
    rationed = [index for index, asset in enumerate(plan.assets) if asset.offer.is_rationed]
    used = np.flatnonzero(
        np.any([plan.assets[index].setpoints.any(axis=(0, 2)) for index in rationed], axis=0)
    )
    dearest = max(abs(whole.days.import_per_kwh).max(), abs(whole.days.export_per_kwh).max())
    by_scale = whole.objective.scale / (whole.objective.money or 1) / HOURS_PER_YEAR / whole.solver.feeder_kw
    sparing = operate(
        whole, plan, used, progress, "Keeping within the caps", _PROHIBITIVE * max(dearest, by_scale)
    )
    dearer = np.diff(whole.day_scores(Plan.batch([plan, sparing]))[0], axis=0)[0]
    for index in rationed:
        offer = plan.assets[index].offer
        now, least = (offer.ration_use(one.assets[index].setpoints, whole.days) for one in (plan, sparing))
        days = np.flatnonzero(now > least)
        days = days[np.argsort(dearer[days] / (now - least)[days], kind="stable")]
        left_before = now.sum() - np.cumsum((now - least)[days]) + (now - least)[days]
        switched = days[left_before > 1]
        plan = plan.with_days(switched, sparing.on_days(switched))
    return plan
