"""Which candidate buses are worth a refinement: the marginal value of one more unit at each."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gridbrace.arrays import Ints
from gridbrace.physics.circuit import network_graph
from gridbrace.physics.compiling import map_threads
from gridbrace.physics.cost import capital
from gridbrace.planning.evaluator import Evaluator
from gridbrace.planning.limits import DETERRENT_PRICE
from gridbrace.planning.records import Plan
from gridbrace.planning.schedules import physical
from gridbrace.planning.sizing import size_bounds
from gridbrace.planning.sweep import cheapest_schedule, step_costs

_SAMPLE = 40  # candidates valued across the network before looking closer
_LOOK_CLOSER = 3
_SHIFT_REACH = 32  # nearest buses
_SHIFT_PRICE = 0.02  # F per hour and unit of excess
_LEVELS = np.array([1, 1 / 3, 1 / 9, 0, -1 / 9, -1 / 3, -1])
_TRIAL_HOURS = (0.25, 2.0, 5.0)


def promising_additions(evaluator: Evaluator, plan: Plan, candidates: Ints) -> list[Plan]:
    """`plan` with a trial unit at one more bus, best first. Many candidates are searched coarse to fine."""
    free = np.setdiff1d(candidates, plan.buses)
    valued: dict[int, tuple[float, Plan]] = {}

    def value(buses: Ints) -> list[int]:
        new = [bus for bus in np.unique(buses).tolist() if bus not in valued]
        valued.update(zip(new, map_threads(partial(_best_trial, evaluator, plan), new), strict=True))
        return sorted(valued, key=lambda bus: valued[bus][0])

    ranked = value(_spread_out(evaluator, free))
    for _ in range(2 if len(ranked) < len(free) else 0):
        ranked = value(np.concatenate([_surroundings(evaluator, bus, free) for bus in ranked[:_LOOK_CLOSER]]))
    return [valued[bus][1] for bus in ranked]


def promising_shifts(evaluator: Evaluator, plan: Plan, candidates: Ints) -> list[Plan]:
    """`plan` with one unit at the nearby bus that best suits its schedule, then with all shifts that gain."""
    shifts, all_shifted = [], plan.buses.copy()
    for unit in np.flatnonzero(np.isin(plan.buses, candidates)):
        free = np.setdiff1d(candidates, np.r_[plan.buses, all_shifted])
        buses = np.r_[plan.buses[unit], _surroundings(evaluator, plan.buses[unit], free, _SHIFT_REACH)]
        plans = Plan.batch([plan] * len(buses))
        plans.buses[:, unit] = buses
        objective, violation = evaluator.scores(plans)
        if len(buses) > 1:
            # The schedule was fitted to the old bus, so a small breach at the new one says little.
            merit = objective + (DETERRENT_PRICE if violation[0] else _SHIFT_PRICE) * violation
            shifts.append(plans.take(1 + int(merit[1:].argmin())))
            all_shifted[unit] = buses[merit.argmin()]
    return shifts + [replace(plan, buses=all_shifted)] * bool((all_shifted != plan.buses).sum() > 1)


def _nearest(evaluator: Evaluator, bus: int, among: Ints) -> Ints:
    """`among`, by rising impedance from `bus`."""
    network = evaluator.study.network
    distance = dijkstra(network_graph(network), indices=network.bus_node[bus])
    return among[np.argsort(distance[network.bus_node[among]], kind="stable")]


def _surroundings(evaluator: Evaluator, bus: int, among: Ints, count: int = 5) -> Ints:
    """The nearest few of `among`, and a thinning sample of those on the way to the slack."""
    network = evaluator.study.network
    _, above, _ = dijkstra(
        network_graph(network), indices=network.slack_nodes, min_only=True, return_predecessors=True
    )
    at_node, node, upstream = (
        dict(zip(network.bus_node[among].tolist(), among, strict=True)),
        network.bus_node[bus],
        [],
    )
    while (node := above[node]) >= 0:
        upstream += [at_node[node]] if node in at_node else []
    thinned = [upstream[index] for index in (0, 1, 3, 6, 10, 16, 26, 42) if index < len(upstream)]
    return np.union1d(_nearest(evaluator, bus, among)[:count], np.array(thinned, np.int64))


def _spread_out(evaluator: Evaluator, buses: Ints) -> Ints:
    """Each next bus is the one furthest from the slack and from those before it."""
    if len(buses) <= _SAMPLE:
        return buses
    network, chosen = evaluator.study.network, []
    graph, nodes = network_graph(network), network.bus_node[buses]
    distance = dijkstra(graph, indices=network.slack_nodes, min_only=True)[nodes]
    for _ in range(_SAMPLE):
        chosen.append(distance.argmax())
        distance = np.minimum(distance, dijkstra(graph, indices=nodes[chosen[-1]])[nodes])
    return buses[chosen]


def _best_trial(evaluator: Evaluator, plan: Plan, bus: int) -> tuple[float, Plan]:
    """The best of a few sizes at this bus, each scheduled against what single steps are worth."""
    storage, site = evaluator.storage, np.array([bus])
    bounds, price = size_bounds(evaluator.study, site), np.array([DETERRENT_PRICE])
    levels_kw = _LEVELS * np.clip(evaluator.limits.feeder_kw / 2, *bounds.power_kw)
    smallest = Plan.idle(site, bounds.energy_kwh[0], bounds.power_kw[0], evaluator.days)
    probes = Plan.batch([plan.joined(smallest)] * (len(levels_kw) * (1 + storage.reactive_power)))
    probes.p_kw[: len(levels_kw), -1] = levels_kw[:, None, None]
    if storage.reactive_power:
        probes.q_kvar[len(levels_kw) :, -1] = levels_kw[:, None, None]
    p_costs, q_costs = np.split(step_costs(evaluator, probes, price), [len(levels_kw)])

    trials = [smallest]
    for skipped in range(3):
        inner = slice(skipped, len(levels_kw) - skipped)
        levels, options = levels_kw[inner], []
        q_kvar = levels[q_costs[inner].argmin(axis=0)][None] if len(q_costs) else smallest.q_kvar
        for hours in _TRIAL_HOURS:
            sizes = bounds.clip(levels[:1] * hours, levels[:1])
            p_kw, cost = cheapest_schedule(storage, sizes[0][0], levels, p_costs[inner])
            cost += evaluator.capital_weight * capital(storage, *sizes)[0]
            options.append((cost, Plan(site, *sizes, p_kw[None], q_kvar)))
        trials.append(min(options, key=lambda option: option[0])[1])
        if storage.reactive_power:
            trials.append(replace(options[0][1], p_kw=smallest.p_kw))
    plans = physical(storage, Plan.batch([plan.joined(trial) for trial in trials]))
    totals = step_costs(evaluator, plans, price).sum(axis=(1, 2)) + evaluator.fixed_score(plans)
    return float(totals.min()), plans.take(int(totals.argmin()))
