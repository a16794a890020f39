"""The same batched flows in power-grid-model and lightsim2grid, each in its fastest form, on one thread.

Both are built once, outside the timing, get their input ready-made and return only voltages. They take
networks of plain lines with the slack first.
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import power_grid_model as pgm
from lightsim2grid import lightsim2grid_cpp as lightsim
from lightsim2grid.network import init_from_pandapower

from gridbrace.arrays import Complexes, Floats
from gridbrace.network.export import to_pandapower
from gridbrace.network.record import Network


@dataclass(frozen=True)
class Peer:
    name: str
    solve: Callable[[float], object]  # takes the tolerance; this is what is timed
    voltage_pu: Callable[[object], Complexes]  # from its answer


def power_grid_model(network: Network, p_kw: Floats, q_kvar: Floats) -> Iterator[Peer]:
    buses, branches, volts = len(network.bus_ids), network.branches, network.bus_kv[0] * 1e3
    ohm = branches.impedance_pu * volts**2 / (network.base_kva * 1e3)
    ends = {"from_node": branches.from_node, "to_node": branches.to_node, "from_status": 1, "to_status": 1}
    parts = {
        "node": (buses, {"u_rated": volts}),
        "line": (len(ohm), ends | {"r1": ohm.real, "x1": ohm.imag, "c1": 0, "tan1": 0}),
        "sym_gen": (
            buses - 1,
            {"node": np.arange(1, buses), "status": 1, "type": 0, "p_specified": 0, "q_specified": 0},
        ),
        "source": (1, {"node": 0, "status": 1, "u_ref": 1.0, "sk": 1e20}),
    }
    data, first = {}, 0
    for kind, (count, columns) in parts.items():
        data[kind] = pgm.initialize_array("input", kind, count)
        for name, values in (columns | {"id": first + np.arange(count)}).items():
            data[kind][name] = values
        first += count
    model = pgm.PowerGridModel(data)
    update = {"sym_gen": {"p_specified": 1e3 * p_kw[:, 1:], "q_specified": 1e3 * q_kvar[:, 1:]}}

    def solve(method: str, tolerance: float) -> object:
        return model.calculate_power_flow(
            update_data=update,
            calculation_method=method,
            error_tolerance=tolerance,
            max_iterations=100,
            threading=-1,
            output_component_types={"node": ["u_pu", "u_angle"]},
        )["node"]

    for method in ("iterative_current", "newton_raphson"):
        yield Peer(
            f"power-grid-model {method}",
            partial(solve, method),
            lambda nodes: nodes["u_pu"] * np.exp(1j * nodes["u_angle"]),
        )


def lightsim2grid(network: Network, p_kw: Floats, q_kvar: Floats) -> Iterator[Peer]:
    net, buses = to_pandapower(network).net, len(network.bus_ids)
    position = {bus: number for number, bus in enumerate(net.bus.index)}
    net.sgen = net.sgen.iloc[:0]
    loaded = [position[bus] for bus in net.load.bus]  # one load on every bus but the slack
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        grid = init_from_pandapower(net)
    load_mw, load_mvar = (np.ascontiguousarray(-values[:, loaded] / 1e3) for values in (p_kw, q_kvar))
    inputs = (np.zeros((len(p_kw), 1)), np.zeros((len(p_kw), 0)), load_mw, load_mvar, np.ones(buses, complex))

    def solve(series: lightsim.TimeSeriesCPP, tolerance: float) -> object:
        series.compute_Vs(*inputs, 100, tolerance)
        return series.get_voltages()

    for algorithm, chord in (
        ("NRSing_KLU", False),
        ("NRSing_KLU", True),
        ("FDPF_XB_KLU", False),
        ("FDPF_BX_KLU", False),
    ):
        series = lightsim.TimeSeriesCPP(grid)
        series.change_algorithm(getattr(lightsim.AlgorithmType, algorithm))
        series.nb_thread = 1
        if chord:
            config = series.get_algo_config()
            config.int_params = [config.int_params[0], int(lightsim.Chord), *config.int_params[2:]]
            series.set_algo_config(config)
        yield Peer(f"lightsim2grid {algorithm}{' chord' * chord}", partial(solve, series), np.array)
