"""Regulators and voltage-dependent loads on balanced networks, against pandapower."""

from dataclasses import replace

import numpy as np
import pandapower as pp
import pytest
from pandapower.control import ContinuousTapControl, DiscreteTapControl
from sample_studies import build_evaluator, with_batteries

import gridbrace
from gridbrace.errors import InputError
from gridbrace.network.read import read_network
from gridbrace.physics.flow import solve_power_flow
from gridbrace.physics.grid import Grid
from gridbrace.planning.plan import Plan
from gridbrace.planning.solution import solve_in_full


def substation(side="hv", transformers=1):
    net = pp.create_empty_network()
    buses = pp.create_buses(net, 4, [110, 20, 20, 20])
    pp.create_ext_grid(net, buses[0], vm_pu=1.01)
    for size in (25, 16)[:transformers]:
        pp.create_transformer_from_parameters(
            net, 0, 1, size, 110, 20.5, 0.4, 12, 14, 0.1, shift_degree=150, tap_side=side, tap_neutral=1,
            tap_min=-8, tap_max=10, tap_step_percent=1.5, tap_pos=2, tap_changer_type="Ratio",
        )  # fmt: skip
    pp.create_lines_from_parameters(net, [1, 2], [2, 3], [4.0, 5.0], 0.2, 0.12, 250, 0.4)
    pp.create_loads(net, [2, 3], p_mw=[6.0, 4.0], q_mvar=[2.5, 1.5])
    pp.create_shunt(net, 2, q_mvar=-0.5, p_mw=0.01)
    return net


def nominal(network):
    return solve_power_flow(network, *network.nominal_injections())


def assert_as_pandapower(flow, net):
    pp.runpp(net, tolerance_mva=1e-10, numba=False, max_iteration=50)
    assert (
        abs(flow.voltage_pu[0] - net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree))).max()
        < 1e-7
    )
    lost_mw = sum(net[f"res_{name}"].pl_mw.sum() for name in ("line", "trafo", "trafo3w"))
    assert flow.loss_kw[0] == pytest.approx(1000 * lost_mw, rel=1e-6)
    assert flow.import_kw[0] == pytest.approx(1000 * net.res_ext_grid.p_mw.sum(), rel=1e-6)


def study_of(folder, net, network=""):
    text = f"format = 1\n[network]\n{network}\n[tariff]\nimport_per_kwh = 0.1\n[storage]\n"
    (folder / "study.toml").write_text(
        text + "energy_kwh = [100, 9000]\npower_kw = [50, 3000]\ncost_per_kwh = 300\ncost_per_kw = 100\n"
    )
    return gridbrace.load_study(folder, network=net)


@pytest.mark.parametrize("side", ["hv", "lv"])
@pytest.mark.parametrize("transformers", [1, 2])
@pytest.mark.parametrize("target_pu", [1.02, 1.3])
def test_a_controller_reaches_its_target_or_the_end_of_its_range(side, transformers, target_pu):
    net = substation(side, transformers)
    for row in net.trafo.index:
        DiscreteTapControl(net, row, target_pu - 0.01, target_pu + 0.01)
    flow = nominal(read_network(net))
    position = 1 + (flow.taps[0] - 1) / 0.015
    assert position == pytest.approx(position[0])  # parallel transformers move together
    if target_pu < 1.3:
        assert abs(flow.voltage_pu[0, 1]) == pytest.approx(target_pu, abs=1e-7)
    else:
        assert position[0] == pytest.approx(-8 if side == "hv" else 10)
    net.trafo["tap_pos"] = position
    assert_as_pandapower(flow, net)


@pytest.mark.parametrize("side", ["hv", "mv"])
def test_three_windings_beside_a_generator_that_holds_its_voltage(side):
    net = substation()
    net.trafo["in_service"] = False
    low = pp.create_bus(net, 10)
    pp.create_transformer3w(net, 0, 1, low, "63/25/38 MVA 110/20/10 kV")
    net.trafo3w["tap_side"] = side
    pp.create_load(net, low, 5, 1)
    pp.create_gen(net, 3, 2.0, vm_pu=1.0)
    ContinuousTapControl(net, 0, 1.015, side="mv", element="trafo3w")
    flow = nominal(read_network(net))
    assert abs(flow.voltage_pu[0, [1, 3]]) == pytest.approx([1.015, 1.0], abs=1e-7)
    net.trafo3w["tap_pos"] = (flow.taps[0] - 1) * 100 / net.trafo3w["tap_step_percent"]
    assert_as_pandapower(flow, net)


@pytest.mark.parametrize("ending", [".json", ".xlsx"])
def test_controllers_are_read_from_files_as_data(tmp_path, ending):
    net, path = substation(transformers=2), tmp_path / f"net{ending}"
    DiscreteTapControl(net, 0, 1.0, 1.03)
    ContinuousTapControl(net, 1, 1.015)
    (pp.to_json if ending == ".json" else pp.to_excel)(net, str(path))
    regulators = read_network(path).regulators
    assert regulators == read_network(net).regulators
    assert [(one.target_pu, one.band_pu) for one in regulators] == [pytest.approx((1.015, 0.03)), (1.015, 0)]


