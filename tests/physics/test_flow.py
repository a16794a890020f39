import warnings

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pandas as pd
import pytest

from gridbrace.errors import InputError
from gridbrace.network.ieee33 import ieee33
from gridbrace.network.read import read_network
from gridbrace.physics.circuit import admittance_matrix
from gridbrace.physics.compiling import thread_count, thread_limit
from gridbrace.physics.flow import solve_power_flow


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
def test_meshed_with_taps_shunts_and_held_voltages(case):
    net = getattr(pn, case)()
    net.shunt["p_mw"] = 0.5
    network = read_network(net)
    flow = solve_power_flow(network, *network.nominal_injections())
    assert abs(flow.voltage_pu[0] - runpp(net)).max() < 1e-6
    assert flow.import_kw[0] == pytest.approx(net.res_ext_grid.p_mw.sum() * 1e3, rel=1e-6)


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
