"""Choosing the sites: every site set when they are few, else by adding, moving, exchanging and dropping."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations, permutations, product
from math import comb, prod

from gridbrace.assets.offer import Asset, Offer
from gridbrace.physics.threads import map_threads
from gridbrace.planning.dispatch.refinement import BRIEF, FINE, refine
from gridbrace.planning.evaluator import Evaluator, Scored, beats, best_among
from gridbrace.planning.plan import Plan, idle_asset
from gridbrace.planning.siting.pool import FINALISTS, Pool
from gridbrace.planning.siting.reinforcement import Reinforcement
from gridbrace.planning.siting.screening import promising_additions, promising_shifts
from gridbrace.progress import Progress

MOST_ENUMERATED = 64  # about as many refinements as a local search takes
_TRIED_PER_MOVE = 2  # screening ranks buses well, but not always the best one first
_FEW_SITES = 8  # a unit is tried at every one of so few, whatever screening says
_MOST_TAKEOVERS = 8  # all that three units allow; their number grows with the square of the units
_MOST_ROUNDS, _MOST_SLIDES = 4, 6
_MANY_ASSETS = 5  # among more, a round changes little for one that has stood its ground before
_WORTHWHILE = 2e-3  # of what the plan changes in the score: a round that gains less is the last
_CLEAR_GAIN = 1e-2  # likewise: a smaller one does not displace the answer that is the same for every seed
_WEAKENED = 0.5  # of every setpoint: the breaches that reappear show where another asset could take over


def opening_plan(evaluator: Evaluator, sites: Iterable[tuple[Offer, int]], scale: float = 1) -> Plan:
    """Idle assets of middling size."""
    feeder_kw, days = evaluator.solver.feeder_kw, evaluator.days
    return Plan(
        tuple(idle_asset(offer, site, offer.opening_sizes(feeder_kw, scale), days) for offer, site in sites)
    )


class SiteSearch:
    def __init__(self, evaluator: Evaluator, progress: Progress) -> None:
        self.pool = Pool(evaluator, progress)
        self._added_scores: dict[Hashable, float] = {}
        choices = (
            sum(comb(len(offer.sites), count) for count in _counts(offer)) for offer in evaluator.offers
        )
        self.enumerates = prod(choices) <= MOST_ENUMERATED

    @property
    def evaluator(self) -> Evaluator:
        return self.pool.evaluator

    @property
    def optional(self) -> list[Offer]:
        """The offers that leave a choice."""
        return [
            offer for offer in self.evaluator.offers if offer.count[1] and offer.count[0] < len(offer.sites)
        ]

    def run(self, start: Scored | None) -> list[Scored]:
        """The best site sets, best first. The first is no worse than `start`."""
        pool = self.pool
        if self.enumerates:
            pool.try_out(list(self._every_site_set()))
        else:
            self._build_up_each_kind()
            self._improve()
        best = self._restart(pool.settle(FINALISTS)[0])
        if start:
            found = refine(self.evaluator, start.plan, FINE)
            if beats(found, best, _CLEAR_GAIN * self.evaluator.objective.change(best.objective)) or beats(
                start, best
            ):
                pool.keep(found)
                pool.finished.add(found.plan.sites)
                if not self.enumerates:
                    self._improve()
        return pool.settle(FINALISTS)

    def update(self, evaluator: Evaluator) -> list[Scored]:
        """Go on with a harder problem. Only the leader is brought up to date: see `runners_up`."""
        before = self.pool.best
        self.pool.update(evaluator)
        if not self.enumerates and beats(before, self.pool.settle(2)[0], self._worthwhile(before)):
            self._improve()
        return self.pool.settle(1)

    def runners_up(self) -> list[Scored]:
        """The leaders, all scored on the problem as it now stands."""
        return self.pool.settle(FINALISTS)

    def _reinforcement(self, offers: list[Offer]) -> Reinforcement:
        return Reinforcement(self.evaluator, offers, self._added_scores)

    def _worthwhile(self, scored: Scored) -> float:
        return _WORTHWHILE * self.evaluator.objective.change(scored.objective)

    def _every_site_set(self) -> Iterator[Plan]:
        by_offer = [
            [
                [(offer, site) for site in some]
                for count in _counts(offer)
                for some in combinations(offer.sites, count)
            ]
            for offer in self.evaluator.offers
        ]
        for choice in product(*by_offer):
            sites = [pair for some in choice for pair in some]
            if len({offer.slot(site) for offer, site in sites}) == len(sites):
                yield opening_plan(self.evaluator, sites)

    def _restart(self, best: Scored) -> Scored:
        """Sizes tend to stay near where a refinement began, so the winner begins again from two others."""
        has_store = any(asset.offer.stores_energy for asset in best.plan.assets)
        if has_store and (
            self.evaluator.objective.needs_indices or best.violation
        ):  # else it is all but convex
            sites = [(asset.offer, asset.site) for asset in best.plan.assets]
            starts = [opening_plan(self.evaluator, sites, scale) for scale in (1, 2)]
            self.pool.keep(
                best_among([best, *map_threads(lambda one: refine(self.evaluator, one, FINE), starts)])
            )
        return self.pool.best

    # Building up

    def _build_up_each_kind(self) -> None:
        """Each kind starts alone, since a dear one that relieves more would otherwise hide a cheap one."""
        required = [offer for offer in self.evaluator.offers if offer not in self.optional]
        sites = [(offer, site) for offer in required for site in offer.sites[: offer.count[0]]]
        (base,) = self.pool.try_out([opening_plan(self.evaluator, sites)])
        while short := [offer for offer in self.optional if base.plan.taken_from(offer) < offer.count[0]]:
            base = best_among(self.pool.try_out(self._additions(base.plan, short[:1], 2 * _TRIED_PER_MOVE)))
        kinds = dict.fromkeys(offer.kind for offer in self.optional)
        for kind in kinds:
            alone = self._build_up(
                base, [offer for offer in self.optional if offer.kind == kind], len(kinds) == 1
            )
            if alone.violation and len(kinds) > 1:
                self._build_up(alone, self.optional, closely=False)

    def _build_up(self, current: Scored, offers: list[Offer], closely: bool) -> Scored:
        if all(offer.changes_network for offer in offers):
            idle = self._reinforcement(offers).thorough(current.plan.idle_on(self.evaluator.days))
            return best_among(
                [current, *self.pool.try_out([idle.plan, *self._additions(current.plan, offers, 1)])]
            )
        count = _TRIED_PER_MOVE * (1 + closely)
        while tried := self.pool.try_out(self._additions(current.plan, offers, count)):
            if not beats(best_among(tried), current):
                break
            current = best_among(tried)
        return current

    def _additions(
        self, plan: Plan, offers: Sequence[Offer], count: int, banned: Asset | None = None
    ) -> list[Plan]:
        """`plan` with one more unit of each offer, at `count` promising sites; or with upgrades."""
        evaluator, additions = self.evaluator, list[Plan]()
        offers = [offer for offer in offers if plan.taken_from(offer) < offer.count[1]]
        variants = [(plan, count)]
        if offers and plan.controlled and not evaluator.scored(plan).violation:
            weakened = plan.with_setpoints(_WEAKENED * plan.setpoints).physical(evaluator.days)
            variants += [(weakened, 1)] * bool(evaluator.scored(weakened).violation)
        for variant, most in variants:
            for offer in (offer for offer in offers if not offer.changes_network):
                buses = plan.free_sites(offer)
                buses = buses[buses != banned.site] if banned and banned.offer is offer else buses
                additions += promising_additions(evaluator, variant, offer, buses)[:most]
            if upgrades := [offer for offer in offers if offer.changes_network]:
                additions += self._upgraded(plan, variant, upgrades, banned)
        return additions

    def _upgraded(self, plan: Plan, variant: Plan, offers: list[Offer], banned: Asset | None) -> list[Plan]:
        """`plan` with all the upgrades that its variant needs, and with the first of them alone."""
        search = self._reinforcement(offers)
        if not (first := search.best_addition(variant, banned)):
            return []
        others = tuple(asset for asset in plan.assets if not asset.offer.changes_network)
        return [
            Plan(others).joined(*(asset for asset in found.plan.assets if asset.offer.changes_network))
            for found in (search.greedy(variant, banned), first)
        ]

    # Improving the leader

    def _improve(self) -> None:
        pool, exchanged = self.pool, set[Hashable]()
        self._slide()
        for number in range(1, _MOST_ROUNDS + 1):
            before = pool.settle(2)[0]
            left_in_peace = exchanged if len(before.plan.assets) > _MANY_ASSETS else ()
            sites = [site for site in before.plan.sites if site not in left_in_peace]
            exchanged.update(sites)
            exchanges = [partial(self._exchange, *site) for site in sites]
            pool.run_stage(f"Improving the sites, round {number}", [*exchanges, self._extend])
            if not self._moved_on(before):
                return
            self._slide()

    def _exchange(self, key: str, site: int) -> None:
        plan = self.pool.best.plan
        for asset in plan.assets:
            if (asset.offer.key, asset.site) == (key, site) and asset.offer in self.optional:
                self.pool.try_out(self._exchanges(plan, asset))

    def _extend(self) -> None:
        pool, plan = self.pool, self.pool.best.plan
        pool.try_out([*self._additions(plan, self.optional, self._tried_of_each()), *self._takeovers(plan)])
        upgrades = [offer for offer in self.optional if offer.changes_network]
        if any(asset.offer in upgrades for asset in plan.assets):
            pool.try_out([self._reinforcement(upgrades).thorough(plan).plan])

    def _tried_of_each(self) -> int:
        return 1 if len({offer.kind for offer in self.optional}) > 1 else _TRIED_PER_MOVE

    def _exchanges(self, plan: Plan, asset: Asset) -> list[Plan]:
        """The plan without the asset, and with whatever is then worth most in its place."""
        rest = plan.without(asset)
        if not self.pool.is_complete(rest):
            return self._additions(rest, [asset.offer], _TRIED_PER_MOVE, asset)
        others = [offer for offer in self.optional if offer is not asset.offer or offer.changes_network]
        if asset.offer.changes_network:
            now, without = self.evaluator.scored(plan), self.evaluator.scored(rest)
            cost = self.evaluator.owning_score(asset)
            if not without.violation and without.objective - now.objective > cost:
                return []  # it repays its cost twice over, and `Reinforcement` tries others in its place
            # If no limit needs it, or it costs little, a unit gains about as much beside it as in its place.
            if not without.violation or cost < _CLEAR_GAIN * self.evaluator.objective.change(now.objective):
                others = [offer for offer in others if offer.changes_network]
        own = [] if asset.offer in others else self._additions(rest, [asset.offer], _TRIED_PER_MOVE, asset)
        if asset.offer not in others and len(free := plan.free_sites(asset.offer)) <= _FEW_SITES:
            own += [plan.replacing(asset, replace(asset, site=site)) for site in free.tolist()]
        return [rest, *own, *self._additions(rest, others, 1, asset)]

    def _takeovers(self, plan: Plan) -> list[Plan]:
        """A unit moves to the bus of one of another kind, which goes, or takes the bus that was left.

        No single move finds this, since the first unit is of little use there until the other has gone.
        """
        units = [
            asset for asset in plan.assets if asset.offer.site_kind == "bus" and asset.offer in self.optional
        ]
        plans = []
        for mover, other in permutations(units, 2):
            if other.site in plan.free_sites(mover.offer):
                moved = plan.replacing(mover, replace(mover, site=other.site))
                plans += [moved.without(other)] * self.pool.is_complete(moved.without(other))
                if mover.site in plan.free_sites(other.offer):
                    plans.append(moved.replacing(other, replace(other, site=mover.site)))
        if len(plans) > _MOST_TAKEOVERS:
            plans.sort(key=self._merit_as_it_stands)
        return plans[:_MOST_TAKEOVERS]

    def _merit_as_it_stands(self, plan: Plan) -> tuple[float, float]:
        scored = self.evaluator.scored(plan)
        return scored.violation, scored.objective

    def _slide(self) -> None:
        """Shift units to buses close by. They keep their schedules, so that a few steps tell."""
        for _ in range(_MOST_SLIDES):
            before = self.pool.best
            self.pool.try_out(promising_shifts(self.evaluator, before.plan), BRIEF)
            if not self._moved_on(before):
                return

    def _moved_on(self, before: Scored) -> bool:
        best = self.pool.best
        return best.plan.sites != before.plan.sites and beats(best, before, self._worthwhile(before))


def _counts(offer: Offer) -> range:
    return range(offer.count[0], offer.count[1] + 1)
