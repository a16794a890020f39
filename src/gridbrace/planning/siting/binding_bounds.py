"""Which of the study's bounds keeps a plan from the limits: each is eased in turn, to see what helps."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from gridbrace.arrays import Ints
from gridbrace.assets.offer import Offer
from gridbrace.errors import InputError
from gridbrace.physics.threads import map_threads
from gridbrace.planning.dispatch.refinement import ROUGH, refine
from gridbrace.planning.evaluator import Evaluator, beats
from gridbrace.planning.plan import Plan
from gridbrace.planning.siting.screening import promising_additions
from gridbrace.planning.siting.site_search import opening_plan
from gridbrace.study.limits import PER_VOLTAGE_PU, TOLERANCE

_TELLING_SHARE = 0.02  # of the violation; a bound whose easing removes less does not bind
_TELLING_SAVING = 0.05  # of the capital; sizes that no limit decides vary by nearly this much anyway
_MOST_OF_IT = 0.5  # where no easing removes this share, the trouble lies with the kind of remedy


def binding_bounds(evaluator: Evaluator, plan: Plan, broken: set[str]) -> tuple[str, ...]:
    """Sentences for the user, the most telling first. `broken` are the kinds of limit that it breaks."""
    if fixed := _fixed_voltages(evaluator):
        return fixed
    if not evaluator.offers:
        return ("The study offers no remedy. Add [storage], [statcom], [[curtailment]] or [[upgrades]].",)
    before = refine(evaluator, plan, ROUGH)
    if before.violation == 0:
        hybrid = evaluator.study.settings.optimizer.name == "hybrid"
        advice = "Pin these sites." if hybrid else 'Try the optimizer "hybrid".'
        return (f"No bound binds: these sites can meet the limits on the planning days. {advice}",)

    left = _left_after_easing(evaluator, before.plan, (1 - _TELLING_SHARE) * before.violation)
    sentences = [
        f"{name} removes {1 - left[name] / before.violation:.0%} of the planning days' violation."
        for name in sorted(left, key=left.__getitem__)
    ]
    reasons = list(dict.fromkeys(filter(None, (offer.why_not(broken) for offer in evaluator.offers))))
    if not sentences:
        sections = " or ".join(dict.fromkeys(offer.section for offer in evaluator.offers if offer.sizes))
        sentences += [
            f"No bound on {sections} binds: neither larger units nor one more relieves this."
        ] * bool(sections)
        return (*sentences, *reasons, "Check the limits, the slack voltage and the taps.")
    return (
        (*sentences, *reasons)
        if min(left.values()) > (1 - _MOST_OF_IT) * before.violation
        else tuple(sentences)
    )


def costly_settings(evaluator: Evaluator, plan: Plan) -> tuple[str, ...]:
    """Sentences on a fixed setting without which the limits would need much less hardware."""
    freed = {asset.offer.key: one for asset in plan.assets if (one := asset.offer.freed())}
    if not freed or not evaluator.scored(plan.idle_on(evaluator.days)).violation:
        return ()
    sites = [
        (freed[one.offer.key][1] if one.offer.key in freed else one.offer, one.site) for one in plan.assets
    ]
    now, other = evaluator.scored(plan), refine(evaluator, opening_plan(evaluator, sites), ROUGH)
    before, after = (sum(float(asset.capital) for asset in one.plan.assets) for one in (now, other))
    if not beats(other, now) or after > (1 - _TELLING_SAVING) * before:
        return ()
    setting = next(iter(freed.values()))[0]
    return (
        f"A setting, not the need, makes the plan this large: with {setting}, the same sites would take "
        f"about {1 - after / before:.0%} less capital.",
    )


def _left_after_easing(evaluator: Evaluator, plan: Plan, at_most: float) -> dict[str, float]:
    """The violation that each easing leaves, for those that leave no more than `at_most`."""
    at_buses = [offer for offer in evaluator.offers if offer.site_kind == "bus" and "pinned" not in offer.key]
    left = {
        name: value for offer in at_buses for name, value in _one_more_unit(evaluator, plan, offer).items()
    }
    left = {name: value for name, value in left.items() if value < at_most}
    if not plan.assets:
        if left:  # with nothing built, any easing would take the credit for the first unit
            return left
        plan = next(
            (
                one
                for offer in at_buses
                for one in _with_one_more(evaluator, plan, offer, np.array(offer.sites, np.int64))
            ),
            plan,
        )

    def violation_with(eased: dict[str, Offer]) -> float:
        sites = [(eased.get(asset.offer.key, asset.offer), asset.site) for asset in plan.assets]
        try:
            return refine(evaluator, opening_plan(evaluator, sites), ROUGH).violation
        except InputError:  # no size suits the eased bounds
            return np.inf

    def tried(easings_of: Callable[[Offer], dict[str, Offer]]) -> dict[str, float]:
        easings = defaultdict[str, dict[str, Offer]](dict)
        for offer in dict.fromkeys(asset.offer for asset in plan.assets):
            for name, eased in easings_of(offer).items():
                easings[name][offer.key] = eased
        violations = zip(easings, map_threads(violation_with, list(easings.values())), strict=True)
        return {name: value for name, value in violations if value < at_most}

    larger = tried(lambda offer: offer.larger()) or tried(
        lambda offer: offer.ample(evaluator.solver.feeder_kw)
    )
    return left | larger | tried(lambda offer: offer.other_easings())


def _fixed_voltages(evaluator: Evaluator) -> tuple[str, ...]:
    network, limits = evaluator.study.network, evaluator.solver.networks.present.limits
    voltage_pu = network.fixed_voltage_pu[network.bus_node]
    past_pu = np.maximum(limits.voltage_min_pu - voltage_pu, voltage_pu - limits.voltage_max_pu)
    return tuple(
        f"network.voltage_limits_pu binds: a slack or generator holds bus {network.bus_ids[bus]} at "
        f"{voltage_pu[bus]:.4f} p.u., which no remedy can change. Widen the limits, or change that setpoint."
        for bus in np.flatnonzero(past_pu * PER_VOLTAGE_PU > TOLERANCE)[:5]
    )


def _with_one_more(evaluator: Evaluator, plan: Plan, offer: Offer, buses: Ints) -> list[Plan]:
    nodes = evaluator.study.network.bus_node
    taken = [nodes[asset.site] for asset in plan.assets if asset.offer.kind == offer.kind]
    try:
        return promising_additions(evaluator, plan, offer, buses[~np.isin(nodes[buses], taken)])[:1]
    except InputError:  # the bounds suit only the pinned units
        return []


def _one_more_unit(evaluator: Evaluator, plan: Plan, offer: Offer) -> dict[str, float]:
    network, listed = evaluator.study.network, np.array(offer.sites, np.int64)

    def added(cause: str, buses: Ints) -> dict[str, float]:
        return {
            f"{cause}: one more unit, at bus {network.bus_ids[one.assets[-1].site]},": refine(
                evaluator, one, ROUGH
            ).violation
            for one in _with_one_more(evaluator, plan, offer, buses)
        }

    full = plan.taken_from(offer) >= offer.count[1]
    left = added(
        f"{offer.section}.units binds" if full else 'The optimizer stopped short ("hybrid" does best)', listed
    )
    others = np.flatnonzero(~np.isin(network.bus_node, np.r_[network.slack_nodes, network.bus_node[listed]]))
    elsewhere = added(f"{offer.section}.candidate_buses binds", others)
    # Another bus is named only if it does clearly better than the best listed one.
    return left | {
        name: value for name, value in elsewhere.items() if value < 0.5 * min(left.values(), default=np.inf)
    }
