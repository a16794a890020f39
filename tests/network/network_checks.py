"""Comparisons shared by the tests of the network readers."""

import copy
import warnings
from pathlib import Path

import numpy as np
import pandapower as pp
import pytest

from gridbrace.errors import InputError
from gridbrace.network.export import solve, to_pandapower
from gridbrace.network.read import read_network
from gridbrace.physics.flow import solve_power_flow

SAMPLES = Path(__file__).parents[1] / "data" / "networks"


def quietly(function, *arguments, **options):
    """pandapower and simbench warn about their own example data."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return function(*arguments, **options)


def nominal_flow(network):
    p_kw, q_kvar = network.nominal_injections()
    flow = solve_power_flow(network, p_kw[None], q_kvar[None])
    assert flow.converged[0]
    return flow.voltage_pu[0], flow.loss_kw[0], flow.import_kw[0]


def solved(net):
    net = copy.deepcopy(net)
    quietly(pp.runpp, net, numba=False, lightsim2grid=False, tolerance_mva=1e-9, max_iteration=30)
    return net


def assert_matches_runpp(network, net):
    """Against pandapower's solution of the user's net, which our code never touched."""
    net = solved(net)
    voltage_pu, loss_kw, _ = nominal_flow(network)
    bus = net.res_bus.dropna(subset="vm_pu")
    assert sorted(network.bus_ids) == sorted(bus.index)
    bus = bus.loc[list(network.bus_ids)]
    expected_pu = bus.vm_pu.to_numpy() * np.exp(1j * np.deg2rad(bus.va_degree.to_numpy()))
    assert np.abs(voltage_pu - expected_pu).max() < 1e-6
    loss_mw = sum(net[f"res_{name}"].pl_mw.sum() for name in ("line", "trafo", "trafo3w", "impedance"))
    assert loss_kw == pytest.approx(1000 * loss_mw, rel=1e-5)


def assert_export_agrees(network):
    voltage_pu, loss_kw, import_kw = nominal_flow(network)
    model = to_pandapower(network)
    flow = solve(model)
    assert np.abs(voltage_pu - flow.voltage_pu).max() < 1e-7
    assert flow.loss_kw == pytest.approx(loss_kw, rel=1e-6)
    assert flow.import_kw == pytest.approx(import_kw, rel=1e-6)
    return model


def refusal(source, **options):
    with pytest.raises(InputError) as caught:
        read_network(source, **options)
    return str(caught.value)


def notices(network):
    return "\n".join(network.notices)
