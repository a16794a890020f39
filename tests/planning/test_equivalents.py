"""An equivalent circuit foresees what the whole network does near its anchor, and leads to as good a plan."""

from dataclasses import replace

import numpy as np
import pandapower.networks
import pytest
from opendss.feeders import SCRIPTS, TAIL
from sample_studies import EXAMPLES, build_evaluator, example

from gridbrace.physics.threads import thread_limit
from gridbrace.planning import flows
from gridbrace.planning.dispatch.refinement import ROUGH, refine
from gridbrace.planning.flows import Places
from gridbrace.planning.siting.site_search import opening_plan
from gridbrace.study.days import pick_days
from gridbrace.study.load import load_study

STUDY = f"""
format = 1
[network]
source = "feeder.dss"
voltage_limits_pu = [0.8, 1.2]
[profiles]
file = "{(EXAMPLES / "year.csv").as_posix()}"
[loads]
profile = "load"
[tariff]
import_per_kwh = 0.1
[storage]
energy_kwh = [10, 400]
power_kw = [10, 100]
cost_per_kwh = 300
cost_per_kw = 200
reactive_power = true
"""

LONG_LATERAL = "".join(
    f"""
new line.s{at} bus1={f"s{at - 1}" if at else "a"} bus2=s{at} linecode=three length=0.2 units=km
new load.s{at} bus1=s{at}.{1 + at % 3} phases=1 kv=7.2 kw=20 model={1 + at % 2}"""
    for at in range(40)
)


def on_any_network(monkeypatch):
    for name, value in (("_LEAST_PHASES", 0), ("_LEAST_WORK", 0), ("_MOST_KEPT", 2)):
        monkeypatch.setattr(flows, name, value)


def study_of(name, folder):
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    if name in SCRIPTS:
        (folder / "feeder.dss").write_text(SCRIPTS[name].replace(TAIL, LONG_LATERAL + TAIL), encoding="utf-8")
        study = load_study(folder)
    else:  # transformers that shift the phase by 150 degrees, and more buses than the sample
        study = load_study(folder, network=pandapower.networks.mv_oberrhein())
    return replace(study, days=pick_days(study.days, np.array([20, 170]), 0.5))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("name", ["connections", "open delta", "odd controls", "valley", "oberrhein"])
def test_it_is_right_at_the_anchor_and_foresees_a_change(name, tmp_path, monkeypatch):
    on_any_network(monkeypatch)
    evaluator = build_evaluator(study_of(name, tmp_path))
    storage, grid = evaluator.offers[0], evaluator.solver.networks.present
    bus = storage.sites[min(2, len(storage.sites) - 1)]
    plan = opening_plan(evaluator, [(storage, bus)])
    nudges_kw = np.array([[0, 0], [20, 0], [0, 20]])[..., None, None]
    plans, own = plan.with_setpoints(plan.setpoints + nudges_kw), grid.phases_of([bus])
    rated = grid.layout.rated_terminals
    watch = Places(own, own, np.r_[rated[:3], rated[-2:]])

    estimator = evaluator.near(plan, 3, watch)
    assert len(estimator.solver.anchored.equivalent.kept_nodes) < grid.network.node_count
    estimate, truth = estimator.solve(plans, watch), evaluator.solve(plans, watch)
    for figure, error in (
        (lambda one: one.snapshots.import_kw, 0.01),
        (lambda one: one.snapshots.loss_kw, 0.06),
        (lambda one: one.watched.voltage_overshoot.swapaxes(0, 1), 0.05),
        (lambda one: np.hypot(*one.watched.current.swapaxes(0, 1)).swapaxes(0, 1), 0.05),
        (lambda one: one.snapshots.voltage_deviation_pu, 0.1),
        (lambda one: one.snapshots.vulnerability, 0.25),
    ):
        estimated, true = figure(estimate), figure(truth)
        assert estimated[0] == pytest.approx(true[0], rel=1e-9, abs=1e-9)
        assert np.linalg.norm(estimated - true) < error * np.linalg.norm(true - true[0])


def test_it_leads_to_as_good_a_plan_on_any_number_of_threads(monkeypatch):
    evaluator = build_evaluator(example([21, 149, 200]))
    start = opening_plan(evaluator, [(evaluator.offers[0], bus) for bus in (15, 30)])
    exact = refine(evaluator, start, ROUGH)
    on_any_network(monkeypatch)
    found = []
    for threads in (1, 2):
        with thread_limit(threads):
            found.append(refine(evaluator, start, ROUGH))
    assert found[0].objective == found[1].objective != exact.objective
    assert found[0].violation == exact.violation == 0
    assert 1 - found[0].objective > 0.99 * (1 - exact.objective)
