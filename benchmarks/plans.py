"""Whole commands against their targets: `python benchmarks/plans.py [PART ...] [--feeders FOLDER]`.

Run it in a clone, on an idle machine with two cores. Each command is timed once, after its code is compiled.
The baseline's source comes out of git, and runs on the same libraries.
"""

import argparse
import io
import json
import re
import shutil
import signal
import subprocess
import sys
import tarfile
import tempfile
import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from feeders import BATTERY_STUDY, write_feeder
from measuring import command, row

from gridbrace.examples import study_path

ROOT, BASELINE = Path(__file__).parents[1], "19b5b09"
YEAR = study_path("demo").with_name("year.csv")
PINNED_BUSES = (16, 31, 10, 24, 20, 3, 13, 28)
SECTIONS_KEPT = ("network", "profiles", "loads", "tariff", "tariff.periods", "objective", "storage")


class Planned(NamedTuple):
    seconds: float
    gigabytes: float
    objective: float


@dataclass
class Bench:
    folder: Path
    feeders: Path | None

    def plan(self, study: Path, *flags: str, **environment: str) -> Planned:
        out = Path(tempfile.mkdtemp(dir=self.folder)) / "plan"
        measured = command("plan", study, "--out", out, *flags, **environment)
        result = json.loads((out / "result.json").read_text(encoding="utf-8"))
        figures = result.get("year") or result
        return Planned(*measured, figures["planned"]["objective"])

    def baseline_plan(self, study: Path) -> Planned:
        """It knew no comparisons, so its `plan` is today's `plan --alone`."""
        return self.plan(study, PYTHONPATH=str(self._baseline_source))

    @cached_property
    def _baseline_source(self) -> Path:
        archive = subprocess.run(
            ["git", "archive", BASELINE, "src"], cwd=ROOT, capture_output=True, check=True
        )
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(self.folder / "baseline", filter="data")
        source = self.folder / "baseline" / "src"
        command("plan", "paper", "--out", self.folder / "baseline" / "compiled", PYTHONPATH=str(source))
        return source

    def battery_study(self, name: str, text: str) -> Path:
        (self.folder / name).mkdir()
        shutil.copy(YEAR, self.folder / name)
        (self.folder / name / "study.toml").write_text(text, encoding="utf-8")
        return self.folder / name / "study.toml"


def old_demo(bench: Bench) -> None:
    study = bench.battery_study("old-demo", BATTERY_STUDY.read_text(encoding="utf-8"))
    old, new = bench.baseline_plan(study), bench.plan(study, "--alone")
    row(
        "`plan --alone`, the baseline's demo study",
        "3 times as fast, F at most 0.001 worse",
        f"{old.seconds / new.seconds:.1f} times: {new.seconds:.0f} s against {old.seconds:.0f}. "
        f"F {new.objective:.4f} against {old.objective:.4f}",
        old.seconds >= 3 * new.seconds and new.objective <= old.objective + 0.001,
    )


def thousand(bench: Bench) -> None:
    study = write_feeder(bench.folder / "thousand", 1000, 100)
    new, on_one = bench.plan(study, "--alone"), bench.plan(study, "--alone", GRIDBRACE_THREADS="1")
    if on_one.objective != new.objective:
        sys.exit("One thread and two gave different plans.")
    row(
        "Two cores against one: `plan --alone`, the 1,000-bus year",
        "1.75 times",
        f"{on_one.seconds / new.seconds:.2f} times: {new.seconds:.0f} s against {on_one.seconds:.0f}",
        on_one.seconds >= 1.75 * new.seconds,
    )
    old = bench.baseline_plan(study)
    gain = (1 - new.objective) / (1 - old.objective)
    row(
        "`plan --alone`, the 1,000-bus year, up to 5 units",
        "5 times as fast, with 99% of the gain",
        f"{old.seconds / new.seconds:.1f} times: {new.seconds:.0f} s against {old.seconds:.0f}, "
        f"with {gain:.0%} of the gain",
        old.seconds >= 5 * new.seconds and gain >= 0.99,
    )


def _large(work: str, planned: Planned, minutes: int, gigabytes: int) -> None:
    row(
        work,
        f"under {minutes} min and {gigabytes} GB",
        f"{planned.seconds / 60:.1f} min, {planned.gigabytes:.2f} GB",
        planned.seconds < 60 * minutes and planned.gigabytes < gigabytes,
    )


