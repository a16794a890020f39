"""A convex model of the score and the limits around a plan, by finite differences.

Snapshots are independent, so nudging one control in all of them at once gives every step's derivative from
one batch. The nudges are as wide as the next move may be, which smooths over the kinks of |U - 1|.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from gridbrace.arrays import Bools, Floats, Ints
from gridbrace.physics.grid import Snapshots
from gridbrace.planning.evaluator import Evaluator
from gridbrace.planning.flows import Flows, Places
from gridbrace.planning.plan import Plan
from gridbrace.study.limits import KINDS

_FREE_LOSSES = 0.01  # of the mean price


@dataclass(frozen=True, eq=False)
class Linear:
    """Some quantities at each step, and their slopes by control."""

    value: Floats  # (..., steps)
    slope: Floats  # (..., steps, controls)


@dataclass(frozen=True, eq=False)
class LocalModel:
    """Steps run through all days. The import's cost and the assets' own are left to the convex step."""

    centre: Floats  # (steps, controls): the setpoints around which it holds
    gradient: Floats  # (steps, controls)
    hessian: Floats  # (steps, controls, controls), positive semi-definite
    import_kw: Linear
    overshoot: Linear  # of voltages and of the substation's power
    overshoot_term: Ints  # the term of the excess to which each belongs
    current: Linear  # (terminals, real or imaginary): a magnitude that may reach 1
    current_term: Ints
    solved: Bools  # per step: every nudge converged
    import_weight: Floats  # (days, steps): what one more kW of import adds to the step's rate
    loss_weight: Floats  # likewise for a kW of losses, apart from the import that they cause

    @property
    def coupling(self) -> Floats:
        """The Hessian scaled to a diagonal of ones."""
        roots = _outer_roots(self.hessian)
        unit = np.broadcast_to(np.eye(roots.shape[-1]), roots.shape).copy()
        return np.divide(self.hessian, roots, out=unit, where=roots > 0)

    def error(self, evaluator: Evaluator, before_and_after: Snapshots, change: Floats) -> Floats:
        """Per step, how much worse than foreseen the second plan scores, `change` away from the first."""
        rate = evaluator.index_rate(before_and_after) + self.loss_weight * before_and_after.loss_kw
        rate += self.import_weight * before_and_after.import_kw
        weights = step_weights(evaluator)
        slope = self.gradient + (weights * self.import_weight.ravel())[:, None] * self.import_kw.slope
        foreseen = ((slope + (self.hessian @ change[..., None])[..., 0] / 2) * change).sum(axis=1)
        return np.nan_to_num((rate[1] - rate[0]).ravel() * weights - foreseen, nan=evaluator.objective.scale)


def by_step(plan: Plan) -> Floats:
    """The setpoints as (steps of all days, controls)."""
    setpoints = plan.setpoints
    return setpoints.reshape(len(setpoints), -1).T


def step_weights(evaluator: Evaluator) -> Floats:
    """From each step's rate to its part of the score."""
    return np.repeat(evaluator.days.probability / evaluator.days.steps, evaluator.days.steps)


def _loss_weight(evaluator: Evaluator, import_weight: Floats) -> Floats:
    """Where losses cost nothing, as during unpaid export, a small weight keeps kvar from flowing in vain."""
    per_price = evaluator.objective.money * 24
    weight = per_price * evaluator.prices.lost
    are_free = (import_weight == 0) & (weight == 0) & (not evaluator.objective.losses)
    return np.where(are_free, _FREE_LOSSES * per_price * abs(evaluator.days.import_per_kwh).mean(), weight)


