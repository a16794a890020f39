"""A saved schedule solved again by pandapower, and set against our own solution."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandapower

from gridbrace.arrays import Bools, Floats, Ints
from gridbrace.network.export import PandapowerFlow, PandapowerModel, _loss_mw, solve
from gridbrace.network.pandapower_files import quiet_pandapower
from gridbrace.planning.detail import step_detail
from gridbrace.planning.evaluator import Evaluator
from gridbrace.planning.records import Plan, Progress
from gridbrace.results.export import PlannedNet
from gridbrace.results.record import PlanRecord, Steps

_WORST_OF_EACH, _SAMPLED = 8, 100
_UNDECIDED = 1e-5  # of overshoot, or 1e-6 p.u.: a step this near a limit may round to either side of it


@dataclass(frozen=True, eq=False)
class Replay:
    """One value for each step replayed. Differences are absolute, and NaN where a solver found no solution."""

    steps: Ints  # day * steps + step
    voltage_difference_pu: Floats  # the largest over the buses
    loss_difference_kw: Floats
    import_difference_kw: Floats
    outside_limits: Bools  # by pandapower's solution


def telling_steps(saved: Steps, plan: Plan, seed: int) -> Ints:
    """The worst steps by each measure, and a sample of all."""
    measures = [-saved.voltage_min_pu, saved.voltage_max_pu, saved.import_kw, -saved.import_kw, saved.loss_kw]
    measures += [saved.vulnerability, saved.loading_percent, np.hypot(plan.p_kw, plan.q_kvar).sum(axis=0)]
    worst = [np.argsort(-measure.ravel(), kind="stable")[:_WORST_OF_EACH] for measure in measures]
    sample = np.random.default_rng(seed).permutation(saved.loss_kw.size)[:_SAMPLED]
    return np.unique(np.concatenate([*worst, sample]))


def replay(record: PlanRecord, whole: Evaluator, plan: Plan, steps: Ints, progress: Progress) -> Replay:
    """Losses and imports are compared with the saved ones. Bus voltages are not saved, so are solved again."""
    planned, limits, saved, rows = PlannedNet(record), whole.limits, record.headline.planned, []
    # Ratings that the study adds to the user's own net are not in that net.
    has_ratings = record.network.pandapower_json is None or not record.study.settings.network.ratings
    solved, day_in_hand = False, None
    for done, number in enumerate(steps.tolist(), 1):
        day, step = divmod(number, whole.days.steps)
        if day != day_in_hand:
            chosen, day_in_hand = np.array([day]), day
            ours = step_detail(whole.on_days(chosen), plan.on_days(chosen))
        planned.set_step(day, step, plan.p_kw[:, day, step], plan.q_kvar[:, day, step])
        flow = _solve_again(planned.model) if solved else solve(planned.model)
        solved, voltage_pu = flow.converged, abs(flow.voltage_pu)
        loading = _loading(planned.model.net) if has_ratings else ours.snapshots.loading[0, 0, step]
        overshoot = np.max(
            [
                *limits.undervoltage(voltage_pu.min(keepdims=True)),
                *limits.overvoltage(voltage_pu.max(keepdims=True)),
                *limits.overload(np.array([loading])),
                *limits.substation(np.array(flow.import_kw)),
            ]
        )
        rows.append(
            (
                abs(voltage_pu - ours.voltage_pu[:, 0, step]).max(),
                abs(flow.loss_kw - saved.loss_kw[day, step]),
                abs(flow.import_kw - saved.import_kw[day, step]),
                saved.outside_limits[day, step] if abs(overshoot) < _UNDECIDED else not overshoot < 0,
            )
        )
        progress("Solving with pandapower", done, len(steps))
    voltage, loss, imports, outside = np.array(rows, float).T
    return Replay(steps, voltage, loss, imports, outside > 0)


def _solve_again(model: PandapowerModel) -> PandapowerFlow:
    """Keep the last step's admittances and start from its voltages, which is faster. Angles are left out."""
    try:
        with quiet_pandapower():
            pandapower.runpp(
                model.net, recycle={"bus_pq": True, "gen": len(model.net.gen) > 0, "trafo": False}
            )
    except (pandapower.LoadflowNotConverged, FloatingPointError):
        return solve(model)
    net = model.net
    magnitude_pu = net.res_bus["vm_pu"].loc[list(model.bus_index.values())].to_numpy(complex)
    slack_mw = [*net.res_ext_grid["p_mw"], *net.res_gen["p_mw"].to_numpy()[net.gen["slack"].to_numpy(bool)]]
    return PandapowerFlow(True, magnitude_pu, 1000 * _loss_mw(net), 1000 * float(np.nansum(slack_mw)))


def _loading(net: Any) -> float:
    tables = [net[f"res_{name}"] for name in ("line", "trafo", "trafo3w") if len(net[name])]
    percent = np.concatenate([[0.0], *(table["loading_percent"].to_numpy() for table in tables)])
    return float(percent[np.isfinite(percent)].max()) / 100
