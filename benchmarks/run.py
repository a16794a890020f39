"""Speed and memory against the targets: `python benchmarks/run.py [PART ...]`, on an idle machine.

Times are the best of several tries. What is compared is measured in turns, within one run.
"""

import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
from feeders import feeder, write_feeder
from measuring import command, row
from peers import lightsim2grid, power_grid_model
from threadpoolctl import threadpool_limits

import gridbrace
from gridbrace.arrays import Floats
from gridbrace.examples import study_path
from gridbrace.physics.betweenness import betweenness_of
from gridbrace.physics.grid import Grid
from gridbrace.physics.injections import Injections
from gridbrace.physics.threads import thread_limit
from gridbrace.planning.baseline import Baseline
from gridbrace.planning.siting.encoding import Encoding
from gridbrace.study.days import pick_days
from gridbrace.study.record import Study

BENCHMARK = Path(__file__).parents[1] / "tests" / "data" / "benchmark" / "study.toml"
AGREEMENT_PU = 1e-8


def best_times(works: Sequence[Callable[[], object]], tries: int = 7) -> list[float]:
    """Each is timed on the second of two calls in a row, so that none pays for another's use of the cache."""
    seconds = np.zeros((tries, len(works)))
    for attempt, number in np.ndindex(seconds.shape):
        works[number]()
        start = time.perf_counter()
        works[number]()
        seconds[attempt, number] = time.perf_counter() - start
    return seconds.min(axis=0).tolist()


def injections(study: Study, snapshots: int) -> tuple[Floats, Floats]:
    """Consecutive steps, as a year has them: that suits a peer that starts from the previous answer."""
    network, multipliers = study.network, study.days.multipliers.reshape(len(study.days.multipliers), -1)
    p_kw, q_kvar = np.zeros((2, snapshots, len(network.bus_ids)))
    for device, p_profile, q_profile in zip(network.devices, study.p_profile, study.q_profile, strict=True):
        p_kw[:, network.bus_index[device.bus]] += device.p_kw * np.resize(multipliers[p_profile], snapshots)
        q_kvar[:, network.bus_index[device.bus]] += device.q_kvar * np.resize(
            multipliers[q_profile], snapshots
        )
    return p_kw, q_kvar


def against_peers(
    work: str, target: int, study: Study, p_kw: Floats, q_kvar: Floats, ours: Callable[[], object]
) -> None:
    """Each peer method gets the loosest tolerance at which it agrees with us; the fastest is the peer."""
    expected, rivals = gridbrace.solve_power_flow(study.network, p_kw, q_kvar).voltage_pu, {}
    for peer in (*power_grid_model(study.network, p_kw, q_kvar), *lightsim2grid(study.network, p_kw, q_kvar)):
        for tolerance in 10.0 ** -np.arange(5, 12):
            if abs(peer.voltage_pu(peer.solve(tolerance)) - expected).max() < AGREEMENT_PU:
                rivals[peer.name] = partial(peer.solve, tolerance)
                break
    if len({name.split()[0] for name in rivals}) < 2:
        sys.exit(f"{work}: a peer's voltages do not agree with ours. Those that do: {list(rivals)}")
    with thread_limit(1):
        own, *others = np.array(best_times([ours, *rivals.values()])) / len(p_kw) * 1e6
    times = dict(zip(rivals, others, strict=True))
    fastest = min(times, key=times.__getitem__)
    measured = (
        f"{times[fastest] / own:.1f} times: {own:.2f} µs a snapshot, against {times[fastest]:.1f} ({fastest})"
    )
    row(work, f"{target} times the peer", measured, times[fastest] / own >= target)
    print("  ", ", ".join(f"{name} {value:.1f}" for name, value in times.items()), file=sys.stderr)


def flows(folder: Path) -> None:
    for name, study, snapshots, target in (
        ("IEEE 33", gridbrace.load_study(study_path("demo")), 8784, 25),
        ("1,000 buses", feeder(folder, 1000, 100), 1024, 15),
        ("10,000 buses", feeder(folder, 10_000, 1000), 192, 10),
    ):
        power = injections(study, snapshots)
        ours = partial(gridbrace.solve_power_flow, study.network, *power)
        against_peers(f"Batched flow, {name}, cold start", target, study, *power, ours)


