import warnings

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pandas as pd
import pytest
from physics import flow_twin

from gridbrace.errors import InputError
from gridbrace.network.ieee33 import ieee33
from gridbrace.network.read import read_network
from gridbrace.physics.circuit import admittance_matrix
from gridbrace.physics.flow import solve_power_flow
from gridbrace.physics.threads import thread_count, thread_limit


def runpp(net):
    with warnings.catch_warnings():
        warnings.simplefilter(
            "ignore", DeprecationWarning
        )  # pandapower's stored cases predate its tap tables
        pp.runpp(net, tolerance_mva=1e-10, numba=False)
    return (net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree))).to_numpy()


def random_injections(network, count, seed):
    p_kw, q_kvar = network.nominal_injections()
    scale = np.random.default_rng(seed).uniform(-1.5, 2, (2, count, len(p_kw)))
    return p_kw * scale[0], q_kvar * scale[1]


def test_ieee33_at_nominal_load():
    network = ieee33()
    flow = solve_power_flow(network, *network.nominal_injections())
    assert flow.loss_kw[0] == pytest.approx(202.677, abs=5e-4)
    assert abs(flow.voltage_pu).min() == pytest.approx(0.91309, abs=5e-6)
    assert network.bus_ids[abs(flow.voltage_pu).argmin()] == 18


@pytest.mark.parametrize("ties_closed", [False, True])
def test_agrees_with_pandapowers_own_ieee33(ties_closed):
    network, net = ieee33(ties_closed=ties_closed), pn.case33bw()
    net.line["in_service"] |= ties_closed
    p_kw, q_kvar = random_injections(network, 4, seed=1)
    flow = solve_power_flow(network, p_kw, q_kvar)
    for row in range(4):
        net.load["p_mw"], net.load["q_mvar"] = (
            -p_kw[row, net.load.bus] / 1e3,
            -q_kvar[row, net.load.bus] / 1e3,
        )
        assert abs(flow.voltage_pu[row] - runpp(net)).max() < 1e-7
        assert flow.loss_kw[row] == pytest.approx(net.res_line.pl_mw.sum() * 1e3, rel=1e-6)
        assert flow.import_kw[row] == pytest.approx(net.res_ext_grid.p_mw.sum() * 1e3, abs=1e-4)


@pytest.mark.parametrize("case", ["case9", "case14", "case30"])
def test_meshed_with_taps_shunts_and_pv_nodes(case):
    net = getattr(pn, case)()
    net.shunt["p_mw"] = 0.5
    network = read_network(net)
    flow = solve_power_flow(network, *network.nominal_injections())
    assert abs(flow.voltage_pu[0] - runpp(net)).max() < 1e-6
    assert flow.import_kw[0] == pytest.approx(net.res_ext_grid.p_mw.sum() * 1e3, rel=1e-6)


def long_line(generator_mw=140.0):
    """160 km at 110 kV, with a load half way and a voltage-controlled generator at the far end."""
    net = pp.create_empty_network()
    pp.create_buses(net, 3, vn_kv=110)
    pp.create_ext_grid(net, 0)
    pp.create_lines_from_parameters(net, [0, 1], [1, 2], 80, 0.12, 0.39, 9, 0.8)
    pp.create_load(net, 1, p_mw=20, q_mvar=5)
    pp.create_gen(net, 2, p_mw=generator_mw, vm_pu=1.0)
    return net


def two_substations():
    """Two slacks, a phase shift, a tap, iron losses, a lossy shunt, joined buses and a load at a slack."""
    net = pp.create_empty_network()
    pp.create_buses(net, 6, vn_kv=[110, 20, 20, 20, 20, 20])
    pp.create_ext_grid(net, 0, vm_pu=1.02)
    pp.create_ext_grid(net, 5, vm_pu=0.99, va_degree=-151)
    pp.create_transformer(net, 0, 1, "25 MVA 110/20 kV", tap_pos=2)
    pp.create_lines(net, [1, 3, 5], [2, 4, 4], 4, "NA2XS2Y 1x185 RM/25 12/20 kV")
    pp.create_switch(net, 2, 3, "b")
    pp.create_shunt(net, 4, q_mvar=-0.5, p_mw=0.02)
    pp.create_loads(net, [2, 3, 4, 5], p_mw=1.5, q_mvar=0.4)
    return net


NETWORKS = {
    "radial": ieee33,
    "meshed": lambda: ieee33(ties_closed=True),
    "two substations": lambda: read_network(two_substations()),
    "case14": lambda: read_network(pn.case14()),
    "long line": lambda: read_network(long_line()),
}


@pytest.mark.parametrize("name", NETWORKS)
def test_agrees_with_its_plain_twin(name):
    network = NETWORKS[name]()
    scale = np.random.default_rng(5).uniform(-0.5, 1.3, (2, 21, len(network.bus_ids)))
    scale[:, 0], scale[:, 7] = 1, 100  # nominal, and far beyond voltage collapse
    p_kw, q_kvar = scale * np.array(network.nominal_injections())[:, None]
    flow = solve_power_flow(network, p_kw, q_kvar)
    assert flow.converged.tolist() == [row != 7 for row in range(21)]
    assert flow_twin.solve(network, p_kw[7], q_kvar[7]) is None
    for row in np.flatnonzero(flow.converged):
        twin = flow_twin.solve(network, p_kw[row], q_kvar[row])
        assert abs(flow.voltage_pu[row] - twin.voltage_pu).max() < 1e-11  # so the very same iterate
        assert flow.loss_kw[row] == pytest.approx(twin.loss_kw, rel=1e-9)
        # The kernel takes the import from the balance of power, which differs by the last update.
        assert flow.import_kw[row] == pytest.approx(twin.import_kw, abs=1e-7 * abs(p_kw[row]).sum())


