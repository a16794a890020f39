"""The rapidly exploring random tree optimizer (Lai, Li and Shi, doi:10.1109/ACCESS.2025.3547537).

Each coordinate of each individual draws r1, r2 and r3, which select among three rules; a later rule
overrides an earlier one. The authors' MATLAB release applies the second rule to a whole row from one
coordinate of the best point, which pulls every variable to one value. Here every rule is per coordinate.

The search runs in the unit cube, so the box width w in the published rules is 1.
"""

import math
from dataclasses import dataclass

import numpy as np

from gridbrace.arrays import Bools, Floats


@dataclass(frozen=True)
class Stage:
    """The coefficients of iteration s of S, with s counted from 1."""

    iteration: int
    iterations: int

    @property
    def progress(self) -> float:
        return self.iteration / self.iterations

    @property
    def k(self) -> float:
        """K, the chance of wandering."""
        left = self.iterations - self.iteration
        return math.log(left) / math.log(self.iterations) if left else 0.0

    @property
    def m1(self) -> float:
        """The chance of the absolute-difference rule."""
        return math.cbrt(self.progress) / 10

    @property
    def m2(self) -> float:
        """The chance of the boundary rule."""
        return self.m1 / 5


@dataclass(frozen=True, eq=False)
class Move:
    """Trial points, not yet clipped, and which kind of rule had the last word on each coordinate."""

    points: Floats
    wandered: Bools
    local: Bools


def wander_step(r1: Floats, stage: Stage) -> Floats:
    """s1, the global step from the individual's own position."""
    return (r1 - stage.k / 2) * stage.k / 10


def difference_step(r2: Floats, gap: Floats, stage: Stage) -> Floats:
    """A local step from the best point, in proportion to the individual's `gap` from it."""
    decay = math.exp(math.exp(math.cos(math.pi * (1 - 1 / stage.iteration))))
    return 5 * (r2 - stage.m1 / 2) * np.cos(2 * np.pi * r2) * decay * np.abs(gap)


def boundary_step(r3: Floats, stage: Stage) -> Floats:
    """A local step from the best point, in proportion to the width of the box."""
    swing = math.cos(10 * math.pi * stage.progress)
    return swing * r3 * (r3 - stage.m2 / 2) * stage.k * (1 - stage.progress)


def move(points: Floats, best: Floats, draws: Floats, stage: Stage, wander: Floats) -> Move:
    """Apply the three rules. `draws` stacks r1, r2 and r3; `wander` is each coordinate's global step."""
    r1, r2, r3 = draws
    wanders, differs, bounds = r1 < stage.k, r2 < stage.m1, r3 < stage.m2
    trial = np.where(wanders, points + wander, points)
    best = np.broadcast_to(best, points.shape)
    trial[differs] = best[differs] + difference_step(r2[differs], best[differs] - points[differs], stage)
    trial[bounds] = best[bounds] + boundary_step(r3[bounds], stage)
    local = differs | bounds
    return Move(trial, wanders & ~local, local)


class Rrto:
    """RRTO over the unit cube. An individual is replaced only by a better one."""

    def __init__(self, dimensions: int, population: int, iterations: int, seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._iteration, self._iterations = 0, iterations
        self._points = self._random.random((population, dimensions))
        self._fitness = np.full(population, np.inf)
        self._trial = self._points

    def ask(self) -> Floats:
        if self._iteration == 0:
            self._trial = self._points.copy()
        else:
            stage = Stage(self._iteration, self._iterations)
            draws = self._random.random((3, *self._points.shape))
            best = self._points[np.argmin(self._fitness)]
            self._trial = np.clip(self._propose(best, draws, stage), 0, 1)
        return self._trial

    def tell(self, fitness: Floats) -> None:
        improved = fitness < self._fitness
        self._points[improved] = self._trial[improved]
        self._fitness[improved] = fitness[improved]
        self._iteration += 1

    def _propose(self, best: Floats, draws: Floats, stage: Stage) -> Floats:
        return move(self._points, best, draws, stage, wander_step(draws[0], stage)).points
