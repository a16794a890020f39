"""Checking a saved plan from its folder alone: the order of the checks, and what is said of them."""

import os
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from gridbrace.arrays import Ints
from gridbrace.planning.metrics import Steps, TapPositions
from gridbrace.progress import Progress, no_progress
from gridbrace.results.record import PlanRecord, Run
from gridbrace.results.saved.documents import BeforeAfter
from gridbrace.results.saved.store import AlteredError, read_plan_as_written, saved_folder
from gridbrace.results.verify import claims, futures, rules, taps, totals
from gridbrace.results.verify.files import as_in_the_files, check_unedited
from gridbrace.results.verify.findings import CannotContinueError, Findings, time_of
from gridbrace.results.verify.outside.opendss.stepping import Stepping, with_own_controls
from gridbrace.results.verify.outside.solver import CrossCheck, Difference, outside_solver
from gridbrace.results.verify.recompute.assets import planned_case
from gridbrace.results.verify.recompute.case import Case, Flows
from gridbrace.results.verify.recompute.figures import Figures, figures_of
from gridbrace.results.verify.recompute.indices import Indices

_NO_STEPS = np.zeros(0, np.int64)
# The worst steps by each measure, and those drawn at random.
_HEADLINE_SAMPLE, _PLANNING_SAMPLE = (8, 100), (1, 12)


@dataclass(frozen=True)
class Coverage:
    """How many steps of one case were recomputed, and how many of them by the outside solver."""

    case: str
    steps: int
    outside_steps: int
    hours_outside_limits: float


@dataclass(frozen=True)
class Verification:
    failures: tuple[str, ...]  # none when the result holds
    feasible: bool = False  # as the result claims
    solver: str = ""
    coverage: tuple[Coverage, ...] = ()  # none, like what follows, when the checks could not be finished
    differences: tuple[Difference, ...] = ()
    checked: tuple[str, ...] = ()
    unchecked: tuple[str, ...] = ()
    stepping: tuple[Stepping, ...] = ()  # what OpenDSS finds with its own controls; never a failure


def verify(
    folder: str | os.PathLike[str], every_step: bool, progress: Progress = no_progress
) -> Verification:
    try:
        document, written = read_plan_as_written(folder)
        record = as_in_the_files(saved_folder(folder), document, written)
    except AlteredError as error:
        return Verification(tuple(f"{problem.place}: {problem.found}." for problem in error.problems))
    except CannotContinueError as error:
        return Verification((str(error),))
    findings = Findings()
    # An edited number may be of any size. The matrices are too small for a threaded BLAS to pay.
    with np.errstate(all="ignore"), threadpool_limits(1, "blas"):
        check_unedited(record, written, findings)
        try:
            return _Verifier(record, every_step, progress, findings).verify()
        except CannotContinueError as error:
            return Verification((*findings.failures, str(error)))


def sample_of(stated: Steps, case: Case, seed: int, worst: int, drawn: int) -> Ints:
    """The worst steps by each measure, and some drawn at random."""
    measures = [-stated.voltage_min_pu, stated.voltage_max_pu, stated.import_kw, -stated.import_kw]
    measures += [stated.loss_kw, stated.vulnerability, stated.loading_percent]
    measures += [np.abs(asset.power_kva) for asset in case.assets]
    chosen = [np.argsort(-one.ravel(), kind="stable")[:worst] for one in measures if np.ptp(one)]
    return np.unique(
        np.concatenate([*chosen, np.random.default_rng(seed).permutation(case.step_count)[:drawn]])
    )


