"""Choosing upgrades while the schedules stay as they are, so that a choice costs one power flow."""

from collections.abc import Hashable

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.assets.offer import Asset, Offer
from gridbrace.network.graph import towards_slack
from gridbrace.physics.threads import map_threads
from gridbrace.planning.evaluator import Evaluator, Scored, beats, best_among
from gridbrace.planning.flows import Places
from gridbrace.planning.plan import Plan, Sites, idle_asset

_ALL_TRIED = 48  # upgrades; of more, only a third as many are tried for each of loading, voltage and losses
_TRIED_AGAIN = 8  # upgrades: one that paid far less before will hardly pay best now
_DOUBTED_AGAIN = 3  # likewise, of the upgrades that pay for themselves
_TELLING_RELIEF = 0.01  # of the violation: a line also trims the import, but is not built for so little
_MOST_PASSES = 6
_DEARER_STAND_IN = 2  # times an asset's cost: an upgrade that added more than that is no cheaper in its place


class Reinforcement:
    """A local search over sets of upgrades, around one plan's other assets.

    `added_scores` holds what each upgrade last added to the score of a plan within the limits. That changes
    little from plan to plan, so searches may share it.
    """

    def __init__(
        self, evaluator: Evaluator, offers: list[Offer], added_scores: dict[Hashable, float]
    ) -> None:
        self.evaluator, self.offers, self.added_scores = evaluator, offers, added_scores
        self._scores: dict[Sites, Scored] = {}
        self._missed_scores: dict[Hashable, float] = {}  # what the score last rose by without each upgrade

    def greedy(self, plan: Plan, banned: Asset | None = None) -> Scored:
        """Add upgrades until the limits hold and none pays, then drop those that have become needless."""
        current = self._scored(plan)
        while better := self.best_addition(current.plan, banned):
            current = better
        return self._pruned(current)

    def thorough(self, plan: Plan) -> Scored:
        """`greedy`, then exchanges: any upgrade for others, and one more for any it makes needless."""
        current = self.greedy(plan)
        for _ in range(_MOST_PASSES):
            plan = current.plan
            replaced = [self.greedy(plan.without(one), one) for one in self._optional(plan)]
            singles = self._candidates(plan)[0]
            singles = self._likeliest(singles) if self._has_many_choices() else singles
            added = list(map(self._pruned, self._all_scored([plan.joined(one) for one in singles]), singles))
            best = best_among([current, *replaced, *added])
            if best.plan.sites == plan.sites:
                break
            current = best
        return current

    def best_addition(self, plan: Plan, banned: Asset | None = None) -> Scored | None:
        """The most relief for its cost; or, within the limits, the one that pays best.

        `banned` is an asset that has been taken out, for something better.
        """
        current, (singles, overloaded) = self._scored(plan), self._candidates(plan, banned)
        if not current.violation:
            return self._best_paying(current, singles)
        # Of lines in series that are all overloaded, no one alone relieves the worst.
        additions = [[one] for one in singles] + [overloaded] * (len(overloaded) > 1)
        tried = self._all_scored([plan.joined(*some) for some in additions])
        relieving = [one for one in tried if one.violation < (1 - _TELLING_RELIEF) * current.violation]
        return min(
            relieving,
            key=lambda one: (one.objective - current.objective) / (current.violation - one.violation),
            default=None,
        )

    def _best_paying(self, current: Scored, singles: list[Asset]) -> Scored | None:
        singles = self._likeliest(singles)
        tried = self._all_scored([current.plan.joined(one) for one in singles])
        for one, scored in zip(singles, tried, strict=True):
            self.added_scores[_identity(one)] = scored.objective - current.objective
        best = best_among([current, *tried])
        return None if best is current else best

    def _likeliest(self, singles: list[Asset]) -> list[Asset]:
        """Those never tried, and those that did best when they were."""
        known = [one for one in singles if _identity(one) in self.added_scores]
        known.sort(key=lambda one: self.added_scores[_identity(one)])
        return [one for one in singles if _identity(one) not in self.added_scores] + known[:_TRIED_AGAIN]

    def _has_many_choices(self) -> bool:
        return sum(len(offer.sites) for offer in self.offers) > _ALL_TRIED

    def _scored(self, plan: Plan) -> Scored:
        return self._all_scored([plan])[0]

    def _all_scored(self, plans: list[Plan]) -> list[Scored]:
        new = [plan for plan in plans if plan.sites not in self._scores]
        # On a small network the time goes to preparing each variant, in Python, where threads only queue.
        score = self.evaluator.scored
        found = map_threads(score, new) if self.evaluator.solver.is_large else map(score, new)
        self._scores.update((one.plan.sites, one) for one in found)
        return [self._scores[plan.sites] for plan in plans]

    def _optional(self, plan: Plan) -> list[Asset]:
        return [
            a for a in plan.assets if a.offer in self.offers and plan.taken_from(a.offer) > a.offer.count[0]
        ]

    def _pruned(self, current: Scored, kept: Asset | None = None) -> Scored:
        while True:
            optional = [
                one for one in self._optional(current.plan) if not kept or _identity(one) != _identity(kept)
            ]
            doubted = self._least_missed(optional)
            tried = self._all_scored([current.plan.without(one) for one in doubted])
            for one, scored in zip(doubted, tried, strict=True):
                self._missed_scores[_identity(one)] = scored.objective - current.objective
            best = best_among([current, *tried])
            if not beats(best, current):
                return current
            current = best

    def _least_missed(self, built: list[Asset]) -> list[Asset]:
        """All but those that paid best when they were last taken out."""
        paying = [one for one in built if self._missed_scores.get(_identity(one), 0) > 0]
        paying.sort(key=lambda one: self._missed_scores[_identity(one)])
        return [one for one in built if one not in paying[_DOUBTED_AGAIN:]]

    def _candidates(self, plan: Plan, banned: Asset | None = None) -> tuple[list[Asset], list[Asset]]:
        """The upgrades worth trying, and the cheapest one for each overloaded branch."""
        days = self.evaluator.days
        free = [
            idle_asset(offer, site, np.zeros(0), days)
            for offer in self.offers
            if plan.taken_from(offer) < offer.count[1]
            for site in plan.free_sites(offer).tolist()
            if not banned or (offer.key, site) != _identity(banned)
        ]
        if banned and self._has_many_choices():
            most = _DEARER_STAND_IN * self.evaluator.owning_score(banned)
            free = [one for one in free if self.added_scores.get(_identity(one), 0) <= most]
        if not free:
            return [], []
        overload, voltage, losses = _needs(self.evaluator, plan)
        upgrades = [one for one in free if one.offer.relieves_overload]
        cheapest_first = sorted(upgrades, key=lambda one: float(one.capital))
        overloaded = {
            one.site: one for one in reversed(cheapest_first) if one.site >= 0 and overload[one.site] > 0
        }
        if len(free) > _ALL_TRIED:
            branches = np.unique([one.site for one in free if one.site >= 0])
            listed = {branch for need in (overload, voltage, losses) for branch in _neediest(branches, need)}
            free = [one for one in free if one.site < 0 or one.site in listed]
        return free, list(overloaded.values())


