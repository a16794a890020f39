"""Sequential convex programming in a trust region, with an exact penalty for the limits.

Each iteration is the textbook's (Fletcher's Sl1QP):

1. Build a convex model of the score and the limits around the present plan.
2. Minimise it within the trust region.
3. Judge the move by the true *merit*, score + price * excess, and backtrack along it if that is better.
4. Shrink the region where the model predicted poorly, and widen it elsewhere.

Two things differ. Every step of time has its own radius, so that a kink in one hour does not slow the
others. And days that nothing couples are separate *problems*, which share a programme but not its verdict.
"""

from dataclasses import dataclass

import numpy as np

from gridbrace.arrays import Bools, Floats, Ints
from gridbrace.assets.variables import EITHER
from gridbrace.planning.dispatch.convex_step import MARGIN, Move, convex_step
from gridbrace.planning.dispatch.freedom import Freedom
from gridbrace.planning.dispatch.local_model import LocalModel, by_step, local_model
from gridbrace.planning.evaluator import Evaluator, best_of
from gridbrace.planning.flows import Flows, Places
from gridbrace.planning.plan import Plan

STAY, FULL_MOVE = 0, 1
_SHARES = np.array([0.0, 1.0, 0.6, 0.3, 0.1])  # of a move; one batch tries them all
_FEW_SHARES = np.array([0.0, 1.0, 0.4])  # on a large network, where these flows are most of the work
_SHRINK, _GROW = 0.4, 2.0  # gentler than the usual 1/4, since only the steps at fault shrink
_SMALLEST_RADIUS = 1e-3  # of the largest rating: narrower nudges would measure the flow's tolerance
_PRICE_SAFETY = 3  # the penalty is exact only above the largest multiplier, which the next move may raise
_LEAST_PRICE = (
    0.05  # of the objective's scale: keeps a move from running far past limits that it did not model
)
_EXTRA_ITERATIONS = 25  # granted to a problem that is outside the limits and still nearing them
_NEARING = 0.9  # it is, if the model expects less than this share of the excess to remain
_PATIENCE = 2  # small gains in a row that end a problem; one more if the last move was rejected outright
_PATIENCE_WHILE_NEARING = 6
# Iterations between two measurements of how the controls interact. That of the losses hardly changes. The
# indices' does, and is measured as often as keeps the flows in proportion to the number of controls.
_SMOOTH_PAIRS_EVERY, _CONTROLS_PER_PAIRS = 8, 4


@dataclass(frozen=True, eq=False)
class Descended:
    plan: Plan
    limit_price: Floats  # per day: a price on excess that makes the limits worth keeping
    is_convex: bool  # nothing was met that could hide a better plan far from this one
    has_converged: bool


@dataclass(frozen=True, eq=False)
class _LineSearch:
    """The trial plans along a move. Arrays are by (trials, problems), and by steps where they say so."""

    trials: Plan
    flows: Flows
    objective: Floats
    violation: Floats
    step_excess: Floats  # times the hours, against half the margin that the move aimed for
    price: Floats  # per problem

    @property
    def merit(self) -> Floats:
        return self.objective + self.price * self.step_excess.sum(axis=2)

    @property
    def accepted(self) -> Ints:
        """Per problem, the trial of least merit."""
        return self.merit.argmin(axis=0)