def evaluation(folder: Path) -> None:
    study = gridbrace.load_study(BENCHMARK)
    evaluator = Baseline.of(study).evaluator
    encoding = Encoding.of(evaluator.offers, study.days)
    points = np.random.default_rng(0).uniform(size=(30, encoding.dimensions))
    plans, (p_kw, q_kvar) = encoding.decode(points), injections(study, 30 * 96)
    for plan in range(plans.count):
        for unit in plans.take(plan).assets:
            p_kw[96 * plan : 96 * plan + 96, unit.site] += unit.setpoints[0].ravel()
    work = "Full evaluation of 30 plans of 96 snapshots, IEEE 33, against the peer's flows alone"
    against_peers(work, 15, study, p_kw, q_kvar, lambda: evaluator.scores(encoding.decode(points)))


def flows_and_indices(grid: Grid, multipliers: Floats) -> Callable[[], object]:
    return partial(grid.evaluate, multipliers, Injections.none(*multipliers.shape[1:]), with_indices=True)


def threads(folder: Path) -> None:
    def on(count: int, work: Callable[[], object]) -> None:
        with thread_limit(count):
            work()

    demo, large = gridbrace.load_study(study_path("demo")), feeder(folder, 1000, 100)
    for name, work in (
        (
            "flow, IEEE 33, 87,840 snapshots",
            partial(gridbrace.solve_power_flow, demo.network, *injections(demo, 87_840)),
        ),
        (
            "flows and indices, 1,000 buses, a year",
            flows_and_indices(Grid.of(large), large.days.multipliers),
        ),
    ):
        one, two = best_times([partial(on, 1, work), partial(on, 2, work)], 15)
        row(f"Two threads against one: {name}", "1.7 times", f"{one / two:.2f} times", one / two >= 1.7)


def betweenness(folder: Path) -> None:
    for ties in (0, 100):
        network = feeder(folder, 10_000, 1000, ties=ties).network
        (seconds,) = best_times([lambda network=network: betweenness_of(replace(network))], 1)
        row(
            f"Betweenness, 10,000 buses, 1,000 generators, {ties} loops",
            "under 10 s",
            f"{seconds:.1f} s",
            seconds < 10,
        )


def scaling(folder: Path) -> None:
    small, large = (Grid.of(feeder(folder, buses, buses // 10)) for buses in (1000, 10_000))
    month, ten = (pick_days(small.study.days, np.arange(count)).multipliers for count in (36, 360))
    with thread_limit(1):
        base, *grown = best_times(
            [flows_and_indices(one, days) for one, days in ((small, month), (large, month), (small, ten))]
        )
    for what, seconds in zip(("buses (1,000 to 10,000)", "steps (864 to 8,640)"), grown, strict=True):
        row(
            f"Flows and indices, ten times the {what}",
            "at most 15 times",
            f"{seconds / base:.1f} times",
            seconds <= 15 * base,
        )


def commands(folder: Path) -> None:
    launch = partial(
        subprocess.run, [sys.executable, "-m", "gridbrace", "--help"], capture_output=True, check=True
    )
    (seconds,) = best_times([launch])
    row("`gridbrace --help`", "under 0.4 s", f"{seconds:.2f} s", seconds < 0.4)
    command("plan", BENCHMARK, "--out", folder / "compiled")
    seconds, _ = command("plan", BENCHMARK, "--out", folder / "benchmark")
    row("`plan`, the benchmark study", "about 15 s", f"{seconds:.0f} s", seconds < 15)


def large(folder: Path) -> None:
    seconds, peak = command("assess", write_feeder(folder / "assess", 10_000, 1000, step_minutes=15))
    row(
        "`assess`, 10,000 buses, a year of quarter-hours",
        "under 2 GB",
        f"{peak:.2f} GB, {seconds:.0f} s",
        peak < 2,
    )


def main() -> None:
    parts = {
        part.__name__: part for part in (flows, evaluation, threads, betweenness, scaling, commands, large)
    }
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"Unknown: {', '.join(unknown)}. The parts are {', '.join(parts)}.")
    packages = ", ".join(f"{name} {version(name)}" for name in ("numba", "power-grid-model", "lightsim2grid"))
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, {packages}\n")
    print("| Work | Target | Measured |\n| --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        for name in sys.argv[1:] or parts:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
