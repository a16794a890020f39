from dataclasses import replace

import numpy as np
import pytest
from sample_studies import (
    QUICK,
    assert_physical,
    batteries,
    benchmark,
    build_evaluator,
    changed,
    example,
    two_bus,
)

from gridbrace.physics.threads import thread_limit
from gridbrace.planning.dispatch.refinement import ROUGH, refine
from gridbrace.planning.pipeline import plan_study
from gridbrace.planning.siting import site_search
from gridbrace.study.days import pick_days
from gridbrace.study.load import load_study
from gridbrace.study.schema.offers import PinnedUnit

CHEAP = """
[tariff]
import_per_kwh = { column = "price", unit = "per_kWh" }
[objective]
vulnerability = 0
[storage]
energy_kwh = [100, 2000]
power_kw = [50, 600]
cost_per_kwh = 10
cost_per_kw = 10
"""


def sites(outcome):
    return [outcome.study.network.bus_ids[bus] for bus in batteries(outcome.planning).buses]


def one_day(study, day=1):
    return replace(study, days=pick_days(study.days, np.array([day]), 1.0))


@pytest.mark.parametrize(
    ("reactive", "target", "buses"), [(False, 0.9437, [16, 20]), (True, 0.6774, [16, 31])]
)
def test_benchmark(reactive, target, buses):
    """The figures of docs/planning.md."""
    study = benchmark(storage={"reactive_power": reactive})
    outcome = plan_study(study)
    assert outcome.planning.planned.objective <= target
    assert sites(outcome) == buses
    assert outcome.headline.planned.hours_outside_limits == 0
    assert outcome.history.evaluations[-1] == 9030 + outcome.history.extra_evaluations > 9030
    ranked = [outcome.planning.planned.objective, *(other.objective for other in outcome.runners_up)]
    assert ranked == sorted(ranked)
    assert len({outcome.planning.after.plan.sites, *(other.plan.sites for other in outcome.runners_up)}) == 6
    for plan in (outcome.planning.after.plan, *(other.plan for other in outcome.runners_up)):
        assert_physical(study.settings.storage, plan)


def test_the_papers_weights_through_a_year():
    """Release 0.1.0 reached 0.6366 at these sites."""
    outcome = plan_study(example())
    before, after = outcome.year.baseline, outcome.year.planned
    assert (sites(outcome), before.hours_outside_limits, after.hours_outside_limits) == ([16, 31], 338, 0)
    assert after.objective <= 0.6366
    assert after.vulnerability <= 0.525 * before.vulnerability
    assert after.voltage_deviation_pu <= 0.35 * before.voltage_deviation_pu


@pytest.mark.parametrize("name", ["hybrid", "irrto"])
def test_one_seed_gives_one_plan_at_any_thread_count(name):
    study, plans = benchmark(optimizer={"name": name, "iterations": 20}), []
    for threads in (1, 3):
        with thread_limit(threads):
            plans.append(plan_study(replace(study, candidates=(10, 16, 31))).planning)
    for first, second in zip(*(vars(batteries(plan)).values() for plan in plans), strict=True):
        assert np.array_equal(first, second)


def test_refining_a_refined_plan_never_makes_it_worse():
    study = replace(benchmark(optimizer=QUICK), candidates=(16, 31))
    evaluator = build_evaluator(study)
    start = evaluator.scored(plan_study(study).planning.after.plan)
    refined = refine(evaluator, start.plan, ROUGH)
    assert (refined.violation, refined.objective) <= (start.violation, start.objective)


def test_a_flat_price_without_surplus_builds_nothing():
    study = benchmark(objective={"vulnerability": 0}, storage={"units": (0, 3)}, optimizer=QUICK)
    study.days.import_per_kwh[:] = 0.6
    study.days.multipliers[list({*study.p_profile[-4:-1]})] = 0
    outcome = plan_study(study)
    assert outcome.planning.baseline.export_max_kw == 0
    assert sites(outcome) == []
    assert outcome.planning.planned == outcome.planning.baseline
    assert outcome.runners_up[0].objective > 1


@pytest.mark.parametrize("start", [None, "2024-01-01"])
def test_a_cheap_day_and_a_dear_day_pass_no_energy(tmp_path, start):
    study = two_bus(
        tmp_path, np.full((2, 24), 900.0), CHEAP + "units = [1, 1]", price=[[0.01], [5]], start=start
    )
    operation = plan_study(study).headline
    assert abs(batteries(operation).p_kw).max() < 0.01
    assert operation.planned.purchase_per_day == pytest.approx(operation.baseline.purchase_per_day, rel=1e-6)


