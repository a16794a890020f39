"""The ask/tell protocol, and the bridge between a caller's box and the unit cube that searches work in."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from gridbrace.arrays import Floats


class Optimizer(Protocol):
    """A minimiser. The caller runs `iterations + 1` rounds of ask and tell, and keeps the best point."""

    def ask(self) -> Floats:
        """The next points to evaluate, (population, dimensions). The first are the initial population."""
        ...

    def tell(self, fitness: Floats) -> None:
        """Report a finite value for each point just asked. Lower is better; only the order counts."""
        ...


def to_box(unit_points: Floats, lower: Floats, upper: Floats) -> Floats:
    """Equation 27: map points of the unit cube into a box."""
    return np.clip(lower + unit_points * (upper - lower), lower, upper)  # rounding can overshoot


class BoxOptimizer:
    """Runs a search over the unit cube on the coordinates of a box that have any width.

    The search thus depends neither on a coordinate's unit nor on where its zero lies. `make_search`
    receives the number of dimensions, which is at least 1.
    """

    def __init__(
        self, lower: Floats, upper: Floats, iterations: int, make_search: Callable[[int], Optimizer]
    ) -> None:
        self._lower, self._upper = lower, upper
        self._free = np.flatnonzero(upper > lower)
        self._search = make_search(max(len(self._free), 1))
        self._rounds_left = iterations + 1
        self._awaited = 0

    def ask(self) -> Floats:
        if self._awaited:
            raise RuntimeError("ask() was called twice; tell() the fitness of the last points first.")
        if not self._rounds_left:
            raise RuntimeError("ask() was called after the last of the iterations + 1 rounds.")
        found = self._search.ask()
        self._rounds_left -= 1
        self._awaited = len(found)
        unit_points = np.zeros((len(found), len(self._lower)))
        unit_points[:, self._free] = found[:, : len(self._free)]
        return to_box(unit_points, self._lower, self._upper)

    def tell(self, fitness: Floats) -> None:
        if not self._awaited:
            raise RuntimeError("tell() was called before ask().")
        fitness = np.array(fitness, dtype=float)  # a copy, since callers may reuse their buffer
        if fitness.shape != (self._awaited,) or not np.isfinite(fitness).all():
            raise ValueError(f"tell() needs {self._awaited} finite values, one for each point asked.")
        self._awaited = 0
        self._search.tell(fitness)
