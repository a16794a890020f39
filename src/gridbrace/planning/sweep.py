"""One unit's best schedule by dynamic programming over its stored energy.

It needs no convexity, so it finds what convex steps cannot: in which hours to discharge so as to absorb
more in others, as pays with negative prices or a day-long surplus. Its grid is coarse; convex steps finish.
"""

from dataclasses import replace

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.physics.compiling import inlined, kernel
from gridbrace.physics.storage import filling_kw, grid_kw
from gridbrace.planning.evaluator import Evaluator
from gridbrace.planning.records import Plan
from gridbrace.planning.schedules import energy_corridor, physical, within_rating
from gridbrace.study.schema import StorageSettings

_ENERGY_LEVELS = 81
_POWER_LEVELS = np.linspace(1, -1, 17)


@inlined
def _best_move(
    costs: Floats, rises: Floats, stored: float, low: float, high: float, after: Floats
) -> tuple[float, float]:
    """The cheapest rise from `stored` that ends within [low, high], and its cost to the end of the day."""
    least, best = np.inf, 0.0
    per_kwh = (len(after) - 1) / (high - low) if high > low else 0.0
    for level in range(len(rises)):
        rise = min(max(rises[level], low - stored), high - stored)
        if rise == rises[level]:
            cost = costs[level]
        elif level == 0 or level == len(rises) - 1:  # stopped by the corridor, between two levels
            above = 1
            while above < len(rises) - 1 and rises[above] < rise:
                above += 1
            share = (rise - rises[above - 1]) / (rises[above] - rises[above - 1])
            cost = costs[above - 1] + share * (costs[above] - costs[above - 1])
        else:
            continue
        place = (stored + rise - low) * per_kwh
        below = max(0, min(int(place), len(after) - 2))
        cost += after[below] + (place - below) * (after[below + 1] - after[below])
        if cost < least:
            least, best = cost, rise
    return least, best


@kernel
def _sweep_days(
    costs: Floats, rises: Floats, corridor: Floats, value: Floats, chosen: Floats, total: Floats
) -> None:
    low, high = corridor[0], corridor[1]
    steps, levels = value.shape
    for day in range(len(costs)):
        for step in range(steps - 1, -1, -1):
            for level in range(levels if step else 0):
                stored = low[step - 1] + (high[step - 1] - low[step - 1]) * level / (levels - 1)
                value[step - 1, level] = _best_move(
                    costs[day, step], rises, stored, low[step], high[step], value[step]
                )[0]
        stored = 0.0
        for step in range(steps):
            cost, chosen[day, step] = _best_move(
                costs[day, step], rises, stored, low[step], high[step], value[step]
            )
            stored += chosen[day, step]
            if step == 0:
                total[day] = cost


def cheapest_schedule(
    storage: StorageSettings, energy_kwh: float, levels_kw: Floats, costs: Floats
) -> tuple[Floats, float]:
    """Power by (days, steps) and its cost, given the (levels, days, steps) cost of each falling level."""
    _, days, steps = costs.shape
    corridor = energy_corridor(storage, np.array(energy_kwh), levels_kw[0], steps)
    rise_kwh, total = np.zeros((days, steps)), np.zeros(days)
    by_step = np.ascontiguousarray(costs.transpose(1, 2, 0))
    rises_kwh = filling_kw(storage, levels_kw) * 24 / steps
    _sweep_days(by_step, rises_kwh, corridor, np.zeros((steps, _ENERGY_LEVELS)), rise_kwh, total)
    return grid_kw(storage, rise_kwh * steps / 24), float(total.sum())


def step_costs(evaluator: Evaluator, plans: Plan, limit_price: Floats) -> Floats:
    """(plans, days, steps): each step's part of F, plus its excess at each day's price."""
    days, snapshots = evaluator.days, evaluator.solve(plans)
    costs = evaluator.step_rate(plans, snapshots) * days.probability[:, None] / days.steps
    return costs + evaluator.limits.excess(snapshots) * limit_price[:, None] * days.step_hours


def swept(evaluator: Evaluator, plan: Plan, limit_price: Floats) -> Plan:
    """Each unit in turn rescheduled against the others. `limit_price` is per day."""
    storage, days = evaluator.storage, evaluator.days
    for unit, (energy_kwh, power_kw) in enumerate(zip(plan.energy_kwh, plan.power_kw, strict=True)):
        full_swing_kw = energy_kwh * np.ptp(storage.soc_limits) / days.step_hours / storage.charge_efficiency
        levels_kw = _POWER_LEVELS * min(power_kw, full_swing_kw)
        trials = Plan.batch([plan] * len(levels_kw))
        trials.p_kw[:, unit] = levels_kw[:, None, None]
        trials.q_kvar[:, unit] = within_rating(plan.q_kvar[unit], trials.p_kw[:, unit], power_kw)
        costs = step_costs(evaluator, trials, limit_price)
        p_kw = plan.p_kw.copy()
        p_kw[unit] = cheapest_schedule(storage, energy_kwh, levels_kw, costs)[0]
        plan = physical(storage, replace(plan, p_kw=p_kw))
    return plan
