"""Choosing the sites: every site set when they are few, else by adding, moving and dropping units."""

from contextlib import closing
from dataclasses import replace
from itertools import combinations
from math import comb

import numpy as np

from gridbrace.arrays import Bools, Floats
from gridbrace.physics.compiling import map_threads
from gridbrace.planning.evaluator import Evaluator
from gridbrace.planning.ranking import beats, first_of
from gridbrace.planning.records import Plan, Progress, Scored
from gridbrace.planning.refinement import BRIEF, FINE, ROUGH, Effort, opening_plan, refine
from gridbrace.planning.screening import promising_additions, promising_shifts
from gridbrace.planning.sizing import candidate_buses, pinned_buses, sizing_scale

MOST_ENUMERATED = 64
FINALISTS = 6  # the plan and its runners-up
_TRIED_PER_MOVE = 2
_VESTIGE = 2e-3  # of `sizing_scale`
_MOST_ROUNDS, _MOST_SLIDES = 3, 6
_WORTHWHILE = 2e-3  # of what storage changes in F: a round that gains less is the last
_CLEAR_GAIN = 1e-2  # likewise: a smaller one does not displace the answer that is the same for every seed

Sites = tuple[int, ...]


class SiteSearch:
    """Keeps the best plan found at each site set. What is tried never depends on the number of threads."""

    def __init__(self, evaluator: Evaluator, progress: Progress) -> None:
        self.evaluator, self.progress = evaluator, progress
        study = evaluator.study
        self.pinned, self.candidates = pinned_buses(study), candidate_buses(study)
        self.fewest = max(study.settings.storage.units[0], len(self.pinned))
        self.most = min(study.settings.storage.units[1], len(self.candidates))
        self.free = self.candidates[len(self.pinned) :]
        self.counts = range(self.fewest - len(self.pinned), self.most - len(self.pinned) + 1)
        self.enumerates = sum(comb(len(self.free), count) for count in self.counts) <= MOST_ENUMERATED
        self.pool: dict[Sites, Scored] = {}
        self.finished: set[Sites] = set()
        self.outdated: set[Sites] = set()  # scored before the last days were added
        self.vestigial: set[Sites] = set()  # in truth a smaller site set

    def run(self, start: Scored) -> list[Scored]:
        """The best site sets, best first. The first is no worse than `start`."""
        if self.enumerates:
            chosen = (buses for count in self.counts for buses in combinations(self.free, count))
            self._try(
                [opening_plan(self.evaluator, np.array([*self.pinned, *buses], np.int64)) for buses in chosen]
            )
        else:
            self._build_up()
            self._improve()
        best = self._restart(self._settle(FINALISTS)[0])
        found = refine(self.evaluator, start.plan, FINE)
        if beats(found, best, _CLEAR_GAIN * abs(1 - best.objective)) or beats(start, best):
            self._keep(found)
            self.finished.add(found.plan.sites)
            if not self.enumerates:
                self._improve()
        return self._settle(FINALISTS)

    def add_days(self, evaluator: Evaluator) -> list[Scored]:
        """Go on with days appended whose limits must hold too. The old scores are now lower bounds."""
        before, added = self._ranked()[0], len(evaluator.days.names) - len(self.evaluator.days.names)
        self.evaluator, self.finished, self.outdated = evaluator, set(), set(self.pool)
        self.vestigial = set()
        for sites, scored in self.pool.items():
            p_kw, q_kvar = (
                np.pad(a, ((0, 0), (0, added), (0, 0))) for a in (scored.plan.p_kw, scored.plan.q_kvar)
            )
            self.pool[sites] = replace(scored, plan=replace(scored.plan, p_kw=p_kw, q_kvar=q_kvar))
        if not self.enumerates and beats(before, self._settle(2)[0], _WORTHWHILE * abs(1 - before.objective)):
            self._improve()
        return self._settle(FINALISTS)

    def _ranked(self) -> list[Scored]:
        """Leaves out the site sets that were only a stage on the way to the fewest units allowed."""
        left = [scored for sites, scored in self.pool.items() if len(sites) >= self.fewest]
        left = [scored for scored in left if scored.plan.sites not in self.vestigial]
        ranked: list[Scored] = []
        while left and len(ranked) < FINALISTS:
            ranked.append(left.pop(first_of(left)))
        return ranked

    def _refine(self, starts: list[Plan], effort: Effort, stage: str) -> None:
        with closing(map_threads(lambda start: refine(self.evaluator, start, effort), starts)) as results:
            for done, scored in enumerate(results, 1):
                self._keep(scored)
                self.progress(stage, done, len(starts))

    def _keep(self, scored: Scored) -> None:
        """Where sizes may be 0, a unit that has shrunk to nothing is a plan without it."""
        plan, storage = scored.plan, self.evaluator.storage
        self.pool[plan.sites] = scored
        self.outdated.discard(plan.sites)
        self.vestigial.discard(plan.sites)
        tiny = self._negligible(plan.power_kw, storage.power_kw)
        if not storage.reactive_power:  # else an inverter alone is of use
            tiny |= self._negligible(plan.energy_kwh, storage.energy_kwh)
        tiny &= ~np.isin(plan.buses, self.pinned)
        if tiny.any() and (~tiny).sum() >= self.fewest:
            slim = self.evaluator.scored(plan.take(~tiny))
            sites = slim.plan.sites
            if slim.violation <= scored.violation:
                self.vestigial.add(plan.sites)
                if sites not in self.pool or sites in self.outdated or beats(slim, self.pool[sites]):
                    self._keep(slim)

    def _negligible(self, sizes: Floats, bounds: tuple[float, float]) -> Bools:
        low, high = bounds
        return sizes < (0 if low else _VESTIGE * sizing_scale(self.evaluator.study, high))

    def _try(self, starts: list[Plan], effort: Effort = ROUGH) -> list[Scored]:
        distinct = {start.sites: start for start in reversed(starts)}
        new = [start for sites, start in distinct.items() if sites not in self.pool or sites in self.outdated]
        self._refine(new[::-1], effort, "Trying sites")
        return [self.pool[start.sites] for start in starts]

    def _settle(self, places: int) -> list[Scored]:
        while rough := [one.plan for one in self._ranked()[:places] if one.plan.sites not in self.finished]:
            self._refine(rough, FINE, "Refining the best sites")
            self.finished.update(plan.sites for plan in rough)
        return self._ranked()

    def _restart(self, best: Scored) -> Scored:
        """Sizes tend to stay near where a refinement began, so the winner begins again from two others."""
        starts = [opening_plan(self.evaluator, best.plan.buses, scale) for scale in (1, 2)]
        results = [best, *map_threads(lambda start: refine(self.evaluator, start, FINE), starts)]
        self._keep(results[first_of(results)])
        return self._ranked()[0]

    def _additions(self, plan: Plan, count: int, without: int = -1) -> list[Plan]:
        return promising_additions(self.evaluator, plan, self.free[self.free != without])[:count]

    def _build_up(self) -> None:
        (current,) = self._try([opening_plan(self.evaluator, self.pinned)])
        while len(current.plan.buses) < self.most:
            tried = self._try(self._additions(current.plan, 2 * _TRIED_PER_MOVE))
            best = tried[first_of(tried)]
            if len(current.plan.buses) >= self.fewest and not beats(best, current):
                break
            current = best

    def _improve(self) -> None:
        self._slide()
        for _ in range(_MOST_ROUNDS):
            before = self._settle(2)[0]
            for bus in np.setdiff1d(before.plan.buses, self.pinned):
                plan = self._ranked()[0].plan
                if bus in plan.buses:  # drop it, or build it afresh where it is worth most
                    rest = plan.take(plan.buses != bus)
                    dropped = [rest] if len(rest.buses) >= self.fewest else []
                    self._try([*dropped, *self._additions(rest, _TRIED_PER_MOVE, without=bus)])
            plan = self._ranked()[0].plan
            if len(plan.buses) < self.most:
                self._try(self._additions(plan, _TRIED_PER_MOVE))
            if not self._moved_on(before):
                return
            self._slide()

    def _slide(self) -> None:
        """Shift units to buses close by. They keep their schedules, so that a few steps tell."""
        for _ in range(_MOST_SLIDES):
            before = self._ranked()[0]
            self._try(promising_shifts(self.evaluator, before.plan, self.free), BRIEF)
            if not self._moved_on(before):
                return

    def _moved_on(self, before: Scored) -> bool:
        best = self._ranked()[0]
        return best.plan.sites != before.plan.sites and beats(
            best, before, _WORTHWHILE * abs(1 - before.objective)
        )
