"""One plan solved in full, for the figures that are reported: by step, by bus and by branch."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.assets.finance import DAYS_PER_YEAR
from gridbrace.errors import input_error
from gridbrace.physics.grid import Grid, Snapshots
from gridbrace.physics.threads import map_threads
from gridbrace.planning.costs import loss_per_hour, purchase_per_hour
from gridbrace.planning.evaluator import Evaluator
from gridbrace.planning.flows import Flows, injections_of
from gridbrace.planning.metrics import (
    Breach,
    Elements,
    Metrics,
    PhaseExtremes,
    Steps,
    TapPositions,
    breaches_of,
)
from gridbrace.planning.plan import Plan
from gridbrace.study.days import day_chunks, mean_over, pick_days, time_name
from gridbrace.study.limits import KINDS, PER_VOLTAGE_PU, TOLERANCE
from gridbrace.study.record import Days

_VALUES_AT_ONCE = 500_000  # buses times steps: bounds the memory of a long series


@dataclass(frozen=True, eq=False)
class StepDetail:
    """Arrays by (buses, days, steps) or (branches, days, steps)."""

    snapshots: Snapshots  # with every phase, and every rated terminal
    voltage_pu: Floats  # of the bus's worst phase: the one furthest from the middle of its limits
    lowest_pu: Floats  # among its phases
    highest_pu: Floats
    voltage_index: Floats  # V, equations 8 and 9
    stability_index: Floats  # L, equation 3; 0 on a branch that is open at one end
    loading_percent: Floats  # 0 where unrated
    terminal_percent: Floats  # by `Layout.rated_terminals`


def step_detail(grid: Grid, plan: Plan, days: Days) -> StepDetail:
    """Every value at every step, so give it few days."""
    rated, nodes = grid.layout.rated_terminals, grid.network.bus_node
    snapshots = grid.evaluate(
        days.multipliers,
        injections_of(plan, days),
        phases=np.arange(len(grid.layout.phase_node)),
        terminals=rated,
        with_element_indices=True,
    )
    terminal_percent = 100 * np.sqrt((snapshots.current[:, :, 0] ** 2).sum(axis=1))
    return StepDetail(
        snapshots,
        *_bus_voltages(grid, snapshots.voltage_pu[:, 0]),
        snapshots.voltage_index[grid.phase_start[nodes], 0],
        snapshots.stability_index[:, 0],
        grid.by_branch(rated, terminal_percent),
        terminal_percent,
    )


def _bus_voltages(grid: Grid, phase_pu: Floats) -> tuple[Floats, Floats, Floats]:
    """Each bus's worst phase, its lowest and its highest."""
    nodes, limits = grid.network.bus_node, grid.limits
    if grid.network.wiring is None:
        return (phase_pu[nodes],) * 3
    lowest, highest = (grid.by_node(pick, phase_pu)[nodes] for pick in (np.minimum, np.maximum))
    is_low = lowest + highest < (limits.voltage_min_pu + limits.voltage_max_pu)[:, None, None]
    return np.where(is_low, lowest, highest), lowest, highest


@dataclass(frozen=True, eq=False)
class Solution:
    plan: Plan
    days: Days
    flows: Flows
    elements: Elements
    power: Floats  # (assets, kW or kvar, days, steps): what each really adds, at the voltage it meets
    phases: PhaseExtremes | None  # on an unbalanced network

    @property
    def taps(self) -> TapPositions | None:
        regulators = self.flows.grid.network.regulators
        return TapPositions(regulators, self.flows.snapshots.taps[:, 0].copy()) if regulators else None

    @property
    def steps(self) -> Steps:
        snapshots = self.flows.snapshots
        return Steps(
            snapshots.vulnerability[0].copy(),
            snapshots.voltage_deviation_pu[0].copy(),
            snapshots.loss_kw[0].copy(),
            snapshots.import_kw[0].copy(),
            snapshots.voltage_min_pu[0].copy(),
            snapshots.voltage_max_pu[0].copy(),
            100 * snapshots.loading[0],
            self.flows.excess()[0] > 0,
        )

    @property
    def breaches(self) -> tuple[Breach, ...]:
        substation = self.flows.breaches()[KINDS.index("import") :, 0] > 0
        network, import_kw = self.flows.grid.network, self.flows.snapshots.import_kw[0]
        return breaches_of(network, self.days, self.elements, import_kw, substation)

    def worst_step(self, kinds: tuple[str, ...] = KINDS) -> tuple[int, int]:
        """The day and step furthest past one of these limits, or nearest to one."""
        overshoot = self.flows.overshoot[[KINDS.index(kind) for kind in kinds], 0].max(axis=0)
        return divmod(int(overshoot.argmax()), self.days.steps)

    def phase_voltages_on(self, day: int) -> Floats:
        """(phases, steps)."""
        chosen, grid = np.array([day]), self.flows.grid
        days, phases = pick_days(self.days, chosen), np.arange(len(grid.layout.phase_node))
        injections = injections_of(self.plan.on_days(chosen), days)
        return grid.evaluate(days.multipliers, injections, phases=phases).voltage_pu[:, 0, 0].copy()

    def voltages_on(self, day: int) -> Floats:
        """(buses, steps), of each one's worst phase."""
        return _bus_voltages(self.flows.grid, self.phase_voltages_on(day)[:, None])[0][:, 0]