@pytest.mark.parametrize("generator_mw", [-100, 140, 170, 200])
def test_a_pv_node_across_a_wide_angle(generator_mw):
    net = long_line(generator_mw)
    network = read_network(net)
    flow = solve_power_flow(network, *network.nominal_injections())
    assert abs(flow.voltage_pu[0] - runpp(net)).max() < 1e-7
    assert flow.import_kw[0] == pytest.approx(net.res_ext_grid.p_mw.sum() * 1e3, rel=1e-6)


def test_a_second_attempt_leaves_its_neighbours_alone():
    network = read_network(long_line())
    scale = np.array([0.2, 1, 10, 0.5, np.nan, 1.3])[:, None]
    p_kw, q_kvar = (scale * values for values in network.nominal_injections())
    flow = solve_power_flow(network, p_kw, q_kvar)
    assert flow.converged.tolist() == [True, True, False, True, False, True]
    for row in range(len(scale)):
        alone = solve_power_flow(network, p_kw[row], q_kvar[row])
        assert np.array_equal(flow.voltage_pu[row], alone.voltage_pu[0], equal_nan=True)


@pytest.mark.parametrize("ties_closed", [False, True])
def test_power_balances_at_every_bus(ties_closed):
    network = ieee33(ties_closed=ties_closed)
    p_kw, q_kvar = random_injections(network, 203, seed=2)
    flow = solve_power_flow(network, p_kw, q_kvar)
    power_kva = flow.voltage_pu * (admittance_matrix(network) @ flow.voltage_pu.T).T.conj() * network.base_kva
    assert abs(power_kva - (p_kw + 1j * q_kvar))[:, 1:].max() < 1e-4
    np.testing.assert_allclose(power_kva[:, 0].real, flow.import_kw, atol=1e-3)
    np.testing.assert_allclose(power_kva.real.sum(axis=1), flow.loss_kw, atol=1e-3)


@pytest.mark.parametrize("bad", [100, 3.7, np.nan, np.inf])
def test_a_failed_snapshot_leaves_its_neighbours_alone(bad):
    network = ieee33()
    p_kw, q_kvar = (np.tile(values, (3, 1)) for values in network.nominal_injections())
    p_kw[1, 1:] *= bad
    q_kvar[1, 1:] *= bad
    flow, alone = solve_power_flow(network, p_kw, q_kvar), solve_power_flow(network, p_kw[0], q_kvar[0])
    assert flow.converged.tolist() == [True, False, True]
    assert np.isnan(flow.voltage_pu[1]).all()
    assert np.array_equal(flow.voltage_pu[0], flow.voltage_pu[2])
    assert np.array_equal(flow.voltage_pu[0], alone.voltage_pu[0])


def test_converges_close_to_voltage_collapse():
    network, net = ieee33(), pn.case33bw()
    net.load["scaling"] = 3.6
    flow = solve_power_flow(network, *(3.6 * values for values in network.nominal_injections()))
    assert abs(flow.voltage_pu[0] - runpp(net)).max() < 1e-6


def test_threads_change_no_bit():
    network = ieee33()
    injections, answers = random_injections(network, 5001, seed=3), []
    for threads in (1, 3):
        with thread_limit(threads):
            answers.append(solve_power_flow(network, *injections).voltage_pu)
    assert np.array_equal(*answers)


def test_columns_labelled_with_the_bus_ids_are_matched_by_label():
    network = ieee33()
    p_kw, q_kvar = network.nominal_injections()
    tables = (
        pd.DataFrame([p_kw], columns=network.bus_ids).iloc[:, ::-1],
        pd.Series(q_kvar, network.bus_ids)[::-1],
    )
    assert solve_power_flow(network, *tables).loss_kw[0] == pytest.approx(202.677, abs=5e-4)


def test_any_array_form_and_no_snapshots():
    network = ieee33()
    p_kw, q_kvar = (values.round() for values in random_injections(network, 3, seed=4))
    other = solve_power_flow(network, np.asfortranarray(p_kw.astype(int)), q_kvar.tolist())
    assert np.array_equal(other.voltage_pu, solve_power_flow(network, p_kw, q_kvar).voltage_pu)
    assert solve_power_flow(network, p_kw[:0], q_kvar[:0]).voltage_pu.shape == (0, 33)


@pytest.mark.parametrize(
    ("p_kw", "message"),
    [
        (np.zeros((33, 2)), r"shape \(33, 2\)"),
        (np.zeros((3, 33)), "2 snapshots"),
        (np.zeros((2, 33), complex), "real"),
    ],
)
def test_wrong_injections_are_named(p_kw, message):
    with pytest.raises(InputError, match=message):
        solve_power_flow(ieee33(), p_kw, np.zeros((2, 33)))


def test_thread_setting(monkeypatch):
    monkeypatch.setenv("GRIDBRACE_THREADS", "5")
    assert thread_count() == 5
    monkeypatch.setenv("GRIDBRACE_THREADS", "many")
    with pytest.raises(InputError, match="GRIDBRACE_THREADS: 'many'"):
        thread_count()