class _Stencil:
    """The centre, a nudge up along each control, the same down, and then along pairs of controls.

    A pair is nudged both ways, or only up if the score `is_smooth`: the losses are all but quadratic.
    """

    def __init__(self, controls: int, nudge_kw: Floats, with_pairs: bool, is_smooth: bool) -> None:
        self.controls, self.nudge_kw, self.is_smooth, axes = controls, nudge_kw, is_smooth, np.eye(controls)
        self.first, self.second = (
            np.array(list(combinations(range(controls * with_pairs), 2)), np.int64).reshape(-1, 2).T
        )
        pairs = axes[self.first] + axes[self.second]
        self.moves = np.concatenate(
            [np.zeros((1, controls)), axes, -axes, pairs, *[-pairs] * (not is_smooth)]
        )

    def points(self, centre: Floats) -> Floats:
        """(points, controls, steps)."""
        return centre.T + self.moves[..., None] * self.nudge_kw

    def _split(self, values: Floats) -> list[Floats]:
        """The centre, up, down, the pairs up, and the pairs down."""
        flat = values.reshape(*values.shape[:-2], len(self.nudge_kw))
        return np.split(flat, np.cumsum([1, self.controls, self.controls, len(self.first)]), axis=-2)

    def linear(self, values: Floats) -> Linear:
        """Central differences of (..., points, days, steps) values."""
        centre, up, down, *_ = self._split(values)
        return Linear(centre[..., 0, :], np.nan_to_num((up - down) / (2 * self.nudge_kw)).swapaxes(-1, -2))

    def hessian(self, values: Floats) -> Floats:
        """The second difference along i + j is H_ii + 2 H_ij + H_jj."""
        (centre, up, down, pair_up, pair_down), first, second = self._split(values), self.first, self.second
        mixed = pair_up - up[first] - up[second] + centre
        if not self.is_smooth:
            mixed = (mixed + pair_down - down[first] - down[second] + centre) / 2
        hessian = np.nan_to_num((up + down - 2 * centre) / self.nudge_kw**2).T[..., None] * np.eye(
            self.controls
        )
        hessian[:, first, second] = hessian[:, second, first] = np.nan_to_num(mixed / self.nudge_kw**2).T
        return hessian


def local_model(
    evaluator: Evaluator, plan: Plan, nudge_kw: Floats, watch: Places, coupling: Floats | None = None
) -> LocalModel:
    """`nudge_kw` is per step. Only the limits at the places watched, and at the hot spots, are modelled.

    The pairs of n controls take n^2 flows, and the controls alone 2n. How two controls interact is mostly
    the network's doing and changes slowly, so an earlier model's `coupling` can stand in for the pairs.
    """
    centre, weights = by_step(plan), step_weights(evaluator)
    stencil = _Stencil(centre.shape[1], nudge_kw, coupling is None, not evaluator.objective.needs_indices)
    points = stencil.points(centre).reshape(-1, *plan.setpoints.shape)
    flows = evaluator.near(plan, len(points), watch).solve(plan.with_setpoints(points), watch)

    # Import is linear but for the losses, whose curvature is paid at the price of the side it is on.
    import_kw = flows.snapshots.import_kw
    import_weight = evaluator.objective.money * 24 * evaluator.prices.at(import_kw[0])
    loss_weight = _loss_weight(evaluator, import_weight)
    rate = evaluator.index_rate(flows.snapshots) + loss_weight * flows.snapshots.loss_kw
    hessian = stencil.hessian(rate + import_weight * import_kw) * weights[:, None, None]

    overshoots, overshoot_term, currents, current_term = _limits(flows, watch)
    return LocalModel(
        centre=centre,
        gradient=stencil.linear(rate).slope * weights[:, None],
        hessian=_without_negative_curvature(hessian)
        if coupling is None
        else coupling * _outer_roots(hessian),
        import_kw=stencil.linear(import_kw),
        overshoot=stencil.linear(overshoots),
        overshoot_term=overshoot_term,
        current=stencil.linear(currents),
        current_term=current_term,
        solved=flows.snapshots.converged.all(axis=0).ravel(),
        import_weight=import_weight,
        loss_weight=loss_weight,
    )


def _outer_roots(hessian: Floats) -> Floats:
    """sqrt(H_ii H_jj)."""
    roots = np.sqrt(np.diagonal(hessian, axis1=1, axis2=2).clip(0))
    return roots[:, :, None] * roots[:, None]


def _without_negative_curvature(hessian: Floats) -> Floats:
    values, vectors = np.linalg.eigh(hessian)
    return (vectors * values.clip(0)[:, None]) @ vectors.swapaxes(1, 2)


def _limits(flows: Flows, watch: Places) -> tuple[Floats, Ints, Floats, Ints]:
    """Watched places of one kind share a term of the excess, as only the worst counts. No others do."""
    assert flows.watched
    assert flows.hot_spots
    limits = flows.grid.limits
    substation = flows.overshoot[KINDS.index("import") :][np.isfinite([limits.import_kw, limits.export_kw])]
    low, high, loading, first_own = range(4)
    single = np.concatenate([substation, flows.hot_spots.voltage_overshoot])
    own = first_own + np.arange(len(single) + len(flows.hot_spots.current))
    return (
        np.concatenate([flows.watched.voltage_overshoot, single]),
        np.r_[np.repeat([low, high], [len(watch.low), len(watch.high)]), own[: len(single)]],
        np.concatenate([flows.watched.current, flows.hot_spots.current]),
        np.r_[np.full(len(watch.terminals), loading), own[len(single) :]],
    )