def ten_thousand(bench: Bench) -> None:
    study = write_feeder(bench.folder / "ten-thousand", 10_000, 1000, units=3)
    _large("`plan --alone`, a 10,000-bus year, any bus, up to 3 units", bench.plan(study, "--alone"), 10, 2)


def nodes_8500(bench: Bench) -> None:
    """The study that `init` writes, with its batteries as the only offer, and without its scenario.

    The feeder's own regulators and its frozen capacitors keep it above 1.05 p.u. all year, which no two
    batteries can mend. So the upper limit is 1.075 p.u., and the plan must lift the low voltages.
    """
    work = "`plan --alone`, the 8500-node feeder's year, least cost, up to 2 units"
    if not (master := bench.feeders and next(bench.feeders.glob("**/8500*/Master.dss"), None)):
        row(work, "under 30 min and 4 GB", "not run: give FEEDERS", True)
        return
    command("init", bench.folder / "8500", "--network", master.resolve(), "--profiles", YEAR)
    study = bench.folder / "8500" / "study.toml"
    head, *sections = re.split(r"(?m)^(?=\[)", study.read_text(encoding="utf-8"))
    kept = [one for one in sections if one.lstrip("[").partition("]")[0] in SECTIONS_KEPT]
    study.write_text("".join([head, *kept]).replace("[0.95, 1.05]", "[0.95, 1.075]"), encoding="utf-8")
    _large(work, bench.plan(study, "--alone"), 30, 4)


def demo(bench: Bench) -> None:
    seconds, _ = command("demo", "--out", bench.folder / "demo")
    row("`demo`, with its comparison and headroom", "under 40 s", f"{seconds:.0f} s", seconds < 40)


def options(bench: Bench) -> None:
    study = ROOT / "tests" / "data" / "benchmark" / "deferral.toml"
    seconds, _ = command("options", study, "--out", bench.folder / "options")
    row("`options`, `deferral.toml`", "under 2 min", f"{seconds:.0f} s", seconds < 120)


def controls(bench: Bench) -> None:
    """Two and eight batteries with reactive power, at given buses, on the baseline's demo study."""
    seconds = []
    for units in (2, 8):
        text = BATTERY_STUDY.read_text(encoding="utf-8").replace("[0, 2]", f"[{units}, {units}]")
        text = text.replace("[3, 10, 16, 20, 24, 31]", str(list(PINNED_BUSES[:units])))
        seconds.append(bench.plan(bench.battery_study(f"{units}-units", text), "--alone").seconds)
    few, many = seconds
    row(
        "Four times the controls: `plan --alone`, 16 against 4",
        "at most 8 times the time",
        f"{many / few:.1f} times: {many:.0f} s against {few:.0f}",
        many <= 8 * few,
    )


def interrupt(bench: Bench) -> None:
    """Ctrl-C while the study is read, the year is solved, and the sites are searched."""
    study, waits = write_feeder(bench.folder / "interrupted", 10_000, 1000, units=3), []
    for seconds in (2, 6, 12, 20, 30):
        words = [sys.executable, "-m", "gridbrace", "plan", study, "--out", bench.folder / "never"]
        with subprocess.Popen(words, stdout=sys.stderr) as process:
            time.sleep(seconds)
            process.send_signal(signal.SIGINT)
            sent = time.perf_counter()
        waits.append(time.perf_counter() - sent)
    measured = f"{max(waits):.1f} s at worst, of {len(waits)} moments"
    row("From Ctrl-C to the end of `plan`, 10,000 buses", "under 1 s", measured, max(waits) < 1)


def main() -> None:
    every = (old_demo, thousand, ten_thousand, nodes_8500, demo, options, controls, interrupt)
    parts = {one.__name__: one for one in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--feeders", type=Path, help="a folder that holds the IEEE 8500-node feeder")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(parts):
        parser.error(f"unknown parts: {', '.join(unknown)}")
    print("| Work | Target | Measured |\n| --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), given.feeders)
        for example in ("paper", "valley"):  # between them they compile every kernel
            bench.plan(study_path(example), "--alone")
        for name in given.parts or parts:
            parts[name](bench)


if __name__ == "__main__":
    main()
