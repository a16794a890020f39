"""The best plan found so far at each set of sites."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from gridbrace.physics.threads import map_threads
from gridbrace.planning.dispatch.refinement import BRIEF, FINE, GLANCE, ROUGH, Effort, refine
from gridbrace.planning.evaluator import Evaluator, Scored, beats, best_of
from gridbrace.planning.plan import Plan, Sites
from gridbrace.progress import Progress, no_progress

FINALISTS = 6  # the plan and its runners-up
_WORTH_A_SITE = 1e-4  # of the objective's scale: what one unit more must gain
_LOOKED_AT_CLOSELY = 8  # of many site sets at least, after a glance at them all
_LARGE_PLAN = 4  # controlled assets: with more, a move changes little of the plan, and a glance tells more
_AFTER_A_GLANCE = replace(ROUGH, iterations=(1, *ROUGH.iterations[1:]))
# A close refinement gains a few percent of what a plan changes. Plans further behind are left rough.
_WITHIN_REACH, _ROUGH_ERROR = 0.1, 5e-3
_GLANCE_DOUBT = 2  # times as far, after a glance


class Pool:
    """What is tried never depends on the number of threads."""

    def __init__(self, evaluator: Evaluator, progress: Progress) -> None:
        self.evaluator, self.progress = evaluator, progress
        self.plans: dict[Sites, Scored] = {}
        self.finished: set[Sites] = set()  # refined closely
        self.outdated: set[Sites] = set()  # scored before the problem last changed
        self.vestigial: set[Sites] = set()  # in truth a smaller site set

    @property
    def best(self) -> Scored:
        return self.ranked(1)[0]

    def ranked(self, places: int = FINALISTS) -> list[Scored]:
        """Leaves out the site sets that were only a stage on the way to the fewest units allowed."""
        left = [
            one
            for sites, one in self.plans.items()
            if sites not in self.vestigial and self.is_complete(one.plan)
        ]
        return _ranked(left, places, _WORTH_A_SITE * self.evaluator.objective.scale)

    def is_complete(self, plan: Plan) -> bool:
        return all(plan.taken_from(offer) >= offer.count[0] for offer in self.evaluator.offers)

    def try_out(self, starts: list[Plan], effort: Effort = ROUGH) -> list[Scored]:
        """Refine those whose sites are new. Of two starts with the same sites, the first is used."""
        distinct = {start.sites: start for start in reversed(starts)}
        new = [
            start for sites, start in distinct.items() if sites not in self.plans or sites in self.outdated
        ]
        new.reverse()
        if effort is ROUGH and new:
            self._refine(new, GLANCE, "Trying sites")
            is_large = max(len(start.controlled) for start in new) > _LARGE_PLAN
            places = max(_LOOKED_AT_CLOSELY // (4 if is_large else 1), len(new) // 3)
            tried = _ranked([self.plans[start.sites] for start in new], places, 0.0)
            new, effort = [one.plan for one in tried if self._could_win(one, _GLANCE_DOUBT)], _AFTER_A_GLANCE
        self._refine(new, effort, "Trying sites")
        return [self.plans[start.sites] for start in starts]

    def run_stage(self, stage: str, moves: Sequence[Callable[[], None]]) -> None:
        """Progress counts these moves, and not each one's refinements, so that it can tell the time left."""
        progress, self.progress = self.progress, no_progress
        try:
            for done, move in enumerate(moves):
                progress(stage, done, len(moves))
                move()
        finally:
            self.progress = progress
        progress(stage, len(moves), len(moves))

    def settle(self, places: int) -> list[Scored]:
        """Refine the leaders closely, until all of the first `places` that could yet win have been."""
        while rough := [one for one in self.ranked(places) if one.plan.sites not in self.finished]:
            self._refine([one.plan for one in rough if self._could_win(one)], FINE, "Refining the best sites")
            self._refine(
                [one.plan for one in rough if one.plan.sites in self.outdated],
                BRIEF,
                "Refining the best sites",
            )
            self.finished.update(one.plan.sites for one in rough)
        return self.ranked()

    def update(self, evaluator: Evaluator) -> None:
        """Go on with days appended whose limits must hold too, or with changed rations."""
        added = len(evaluator.days.names) - len(self.evaluator.days.names)
        self.evaluator, self.finished, self.vestigial, self.outdated = (
            evaluator,
            set(),
            set(),
            set(self.plans),
        )
        for sites, scored in self.plans.items():  # the old scores are now lower bounds
            if (plan := scored.plan.with_offers(evaluator.offers)).assets:
                plan = plan.with_setpoints(np.pad(plan.setpoints, ((0, 0), (0, added), (0, 0))))
                self.plans[sites] = replace(scored, plan=plan.physical(evaluator.days))

    def keep(self, scored: Scored) -> None:
        """Where sizes may be 0, a unit that has shrunk to nothing is a plan without it."""
        plan = scored.plan
        self.plans[plan.sites] = scored
        self.outdated.discard(plan.sites)
        self.vestigial.discard(plan.sites)
        slim = plan
        for asset in plan.assets:
            if asset.offer.is_negligible(asset.sizes) and slim.taken_from(asset.offer) > asset.offer.count[0]:
                slim = slim.without(asset)
        if slim is not plan and (without := self.evaluator.scored(slim)).violation <= scored.violation:
            self.vestigial.add(plan.sites)
            if (
                slim.sites not in self.plans
                or slim.sites in self.outdated
                or beats(without, self.plans[slim.sites])
            ):
                self.keep(without)

    def _could_win(self, scored: Scored, doubt: float = 1) -> bool:
        """One that breaks limits may have stopped short of them, so only its score can rule it out."""
        best, objective = next(iter(self.ranked(1)), scored), self.evaluator.objective
        reach = _WITHIN_REACH * objective.change(best.objective) + _ROUGH_ERROR * objective.scale
        return best.violation > 0 or scored.objective < best.objective + doubt * reach

    def _refine(self, starts: list[Plan], effort: Effort, stage: str) -> None:
        if starts:
            self.progress(stage, 0, len(starts))
        with closing(map_threads(lambda start: refine(self.evaluator, start, effort), starts)) as results:
            for done, scored in enumerate(results, 1):
                self.keep(scored)
                self.progress(stage, done, len(starts))


def _ranked(plans: list[Scored], places: int, per_asset: float) -> list[Scored]:
    objective = [one.objective + per_asset * len(one.plan.assets) for one in plans]
    violation, left, ranked = [one.violation for one in plans], list(plans), list[Scored]()
    while left and len(ranked) < places:
        first = int(best_of(np.array(objective), np.array(violation)))
        ranked.append(left.pop(first))
        del objective[first], violation[first]
    return ranked
