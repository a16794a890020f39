"""How work is spread over threads, and given up when its caller stops waiting, as on Ctrl-C."""

import os
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

from gridbrace.errors import input_error

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_local = threading.local()


def thread_count() -> int:
    """Threads the caller may use: `thread_limit`, else the environment's setting, else every core."""
    if limit := getattr(_local, "limit", None):
        return int(limit)
    for name in ("GRIDBRACE_THREADS", "NUMBA_NUM_THREADS"):
        if text := os.environ.get(name, "").strip():
            if not text.isdecimal() or int(text) < 1:
                raise input_error(name, f"{text!r} is not a thread count", "Set it to 1 or more.")
            return int(text)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def thread_limit(count: int) -> Iterator[None]:
    """Use `count` threads for work started from this thread."""
    before = getattr(_local, "limit", None)
    _local.limit = count
    try:
        yield
    finally:
        _local.limit = before


@cache
def _pool(threads: int, process_id: int) -> ThreadPoolExecutor:  # a forked child needs its own
    return ThreadPoolExecutor(threads, "gridbrace", initializer=lambda: setattr(_local, "limit", 1))


def map_threads(work: Callable[[Item], Answer], items: Sequence[Item]) -> Generator[Answer, None, None]:
    """`map` over the threads, in order. Work that is already on one stays there. Closing drops the rest."""
    threads = thread_count()
    if threads == 1 or len(items) < 2:
        yield from map(work, items)
        return
    abandoned = threading.Event()

    def on_thread(item: Item) -> Answer:
        _local.abandoned = abandoned
        return work(item)

    try:
        yield from _pool(threads, os.getpid()).map(on_thread, items)
    finally:
        abandoned.set()


def slices(start: int, stop: int, length: int) -> Iterator[tuple[int, int]]:
    """Short parts of a kernel's work. Between two, Python sees Ctrl-C, and an abandoned thread ends."""
    for first in range(start, stop, length):
        if (abandoned := getattr(_local, "abandoned", None)) and abandoned.is_set():
            raise CancelledError
        yield first, min(first + length, stop)


def share_range(work: Callable[[int, int], None], count: int, least: int) -> None:
    """Call `work(start, stop)` on parts of range(count), each at least `least` long."""
    threads = thread_count()
    parts = max(1, min(count // max(least, 1), threads))
    if threads > 1 and count >= 16 * threads * least:
        parts *= 4  # long jobs are cut finer, so that a slow core does not hold up the rest
    edges = [count * part // parts for part in range(parts + 1)]
    for _ in map_threads(lambda part: work(edges[part], edges[part + 1]), range(parts)):
        pass