class _Verifier:
    def __init__(self, record: PlanRecord, every_step: bool, progress: Progress, findings: Findings) -> None:
        self.record, self.every_step, self.progress, self.findings = record, every_step, progress, findings
        self.cross_check, self.coverage = CrossCheck(), list[Coverage]()
        self.peak_kw: float | None = None
        self.headline_case = ""  # it is listed first
        study, planned = record.study, planned_case(record, record.headline)
        rules.check_choices(record, planned, findings)
        taps.check_places(planned, findings)
        # Both are keyed by whether anything is built.
        self.solvers = {False: outside_solver(Case(study, study.days, study.network))}
        self.indices = {False: Indices(study.network, study.settings.vulnerability)}
        if planned.assets:
            self.solvers[True] = outside_solver(planned)
            is_same = planned.network is study.network
            self.indices[True] = (
                self.indices[False] if is_same else Indices(planned.network, study.settings.vulnerability)
            )

    def verify(self) -> Verification:
        record, document, findings = self.record, self.record.document, self.findings
        futures.check_other_cases(record, findings)
        futures.check_days(record, findings)
        if record.year and document.year:
            before, after = self._check_run("Whole series", "year.", record.year, document.year)
        on_planning_days = BeforeAfter(baseline=document.baseline, planned=document.planned)
        planning = self._check_run("Planning days", "", record.planning, on_planning_days)
        if not record.year:
            before, after = planning
        totals.check_worth(document, after.case, findings)
        self._check_places(before, after)
        self._check_verdict(before, after)
        self._check_power_split(after)

        solver, differences = self.solvers[False].name, self.cross_check.differences
        disagreements = [
            f"The {one.quantity} by {solver} differs by {one.largest:.3g} {one.unit} at {one.time}."
            for one in differences
            if not one.largest <= one.allowed
        ]
        return Verification(
            tuple(dict.fromkeys([*disagreements, *findings.failures])),
            document.feasible,
            solver,
            tuple(sorted(self.coverage, key=lambda one: one.case != self.headline_case)),
            differences,
            self._checked(after.case),
            self._unchecked(after.case),
            self._stepping(before, after),
        )

    def _stepping(self, before: Figures, after: Figures) -> tuple[Stepping, ...]:
        if not after.case.network.wiring or self.findings.failures:
            return ()
        self.progress("OpenDSS with its own controls", 0, 1)
        cases = {"With the plan": after} if after is not before else {}
        found = (with_own_controls(*one) for one in (cases | {"Nothing built": before}).items())
        return tuple(one for one in found if one)

    def _solve(self, label: str, case: Case, chosen: Ints) -> Figures:
        is_built, done = bool(case.assets), 0

        def revised(steps: Ints, flows: Flows) -> Flows:
            nonlocal done
            self.progress(label, done, case.step_count)
            done += len(steps)
            return self.cross_check.revised(self.solvers[is_built], case, steps, flows, chosen)

        found = figures_of(case, self.indices[is_built], self.peak_kw, chosen, revised)
        self.peak_kw = found.peak_kw
        hours = float(found.hours(found.outside_limits)[0])
        self.coverage.append(Coverage(label, case.step_count, len(chosen), hours))
        return found

    def _check_run(self, label: str, prefix: str, run: Run, stated: BeforeAfter) -> tuple[Figures, Figures]:
        record, findings = self.record, self.findings
        baseline, planned = (
            Case(record.study, run.period.days, record.study.network),
            planned_case(record, run),
        )
        rules.check_schedules(record, run, planned, findings)

        def solve(name: str, case: Case, steps: Steps, positions: TapPositions | None) -> Figures:
            case = taps.at_stated_taps(f"{label}, {name}", case, positions, steps)
            sizes = _HEADLINE_SAMPLE if run is record.headline else _PLANNING_SAMPLE
            sample = sample_of(steps, case, abs(record.document.seed), *sizes)
            found = self._solve(
                f"{label}, {name}", case, np.arange(case.step_count) if self.every_step else sample
            )
            taps.check_taps(f"{label}, {name}", found, findings)
            return found

        before = solve("nothing built", baseline, run.baseline, run.baseline_taps)
        after = solve("with the plan", planned, run.planned, run.planned_taps) if planned.assets else before
        if not planned.assets:
            idle = taps.at_stated_taps(f"{label}, with the plan", planned, run.planned_taps, run.planned)
            findings.compare(f"{label}, with the plan: a tap", idle.taps, before.case.taps, 1e-7)  # type: ignore[arg-type]
        if run is record.headline:
            self.headline_case = self.coverage[-1].case
        totals.check_metrics(prefix, stated, before, after, findings)
        claims.check_steps(f"{label}, nothing built", run.baseline, before, findings)
        claims.check_steps(f"{label}, with the plan", run.planned, after, findings)
        for name in ("baseline", "planned"):  # steps right at a limit may count either way, but only one way
            hours = before.hours(getattr(run, name).outside_limits.ravel())
            said = getattr(stated, name).hours_outside_limits
            findings.compare(f"{prefix}{name}.hours_outside_limits", said, hours, 1e-6)
        claims.check_capacitors(label, run, after, findings)
        claims.check_period(label, run.period, baseline, findings)
        return before, after

    def _check_places(self, before: Figures, after: Figures) -> None:
        record, findings = self.record, self.findings
        claims.check_elements("Nothing built", record.baseline, before, findings)
        claims.check_elements("With the plan", record.planned, after, findings)
        taps.check_phases("Nothing built", record.baseline_phases, before, findings)
        taps.check_phases("With the plan", record.planned_phases, after, findings)
        claims.check_worst_day(
            "The worst day with nothing built", record.worst_before, before, before, after, findings
        )
        claims.check_worst_day(
            "The worst day with the plan", record.worst_after, after, before, after, findings
        )

    def _check_verdict(self, before: Figures, after: Figures) -> None:
        record, findings, days = self.record, self.findings, self.record.study.days
        document, run, shortfall = record.document, record.headline, record.document.shortfall
        times = [time_of(days, step) for step in range(before.case.step_count)]
        outside = tuple(
            time for time, flag in zip(times, run.planned.outside_limits.flat, strict=False) if flag
        )
        broken = [case.name for case in document.other_cases if case.planned_hours_outside_limits]
        findings.require(
            document.feasible == (shortfall is None) == (not outside and not broken),
            f"feasible or shortfall is untrue, with {len(outside):,} steps outside the limits"
            + (f", and more in {'; '.join(broken)}." if broken else "."),
        )
        findings.require(
            not shortfall or shortfall.times == outside,
            "shortfall.times are not the steps outside the limits.",
        )
        breaches = shortfall.breaches if shortfall else ()
        claims.check_breaches("shortfall.breaches", breaches, record.planned, run.planned, after, findings)
        if not findings.failures:  # these are derived on reading, from figures that must first be sound
            breaches = record.baseline_breaches
            claims.check_breaches(
                "Breaches with nothing built", breaches, record.baseline, run.baseline, before, findings
            )
        exported = times.index(document.exported_time) if document.exported_time in times else -1
        is_worst = claims.is_worst(before, exported, list(before.overshoot))
        findings.require(is_worst, "exported_time is not the worst step with nothing built.")

    def _check_power_split(self, after: Figures) -> None:
        split, case = self.record.document.power_split, after.case
        if split is None:
            return
        if not all(asset.is_known for asset in case.assets):
            self.findings.unchecked.append("power_split, since an asset is of an unknown kind.")
            return
        if any(one.model and one.model.exponents for one in case.network.devices):
            self.findings.unchecked.append(
                "power_split, since loads of models 3 and 4 leave some steps open."
            )
            return
        for name, label, part in (
            ("active_only", "The plan's kW alone", lambda kva: kva.real + 0j),
            ("reactive_only", "The plan's kvar alone", lambda kva: 1j * kva.imag),
        ):
            assets = tuple(replace(asset, power_kva=part(asset.power_kva)) for asset in case.assets)
            found = self._solve(label, replace(case, assets=assets, taps=None), _NO_STEPS)
            totals.check_effect(f"power_split.{name}", getattr(split, name), found, self.findings)

    def _checked(self, case: Case) -> tuple[str, ...]:
        known = [asset for asset in case.assets if asset.is_known]
        has_battery = any(asset.kind == "storage" for asset in known)
        return (
            f"The sites, sizes and schedules of the assets ({len(known)}) against the study's rules"
            + (", and the state of charge." if has_battery else "."),
            "Capital, annuities, purchases, payments, the objective, the NPV and the rest of the worth.",
            "Voltages, loading, losses, import and the indices: in total, and by step, bus and branch.",
            *["Each phase's lowest and highest voltage, and each conductor's loading."]
            * bool(case.network.wiring),
            *["That each tap holds its target, or is at the end of its range."]
            * bool(case.network.regulators),
            "The limits, the breaches, the worst days, and the load and generation by step.",
            "That result.json and the schedules' CSV files are as they were written.",
        )

    def _unchecked(self, case: Case) -> tuple[str, ...]:
        document = self.record.document
        unknown = [
            f'The rules, costs and own losses of {asset.name}: its kind, "{asset.kind}", is unknown here. '
            + (
                "Its power was replayed at its bus."
                if len(asset.buses) == 1
                else "Its buses shared its power equally."
            )
            for asset in case.assets
            if not asset.is_known
        ]
        others = {
            "The runners-up, whose schedules are not saved.": document.runners_up,
            "The least-cost plan beside this one, whose schedules are not saved.": document.least_cost,
            "How well the planning days stand for the series.": document.typical_days,
        }
        lines = [
            *unknown,
            *(caveat for solver in self.solvers.values() for caveat in solver.caveats),
            *[
                f"{self.cross_check.other_solutions:,} steps by {self.solvers[False].name}: a load of "
                "model 3 or 4 is near the edge of its band, where a step has two solutions or none."
            ]
            * bool(self.cross_check.other_solutions),
            *["Stepping taps: real voltages lie up to half a dead band from these."]
            * bool(case.network.regulators and not case.network.wiring),
            "How the profiles and prices were read: the folder holds gridbrace's reading of them.",
            *(line for line, is_present in others.items() if is_present),
            *self.findings.unchecked,
            "That no better plan exists, the search's history, and the sentences on which bounds bind.",
            "The report, the tables and the exported network, which are drawn from these figures.",
        ]
        return tuple(dict.fromkeys(lines))
