"""A study's network with its devices, ready to evaluate any number of storage schedules."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from gridbrace.arrays import Bools, Floats, Ints
from gridbrace.physics import index_kernel as rows
from gridbrace.physics.betweenness import betweenness_of
from gridbrace.physics.circuit import Circuit, circuit_of
from gridbrace.physics.compiling import share_range
from gridbrace.physics.flow import NODE_BLOCKS_PER_THREAD
from gridbrace.physics.flow_kernel import new_block
from gridbrace.physics.index_kernel import Indices, Injections, evaluate_blocks
from gridbrace.physics.lanes import LANES, padded, workspace
from gridbrace.study.record import Study

NOTHING = np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Snapshots:
    """Each quantity by (plans, days, steps). NaN where the flow did not converge."""

    values: Floats  # the rows of `index_kernel`, then the watched ones
    hot: Floats  # the grid's `hot_rows`

    @property
    def vulnerability(self) -> Floats:
        return self.values[rows.VULNERABILITY]

    @property
    def voltage_deviation_pu(self) -> Floats:
        return self.values[rows.DEVIATION]

    @property
    def loss_kw(self) -> Floats:
        return self.values[rows.LOSS]

    @property
    def import_kw(self) -> Floats:
        return self.values[rows.IMPORT]

    @property
    def voltage_min_pu(self) -> Floats:
        return self.values[rows.LOWEST]

    @property
    def voltage_max_pu(self) -> Floats:
        return self.values[rows.HIGHEST]

    @property
    def loading(self) -> Floats:
        """The highest current over its rating; 0 in an unrated network."""
        return self.values[rows.LOADING]

    @property
    def converged(self) -> Bools:
        return np.isfinite(self.import_kw)

    @property
    def watched(self) -> Floats:
        return self.values[rows.FIRST_WATCHED :]


@dataclass(frozen=True, eq=False)
class Grid:
    circuit: Circuit
    indices: Indices
    injections: Injections
    base_kva: float
    hot_rows: Ints = field(default_factory=NOTHING.copy)  # watched in every evaluation

    @property
    def nodes(self) -> int:
        return len(self.circuit.position)

    @property
    def branches(self) -> int:
        return len(self.circuit.sections.position)

    # What `evaluate` can watch. A node's voltage magnitude is the row of its position.
    def voltage_index_rows(self, positions: Ints) -> Ints:
        return self.nodes + positions

    def stability_rows(self, branches: Ints) -> Ints:
        return 2 * self.nodes + branches

    def loading_rows(self, terminals: Ints) -> Ints:
        """The real, then the imaginary, part for each terminal (2 * branch, or that plus 1)."""
        return (2 * self.nodes + self.branches + 2 * terminals[:, None] + np.arange(2)).ravel()

    def evaluate(
        self, multipliers: Floats, buses: Ints, p_kw: Floats, q_kvar: Floats, watch: Ints = NOTHING
    ) -> Snapshots:
        """Flows and indices for every plan and step, in one call.

        `multipliers` is (profiles, days, steps), `buses` (plans, units) indexes `network.bus_ids`, and the
        units' power is (plans, units, days, steps).
        """
        (plans, units), (_, days, steps) = buses.shape, multipliers.shape
        blocks, asked = -(-days * steps // LANES), rows.FIRST_WATCHED + len(watch)
        watch = np.concatenate([watch, self.hot_rows])
        profile, p, q = (
            padded(a.reshape(-1, days * steps)).reshape(-1, LANES) for a in (multipliers, p_kw, q_kvar)
        )
        if len(p) != plans * units * blocks or len(q) != len(p):
            raise ValueError("the schedules do not match the plans and steps")
        _, bus_position, factors, sections = self.circuit
        fixed = (factors, sections, self.indices, self.injections, self.base_kva)
        batch = (profile, np.ascontiguousarray(bus_position[buses]), p, q, watch)
        out = np.empty(((rows.FIRST_WATCHED + len(watch)) * plans * blocks, LANES))

        def work(start: int, stop: int) -> None:
            table, row = (
                workspace(2 * self.nodes + 5 * self.branches + 2 * units),
                workspace(rows.FIRST_WATCHED),
            )
            evaluate_blocks(*fixed, *batch, new_block(factors), table, row, start, stop, out)

        share_range(work, plans * blocks, NODE_BLOCKS_PER_THREAD // self.nodes + 1)
        values = out.reshape(-1, plans, blocks * LANES)[..., : days * steps]
        values = values.reshape(-1, plans, days, steps)
        return Snapshots(values[:asked], values[asked:])

    def without_storage(self, multipliers: Floats) -> Snapshots:
        idle = np.zeros((1, 0, *multipliers.shape[1:]))
        return self.evaluate(multipliers, np.zeros((1, 0), np.int64), idle, idle)


def build_grid(study: Study) -> Grid:
    network, settings = study.network, study.settings.vulnerability
    circuit, structure = circuit_of(network), betweenness_of(network)
    node_at = np.argsort(circuit.position)
    indices = Indices(
        settings.line_weights[0] * structure.line,
        float(settings.line_weights[1]),
        network.closed_branches.astype(float),
        settings.bus_weights[0] * structure.node[node_at],
        float(settings.bus_weights[1]),
        network.buses_per_node[node_at].astype(float),
        float(np.log(max(1, network.closed_branches.sum()))),
        float(np.log(len(network.bus_ids))),
        float(settings.system_weights[0]),
        float(settings.system_weights[1]),
        float(settings.rated_voltage_pu),
        float(settings.max_deviation_pu),
        settings.voltage_normalisation == "per_step_range",
    )
    devices = network.devices
    position = circuit.bus_position[[network.bus_index[device.bus] for device in devices]]
    power_kva = np.array(
        [device.p_kw for device in devices] + [1j * device.q_kvar for device in devices], complex
    )
    by_node = sparse.csr_array(
        (power_kva / network.base_kva, (np.tile(position, 2), np.r_[study.p_profile, study.q_profile])),
        shape=(network.node_count, len(study.days.multipliers)),
    )
    injections = Injections(by_node.indptr.astype(np.int64), by_node.indices.astype(np.int64), by_node.data)
    return Grid(circuit, indices, injections, float(network.base_kva))