def test_simbench_columns_regulate_with_a_notice_and_a_study_can_freeze_them(tmp_path):
    net = substation()
    net.trafo = net.trafo.assign(autoTap=1, autoTapSide="lv", autoTapSetp=1.025, tap_changer_type=None)
    study = study_of(tmp_path, net)
    assert abs(nominal(study.network).voltage_pu[0, 1]) == pytest.approx(1.025, abs=1e-7)
    assert "freeze_taps = true" in " ".join(study.notices)
    assert_as_pandapower(nominal(study_of(tmp_path, net, "freeze_taps = true").network), substation())


def test_voltage_dependent_loads():
    net = substation()
    net.load[["const_z_p_percent", "const_i_p_percent"]] = [[40.0, 25.0], [0.0, 100.0]]
    net.load[["const_z_q_percent", "const_i_q_percent"]] = [[90.0, 0.0], [10.0, 30.0]]
    flow = nominal(read_network(net))
    assert_as_pandapower(flow, net)
    assert flow.import_kw[0] < nominal(read_network(substation())).import_kw[0] - 200


def test_a_tap_that_stays_put_changes_no_figure(tmp_path):
    study = study_of(tmp_path, substation(transformers=2))
    fixed = tuple(replace(one, tap_range=(one.tap, one.tap)) for one in study.network.idle_tap_changers)
    plain, wired = (
        solve_in_full(Grid.of(one), Plan(), one.days)
        for one in (study, replace(study, network=replace(study.network, regulators=fixed)))
    )
    for name in ("vulnerability", "voltage_deviation_pu", "loss_kw", "import_kw", "loading_percent"):
        assert getattr(wired.steps, name) == pytest.approx(getattr(plain.steps, name), rel=1e-6)
    for name in ("line_operating", "bus_operating", "loading_max_percent", "voltage_min_pu"):
        assert getattr(wired.elements, name) == pytest.approx(getattr(plain.elements, name), rel=1e-6)


def test_a_regulated_slack_answers_the_plans_own_power(tmp_path):
    study = study_of(tmp_path, substation(), "[[network.regulators]]\ntarget_pu = 1.0\nbus = 3")
    evaluator, p_kw = build_evaluator(study), np.linspace(-500, 2500, 24)
    solution = solve_in_full(Grid.of(study), with_batteries(evaluator, [3], [9000], [3000], p_kw), study.days)
    assert solution.voltages_on(0)[3] == pytest.approx(1.0, abs=1e-7)
    taps = solution.taps.taps[0, 0]
    assert (np.diff(taps) < 0).all()
    assert solution.voltages_on(0)[0] == pytest.approx(1.01 * taps, abs=1e-7)


@pytest.mark.parametrize("branch", ['branch = "line 0*"', ""])
def test_compensation_for_a_whole_line_holds_its_far_end(tmp_path, branch):
    net = pp.create_empty_network()
    pp.create_buses(net, 3, 20)
    pp.create_ext_grid(net, 0)
    pp.create_lines_from_parameters(net, [0, 1], [1, 2], [2.0, 5.0], 0.2, 0.3, 0, 0.4)
    pp.create_load(net, 2, 5, 2)
    km = 5 if branch else 7
    entry = f"[[network.regulators]]\n{branch}\ntarget_pu = 1.01\nr_ohm = {0.2 * km}\nx_ohm = {0.3 * km}"
    assert abs(nominal(study_of(tmp_path, net, entry).network).voltage_pu[0, 2]) == pytest.approx(
        1.01, abs=1e-7
    )


def test_another_fixed_tap(tmp_path):
    study = study_of(tmp_path, substation(), '[[network.regulators]]\nbranch = "trafo*"\ntap = 0.97')
    net = substation()
    net.trafo["tap_pos"] = -1
    assert_as_pandapower(nominal(study.network), net)


@pytest.mark.parametrize(
    ("entry", "said"),
    [
        ('branch = "nothing"\ntarget_pu = 1', "no branch is called"),
        ('branch = "trafo*"', "has no target"),
        ("target_pu = 102", "out of range"),
        ("tap = 1\ntarget_pu = 1", "cannot go with a fixed tap"),
        ("target_pu = 1\nper_phase = true", "unbalanced network"),
        ('branch = "trafo*"\ntarget_pu = 1\nbus = 0', "whose voltage a slack or generator sets"),
        ('branch = "line 1*"\ntarget_pu = 1\nbus = 1', "hardly moves the voltage at bus 1"),
    ],
)
def test_refusals(tmp_path, entry, said):
    with pytest.raises(InputError, match=said):
        nominal(study_of(tmp_path, substation(), f"[[network.regulators]]\n{entry}").network)
