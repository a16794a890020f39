"""What an infeasible plan leaves broken."""

import numpy as np

from gridbrace.physics.grid import Snapshots
from gridbrace.planning.blame import binding_bounds
from gridbrace.planning.days import time_name
from gridbrace.planning.detail import ElementSummary, summarise_elements
from gridbrace.planning.evaluator import Evaluator
from gridbrace.planning.limits import KINDS
from gridbrace.planning.records import Breach, Plan, Shortfall


def shortfall_of(whole: Evaluator, plan: Plan, planning: Evaluator, planned: Plan) -> Shortfall | None:
    """`plan` runs on `whole`; `planned` is the same hardware on the planning days."""
    snapshots = whole.solve(Plan.batch([plan]))
    outside = np.argwhere(whole.limits.excess(snapshots)[0])
    if not len(outside):
        return None
    times = tuple(time_name(whole.days, day, step) for day, step in outside)
    breaches = breaches_of(whole, snapshots, summarise_elements(whole, plan))
    return Shortfall(times, breaches, binding_bounds(planning, planned))


def breaches_of(evaluator: Evaluator, snapshots: Snapshots, summary: ElementSummary) -> tuple[Breach, ...]:
    """`snapshots` and `summary` are those of one plan."""
    days, network = evaluator.days, evaluator.study.network
    found = []
    for limit, places, extremes, sign in (
        ("voltage_min", network.bus_ids, summary.voltage_min_pu, 1),
        ("voltage_max", network.bus_ids, summary.voltage_max_pu, -1),
        ("loading", network.branches.names, summary.loading_percent, -1),
    ):
        for index in sorted(np.flatnonzero(extremes.hours), key=lambda index: sign * extremes.worst[index]):
            when = time_name(days, *divmod(int(extremes.worst_step[index]), days.steps))
            found.append(
                Breach(limit, places[index], float(extremes.hours[index]), float(extremes.worst[index]), when)
            )
    for limit, power_kw in (("import", snapshots.import_kw[0]), ("export", -snapshots.import_kw[0])):
        if steps := np.count_nonzero(evaluator.limits.breaches(snapshots)[KINDS.index(limit)]):
            when = time_name(days, *divmod(int(power_kw.argmax()), days.steps))
            found.append(
                Breach(limit, "substation", float(steps * days.step_hours), float(power_kw.max()), when)
            )
    return tuple(found)
