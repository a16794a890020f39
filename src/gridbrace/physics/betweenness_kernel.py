"""The inner sums of the two betweenness indices."""

from gridbrace.arrays import Complexes, Floats, Ints
from gridbrace.physics.compiling import kernel
from gridbrace.physics.lanes import load, spread, sqrt, squared, store, where

_EQUAL_LENGTH = 1e-12  # relative: paths this close are equally short


@kernel
def add_line_sums(
    loop_current: Complexes,
    at_source: Floats,
    source: Floats,
    weights: Floats,
    branches: Ints,
    below: Ints,
    running: Floats,
    sums: Floats,
) -> None:
    """Equation 1 for branches that share one loop current, with a source in each lane.

    The current from g to l is the loop current's difference, plus 1 if only g lies below the branch, or
    less 1 if only l does. Running totals of the three cases give each branch in constant time.
    """
    nodes = len(loop_current)
    same = rising = falling = spread(0.0)
    for node in range(nodes):
        current, weight = load(at_source, 0) - loop_current[node], load(weights, node)
        same += weight * sqrt(squared(current))
        rising += weight * sqrt(squared(current + 1.0))
        falling += weight * sqrt(squared(current - 1.0))
        store(running, 3 * node + 3, same)
        store(running, 3 * node + 4, rising)
        store(running, 3 * node + 5, falling)
    for branch in branches:
        first, stop = below[branch, 0], below[branch, 1]
        same_below = load(running, 3 * stop) - load(running, 3 * first)
        rising_below = load(running, 3 * stop + 1) - load(running, 3 * first + 1)
        falling_below = load(running, 3 * stop + 2) - load(running, 3 * first + 2)
        inside = (load(source, 0) > first - 0.5) & (load(source, 0) < stop - 0.5)
        store(
            sums, branch, where(inside, rising - rising_below + same_below, same - same_below + falling_below)
        )


@kernel
def add_path_shares(
    row_start: Ints,
    neighbour: Ints,
    length: Floats,
    distance: Floats,
    nearest_first: Ints,
    weights: Floats,
    paths: Floats,
    carried: Floats,
    sums: Floats,
) -> None:
    """The numerator of equation 7 for one source, by Brandes's accumulation, end buses included."""
    for node in nearest_first:
        paths[node], carried[node] = 0.0, weights[node]
    paths[nearest_first[0]] = 1.0
    for node in nearest_first:
        for entry in range(row_start[node], row_start[node + 1]):
            after = neighbour[entry]
            if distance[node] < distance[after] >= (distance[node] + length[entry]) * (1 - _EQUAL_LENGTH):
                paths[after] += paths[node]
    for node in nearest_first[::-1]:
        for entry in range(row_start[node], row_start[node + 1]):
            after = neighbour[entry]
            if distance[node] < distance[after] >= (distance[node] + length[entry]) * (1 - _EQUAL_LENGTH):
                carried[node] += carried[after] * paths[node] / paths[after]
        sums[node] += carried[node]
