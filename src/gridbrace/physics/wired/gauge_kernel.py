"""What is measured on a solved block of a wired circuit: each phase's voltage, each conductor's current."""

from typing import Any, NamedTuple

import numpy as np

from gridbrace.arrays import Complexes, Floats, Ints
from gridbrace.network.wiring import SHUNT, SOURCE
from gridbrace.physics.compiling import inlined
from gridbrace.physics.index_kernel import stability_index
from gridbrace.physics.lane_math import larger
from gridbrace.physics.lanes import conj, load, spread, sqrt, squared, store, where
from gridbrace.physics.wired.tap_kernel import Sums, row_sum

NO_SUMS = Sums(np.zeros(1, np.int64), np.zeros(0, np.int64), np.zeros(0, complex))


class Gauges(NamedTuple):
    phase_position: Ints  # (phases, 2)
    phase_scale: Floats
    currents: Sums  # into each conductor; the rest is by conductor too
    position: Ints
    branch: Ints
    loading_per_pu: Floats  # 0 where unrated
    impedance_pu: Complexes  # of its phase, at the end further from the slack; else 0
    sending_position: Ints
    # For an equivalent circuit:
    interpolated: Sums = NO_SUMS  # the last rows of the state: wires that are measured, and not solved
    lossless: int = 0  # so many conductors, at the start, are measured but add nothing to the losses


@inlined
def interpolate(gauges: Gauges, state: Floats) -> None:
    count = len(gauges.interpolated.start) - 1
    for row in range(count):
        store(state, len(state) - count + row, row_sum(gauges.interpolated, row, state))


@inlined
def fill_levels(gauges: Gauges, state: Floats, level_pu: Floats) -> None:
    for phase in range(len(level_pu)):
        across = load(state, gauges.phase_position[phase, 0]) - load(state, gauges.phase_position[phase, 1])
        store(level_pu, phase, sqrt(squared(across)) * gauges.phase_scale[phase])


@inlined
def measure_conductors(
    gauges: Gauges, loading_weight: Floats, indexed: Floats, state: Floats, shares: Floats, stability: Floats
) -> tuple[Any, Any, Any, Any, Any]:
    """Fills `shares` of the ratings, and the worst phase's `stability` of the branches that are `indexed`.

    Returns the loss, the shunts' consumption, the highest loading, and the highest share of a limit with
    its conductor.
    """
    loss = drained = loading = worst = worst_at = spread(0.0)
    for branch in range(len(indexed)):
        store(stability, branch, spread(0.0))
    for conductor in range(len(gauges.branch)):
        branch = gauges.branch[conductor]
        if branch == SOURCE:
            continue
        current = row_sum(gauges.currents, conductor, state)
        entering = load(state, gauges.position[conductor]) * conj(current)
        if branch == SHUNT:
            drained += entering.real
        elif conductor >= gauges.lossless:
            loss += entering.real
        if gauges.loading_per_pu[conductor]:
            share = current * gauges.loading_per_pu[conductor]
            store(shares, 2 * conductor, share.real)
            store(shares, 2 * conductor + 1, share.imag)
            of_limit, loading = squared(share) * loading_weight[branch], larger(squared(share), loading)
            worst_at, worst = where(of_limit > worst, conductor, worst_at), larger(of_limit, worst)
        if len(indexed) and gauges.impedance_pu[conductor] != 0 and indexed[branch]:
            sending_pu = sqrt(squared(load(state, gauges.sending_position[conductor])))
            index = stability_index(entering * -1.0, gauges.impedance_pu[conductor], sending_pu)
            store(stability, branch, larger(index, load(stability, branch)))
    return loss, drained, sqrt(loading), sqrt(worst), worst_at
