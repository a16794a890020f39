"""CMA-ES with a diagonal covariance, through pymoo and the `cma` package (Hansen) beneath it.

A full covariance would take a gigabyte at 12,000 dimensions, and more evaluations to learn than a run
has. The first round is a Latin hypercube. The search starts from its best point, with pymoo's default
step of 0.1 of the box width, and starts afresh if it converges before the budget is spent.

Importing `cma` loads matplotlib, which builds its font cache the first time it runs for a user.
"""

import warnings

import numpy as np
from cma.sigma_adaptation import CMAAdaptSigmaCSA, CMAAdaptSigmaTPA
from pymoo.algorithms.soo.nonconvex.cmaes import SimpleCMAES

from gridbrace.arrays import Floats
from gridbrace.optimizers.evolution import PymooSearch, silence_pymoo

INITIAL_STEP = 0.1
TWO_POINT_DIMENSIONS = 300  # from here on, cma itself prefers two-point step-size adaptation


class _TwoPointAdaptation(CMAAdaptSigmaTPA):
    def check_consistency(self, es: object) -> None:
        """Skip cma's self-check, which draws from numpy's global random state."""


class Cmaes:
    """Diagonal CMA-ES over the unit cube."""

    def __init__(self, dimensions: int, population: int, seed: int) -> None:
        self._dimensions, self._population = dimensions, population
        self._random = np.random.default_rng(seed)
        self._search = self._start()

    def ask(self) -> Floats:
        if self._search.algorithm.termination.force_termination:
            self._search = self._start()
        return self._search.ask()[:, : self._dimensions]

    def tell(self, fitness: Floats) -> None:
        # Ranks keep the size of the values out of cma's statistics.
        ranks = np.argsort(np.argsort(fitness, kind="stable")).astype(float)
        with warnings.catch_warnings():
            # cma remarks on a step of over 7 standard deviations in one coordinate, and carries on.
            warnings.filterwarnings("ignore", "elements of z2", UserWarning)
            self._search.tell(ranks)

    def _start(self) -> PymooSearch:
        silence_pymoo()
        dimensions = max(self._dimensions, 2)  # cma does not support one
        options = {
            "CMA_diagonal": True,
            "AdaptSigma": _TwoPointAdaptation if dimensions >= TWO_POINT_DIMENSIONS else CMAAdaptSigmaCSA,
            "popsize": self._population,
            "randn": lambda *shape: self._random.standard_normal(shape),
            # Ranks look alike in every round, so the stopping rules that read fitness would misfire.
            "tolfun": 0,
            "tolfunhist": 0,
            "tolstagnation": 0,
            "maxiter": np.inf,
            "verbose": -9,
            "verb_log": 0,
            "signals_filename": "",
        }
        algorithm = SimpleCMAES(sigma=INITIAL_STEP, opts=options, n_sample_points=self._population)
        search = PymooSearch(algorithm, dimensions, int(self._random.integers(2**63)))
        algorithm.opts["seed"] = np.nan  # set by pymoo, but meant for the global random state
        return search
