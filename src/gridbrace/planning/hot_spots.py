"""The separate places at which the network breaks its limits without storage.

On a network of several feeders, a unit that mends one of them does nothing for the worst excess, and is
still the unit to build. So each hot spot's own excess is added to a plan's violation.
"""

from dataclasses import replace

import numpy as np

from gridbrace.arrays import Floats, Ints
from gridbrace.planning.detail import Extremes, summarise_elements
from gridbrace.planning.evaluator import Evaluator
from gridbrace.planning.limits import Places
from gridbrace.planning.records import Plan

_MOST = 12  # of each kind


def with_hot_spots(evaluator: Evaluator) -> Evaluator:
    grid, nothing = evaluator.grid, Plan.nothing(evaluator.days)
    if evaluator.scored(nothing).violation == 0:
        return evaluator
    summary = summarise_elements(evaluator, nothing)
    near, far = grid.circuit.sections.position.T

    def worst_around(extremes: Extremes, sign: int) -> Ints:
        """Positions outside the limit that have no worse neighbour."""
        badness = np.full(grid.nodes, -np.inf)
        badness[grid.circuit.bus_position] = np.where(extremes.hours > 0, sign * extremes.worst, -np.inf)
        outdone = np.where(badness[near] > badness[far], far, near)
        return _several(np.setdiff1d(np.flatnonzero(np.isfinite(badness)), outdone), badness)

    overloaded = np.flatnonzero(summary.loading_percent.hours)
    heads = _several(overloaded[~np.isin(near[overloaded], far[overloaded])], summary.loading_percent.worst)
    spots = Places(
        worst_around(summary.voltage_min_pu, -1), worst_around(summary.voltage_max_pu, 1), 2 * heads
    )
    return replace(
        evaluator,
        grid=replace(grid, hot_rows=spots.rows(grid)),
        limits=replace(evaluator.limits, hot_spots=spots),
    )


def _several(places: Ints, badness: Floats) -> Ints:
    """The worst of them. One alone says no more than the worst excess does."""
    return places[np.argsort(-badness[places], kind="stable")[: _MOST * (len(places) > 1)]]
