"""Which candidate buses are worth a refinement: the marginal value of one more unit at each."""

from dataclasses import replace
from functools import partial

import numpy as np

from gridbrace.arrays import Ints
from gridbrace.assets.offer import Asset, Offer
from gridbrace.physics.threads import map_threads
from gridbrace.planning.evaluator import Evaluator
from gridbrace.planning.flows import Places
from gridbrace.planning.plan import Plan, idle_asset
from gridbrace.planning.siting.neighbourhood import spread_out, surroundings

_FIRST_VALUED = 8  # of many buses: the ends of the longest laterals
_UNRELIEVED = 0.9  # of the violation: a trial unit that leaves more is not where the trouble is
_HOSTS = 2  # a schedule suits its own bus best, so the next best is valued too
_LOOK_CLOSER = 3  # the best buses so far, around which more are valued
_SHIFT_REACH = 32  # nearest buses; a shift costs one flow, so it can look further than a trial unit
_SHIFT_PRICE = 0.02  # of the objective's scale, per hour and unit of excess
_LEVELS = np.array([1, 1 / 3, 1 / 9, 0, -1 / 9, -1 / 3, -1])  # three sizes of unit, each both ways


def promising_additions(evaluator: Evaluator, plan: Plan, offer: Offer, buses: Ints) -> list[Plan]:
    """`plan` with a trial unit at one of these buses, best first. Many are searched coarse to fine."""
    network, buses, valued = evaluator.study.network, np.sort(buses), dict[int, tuple[float, Plan]]()
    evaluator = evaluator.rough
    best_at = partial(_best_trial, evaluator, plan, evaluator.solve(plan).widened(Places()), offer)

    def value(some: Ints) -> list[int]:
        new = [bus for bus in np.unique(some).tolist() if bus not in valued]
        valued.update(zip(new, map_threads(best_at, new), strict=True))
        return sorted(valued, key=lambda bus: valued[bus][0])

    sample = spread_out(network, buses)
    if len(sample) == len(buses):
        return [valued[bus][1] for bus in value(buses)]

    ranked = value(sample[:_FIRST_VALUED])
    violation = evaluator.scored(plan).violation
    if evaluator.scored(valued[ranked[0]][1]).violation > _UNRELIEVED * violation:
        ranked = value(sample)  # the trouble lies elsewhere, and no schedule found so far suits it
    else:
        ranked = value(_best_hosts(evaluator, [valued[bus][1] for bus in ranked[:2]], sample))
    for _ in range(2):
        near = np.concatenate([surroundings(network, bus, buses) for bus in ranked[:_LOOK_CLOSER]])
        ranked = value(_best_hosts(evaluator, [valued[ranked[0]][1]], np.unique(near)))
    return [valued[bus][1] for bus in ranked]


def _best_hosts(evaluator: Evaluator, trials: list[Plan], buses: Ints) -> Ints:
    """The buses at which each plan's last unit does best as it is, for a twentieth of a trial's flows."""
    hosts = []
    for trial in trials:
        unit = trial.assets[-1]
        plans = replace(trial.replacing(unit, replace(unit, site=buses)), count=len(buses))
        merits = evaluator.step_merits(plans, evaluator.objective.deterrent_price).sum(axis=(1, 2))
        hosts.append(buses[np.argsort(merits, kind="stable")[:_HOSTS]])
    return np.concatenate(hosts)


def promising_shifts(evaluator: Evaluator, plan: Plan) -> list[Plan]:
    """`plan` with one unit at the nearby bus that best suits its schedule, then with all shifts that gain."""
    shifts, all_shifted, moved, objective = [], plan, 0, evaluator.objective
    for asset in (asset for asset in plan.assets if asset.offer.site_kind == "bus"):
        free = np.intersect1d(plan.free_sites(asset.offer), all_shifted.free_sites(asset.offer))
        if not len(free):
            continue
        buses = np.r_[asset.site, surroundings(evaluator.study.network, asset.site, free, _SHIFT_REACH)]
        plans = replace(plan.replacing(asset, replace(asset, site=buses)), count=len(buses))
        score, violation = evaluator.rough.scores(plans)
        # The schedule was fitted to the old bus, so a small breach at the new one says little.
        merit = (
            score
            + (objective.deterrent_price if violation[0] else _SHIFT_PRICE * objective.scale) * violation
        )
        shifts.append(plans.take(1 + int(merit[1:].argmin())))
        if best := int(merit.argmin()):
            all_shifted, moved = (
                all_shifted.replacing(asset, replace(asset, site=int(buses[best]))),
                moved + 1,
            )
    return shifts + [all_shifted] * (moved > 1)


def _best_trial(
    evaluator: Evaluator, plan: Plan, watch: Places, offer: Offer, bus: int
) -> tuple[float, Plan]:
    """The best of a few sizes at this bus, each scheduled against what single steps are worth."""
    days, price = evaluator.days, evaluator.objective.deterrent_price
    smallest = idle_asset(offer, bus, offer.size_bounds[0], days)
    levels_kw = _LEVELS * np.clip(evaluator.solver.feeder_kw / 2, *offer.rating_kw(offer.size_bounds))
    one_at_a_time = np.kron(np.eye(offer.controls), levels_kw[:, None])[..., None, None]
    probe = replace(smallest, setpoints=one_at_a_time * np.ones(days.import_per_kwh.shape))
    estimator = evaluator.near(plan.joined(smallest), 10 * offer.controls, watch)
    merits = estimator.step_merits(replace(plan.joined(probe), count=len(one_at_a_time)), price)
    first_merits, *other_merits = np.split(merits, offer.controls)

    trials = [smallest]
    for skipped in range(len(levels_kw) // 2):
        inner = slice(skipped, len(levels_kw) - skipped)
        levels, options = levels_kw[inner], []
        others = [levels[merit[inner].argmin(axis=0)] for merit in other_merits]
        for sizes in offer.sizes_for(levels[0]):
            first, cost = offer.cheapest_schedule(sizes, levels, first_merits[inner], days)
            trial = Asset(offer, bus, sizes, np.array([first, *others]))
            options.append((cost + evaluator.owning_score(trial), trial))
        trials.append(min(options, key=lambda option: option[0])[1])
        if others:  # the cheapest size, for its other controls alone
            trials.append(replace(options[0][1], setpoints=np.array([smallest.setpoints[0], *others])))
    stacked = Plan.batch([Plan((trial,)) for trial in trials]).physical(days)
    plans = replace(plan.joined(*stacked.assets), count=len(trials))
    merit, best = _least_merit(estimator, plans)
    return (merit, best) if estimator is evaluator else _least_merit(evaluator, best)


def _least_merit(evaluator: Evaluator, plans: Plan) -> tuple[float, Plan]:
    merits = evaluator.step_merits(plans, evaluator.objective.deterrent_price).sum(axis=(1, 2))
    merits += evaluator.fixed_score(plans)
    return float(merits.min()), plans.take(int(merits.argmin()))