class _Extremes(NamedTuple):
    """Per bus or branch: its largest value, when that was, and the hours past its limit."""

    worst: Floats
    step: Ints
    hours: Floats

    @classmethod
    def of(cls, values: Floats, overshoot: Floats, first_step: int, step_hours: float) -> "_Extremes":
        flat, hours = values.reshape(len(values), -1), (overshoot > TOLERANCE).sum(axis=(1, 2)) * step_hours
        return cls(flat.max(axis=1), flat.argmax(axis=1) + first_step, hours)

    def then(self, later: "_Extremes") -> "_Extremes":
        worse = later.worst > self.worst
        return _Extremes(
            np.where(worse, later.worst, self.worst),
            np.where(worse, later.step, self.step),
            self.hours + later.hours,
        )


class _Part(NamedTuple):
    """What is kept of a run of days."""

    totals: Floats
    taps: Floats
    power: Floats
    voltage_index: Floats  # its part of the mean
    stability_index: Floats
    extremes: tuple[_Extremes, ...]  # against the lower and upper voltage limit, and the loading's
    peaks: tuple[Floats, ...]  # the largest of each phase's -|V| and |V|, and of each terminal's loading


def solve_in_full(grid: Grid, plan: Plan, days: Days, feeder_kw: float | None = None) -> Solution:
    """In one pass. Without `feeder_kw` this is the baseline, which sets it."""
    parts = map_threads(
        lambda chunk: _solve_part(grid, plan, days, chunk),
        day_chunks(days, _VALUES_AT_ONCE // len(grid.layout.phase_node)),
    )
    totals, taps, power = [], [], []
    voltage_index, stability = np.zeros(1), np.zeros(1)
    extremes, peaks = tuple[_Extremes, ...](), tuple[Floats, ...]()
    for part in parts:
        totals.append(part.totals)
        taps.append(part.taps)
        power.append(part.power)
        voltage_index, stability = voltage_index + part.voltage_index, stability + part.stability_index
        extremes = tuple(map(_Extremes.then, extremes, part.extremes)) or part.extremes
        peaks = tuple(map(np.maximum, peaks, part.peaks)) or part.peaks
    none = np.zeros(0)
    snapshots = Snapshots(
        np.concatenate(totals, axis=2), none, none, none, none, np.concatenate(taps, axis=2)
    )
    _require_solutions(grid, days, snapshots, "with this plan" if plan.assets else "with nothing built")

    (low, high, loading), indices = extremes, grid.indices
    elements = Elements(
        bus_structural=grid.bus_structural,
        bus_operating=indices.bus_operating * voltage_index,
        voltage_min_pu=-low.worst,
        voltage_min_step=low.step,
        hours_under=low.hours,
        voltage_max_pu=high.worst,
        voltage_max_step=high.step,
        hours_over=high.hours,
        line_structural=indices.line_structural * indices.line_count,
        line_operating=indices.line_operating * stability,
        loading_max_percent=loading.worst,
        loading_max_step=loading.step,
        hours_overloaded=loading.hours,
    )
    phases = None
    if wiring := grid.network.wiring:
        percent = np.zeros(len(wiring.conductor_wire))
        percent[grid.layout.rated_terminals] = peaks[2]
        phases = PhaseExtremes(-peaks[0], peaks[1], percent)
    flows = Flows(grid, snapshots, feeder_kw or float(abs(snapshots.import_kw).max()) or 1.0)
    return Solution(
        plan, days, flows, elements, np.concatenate(power, axis=2) + 0.0, phases
    )  # no negative zeros


def _solve_part(grid: Grid, whole_plan: Plan, all_days: Days, chunk: Ints) -> _Part:
    plan, days, limits = whole_plan.on_days(chunk), pick_days(all_days, chunk), grid.limits
    detail = step_detail(grid, plan, days)
    lowest_pu, highest_pu, percent = detail.lowest_pu, detail.highest_pu, detail.loading_percent
    phase_pu = detail.snapshots.voltage_pu[:, 0]
    power = np.zeros((len(plan.assets), 2, len(chunk), days.steps))
    for row, asset in zip(power, plan.assets, strict=True):
        if asset.offer.controls:
            row[:] = asset.offer.power(asset.setpoints)
            if asset.offer.pattern(asset.site).is_shunt:
                row *= (phase_pu[grid.phases_of([asset.site])] ** 2).mean(axis=0)
    against_limits = (
        (-lowest_pu, (limits.voltage_min_pu[:, None, None] - lowest_pu) * PER_VOLTAGE_PU),
        (highest_pu, (highest_pu - limits.voltage_max_pu[:, None, None]) * PER_VOLTAGE_PU),
        (percent, percent / 100 / limits.loading[:, None, None] - 1),
    )
    by_phase = (-phase_pu, phase_pu, detail.terminal_percent) if grid.network.wiring else ()
    return _Part(
        detail.snapshots.totals.copy(),
        detail.snapshots.taps.copy(),
        power,
        mean_over(days, detail.voltage_index),
        mean_over(days, detail.stability_index),
        tuple(_Extremes.of(*pair, int(chunk[0]) * days.steps, days.step_hours) for pair in against_limits),
        tuple(values.max(axis=(1, 2)) for values in by_phase),
    )


def _require_solutions(grid: Grid, days: Days, snapshots: Snapshots, case: str) -> None:
    failed = np.argwhere(~snapshots.converged[0])
    if len(failed):
        times = ", ".join(
            [time_name(days, day, step) for day, step in failed[:3]] + ["..."] * (len(failed) > 3)
        )
        raise input_error(
            grid.study.name,
            f"the power flow {case} does not converge at {len(failed)} of {days.import_per_kwh.size} "
            f"steps ({times})",
            "Most often the network cannot carry that much power. Check the units and scale of the loads, "
            "profiles and impedances with `gridbrace inspect`.",
        )


def metrics_of(evaluator: Evaluator, solution: Solution) -> Metrics:
    """Scored by the evaluator's objective, on the solution's days."""
    plan, days, snapshots = solution.plan, solution.days, solution.flows.snapshots
    evaluator = replace(evaluator, days=days)

    def mean(values: Floats | float) -> float:
        return float(mean_over(days, np.broadcast_to(values, (1, len(days.names), days.steps)))[0])

    def running_per_day(is_wear: bool) -> float:
        assets = (asset for asset in plan.controlled if asset.offer.running_cost_is_wear == is_wear)
        return 24 * mean(sum(asset.offer.running_cost_per_hour(asset.setpoints) for asset in assets))

    objective = float(evaluator.fixed_score(plan)[0]) + mean(evaluator.step_rate(plan, snapshots))
    money = {
        "investment_per_day": sum(float(a.capital) * a.offer.investment_rate for a in plan.assets)
        / DAYS_PER_YEAR,
        "maintenance_per_day": sum(float(a.capital) * a.offer.maintenance_rate for a in plan.assets)
        / DAYS_PER_YEAR,
        "wear_per_day": running_per_day(is_wear=True),
        "payments_per_day": running_per_day(is_wear=False),
        "purchase_per_day": 24 * mean(purchase_per_hour(evaluator.prices, plan, snapshots)),
    }
    return Metrics(
        objective=objective if plan.assets else round(objective, 12),
        vulnerability=mean(snapshots.vulnerability),
        voltage_deviation_pu=mean(snapshots.voltage_deviation_pu),
        loss_per_day=24 * mean(loss_per_hour(days, snapshots)),
        loss_kwh_per_day=24 * mean(snapshots.loss_kw),
        voltage_min_pu=float(snapshots.voltage_min_pu.min()),
        voltage_max_pu=float(snapshots.voltage_max_pu.max()),
        loading_max_percent=100 * float(snapshots.loading.max()),
        import_max_kw=max(0.0, float(snapshots.import_kw.max())),
        export_max_kw=max(0.0, -float(snapshots.import_kw.min())),
        hours_outside_limits=float(np.count_nonzero(solution.flows.excess()) * days.step_hours),
        total_per_year=DAYS_PER_YEAR * sum(money.values()),
        **money,
    )
