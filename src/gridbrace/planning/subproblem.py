"""One convex step: the best sizes and schedules under a local model.

SOC, ratings and the import/export kink are exact; the network's limits are linearised. Charging and
discharging in one step cannot be ruled out convexly, so steps that try it are locked to one direction.
"""

from dataclasses import dataclass

import numpy as np

from gridbrace.arrays import Bools, Floats, Ints
from gridbrace.physics.storage import filling_kw
from gridbrace.planning.conic import CONE, POSITIVE, ZERO, Programme
from gridbrace.planning.evaluator import Evaluator
from gridbrace.planning.local_model import LocalModel, step_weights
from gridbrace.planning.records import Plan
from gridbrace.planning.schedules import physical
from gridbrace.planning.sizing import SizeBounds

MARGIN = 2e-4  # how far inside each limit to aim: 2e-5 p.u., or 0.02% of a rating
CHARGING, EITHER, DISCHARGING = -1, 0, 1
IDLE_SHARE = 1e-4  # of the rating
_PENALTY = 1e3  # breaking a limit by a feeder's worth of power costs this many times what the power does
_TIE_BREAK = 1e-5  # against needless cycling, as a share of the steepest cost


@dataclass(frozen=True, eq=False)
class Move:
    plan: Plan
    locks: Ints  # (steps, units)
    excess: Floats  # per step, as the model expects it, against the limits less the margin
    limit_price: Floats  # per step: what F would gain per hour and unit of a wider limit


def convex_step(
    evaluator: Evaluator, plan: Plan, model: LocalModel, radius_kw: Floats, locks: Ints, bounds: SizeBounds
) -> Move | None:
    """`radius_kw` bounds each step's move. None if the solver fails."""
    now_kw, idle_kw = model.controls[:, : len(plan.buses)], IDLE_SHARE * plan.power_kw
    for attempt in range(3):
        found = _Subproblem(evaluator, plan, model, radius_kw, locks, bounds).solve()
        if found is None:
            return None
        move, wasting = found
        if not wasting.any():
            break
        if attempt:  # the waste has only moved on to other steps of the day
            by_day = wasting.reshape(-1, evaluator.days.steps, len(plan.buses))
            wasting = np.repeat(by_day.any(axis=1), evaluator.days.steps, axis=0)
        # Keeping the present direction leaves the present plan feasible, so no step goes uphill.
        heading_kw = np.where(abs(now_kw) > idle_kw, now_kw, move.plan.p_kw.reshape(len(plan.buses), -1).T)
        locks = np.where(wasting & (locks == EITHER), np.where(heading_kw > 0, DISCHARGING, CHARGING), locks)
    return Move(physical(evaluator.storage, move.plan), move.locks, move.excess, move.limit_price)


