"""The runs of a comparison: who takes part, and one run."""

import threading
import time
from dataclasses import dataclass, replace

from threadpoolctl import threadpool_limits

from gridbrace.jobs.warm_up import warm_up
from gridbrace.physics.threads import thread_count
from gridbrace.planning.baseline import Baseline
from gridbrace.planning.flows import Meter
from gridbrace.planning.plan import Plan
from gridbrace.planning.series.cases import series_of
from gridbrace.planning.series.planning_days import planning_days
from gridbrace.planning.siting.search import Search
from gridbrace.planning.solution import metrics_of, solve_in_full
from gridbrace.results.entries import unit_sizes
from gridbrace.results.saved.comparison import Convergence, Run
from gridbrace.results.saved.summary_file import Figures
from gridbrace.study.record import Study
from gridbrace.study.variants import with_settings

LABELS = {
    "hybrid": "Hybrid",
    "irrto": "IRRTO",
    "rrto": "RRTO",
    "woa": "WOA",
    "ga": "GA",
    "de": "DE",
    "cmaes": "CMA-ES",
}
ADDITIONS = {"cubic_map": "cubic map", "learning_factor": "learning factor", "levy_flight": "Levy flight"}

_lock = threading.Lock()
_latest: dict[str, Baseline] = {}  # the runs of a comparison share their typical days


@dataclass(frozen=True)
class Contender:
    optimizer: str
    without: str | None = None  # the addition of IRRTO that is switched off

    @property
    def name(self) -> str:
        return self.optimizer + (f"_no_{self.without}" if self.without else "")

    @property
    def label(self) -> str:
        return LABELS[self.optimizer] + (f" without {ADDITIONS[self.without]}" if self.without else "")


def common_baseline(study: Study, digest: str) -> Baseline:
    """On the study's planning days. `digest` is the study's fingerprint."""
    with _lock:
        if digest not in _latest:
            _latest.clear()
            with threadpool_limits(1, "blas"):
                _latest[digest] = planning_days(*series_of(study)).baseline
        return _latest[digest]


def run_once(study: Study, digest: str, contender: Contender, seed: int) -> Run:
    """A job. Only the search is timed."""
    irrto = study.settings.optimizer.irrto
    if contender.without:
        irrto = irrto.model_copy(update={contender.without: False})
    variant = with_settings(study, "optimizer", {"name": contender.optimizer, "seed": seed, "irrto": irrto})
    common = common_baseline(study, digest).evaluator
    evaluator = replace(common, study=variant, solver=replace(common.solver, meter=Meter()))
    warm_up(contender.optimizer)
    start = time.perf_counter()
    search = Search(evaluator)
    seconds = time.perf_counter() - start
    best, history = search.ranked[0], search.history
    plan, solver = Plan(tuple(sorted(best.plan.assets, key=lambda asset: asset.site))), evaluator.solver
    solution = solve_in_full(solver.networks.of(plan), plan, evaluator.days, solver.feeder_kw)
    return Run(
        seed=seed,
        objective=best.objective,
        violation=best.violation,
        evaluations=history.evaluations[-1],
        extra_evaluations=history.extra_evaluations,
        seconds=seconds,
        threads=thread_count(),
        units=unit_sizes(plan),
        figures=Figures.of(metrics_of(evaluator, solution)),
        history=Convergence.model_validate(history, from_attributes=True),
    )
