"""What the benchmarks share: timing a whole command, and a row of their tables."""

import os
import sys
import time

import psutil


def row(work: str, target: str, measured: str, met: bool) -> None:
    print(f"| {work} | {target} | {measured}{'' if met else ' **(missed)**'} |", flush=True)


def command(*words: object, **environment: str) -> tuple[float, float]:
    """Seconds and peak gigabytes of one run, with its child processes."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(
        [sys.executable, "-m", "gridbrace", *map(str, words)], stdout=sys.stderr, env=os.environ | environment
    )
    while process.poll() is None:
        try:
            peak = max(
                peak, sum(one.memory_info().rss for one in (process, *process.children(recursive=True)))
            )
        except psutil.NoSuchProcess:
            continue
        time.sleep(0.05)
    if process.wait() != 0:
        sys.exit(f"gridbrace {words[0]} failed.")
    return time.perf_counter() - start, peak / 1e9
