"""A convex model of F and the limits around a plan, from one batched evaluation.

Snapshots are independent, so nudging one unit's power in all of them at once gives every step's
derivative. The nudges are as wide as the next move may be, which smooths over the kinks of |U - 1|.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from gridbrace.arrays import Bools, Floats, Ints
from gridbrace.physics import index_kernel as rows
from gridbrace.physics.grid import Snapshots
from gridbrace.planning.evaluator import Evaluator
from gridbrace.planning.limits import Places
from gridbrace.planning.records import Plan

_NEAR = -0.01  # an overshoot above this is worth watching


def widened(watch: Places, evaluator: Evaluator, snapshots: Snapshots) -> Places:
    """Only places that have been the worst at some step near a limit are modelled: add those seen here."""
    near = evaluator.limits.overshoot(snapshots) > _NEAR
    worst = snapshots.values[[rows.LOWEST_AT, rows.HIGHEST_AT, rows.LOADING_AT]]
    return Places(*(np.union1d(watch[kind], worst[kind][near[kind]].astype(np.int64)) for kind in range(3)))


@dataclass(frozen=True, eq=False)
class LocalModel:
    """Steps run through all days. A step's controls are each unit's kW, then each unit's kvar if allowed."""

    controls: Floats  # (steps, controls): where the model is centred
    gradient: Floats  # of F without purchases, wear and capital
    hessian: Floats  # (steps, controls, controls), positive semi-definite
    import_kw: Floats
    import_slope: Floats
    overshoot_term: Ints  # which term of the excess each linear limit belongs to
    overshoot: Floats  # (linear limits, steps)
    overshoot_slope: Floats
    current_term: Ints
    current: Floats  # (terminals, 2, steps): the parts of a current whose magnitude may reach 1
    current_slope: Floats
    solved: Bools  # per step: every nudge converged
    import_weight: Floats  # (days, steps): what one more kW of import adds to the step's rate

    def error(self, evaluator: Evaluator, snapshots: Snapshots, change: Floats) -> Floats:
        """Per step, how much worse than foreseen the second plan is, `change` away from the first."""
        rate = evaluator.network_rate(snapshots) + self.import_weight * snapshots.import_kw
        weights = step_weights(evaluator)
        slope = self.gradient + (weights * self.import_weight.ravel())[:, None] * self.import_slope
        slope += (self.hessian @ change[..., None])[..., 0] / 2
        return np.nan_to_num((rate[1] - rate[0]).ravel() * weights - (slope * change).sum(axis=1), nan=1.0)


def controls_of(evaluator: Evaluator, plan: Plan) -> Floats:
    power = np.concatenate([plan.p_kw, plan.q_kvar]) if evaluator.storage.reactive_power else plan.p_kw
    return power.reshape(len(power), -1).T


def step_weights(evaluator: Evaluator) -> Floats:
    return np.repeat(evaluator.days.probability / evaluator.days.steps, evaluator.days.steps)


def local_model(evaluator: Evaluator, plan: Plan, nudge_kw: Floats, watch: Places) -> LocalModel:
    """`nudge_kw` is per step."""
    days, limits, controls = evaluator.days, evaluator.limits, controls_of(evaluator, plan)
    count, units = controls.shape[1], len(plan.buses)
    first, second = np.array(list(combinations(range(count), 2)), np.int64).reshape(-1, 2).T
    ways = np.concatenate([np.eye(count), np.eye(count)[first] + np.eye(count)[second]])
    nudges = np.concatenate([np.zeros((1, count)), ways, -ways])[..., None] * nudge_kw
    power = (controls.T + nudges).reshape(len(nudges), count, *days.import_per_kwh.shape)
    q_kvar = power[:, units:] if count > units else np.zeros(power.shape)
    probes = Plan(
        np.tile(plan.buses, (len(power), 1)), plan.energy_kwh, plan.power_kw, power[:, :units], q_kvar
    )
    snapshots = evaluator.solve(probes, watch.rows(evaluator.grid))

    def centre_and_slope(values: Floats) -> tuple[Floats, Floats]:
        flat = values.reshape(*values.shape[:-2], len(controls))
        rise = flat[..., 1 : 1 + count, :] - flat[..., 1 + len(ways) : 1 + len(ways) + count, :]
        return flat[..., 0, :], np.nan_to_num(rise / (2 * nudge_kw)).swapaxes(-1, -2)

    # Import is linear but for the losses, whose curvature is paid at the price of the side it is on.
    rate, import_kw = evaluator.network_rate(snapshots), snapshots.import_kw
    price = np.where(import_kw[0] > 0, days.import_per_kwh, days.export_per_kwh)
    import_weight = evaluator.weights.cost * 24 * price
    curved = (rate + import_weight * import_kw).reshape(len(nudges), -1)
    bend = np.nan_to_num(curved[1 : 1 + len(ways)] + curved[1 + len(ways) :] - 2 * curved[0]) / nudge_kw**2
    hessian = bend[:count].T[..., None] * np.eye(count)
    hessian[:, first, second] = hessian[:, second, first] = (bend[count:] - bend[first] - bend[second]).T / 2
    values, vectors = np.linalg.eigh(hessian * step_weights(evaluator)[:, None, None])

    voltages, currents = limits.at(watch, snapshots.watched)
    hot_voltages, hot_currents = limits.at(limits.hot_spots, snapshots.hot)
    given = np.isfinite([limits.import_kw, limits.export_kw])
    overshoots = np.concatenate([voltages, limits.substation(import_kw)[given], hot_voltages])
    # Watched places of one kind share a term of the excess, as only the worst counts. Others have their own.
    own = np.ones(len(overshoots) - len(voltages) + len(hot_currents), np.int64)
    terms = np.repeat(np.arange(3 + len(own)), [len(watch.low), len(watch.high), len(currents), *own])
    is_current = (terms == 2) | (np.arange(len(terms)) >= len(terms) - len(hot_currents))
    return LocalModel(
        controls,
        centre_and_slope(rate)[1] * step_weights(evaluator)[:, None],
        (vectors * values.clip(0)[:, None]) @ vectors.swapaxes(1, 2),
        *centre_and_slope(import_kw),
        terms[~is_current],
        *centre_and_slope(overshoots),
        terms[is_current],
        *centre_and_slope(np.concatenate([currents, hot_currents])),
        snapshots.converged.all(axis=0).ravel(),
        import_weight,
    )
