"""A year with regulators against OpenDSS with its controls on: python benchmarks/opendss_year.py FEEDER ...

Every load follows the example year's. Times are processor times on one thread. OpenDSS runs its yearly mode
at its default tolerance; we solve to 1e-8 p.u., and find every step's losses, extreme voltages and loading.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from opendss_peer import compiled, follow, masters, voltages_pu, wire_order

import gridbrace
from gridbrace.physics.grid import Grid
from gridbrace.physics.injections import Injections
from gridbrace.physics.threads import thread_limit

YEAR = Path(gridbrace.__file__).parent / "examples" / "year.csv"
STUDY = """
format = 1
[network]
source = "given"
own_profiles = false
[[profiles]]
file = '{year}'
[loads]
profile = "load"
"""


def year_on(network):
    """The example year's loads on a network."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(STUDY.format(year=YEAR))
        return gridbrace.load_study(folder, network=network)


def evaluate(study, days=slice(None), **watched):
    multipliers = study.days.multipliers[:, days]
    return Grid.of(study).evaluate(multipliers, Injections.none(*multipliers.shape[1:]), **watched)


def speeds(path, study, most_steps):
    """Microseconds per step, ours and OpenDSS's. A part of the year shows its rate."""
    with thread_limit(1):
        evaluate(study, slice(1))
        start = time.process_time()
        assert evaluate(study).converged.all()
        ours = (time.process_time() - start) / study.days.import_per_kwh.size
    engine, load = compiled(path), study.days.multipliers[1].ravel()
    follow(engine, load)
    engine.ActiveCircuit.Solution.Solve()  # the taps come from neutral
    steps = engine.ActiveCircuit.Solution.Number = min(most_steps, len(load))
    start = time.process_time()
    engine.ActiveCircuit.Solution.Solve()
    return 1e6 * ours, 1e6 * (time.process_time() - start) / steps


def agreement(path, study, most_steps):
    """The largest difference of any phase's voltage, and the hours outside 0.95 to 1.05 by each of us."""
    wiring, days = study.network.wiring, slice(-(-most_steps // 24))
    ours = evaluate(study, days, phases=np.arange(len(wiring.phase_scale))).voltage_pu
    ours = ours.reshape(len(ours), -1)
    engine, theirs = compiled(path), np.empty(ours.shape)
    follow(engine, study.days.multipliers[1].ravel())
    engine.Text.Command = "set tolerance=1e-7"
    order = wire_order(engine, study.network)
    for step in range(ours.shape[1]):
        engine.ActiveCircuit.Solution.Solve()
        across = np.diff(np.r_[voltages_pu(engine, order), 0][wiring.phase_wires])
        theirs[:, step] = abs(across[:, 0]) * wiring.phase_scale
    return abs(ours - theirs).max(), *((abs(one - 1) > 0.05).any(axis=0).sum() for one in (ours, theirs))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("feeders", nargs="+", type=Path, help="master files, or folders of them")
    parser.add_argument("--steps", type=int, default=8784, help="the most that OpenDSS solves")
    arguments = parser.parse_args()
    print("| Feeder | Difference, p.u. | Hours outside: ours, OpenDSS | µs a step: ours, OpenDSS | Ratio |")
    print("| --- " * 5 + "|")
    for path in (
        one for given in arguments.feeders for one in (masters(given) if given.is_dir() else [given])
    ):
        study = year_on(gridbrace.read_network(path))
        error_pu, our_hours, their_hours = agreement(path, study, arguments.steps)
        ours, theirs = speeds(path, study, arguments.steps)
        hours, times = f"{our_hours:,}, {their_hours:,}", f"{ours:,.1f}, {theirs:,.0f} | {theirs / ours:.0f}"
        print(f"| {study.network.name} | {error_pu:.4f} | {hours} | {times} |", flush=True)


if __name__ == "__main__":
    main()
