"""Studies on unbalanced networks: the indices, assets on phases, upgrades, and saved results."""

from dataclasses import replace

import numpy as np
import pytest
from opendss.feeders import (
    SCRIPTS,
    engine_of,
    engine_voltages_pu,
    ieee33_script,
    nominal_flow,
    read,
    set_taps,
)
from sample_studies import BENCHMARK, EXAMPLES, build_evaluator, changed, metrics, with_batteries

import gridbrace
from gridbrace.assets.kinds import offers_of
from gridbrace.assets.offer import Asset
from gridbrace.assets.upgrade import upgraded_branch
from gridbrace.errors import InputError
from gridbrace.jobs.fingerprint import fingerprint
from gridbrace.physics.grid import Grid
from gridbrace.planning.plan import Plan
from gridbrace.planning.solution import solve_in_full
from gridbrace.results.saved.archive import read_archive, write_archive
from gridbrace.results.saved.study_schema import dump_study, load_study
from gridbrace.study.days import pick_days
from gridbrace.study.schema.offers import UpgradeSettings

VALLEY = SCRIPTS["valley"]


def valley(folder, more="", days=(150,), script=VALLEY):
    text = (EXAMPLES / "valley.toml").read_text().replace('"year.csv"', f"'{EXAMPLES / 'year.csv'}'")
    (folder / "study.toml").write_text(text + more)
    study = gridbrace.load_study(folder, network=read(script))
    return replace(study, days=pick_days(study.days, np.array(days), 1 / len(days)))


@pytest.fixture(scope="module")
def both_forms():
    path = BENCHMARK / "study.toml"
    return gridbrace.load_study(path), gridbrace.load_study(path, network=read(ieee33_script()))


def test_a_balanced_feeder_written_by_phase_gives_its_single_line_figures(both_forms):
    figures = []
    for study in both_forms:
        evaluator, index = build_evaluator(study), {str(b): at for at, b in enumerate(study.network.bus_ids)}
        p_kw = 150 * np.sin(np.arange(24) * np.pi / 12)
        plans = Plan(), with_batteries(evaluator, [index["16"], index["31"]], [2000] * 2, [400] * 2, p_kw)
        figures.append([vars(metrics(evaluator, plan)) for plan in plans])
    for single_line, by_phase in zip(*figures, strict=True):
        assert by_phase == pytest.approx(single_line, rel=1e-6)


def test_it_also_gives_the_same_sites(both_forms):
    single_line, by_phase = (gridbrace.plan(changed(one, optimizer={"iterations": 5})) for one in both_forms)
    assert [unit.bus for unit in by_phase.units] == [str(unit.bus) for unit in single_line.units] != []


def test_assets_meet_the_phases_of_their_bus_and_the_taps_answer_them(tmp_path):
    more = """
[capacitor]
rating_kvar = [100, 600]
rating_step_kvar = 100
cost_per_kvar = 10
[[curtailment]]
cost_per_kwh = 0.1
"""
    study = valley(tmp_path, more)
    network, offer, step = study.network, {one.kind: one for one in offers_of(study)}, 12
    output_kw, at = offer["curtailment"].output_kw(study.days), network.bus_index
    flat = np.ones(output_kw.shape)
    plan = Plan(
        (
            Asset(offer["storage"], at["farm"], np.array([100.0, 50]), np.stack([-20 * flat, 5 * flat])),
            Asset(offer["capacitor"], at["dairy"], np.array([300.0]), 300 * flat[None]),
            Asset(offer["curtailment"], 0, np.zeros(0), 0.25 * output_kw[None]),
        )
    )
    solution, idle = (solve_in_full(Grid.of(study), one, study.days) for one in (plan, Plan()))
    assert abs(solution.taps.taps - idle.taps.taps).max() > 0.005

    load, sun = (study.days.multipliers[study.profile_names.index(name), 0, step] for name in ("load", "pv"))
    engine = engine_of(
        VALLEY,
        f"set loadmult={load}",
        f"batchedit pvsystem..* irradiance={0.75 * sun} %cutin=0 %cutout=0",
        "new generator.battery bus1=farm.1.2 phases=2 kv=0.208 kw=-20 kvar=5 vminpu=0.5 vmaxpu=2",
        "new capacitor.new bus1=dairy kv=12.47 kvar=300",
    )
    set_taps(engine, network, solution.taps.taps[:, 0, step])
    engine.Text.Command = "solve"
    theirs_pu = abs(engine_voltages_pu(engine, network))[network.wiring.phase_wires[:, 0]]
    assert solution.phase_voltages_on(0)[:, step] == pytest.approx(theirs_pu, abs=1e-6)
    assert solution.steps.import_kw[0, step] == pytest.approx(-engine.ActiveCircuit.TotalPower[0], abs=0.01)
    engine.ActiveCircuit.SetActiveElement("capacitor.new")
    assert solution.power[1, 1, 0, step] == pytest.approx(
        -engine.ActiveCircuit.ActiveCktElement.TotalPowers[1], rel=1e-5
    )


