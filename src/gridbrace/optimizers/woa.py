"""The whale optimization algorithm (Mirjalili and Lewis, doi:10.1016/j.advengsoft.2016.01.008).

The coefficient a falls linearly from 2 to 0. Each whale either spirals round the best point so far
(chance 0.5, spiral constant 1) or encircles a leader: the best point where |A| < 1, a random whale
elsewhere. A and C are drawn per coordinate, since one draw per whale favours the box's diagonal.
Whales always move, for better or worse.

WOA's steps depend on where the origin lies. Whales swim in [-1, 1], which puts it at the centre of the box.
"""

import numpy as np

from gridbrace.arrays import Floats


def encircle(whales: Floats, leaders: Floats, a: Floats, c: Floats) -> Floats:
    """X' = leader - A |C leader - X|."""
    return leaders - a * np.abs(c * leaders - whales)


def spiral(whales: Floats, best: Floats, turn: Floats) -> Floats:
    """X' = |best - X| exp(l) cos(2 pi l) + best, where `turn` is l."""
    return np.abs(best - whales) * np.exp(turn) * np.cos(2 * np.pi * turn) + best


class Woa:
    """WOA over the unit cube."""

    def __init__(self, dimensions: int, population: int, iterations: int, seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._iteration, self._iterations = 0, iterations
        self._whales = self._random.uniform(-1, 1, (population, dimensions))
        self._best, self._best_fitness = self._whales[0], np.inf

    def ask(self) -> Floats:
        if self._iteration:
            self._whales = np.clip(self._swim(), -1, 1)
        return (self._whales + 1) / 2

    def tell(self, fitness: Floats) -> None:
        leader = np.argmin(fitness)
        if fitness[leader] < self._best_fitness:
            self._best, self._best_fitness = self._whales[leader], fitness[leader]
        self._iteration += 1

    def _swim(self) -> Floats:
        random, whales = self._random, self._whales
        reach = 2 * (1 - (self._iteration - 1) / self._iterations)
        a = random.uniform(-reach, reach, whales.shape)
        c = random.uniform(0, 2, whales.shape)
        leaders = np.where(np.abs(a) < 1, self._best, whales[random.integers(len(whales), size=len(whales))])
        turn = random.uniform(-1, 1, (len(whales), 1))
        spirals = random.random((len(whales), 1)) < 0.5
        return np.where(spirals, spiral(whales, self._best, turn), encircle(whales, leaders, a, c))
