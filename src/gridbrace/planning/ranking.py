"""Feasible-first order: a plan that meets the limits always beats one that does not."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.planning.records import Scored

_SAME_VIOLATION = 1e-4  # relative: no money is spent on a smaller relief


def best_of(objective: Floats, violation: Floats) -> Ints:
    """Along the first axis: the lowest F among the least violating, and the earliest of equals."""
    least = violation <= violation.min(axis=0) * (1 + _SAME_VIOLATION)
    return np.where(least, objective, np.inf).argmin(axis=0)


def first_of(plans: Sequence[Scored]) -> int:
    return int(
        best_of(np.array([one.objective for one in plans]), np.array([one.violation for one in plans]))
    )


def beats(one: Scored, other: Scored, gain: float = 0.0) -> bool:
    """Whether `one` violates less, or as little with an F that is lower by more than `gain`."""
    return first_of([other, replace(one, objective=one.objective + gain)]) == 1