def _identity(asset: Asset) -> Hashable:
    return asset.offer.key, asset.site


def _neediest(branches: Ints, need: Floats) -> list[int]:
    ranked = branches[np.argsort(-need[branches], kind="stable")[: _ALL_TRIED // 3]]
    return ranked[need[ranked] > 0].tolist()


def _needs(evaluator: Evaluator, plan: Plan) -> tuple[Floats, Floats, Floats]:
    """Per branch: its overload, its part in voltages outside the limits, and the order of its losses."""
    network, present = evaluator.study.network, evaluator.solver.networks.present
    branches, layout = network.branches, present.layout
    phases, terminals = np.arange(len(layout.phase_node)), np.flatnonzero(layout.terminal_branch >= 0)
    flows = evaluator.solve(plan, Places(low=phases, terminals=terminals))
    assert flows.watched
    loading = np.nan_to_num(np.hypot(*flows.watched.current.swapaxes(0, 1))).reshape(len(terminals), -1)
    phase_pu = np.nan_to_num(flows.snapshots.voltage_pu[phases, 0])
    drop_pu = np.maximum(
        *(
            abs(node_pu[branches.from_node] / abs(branches.ratio)[:, None, None] - node_pu[branches.to_node])
            for node_pu in (present.by_node(np.minimum, phase_pu), present.by_node(np.maximum, phase_pu))
        )
    )

    lowest, highest = flows.grid.phase_limits_pu[..., None, None]
    on_the_way, above = np.zeros(network.node_count, bool), towards_slack(network)
    on_the_way[layout.phase_node[((phase_pu < lowest) | (phase_pu > highest)).any(axis=(1, 2))]] = True
    for node in np.flatnonzero(on_the_way):
        while (node := above[node]) >= 0 and not on_the_way[node]:
            on_the_way[node] = True
    feeding = on_the_way[branches.from_node] & on_the_way[branches.to_node]
    return (
        present.by_branch(terminals, loading.max(axis=1)) - 1,
        feeding * (drop_pu * flows.breaches()[:2, 0].sum(axis=0)).sum(axis=(1, 2)),
        (drop_pu**2).mean(axis=2)
        @ evaluator.days.probability
        / abs(flows.grid.network.branches.impedance_pu),
    )
