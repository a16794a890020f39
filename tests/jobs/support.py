"""Tiny studies, a runner that stays in this process, and jobs that misbehave."""

import csv
import json
import os
import pickle
import time
from contextlib import nullcontext
from pathlib import Path

from gridbrace.jobs.job import execute
from gridbrace.version import VERSION

BENCHMARK = Path(__file__).parents[1] / "data" / "benchmark"


def tiny_study(file, *changes, iterations=3, optimizer="irrto"):
    """The benchmark with a short search. Each change is a pair of old and new text."""
    file.parent.mkdir(parents=True, exist_ok=True)
    (file.parent / "typical-days.csv").write_bytes((BENCHMARK / "typical-days.csv").read_bytes())
    text = (BENCHMARK / "study.toml").read_text(encoding="utf-8")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    settings = f'[optimizer]\nname = "{optimizer}"\npopulation = 6\niterations = {iterations}\n'
    file.write_text(text + settings, encoding="utf-8")
    return str(file)


IMPOSSIBLE = ("[0.90, 1.10]", "[0.999, 1.001]")
ONE_SITE = (("[3, 10, 16, 20, 24, 31]", "[16]"), ("units = [2, 2]", "units = [0, 1]"))


class Inline:
    """Runs the jobs of one command's module here, and lists them."""

    def __init__(self, monkeypatch, module):
        self.jobs = []
        monkeypatch.setattr(f"gridbrace.api.{module}.run.open_runner", lambda *_: nullcontext(self))

    def run(self, jobs):
        for job in jobs:
            self.jobs.append(job)
            yield job, pickle.loads(execute(job.packed(), 1, VERSION))

    def count(self):
        """The jobs since the last call."""
        count, self.jobs = len(self.jobs), []
        return count


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return value


def saved(file):
    return json.loads(file.read_bytes())


def rows(file):
    with file.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def without_timing(value):
    if isinstance(value, dict):
        return {key: without_timing(item) for key, item in value.items() if key not in ("seconds", "threads")}
    return [without_timing(item) for item in value] if isinstance(value, list) else value


def die(marker=None):
    """Every time, or only until the marker exists."""
    if marker and marker.exists():
        return "survived"
    if marker:
        marker.touch()
    os._exit(9)


def threads_in_use():
    from threadpoolctl import threadpool_info

    from gridbrace.physics.threads import thread_count

    return os.getpid(), thread_count(), {library["num_threads"] for library in threadpool_info()}


def spin(marker):
    marker.write_text(str(os.getpid()))
    while True:
        pass


def fill_memory(marker, seconds):
    """For a worker that takes the marker as a sign of full memory."""
    marker.touch()
    time.sleep(seconds)
    return "done"
