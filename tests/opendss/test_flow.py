"""The unbalanced flow against OpenDSS, and against its twin in NumPy."""

from dataclasses import replace

import numpy as np
import pytest
from opendss.feeders import (
    HEAD,
    SCRIPTS,
    TAIL,
    at_taps,
    engine_of,
    engine_voltages_pu,
    nominal_flow,
    read,
    set_taps,
)
from physics import wired_twin

from gridbrace.network.regulators import regulators_for, with_regulators
from gridbrace.physics.flow import solve_power_flow
from gridbrace.physics.threads import thread_limit

REGULATED = ["valley", "open delta", "odd controls"]


def assert_same(flow, engine, network):
    assert np.nanmax(abs(flow.wire_voltage_pu[0] - engine_voltages_pu(engine, network))) < 1e-6
    assert flow.import_kw[0] == pytest.approx(-engine.ActiveCircuit.TotalPower[0], abs=2e-3)


@pytest.mark.parametrize("name", SCRIPTS)
def test_voltages_losses_and_import_equal_opendss_at_our_taps(name):
    network, engine = read(SCRIPTS[name]), engine_of(SCRIPTS[name])
    flow = nominal_flow(network)
    set_taps(engine, network, flow.taps[0])
    engine.Text.Command = "solve"
    assert_same(flow, engine, network)
    assert flow.loss_kw[0] == pytest.approx(engine.ActiveCircuit.Losses[0] / 1000, rel=1e-5)


@pytest.mark.parametrize("name", REGULATED)
@pytest.mark.parametrize("scale", [0.2, 1.3])
def test_any_fixed_taps_equal_opendss(name, scale):
    network, engine = read(SCRIPTS[name]), engine_of(SCRIPTS[name], f"set loadmult={scale}")
    taps = np.random.default_rng(3).uniform(0.93, 1.09, len(network.regulators))
    set_taps(engine, network, taps)
    engine.Text.Command = "solve"
    assert_same(nominal_flow(at_taps(network, taps), scale), engine, network)


@pytest.mark.parametrize("name", REGULATED)
@pytest.mark.parametrize("scale", [0.2, 1.0])
def test_opendss_settles_on_our_taps_if_its_steps_and_band_are_fine(name, scale):
    engine = engine_of(
        SCRIPTS[name],
        "batchedit transformer..* wdg=1 numtaps=20000 wdg=2 numtaps=20000",
        "batchedit regcontrol..* band=0.005 maxtapchange=20000",
        f"solve loadmult={scale}",
    )
    network = read(SCRIPTS[name])
    assert (
        abs(nominal_flow(network, scale).wire_voltage_pu[0] - engine_voltages_pu(engine, network)).max()
        < 1e-4
    )


def test_stepping_controls_stay_within_a_hundredth_of_ours():
    network, engine = read(SCRIPTS["valley"]), engine_of(SCRIPTS["valley"])
    for scale in (1.0, 0.3, 0.7, 1.2):
        engine.Text.Command = f"solve loadmult={scale}"
        ours_pu = abs(nominal_flow(network, scale).wire_voltage_pu[0])
        assert abs(ours_pu - abs(engine_voltages_pu(engine, network))).max() < 0.01


@pytest.mark.parametrize("name", ["valley", "open delta", "load models"])
def test_the_kernel_follows_its_twin(name):
    network = read(SCRIPTS[name])
    # A bus's injection scales its devices only if they all draw power.
    network = replace(network, devices=tuple(one for one in network.devices if one.kind == "load"))
    scales = np.array([0.0, 0.4, 1.0, 1.7])
    flow = solve_power_flow(network, *(np.outer(scales, values) for values in network.nominal_injections()))
    for row, scale in enumerate(scales):
        voltage_pu, taps = wired_twin.solve(network, scale)
        assert abs(flow.wire_voltage_pu[row] - voltage_pu).max() < 1e-7
        assert flow.taps[row] == pytest.approx(taps, abs=1e-7)


