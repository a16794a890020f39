"""Scheduling each store of energy afresh. This can turn hours round, as convex steps cannot."""

from dataclasses import replace

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.assets.offer import Asset
from gridbrace.planning.dispatch.steadiness import opposition_cost, reversal_price
from gridbrace.planning.evaluator import Evaluator
from gridbrace.planning.flows import Places
from gridbrace.planning.plan import Plan

# Shares of the kvar that would hold the unit's own voltage as its kW change. Trading one for the other
# follows a narrow valley of the score, along which convex steps only creep.
_TRADES = np.array([0.0, 0.7, 1.1])
_MOST_KVAR_PER_KW = 5  # beyond this the kvar do too little to be worth trading
_PROBE_SHARE = 0.01  # of the rating
_PROBES = 35  # about the flows that one turn takes


def rescheduled(
    evaluator: Evaluator, plan: Plan, limit_price: Floats | float, steadily: bool = False
) -> Plan:
    """`limit_price` is per day, or one for all. Under the indices, a unit with kvar has a second turn.

    `steadily`, reversals and opposing units have their price.
    """
    stores = [index for index, asset in enumerate(plan.assets) if asset.offer.stores_energy]
    turns = (
        stores
        + [at for at in stores if plan.assets[at].offer.controls > 1] * evaluator.objective.needs_indices
    )
    estimator = evaluator.near(plan, _PROBES * len(turns))
    for index in turns:
        asset = plan.assets[index]
        trades = _TRADES * _kvar_per_kw(evaluator, plan, asset) if asset.offer.controls > 1 else np.zeros(1)
        plan = _reschedule(estimator, plan, asset, trades, limit_price, steadily)
    return plan


def _reschedule(
    evaluator: Evaluator,
    plan: Plan,
    asset: Asset,
    trades: Floats,
    limit_price: Floats | float,
    steadily: bool,
) -> Plan:
    offer, days = asset.offer, evaluator.days
    levels_kw = offer.schedule_levels_kw(asset.sizes, days)
    level_kw, trade = (grid.reshape(-1, 1, 1) for grid in np.meshgrid(levels_kw, trades))
    probes = replace(plan.replacing(asset, _at_power(asset, level_kw, trade)), count=len(trade))
    costs = evaluator.step_merits(probes, limit_price).reshape(len(trades), len(levels_kw), -1, days.steps)

    per_reversal = reversal_price(evaluator, asset) if steadily else 0.0
    if per_reversal:
        costs += opposition_cost(evaluator, plan, asset, levels_kw[:, None, None])
    p_kw = offer.cheapest_schedule(asset.sizes, levels_kw, costs.min(axis=0), days, per_reversal)[0]
    nearest = abs(levels_kw[:, None, None] - p_kw).argmin(axis=0, keepdims=True)
    best_trade = trades[np.take_along_axis(costs.argmin(axis=0), nearest, axis=0)[0]]
    return plan.replacing(asset, _at_power(asset, p_kw, best_trade)).physical(days)


def _at_power(asset: Asset, p_kw: Floats, kvar_per_kw: Floats) -> Asset:
    """Its kvar, if it has any, change against its kW, within what the inverter has left."""
    change_kw = p_kw - asset.setpoints[0]
    controls = [np.broadcast_to(p_kw, change_kw.shape)]
    if asset.offer.controls > 1:
        room_kvar = np.sqrt(np.maximum(asset.rating_kw**2 - p_kw**2, 0))
        controls.append(np.clip(asset.setpoints[1] - kvar_per_kw * change_kw, -room_kvar, room_kvar))
    return replace(asset, setpoints=np.stack(controls, axis=-3))


def _kvar_per_kw(evaluator: Evaluator, plan: Plan, asset: Asset) -> float:
    """How many kvar move the unit's own voltage as far as one kW does, on the first day."""
    first_day, index = np.zeros(1, np.int64), plan.assets.index(asset)
    plan = plan.on_days(first_day)
    nudges_kw = _PROBE_SHARE * asset.rating_kw * np.array([[0, 0], [1, 0], [0, 1]])[..., None, None]
    own = plan.assets[index]
    probes = replace(plan.replacing(own, replace(own, setpoints=own.setpoints + nudges_kw)), count=3)
    watch = Places(high=evaluator.solver.networks.present.phases_of([asset.site]))
    voltage_pu = evaluator.on_days(first_day).solve(probes, watch).snapshots.voltage_pu[: watch.size]
    now, by_kw, by_kvar = voltage_pu.mean(axis=0).mean(axis=(1, 2))
    return (
        float(np.clip((by_kw - now) / (by_kvar - now), 0, _MOST_KVAR_PER_KW)) if by_kvar - now > 1e-9 else 0.0
    )