class _Subproblem:
    """Power is in multiples of `base_kw`, and energy in that times an hour."""

    def __init__(
        self,
        evaluator: Evaluator,
        plan: Plan,
        model: LocalModel,
        radius_kw: Floats,
        locks: Ints,
        bounds: SizeBounds,
    ) -> None:
        self.evaluator, self.plan, self.model, self.locks, self.bounds = evaluator, plan, model, locks, bounds
        self.base_kw = float(np.clip(radius_kw.max(), plan.power_kw.max(), bounds.power_kw[1].max()))
        self.centre, self.programme = model.controls / self.base_kw, Programme()
        steps, units = len(model.controls), len(plan.buses)
        self.change = self.programme.variables(*model.controls.shape)
        self.discharge = self.programme.variables(steps, units)
        self.energy, self.power = self.programme.variables(2, units)
        # No control can move further than across its whole range.
        widest_kw = np.resize(bounds.power_kw[1], model.controls.shape[1])
        self.radius_kw = radius_kw[:, None]
        self.up_kw, self.down_kw = (
            np.minimum(self.radius_kw, widest_kw + sign * model.controls) for sign in (-1, 1)
        )

    def solve(self) -> tuple[Move, Bools] | None:
        evaluator, units, base_kw = self.evaluator, len(self.plan.buses), self.base_kw
        self._sizes()
        self._batteries()
        scale, penalty = self._objective()
        slack, slack_steps, priced, priced_steps = self._limits(penalty)
        answer = self.programme.solve()
        if answer is None:
            return None
        values, multipliers = answer
        controls_kw = (self.centre + values[self.change]) * base_kw
        discharge_kw = values[self.discharge] * base_kw
        sizes = self.bounds.clip(values[self.energy] * base_kw, values[self.power] * base_kw)
        wasting = np.minimum(discharge_kw, discharge_kw - controls_kw[:, :units]) > IDLE_SHARE * sizes[1]
        lossless = evaluator.storage.charge_efficiency * evaluator.storage.discharge_efficiency == 1
        power = controls_kw.T.reshape(-1, *self.plan.p_kw.shape)
        plan = Plan(
            self.plan.buses, *sizes, power[0], power[1] if len(power) > 1 else np.zeros(power[0].shape)
        )
        excess = np.bincount(slack_steps, values[slack].clip(0), len(controls_kw)).astype(float)
        price = (
            np.bincount(priced_steps, multipliers[priced], len(controls_kw))
            / scale
            / evaluator.days.step_hours
        )
        return Move(plan, self.locks, excess, price), wasting & (not lossless)

    def _sizes(self) -> None:
        programme, (shortest, longest) = self.programme, self.bounds.duration_hours
        for size, now, limits in (
            (self.energy, self.plan.energy_kwh, self.bounds.energy_kwh),
            (self.power, self.plan.power_kw, self.bounds.power_kw),
        ):
            low, high = limits / self.base_kw
            high = np.minimum(
                high, 100 + 2 * now / self.base_kw
            )  # a far bound would spoil the solver's scaling
            free = high > low
            programme.fix(size[~free], low[~free])
            programme.require(POSITIVE, -low[free], (1, size[free]))
            programme.require(POSITIVE, high[free], (-1, size[free]))
        exact, capped = shortest == longest, np.isfinite(longest) & (shortest < longest)
        zeros = np.zeros(len(shortest))
        programme.require(np.where(exact, ZERO, POSITIVE), zeros, (1, self.energy), (-shortest, self.power))
        programme.require(
            POSITIVE, zeros[capped], (-1, self.energy[capped]), (longest[capped], self.power[capped])
        )

    def _batteries(self) -> None:
        """With p = discharge - charge, both of which are positive."""
        programme, storage, days = self.programme, self.evaluator.storage, self.evaluator.days
        units, discharge = len(self.plan.buses), self.discharge
        p_now, p_change, zeros = (
            self.centre[:, :units],
            self.change[:, :units],
            np.zeros(self.discharge.shape),
        )
        programme.require(np.where(self.locks == CHARGING, ZERO, POSITIVE), zeros, (1, discharge))
        programme.require(
            np.where(self.locks == DISCHARGING, ZERO, POSITIVE), -p_now, (1, discharge), (-1, p_change)
        )
        if storage.reactive_power:
            rows = programme.require(CONE, np.stack([zeros, -p_now, self.centre[:, units:]], axis=-1))
            programme.add(rows[..., 0], (1, self.power))
            programme.add(rows[..., 1], (2, discharge))
            programme.add(rows[..., 1], (-1, p_change))
            programme.add(rows[..., 2], (1, self.change[:, units:]))
        else:
            programme.require(POSITIVE, p_now, (1, self.power), (-2, discharge), (1, p_change))
        for sign, room_kw in ((-1, self.up_kw), (1, self.down_kw)):
            tight = room_kw == self.radius_kw
            programme.require(POSITIVE, room_kw[tight] / self.base_kw, (sign, self.change[tight]))

        # Energy above the day's start. It is 0 at each day's end, so days pass nothing on.
        stored = programme.variables(*discharge.shape)
        last = np.arange(len(stored)) % days.steps == days.steps - 1
        programme.fix(stored[last], zeros[last])
        per_charge, per_discharge = filling_kw(storage, np.array([-1.0, 1.0])) * days.step_hours
        programme.require(
            ZERO,
            per_charge * p_now,
            (1, stored),
            (-1, np.roll(stored, 1, axis=0)),
            (per_charge, p_change),
            (-per_charge - per_discharge, discharge),
        )
        for sign, limit in zip((1, -1), storage.soc_limits, strict=True):
            room = sign * (storage.soc_start - limit)
            programme.require(POSITIVE, zeros[~last], (sign, stored[~last]), (room, self.energy))

    def _span(self, slope: Floats) -> Floats:
        """The most that a linear function of a step's controls can rise."""
        return np.maximum(slope * self.up_kw, -slope * self.down_kw).sum(axis=-1)

    def _objective(self) -> tuple[float, float]:
        """Returns the factor on F that brings its steepest slope to 1, and the scaled price of a slack."""
        evaluator, model, programme, base_kw = self.evaluator, self.model, self.programme, self.base_kw
        days, storage = evaluator.days, evaluator.storage
        money = step_weights(evaluator) * 24 * evaluator.weights.cost
        buy, sell = money * days.import_per_kwh.ravel(), money * days.export_per_kwh.ravel()
        # Where export pays more than import costs the kink is concave, and its tangent bounds it from above.
        kinked = (
            (buy > sell)
            & (model.import_kw + self._span(model.import_slope) > 0)
            & (model.import_kw - self._span(-model.import_slope) < 0)
        )
        price = np.where(kinked | (model.import_kw <= 0), sell, buy)
        gradient = model.gradient + price[:, None] * model.import_slope
        size_costs = evaluator.capital_weight * np.array([[storage.cost_per_kwh], [storage.cost_per_kw]])
        steepest = max(
            abs(gradient).max(), abs(buy).max(), size_costs.max() / days.steps / len(days.names), 1e-12
        )
        scale = 1 / (steepest * base_kw)

        programme.cost(gradient / steepest, self.change)
        programme.curvature(model.hessian * base_kw / steepest, self.change)
        programme.cost(money[:, None] * storage.wear_per_kwh / steepest + _TIE_BREAK, self.discharge)
        programme.cost(size_costs / steepest, np.stack([self.energy, self.power]))
        bought = programme.variables(int(kinked.sum()))
        programme.cost((buy - sell)[kinked] / steepest, bought)
        programme.require(POSITIVE, np.zeros(len(bought)), (1, bought))
        programme.require(
            POSITIVE,
            -model.import_kw[kinked] / base_kw,
            (1, bought),
            (-model.import_slope[kinked], self.change[kinked]),
        )
        per_kw = max(steepest * days.steps, 0 if self.bounds.fixed else size_costs.sum())
        return scale, _PENALTY * per_kw * evaluator.limits.feeder_kw * scale * days.step_hours

    def _limits(self, penalty: float) -> tuple[Ints, Ints, Ints, Ints]:
        """Rows for the limits within reach. Returns the slacks and the rows, each with their steps."""
        model, programme, base_kw = self.model, self.programme, self.base_kw
        movable = self._span(abs(model.overshoot_slope)) > 1e-3 * MARGIN
        in_reach = model.overshoot + self._span(model.overshoot_slope) > -MARGIN
        limit, step = np.nonzero(in_reach & (movable | (model.overshoot > MARGIN)))
        swing = (np.hypot(*model.current_slope.swapaxes(0, 1)) * np.maximum(self.up_kw, self.down_kw)).sum(
            axis=-1
        )
        terminal, loaded_step = np.nonzero(np.hypot(*model.current.swapaxes(0, 1)) + swing > 1 - MARGIN)

        terms, steps = (
            np.r_[model.overshoot_term[limit], model.current_term[terminal]],
            np.r_[step, loaded_step],
        )
        cases, case = np.unique(terms * len(self.change) + steps, return_inverse=True)
        slack = programme.variables(len(cases))
        programme.cost(penalty, slack)
        programme.require(POSITIVE, np.zeros(len(slack)), (1, slack))
        linear = programme.require(
            POSITIVE,
            -MARGIN - model.overshoot[limit, step],
            (1, slack[case[: len(step)]]),
            (-model.overshoot_slope[limit, step] * base_kw, self.change[step]),
        )
        circles = programme.require(
            CONE, np.c_[np.full(len(terminal), 1 - MARGIN), model.current[terminal, :, loaded_step]]
        )
        programme.add(circles[:, 0], (1, slack[case[len(step) :]]))
        programme.add(
            circles[:, 1:],
            (model.current_slope[terminal, :, loaded_step] * base_kw, self.change[loaded_step, None]),
        )
        return slack, cases % len(self.change), np.r_[linear, circles[:, 0]], steps