def test_a_snapshot_depends_neither_on_its_neighbours_nor_on_the_threads():
    network = read(SCRIPTS["valley"])
    scales = np.random.default_rng(1).uniform(0, 1.5, (5000, len(network.bus_ids)))
    scales[7] = np.nan
    p_kw, q_kvar = (scales * values for values in network.nominal_injections())
    with thread_limit(2):
        flow = solve_power_flow(network, p_kw, q_kvar)
    assert np.flatnonzero(~flow.converged).tolist() == [7]
    for row in (0, 8, 23, 4999):
        alone = solve_power_flow(network, p_kw[row], q_kvar[row])
        assert np.array_equal(alone.wire_voltage_pu[0], flow.wire_voltage_pu[row])
        assert np.array_equal(alone.taps[0], flow.taps[row])


def test_a_load_model_that_jumps_leaves_no_step_without_a_solution():
    """Just above vminpu it draws more than just below, so near that edge neither side is consistent."""
    network = read(
        HEAD + "new load.x bus1=a kv=12.47 kw=3000 kvar=1500 model=4 cvrwatts=-1 cvrvars=-2" + TAIL
    )
    flow = solve_power_flow(
        network, *(np.outer(np.linspace(0.5, 2, 600), v) for v in network.nominal_injections())
    )
    assert flow.converged.all()
    assert flow.phase_voltage_pu[-1].min() < 0.94 < 0.96 < flow.phase_voltage_pu[0].min()


@pytest.mark.parametrize("connection", ["wye", "delta"])
def test_a_feeder_with_one_phase_open(connection):
    script = HEAD + "new line.x bus1=a bus2=b linecode=three length=1 units=km\nopen line.x 1 2\n"
    script += f"new load.b bus1=b kv=12.47 kw=600 conn={connection} model=2" + TAIL
    network = read(script)
    for scale in (0.3, 1.0):
        error_pu = nominal_flow(network, scale).wire_voltage_pu[0]
        error_pu -= engine_voltages_pu(engine_of(script, f"solve loadmult={scale}"), network)
        assert abs(error_pu[network.wiring.live_wires]).max() < 1e-5


def test_phases_are_judged_as_their_loads_meet_them():
    network = read(SCRIPTS["connections"])
    wiring, flow = network.wiring, nominal_flow(network)
    names = {
        bus: [wiring.phase_names[at] for at in np.flatnonzero(wiring.phase_node == index)]
        for bus, index in network.bus_index.items()
    }
    assert names["a"] == ["1", "2", "3"]  # neither floating star point is a neutral
    assert (names["b"], names["house"]) == (["1", "3"], ["1", "2"])
    assert (names["w"], names["t3"]) == (["1-4", "2-4", "3-4"], ["1-2", "2-3", "3-1"])
    assert not {"far", "star"} & names.keys()
    assert 0.85 < flow.phase_voltage_pu.min() < flow.phase_voltage_pu.max() < 1.05


@pytest.mark.parametrize("branch", [None, "Line.trunk", "Transformer.village"])
@pytest.mark.parametrize("per_phase", [False, True])
def test_a_new_regulator_holds_its_bus_and_loses_nothing(branch, per_phase):
    network = read(SCRIPTS["connections"])
    new = [replace(one, target_pu=1.01) for one in regulators_for(network, branch, per_phase)]
    flow = nominal_flow(with_regulators(network, new))
    held_pu = flow.phase_voltage_pu[0, network.wiring.phase_node == network.bus_index[new[0].bus]]
    assert (held_pu if per_phase else held_pu.mean()) == pytest.approx(1.01, abs=1e-7)
    assert flow.taps.shape == (1, 3 if per_phase else 1)
    assert flow.loss_kw[0] == pytest.approx(nominal_flow(network).loss_kw[0], rel=0.08)
