"""What an infeasible plan leaves broken, and which of the study's bounds is to blame."""

from dataclasses import replace

import numpy as np

from gridbrace.physics.compiling import map_threads
from gridbrace.planning.days import time_name
from gridbrace.planning.detail import summarise_elements
from gridbrace.planning.evaluator import Evaluator
from gridbrace.planning.limits import KINDS
from gridbrace.planning.records import Breach, Plan, Scored, Shortfall
from gridbrace.planning.refinement import ROUGH, refine
from gridbrace.planning.screening import promising_additions
from gridbrace.planning.sizing import candidate_buses
from gridbrace.planning.variants import with_settings

_TELLING_SHARE = 0.02  # of the violation; a bound whose easing removes less does not bind


def shortfall_of(whole: Evaluator, plan: Plan, planning: Evaluator, planned: Plan) -> Shortfall | None:
    """`plan` runs on `whole`; `planned` is the same hardware on the planning days."""
    outside = np.argwhere(whole.limits.excess(whole.solve(Plan.batch([plan])))[0])
    if not len(outside):
        return None
    times = tuple(time_name(whole.days, day, step) for day, step in outside)
    return Shortfall(times, breaches_of(whole, plan), _binding(planning, planned))


def breaches_of(evaluator: Evaluator, plan: Plan) -> tuple[Breach, ...]:
    days, network = evaluator.days, evaluator.study.network
    summary, found = summarise_elements(evaluator, plan), []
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
    snapshots = evaluator.solve(Plan.batch([plan]))
    for limit, power_kw in (("import", snapshots.import_kw[0]), ("export", -snapshots.import_kw[0])):
        if steps := np.count_nonzero(evaluator.limits.breaches(snapshots)[KINDS.index(limit)]):
            when = time_name(days, *divmod(int(power_kw.argmax()), days.steps))
            found.append(
                Breach(limit, "substation", float(steps * days.step_hours), float(power_kw.max()), when)
            )
    return tuple(found)


def _binding(evaluator: Evaluator, plan: Plan) -> tuple[str, ...]:
    """Ease each bound in turn, plan again at the same sites, and report those that help."""
    study, storage = evaluator.study, evaluator.storage
    before = refine(evaluator, plan, ROUGH)
    if before.violation == 0:
        return (
            "No bound binds: other sizes at these sites meet the limits on the planning days. "
            'The optimizer stopped short; use "hybrid", or pin these sites.',
        )
    energy = {"energy_kwh": (storage.energy_kwh[0], 2 * storage.energy_kwh[1])}
    power = {"power_kw": (storage.power_kw[0], 2 * storage.power_kw[1])}
    easings: dict[str, dict[str, object]] = {
        "storage.energy_kwh binds: twice its upper bound": {**energy},
        "storage.power_kw binds: twice its upper bound": {**power},
    }
    if storage.duration_hours:
        easings["storage.duration_hours binds: any duration"] = {"duration_hours": None}
    if any(unit.energy_kwh or unit.power_kw for unit in storage.pinned):
        larger = tuple(
            unit.model_copy(
                update={
                    name: 2 * size for name in ("energy_kwh", "power_kw") if (size := getattr(unit, name))
                }
            )
            for unit in storage.pinned
        )
        easings["The sizes in storage.pinned bind: twice each"] = {"pinned": larger}
    if not storage.reactive_power:
        easings["storage.reactive_power is off: turning it on"] = {"reactive_power": True}

    def eased(changes: dict[str, object]) -> Scored:
        return refine(replace(evaluator, study=with_settings(study, "storage", changes)), before.plan, ROUGH)

    def helps(after: Scored) -> bool:
        return after.violation < (1 - _TELLING_SHARE) * before.violation

    trials = dict(zip(easings, map_threads(eased, list(easings.values())), strict=True))
    if not any(map(helps, list(trials.values())[:2])):
        trials["storage.energy_kwh and storage.power_kw bind together: twice both upper bounds"] = eased(
            {**energy, **power}
        )
    candidates, network = candidate_buses(study), study.network
    elsewhere = np.flatnonzero(
        ~np.isin(network.bus_node, np.r_[network.slack_nodes, network.bus_node[candidates]])
    )
    for key, buses in (("storage.units", candidates), ("storage.candidate_buses", elsewhere)):
        for larger_plan in promising_additions(evaluator, before.plan, buses)[:1]:
            after = refine(evaluator, larger_plan, ROUGH)
            if all(
                after.violation < 0.5 * other.violation
                for name, other in trials.items()
                if "storage.units" in name
            ):
                trials[f"{key} binds: one more unit, at bus {network.bus_ids[larger_plan.buses[-1]]},"] = (
                    after
                )
    sentences = [
        f"{easing} removes {1 - after.violation / before.violation:.0%} of the planning days' violation."
        for easing, after in sorted(trials.items(), key=lambda pair: pair[1].violation)
        if helps(after)
    ]
    return tuple(sentences) or (
        "No bound on storage binds: neither larger units nor one more relieves this. A battery ends each "
        "day where it began, so it cannot cover a day-long excess. Check the limits, the slack voltage and "
        "the taps.",
    )
