"""The genetic algorithm and differential evolution of pymoo (Blank and Deb), over the unit cube."""

import numpy as np
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.config import Config
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination

from gridbrace.arrays import Floats


class PymooSearch:
    """Drives a pymoo algorithm by ask and tell, with no stopping rule but the caller's budget."""

    def __init__(self, algorithm: Algorithm, dimensions: int, seed: int) -> None:
        cube = Problem(n_var=dimensions, n_obj=1, xl=0.0, xu=1.0)
        self.algorithm = algorithm.setup(cube, seed=seed, termination=NoTermination())

    def ask(self) -> Floats:
        self._asked = self.algorithm.ask()
        return np.array(self._asked.get("X"), dtype=float)

    def tell(self, fitness: Floats) -> None:
        self._asked.set("F", fitness[:, None])
        self.algorithm.tell(infills=self._asked)


def silence_pymoo() -> None:
    """Where its compiled extras are missing, pymoo says so on standard output. We use none of them."""
    Config.warnings["not_compiled"] = False


def genetic_algorithm(dimensions: int, population: int, seed: int) -> PymooSearch:
    """pymoo's GA: binary tournaments, SBX (eta 15), polynomial mutation (eta 20), the fittest survive.

    Duplicates are kept, since dropping them can leave a round short of points.
    """
    silence_pymoo()
    return PymooSearch(GA(pop_size=population, eliminate_duplicates=False), dimensions, seed)


def differential_evolution(dimensions: int, population: int, seed: int) -> PymooSearch:
    """DE/rand/1/bin with pymoo's defaults: F = 0.5, CR = 0.2, polynomial mutation of one trial in ten."""
    silence_pymoo()
    return PymooSearch(DE(pop_size=population, variant="DE/rand/1/bin", F=0.5, CR=0.2), dimensions, seed)