def test_duration_bounds_and_site_cost(tmp_path):
    price = np.where(np.arange(24) == 18, 1.0, 0.1)

    def planned(more):
        return batteries(
            plan_study(two_bus(tmp_path, np.full(24, 900.0), CHEAP + more, price=price)).planning
        )

    # One dear hour takes the full rating, and all that lies between the SOC limits.
    assert planned("").energy_kwh == pytest.approx([600 / 0.9 / 0.8], rel=1e-4)
    assert planned("duration_hours = [3, 6]").energy_kwh == pytest.approx([1800], rel=1e-4)
    assert planned("duration_hours = [0.5, 1]").energy_kwh == pytest.approx([600], rel=1e-4)
    assert not len(planned("cost_per_site = 2e6").buses)


def test_pinned_sites_and_sizes():
    pinned = (PinnedUnit(bus=31, energy_kwh=2500, power_kw=480), PinnedUnit(bus=10, power_kw=330))
    study = one_day(benchmark(storage={"pinned": pinned, "units": (2, 3)}, optimizer=QUICK))
    outcome = plan_study(replace(study, candidates=(31, 10, 16, 24)))
    for plan in map(batteries, (outcome.planning, *(other.plan for other in outcome.runners_up))):
        sizes = dict(zip(plan.buses + 1, zip(plan.energy_kwh, plan.power_kw, strict=True), strict=True))
        assert sizes[31] == (2500, 480)
        assert sizes[10][1] == 330
    assert len(outcome.runners_up) == 2


def test_the_papers_hardware_is_run_better_than_by_a_fixed_rule():
    pinned = (
        PinnedUnit(bus=10, energy_kwh=1090, power_kw=330),
        PinnedUnit(bus=31, energy_kwh=1600, power_kw=480),
    )
    operation = plan_study(
        replace(benchmark(storage={"pinned": pinned}, optimizer=QUICK), candidates=(10, 31))
    ).planning
    assert operation.planned.investment_per_day == pytest.approx(1822.017787)
    assert operation.planned.objective < 1  # the rule of expected.json scores 1.0187


def test_screening_finds_what_enumeration_does(monkeypatch):
    study = replace(one_day(benchmark(optimizer=QUICK)), candidates=tuple(range(3, 34, 3)))
    study = changed(study, objective={"voltage_deviation": 1.0})
    enumerated = plan_study(study)
    monkeypatch.setattr(site_search, "MOST_ENUMERATED", 0)
    screened = plan_study(study)
    assert sites(screened) == sites(enumerated)
    assert screened.history.extra_evaluations < enumerated.history.extra_evaluations


def test_each_of_three_like_feeders_gets_its_unit(tmp_path):
    """No one unit lifts the lowest voltage, and there are too many site sets to try them all."""
    rows = [f"{bus - 1 if bus % 20 else 1},{bus},0.3,0.3,100,30,11" for bus in range(20, 80)]
    (tmp_path / "grid.csv").write_text("\n".join(["from,to,R (ohm),X (ohm),P (kW),Q (kvar),kV", *rows]))
    hours = [f"1,1,{hour},{1 if hour == 18 else 0.4}" for hour in range(24)]
    (tmp_path / "day.csv").write_text("\n".join(["day,probability,hour,load", *hours]))
    (tmp_path / "study.toml").write_text(
        'format = 1\n[network]\nsource = "grid.csv"\n[profiles]\nfile = "day.csv"\n'
        '[loads]\nprofile = "load"\n'
        + CHEAP.replace('{ column = "price", unit = "per_kWh" }', "0.1").replace("= 10\n", "= 300\n")
        + "units = [0, 4]\n[optimizer]\niterations = 5"
    )
    outcome = plan_study(load_study(tmp_path / "study.toml"))
    assert outcome.planning.baseline.hours_outside_limits == 1
    assert outcome.headline.planned.hours_outside_limits == 0
    assert [bus // 20 for bus in sites(outcome)] == [1, 2, 3]
    assert min(bus % 20 for bus in sites(outcome)) >= 15


def test_a_unit_that_shrinks_to_nothing_is_left_out():
    sizes = {"units": (0, 2), "energy_kwh": (0, 2000), "power_kw": (0, 600)}
    outcome = plan_study(replace(benchmark(storage=sizes, optimizer=QUICK), candidates=(2, 3, 16)))
    assert 16 in sites(outcome)
    for plan in (outcome.planning.after.plan, *(other.plan for other in outcome.runners_up)):
        assert (batteries(plan).power_kw > 1).all()
