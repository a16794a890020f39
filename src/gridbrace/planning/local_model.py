"""A convex model of F and the limits around a plan, from one batched evaluation.

Snapshots are independent, so nudging one unit's power in all of them at once gives every step's
derivative. The nudges are as wide as the next move may be, which smooths over the kinks of |U - 1|.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from gridbrace.arrays import Bools, Floats, Ints
from gridbrace.physics import index_kernel as rows
from gridbrace.physics.grid import NOTHING, Snapshots
from gridbrace.planning.evaluator import Evaluator
from gridbrace.planning.records import Plan

_NEAR = -0.01  # an overshoot above this is worth watching


@dataclass(frozen=True, eq=False)
class Watch:
    """The nodes and branch terminals that have been the worst at some step. Only these are modelled."""

    low: Ints
    high: Ints
    terminals: Ints

    @classmethod
    def of_units(cls, evaluator: Evaluator, plan: Plan) -> "Watch":
        positions = evaluator.grid.circuit.bus_position[plan.buses]
        return cls(positions, positions, NOTHING)

    def widened(self, evaluator: Evaluator, snapshots: Snapshots) -> "Watch":
        near = evaluator.limits.overshoot(snapshots) > _NEAR
        places = snapshots.values[[rows.LOWEST_AT, rows.HIGHEST_AT, rows.LOADING_AT]]
        known = (self.low, self.high, self.terminals)
        return Watch(
            *(np.union1d(known[kind], places[kind][near[kind]].astype(np.int64)) for kind in range(3))
        )

    def __len__(self) -> int:
        return len(self.low) + len(self.high) + len(self.terminals)


@dataclass(frozen=True, eq=False)
class LocalModel:
    """Steps run through all days. A step's controls are each unit's kW, then each unit's kvar if allowed."""

    controls: Floats  # (steps, controls): where the model is centred
    gradient: Floats  # of F without purchases, wear and capital
    hessian: Floats  # (steps, controls, controls), positive semi-definite
    import_kw: Floats
    import_slope: Floats
    limit_kind: Ints  # of each linear limit, as an index into `limits.KINDS`
    overshoot: Floats  # (linear limits, steps)
    overshoot_slope: Floats
    current: Floats  # (terminals, 2, steps): the parts of a current whose magnitude may reach 1
    current_slope: Floats
    solved: Bools  # per step: every nudge converged
    import_weight: Floats  # (days, steps): what one more kW of import adds to the step's rate

    def error(self, evaluator: Evaluator, snapshots: Snapshots, change: Floats) -> Floats:
        """Per step, by how much the second plan of `snapshots`, `change` away from the first, did worse than foreseen."""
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


def local_model(evaluator: Evaluator, plan: Plan, nudge_kw: Floats, watch: Watch) -> LocalModel:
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
    snapshots = evaluator.solve(
        probes, np.r_[watch.low, watch.high, evaluator.grid.loading_rows(watch.terminals)]
    )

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

    low, high, currents = np.split(snapshots.watched, np.cumsum([len(watch.low), len(watch.high)]))
    overshoots = [limits.undervoltage(low), limits.overvoltage(high), limits.substation(import_kw)]
    kinds = np.r_[np.zeros(len(low), np.int64), np.ones(len(high), np.int64), 3, 4]
    given = np.r_[np.ones(len(kinds) - 2, bool), np.isfinite([limits.import_kw, limits.export_kw])]
    return LocalModel(
        controls,
        centre_and_slope(rate)[1] * step_weights(evaluator)[:, None],
        (vectors * values.clip(0)[:, None]) @ vectors.swapaxes(1, 2),
        *centre_and_slope(import_kw),
        kinds[given],
        *centre_and_slope(np.concatenate(overshoots)[given]),
        *centre_and_slope(currents.reshape(len(watch.terminals), 2, *import_kw.shape) / limits.loading),
        snapshots.converged.all(axis=0).ravel(),
        import_weight,
    )