class TrustRegion:
    def __init__(self, evaluator: Evaluator, start: Plan, freedom: Freedom, radius_kw: float) -> None:
        self.evaluator, self.freedom, self.plan = evaluator, freedom, start
        days, self.coupled = evaluator.days, freedom.couples_days
        self.problem_of_day = np.arange(len(days.names)) * (not self.coupled)
        self.radius_kw = np.full(days.import_per_kwh.shape, radius_kw)
        self.directions = np.full((*self.radius_kw.shape, len(start.assets)), EITHER)
        controls, self.is_smooth = len(start.setpoints), not evaluator.objective.needs_indices
        self.coupling = np.zeros((*self.radius_kw.shape, controls, controls))
        self.pairs_every = _SMOOTH_PAIRS_EVERY if self.is_smooth else -(-controls // _CONTROLS_PER_PAIRS)
        if freedom.directions is not None:
            self.directions[:] = freedom.directions

        problems = self.problem_of_day.max() + 1
        self.running, self.nearing_limits = np.ones((2, problems), bool)
        self.small_gains = np.zeros(problems, np.int64)
        self.least_price = _LEAST_PRICE * evaluator.objective.scale * days.probability.max()
        self.price = np.full(problems, self.least_price)

        flows = evaluator.solve(start)
        buses = [asset.site for asset in start.assets if asset.offer.site_kind == "bus"]
        own_phases = flows.grid.phases_of(buses)
        self.watch = flows.widened(Places(own_phases, own_phases))
        # The iterates may step outside the limits. The answer is the best plan seen, feasible first.
        self.best = start
        (self.best_objective,), (self.best_violation,) = self._scores(evaluator, start, flows)

    def run(self, iterations: int, tolerance: float) -> Descended:
        """`tolerance` is a gain in score that counts as small."""
        has_converged = True
        for iteration in range(iterations + _EXTRA_ITERATIONS):
            if iteration >= iterations:
                has_converged &= not self.running.any()
                self.running &= self.nearing_limits & (self.best_violation > 0)
            if not self.running.any():
                break
            self._iterate(
                np.flatnonzero(self.running), tolerance, with_pairs=iteration % self.pairs_every == 0
            )
        prices = self.evaluator.prices
        is_convex = self.is_smooth and not self.directions.any() and not (prices.sold > prices.bought).any()
        return Descended(self.best, self.price[self.problem_of_day], is_convex, has_converged)

    def _iterate(self, problems: Ints, tolerance: float, with_pairs: bool) -> None:
        days = np.flatnonzero(self.running[self.problem_of_day])
        evaluator, plan = self.evaluator.on_days(days), self.plan.on_days(days)
        radius_kw, directions = (
            self.radius_kw[days].ravel(),
            self.directions[days].reshape(-1, len(plan.assets)),
        )

        coupling = None if with_pairs else np.concatenate(self.coupling[days])
        model = local_model(evaluator, plan, radius_kw / 2, self.watch, coupling)
        if with_pairs:
            self.coupling[days] = model.coupling.reshape(len(days), *self.coupling.shape[1:])
        if not model.solved.all():  # a nudge went beyond what the network can carry
            self.radius_kw[days] *= np.where(model.solved, 1, _SHRINK).reshape(len(days), -1)
            return
        move = convex_step(evaluator, plan, model, radius_kw, directions, self.freedom)
        if move is None:
            self.radius_kw[days] *= _SHRINK
            return
        self.directions[days] = move.directions.reshape(len(days), -1, len(plan.assets))

        search = self._line_search(evaluator, plan, move, len(problems))
        self.plan = self._with_trials(self.plan, days, search.trials, search.accepted)
        self.price[problems] = search.price
        self._keep_best(problems, days, search)

        expected = move.excess.reshape(len(problems), -1) * evaluator.days.step_hours
        unforeseen = search.price[:, None] * (search.step_excess[FULL_MOVE] - expected).clip(0)
        # A move that met a limit which the model lacked says nothing of the radius, or of convergence.
        met_new_limit = self._widen_watch(search.flows) & unforeseen.any(axis=1)
        self.radius_kw[days] = self._next_radius(
            evaluator, model, move, search, unforeseen, met_new_limit, radius_kw
        )
        is_inside = abs(by_step(move.plan) - model.centre).max(axis=1) < 0.9 * radius_kw
        is_stationary = self.is_smooth & is_inside.reshape(len(problems), -1).all(axis=1)
        self._test_convergence(problems, search, expected, met_new_limit, is_stationary, tolerance)

    def _line_search(self, evaluator: Evaluator, plan: Plan, move: Move, problems: int) -> _LineSearch:
        trials = plan.towards(move.plan, _FEW_SHARES if evaluator.solver.is_large else _SHARES)
        flows = evaluator.solve(trials)
        excess = flows.excess(MARGIN / 2).reshape(trials.count, problems, -1) * evaluator.days.step_hours
        multiplier = move.limit_price.reshape(problems, -1).max(axis=1)
        price = np.maximum(_PRICE_SAFETY * multiplier, self.least_price)
        return _LineSearch(trials, flows, *self._scores(evaluator, trials, flows), excess, price)

    def _widen_watch(self, flows: Flows) -> bool:
        before, self.watch = self.watch, flows.widened(self.watch)
        return self.watch.size > before.size

    def _next_radius(
        self,
        evaluator: Evaluator,
        model: LocalModel,
        move: Move,
        search: _LineSearch,
        unforeseen: Floats,
        met_new_limit: Bools,
        radius_kw: Floats,
    ) -> Floats:
        """The ratio test: a step shrinks if its error exceeds its share of the predicted gain."""
        change_kw = by_step(move.plan) - model.centre
        error = model.error(evaluator, search.flows.snapshots, change_kw).reshape(unforeseen.shape)
        actual_gain = search.merit[STAY] - search.merit[FULL_MOVE]
        predicted_gain = (actual_gain + (error + unforeseen).sum(axis=1)).clip(0)
        blamed = error + unforeseen * ~met_new_limit[:, None]
        is_poor = blamed > predicted_gain[:, None] / unforeseen.shape[-1]
        wanted_kw = np.where(is_poor.ravel(), _SHRINK, _GROW) * abs(change_kw).max(axis=1)
        radius_kw = np.clip(wanted_kw, _SHRINK * radius_kw, _GROW * radius_kw)
        return np.maximum(radius_kw, _SMALLEST_RADIUS * self.plan.rating_kw).reshape(-1, evaluator.days.steps)

    def _test_convergence(
        self,
        problems: Ints,
        search: _LineSearch,
        expected: Floats,
        met_new_limit: Bools,
        is_stationary: Bools,
        tolerance: float,
    ) -> None:
        """Where the model is accurate and the region did not hold the move back, one small gain will do."""
        accepted = search.accepted, np.arange(len(problems))
        gain, violation = search.merit[STAY] - search.merit[accepted], search.violation[accepted]
        # Far outside the limits the merit is large, and a gain must be large too.
        least_gain = tolerance * (1 + search.price * violation / self.evaluator.objective.scale)
        is_small = (gain < least_gain) & ~met_new_limit
        self.small_gains[problems] = np.where(is_small, self.small_gains[problems] + 1, 0)
        nearing = (violation > 0) & (expected.sum(axis=1) < _NEARING * search.step_excess[STAY].sum(axis=1))
        self.nearing_limits[problems] = nearing | met_new_limit
        patience = np.where(is_stationary, 1, _PATIENCE + (search.accepted == STAY))
        patience = np.where(nearing, _PATIENCE_WHILE_NEARING, patience)
        self.running[problems] = self.small_gains[problems] < patience

    def _scores(self, evaluator: Evaluator, plans: Plan, flows: Flows) -> tuple[Floats, Floats]:
        """(plans, problems): each problem's part of the score, and its violation."""
        objective, violation = evaluator.day_scores(plans, flows)
        if not self.coupled:
            return objective, violation
        total = evaluator.fixed_score(plans) + objective.sum(axis=1)
        return total[:, None], violation.sum(axis=1, keepdims=True)

    def _with_trials(self, plan: Plan, days: Ints, trials: Plan, chosen: Ints) -> Plan:
        """`plan`, with each problem's days taken from its chosen trial. A choice of -1 leaves them."""
        if self.coupled:
            return trials.take(int(chosen[0])) if chosen[0] >= 0 else plan
        taken, setpoints = np.flatnonzero(chosen >= 0), plan.setpoints
        tried = np.concatenate([asset.setpoints for asset in trials.assets], axis=1)
        setpoints[:, days[taken]] = tried[chosen[taken], :, taken].swapaxes(0, 1)
        return plan.with_setpoints(setpoints)

    def _keep_best(self, problems: Ints, days: Ints, search: _LineSearch) -> None:
        objective = np.vstack([self.best_objective[problems], search.objective])
        violation = np.vstack([self.best_violation[problems], search.violation])
        winner = best_of(objective, violation), np.arange(len(problems))
        self.best = self._with_trials(self.best, days, search.trials, winner[0] - 1)
        self.best_objective[problems], self.best_violation[problems] = objective[winner], violation[winner]