def test_loading_is_the_worst_conductors(tmp_path):
    study = valley(tmp_path)
    constant = replace(study.days, multipliers=np.ones(study.days.multipliers.shape))
    solution = solve_in_full(Grid.of(study), Plan(), constant)
    engine, network = engine_of(VALLEY), study.network
    set_taps(engine, network, solution.taps.taps[:, 0, 0])
    engine.Text.Command = "solve"
    rated_amps = {
        "Line.town": [340] * 6,
        "Line.orchard": [180] * 2,
        "Transformer.bridge_b": [1500 / 7.2, np.inf] * 2,
        "Transformer.mill": [*[750 / 12.47 / 3**0.5] * 3, np.inf, *[750 / 0.48 / 3**0.5] * 3, np.inf],
    }
    for name, amps in rated_amps.items():
        engine.ActiveCircuit.SetActiveElement(name)
        expected = 100 * (engine.ActiveCircuit.ActiveCktElement.CurrentsMagAng[::2] / amps).max()
        assert solution.elements.loading_max_percent[network.branches.names.index(name)] == pytest.approx(
            expected, rel=1e-5
        )


@pytest.mark.parametrize(
    ("branch", "change", "command"),
    [
        (
            "Line.dairy",
            {"parallel": True},
            "new line.second bus1=school bus2=dairy linecode=light length=3 units=km",
        ),
        ("Transformer.mill", {"rating_kva": 1500}, "edit transformer.mill kvas=[1500 1500]"),
        ("Transformer.substation", {"rating_kva": 10000}, "edit transformer.substation kvas=[10000 10000]"),
        (
            "Line.orchard",
            {"impedance_factor": 0.5},
            "edit line.orchard phases=1 rmatrix=[0.6] xmatrix=[0.475] cmatrix=[7.2] length=2.5",
        ),
    ],
)
def test_upgrades_equal_the_changed_script(branch, change, command):
    network, engine = read(VALLEY), engine_of(VALLEY, command)
    settings = UpgradeSettings(branch=branch, cost=1, **change)
    flow = nominal_flow(upgraded_branch(settings, network, network.branches.names.index(branch)))
    set_taps(engine, network, flow.taps[0])
    engine.Text.Command = "solve"
    assert abs(flow.wire_voltage_pu[0] - engine_voltages_pu(engine, network)).max() < 1e-6


def test_upgrades_that_have_no_meaning_by_phase_are_refused(tmp_path):
    more = '[[upgrades]]\nbranch = "Line.dairy"\ncost = 1\nr_ohm_per_km = 0.1\nx_ohm_per_km = 0.3\n'
    with pytest.raises(InputError, match=r"phases of .?Line\.dairy"):
        valley(tmp_path, more)


def test_a_plan_mends_the_phase_that_breaks_its_limit(tmp_path):
    study = changed(valley(tmp_path, days=(140, 150)), optimizer={"iterations": 5})
    before = solve_in_full(Grid.of(study), Plan(), study.days)
    highest_pu, wiring = before.phases.voltage_max_pu, study.network.wiring
    at_ridge = highest_pu[wiring.phase_node == study.network.bus_index["ridge"]]
    assert at_ridge.min() < at_ridge.max() - 0.005
    assert before.elements.voltage_max_pu[study.network.bus_index["ridge"]] == at_ridge.max() > 1.05

    gridbrace.plan(study).save(tmp_path / "plan")
    record = gridbrace.load_result(tmp_path / "plan")._record
    assert record.document.feasible
    assert record.planned_phases.voltage_max_pu.max() < 1.05 + 1e-7
    assert record.headline.planned_taps.taps.shape == (4, 2, 24)


def test_the_saved_study_is_the_same_study(tmp_path):
    study = valley(tmp_path)
    write_archive(dump_study(study), tmp_path / "data.npz")
    assert fingerprint(load_study(read_archive(tmp_path / "data.npz"))) == fingerprint(study)


@pytest.mark.parametrize(("highest_pu", "warns"), [(1.05, True), (1.09, False)])
def test_a_plan_within_half_a_dead_band_of_a_limit_is_warned_of(tmp_path, highest_pu, warns):
    study = changed(
        valley(tmp_path, days=(149,)),
        network={"voltage_limits_pu": (0.9, highest_pu)},
        storage={"candidate_buses": ("ridge",)},
    )
    said = repr(gridbrace.plan(study, alone=True))
    assert ("Real taps rest up to 0.0083 p.u. from ours, and bus ridge comes closer" in said) == warns
