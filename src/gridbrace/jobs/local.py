"""Jobs on processes of this machine.

The standard library's pool gives up all its jobs when one process dies, and its processes outlive a parent
that is killed. Here each process has a pipe of its own and one job at a time.
"""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from multiprocessing.connection import Connection, wait
from typing import Any

from gridbrace.jobs.job import Failure, Job, execute
from gridbrace.version import VERSION

_MOST_ON_WINDOWS = 60  # it waits on at most 63 handles
_THREAD_SETTINGS = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"),
    *("VECLIB_MAXIMUM_THREADS", "NUMEXPR_NUM_THREADS", "RAYON_NUM_THREADS"),
)


class LocalRunner:
    """At most `workers` processes, which share `cores` threads. `prepare` runs here before the first job."""

    def __init__(self, workers: int, cores: int, prepare: Callable[[], None]) -> None:
        self.workers = min(workers, cores, _MOST_ON_WINDOWS if sys.platform == "win32" else cores)
        self.cores, self.prepare = cores, prepare
        self._idle: list[_Worker] = []
        self._busy: dict[_Worker, Job] = {}

    def run(self, jobs: Iterable[Job]) -> Iterator[tuple[Job, Any]]:
        jobs = iter(jobs)
        waiting = deque(islice(jobs, self.workers))
        if not waiting:
            return
        width = len(waiting)
        self._hire(width)
        self.prepare()
        retried: set[Job] = set()
        ended: list[tuple[Job, Any]] = []
        while waiting or self._busy or ended:
            while waiting and len(self._busy) < width:
                self._start(waiting.popleft(), self.cores // width)
            yield from ended  # only now, so that no worker stands idle while the caller saves
            ended = []
            waiting.extend(islice(jobs, max(0, width - len(waiting))))
            if waiting and len(self._busy) < width:
                continue
            for job, answer, died in self._collect():
                if died and job not in retried:  # the fault may lie outside the job
                    retried.add(job)
                    waiting.appendleft(job)
                else:
                    ended.append((job, answer))

    def close(self) -> None:
        for worker in [*self._idle, *self._busy]:
            worker.end()
        self._idle, self._busy = [], {}

    def _hire(self, count: int) -> None:
        while len(self._idle) < count:
            self._idle.append(_Worker())

    def _start(self, job: Job, threads: int) -> None:
        self._hire(1)
        worker = self._idle.pop()
        self._busy[worker] = job
        with suppress(OSError):  # a worker that has died is found when its answer is awaited
            worker.pipe.send((job.packed(), threads))

    def _collect(self) -> Iterator[tuple[Job, Any, bool]]:
        """Wait for at least one job to end. Gives it, its answer, and whether its process died."""
        ready = wait([worker.pipe for worker in self._busy]) if self._busy else []
        for worker in [worker for worker in self._busy if worker.pipe in ready]:
            try:
                answer = worker.pipe.recv_bytes()
            except (EOFError, OSError):
                message = f"its process died twice (exit code {worker.end()}), perhaps for lack of memory"
                yield self._busy.pop(worker), Failure(message), True
            else:
                self._idle.append(worker)
                yield self._busy.pop(worker), pickle.loads(answer), False


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end,), daemon=True)
        with far_end, _deaf_to_ctrl_c():
            self.process.start()

    def end(self) -> int | None:
        """A worker writes no results, so it can be ended at any moment."""
        self.process.kill()
        self.process.join()
        self.pipe.close()
        return self.process.exitcode


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A process started in this block ignores Ctrl-C from its first moment, and so prints no traceback."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.update(dict.fromkeys(_THREAD_SETTINGS, "1"))
    threading.Thread(target=_end_with_parent, daemon=True).start()
    import gridbrace.planning.pipeline  # noqa: F401  (while the parent is still preparing)

    with suppress(EOFError, OSError):
        while True:
            packed, threads = pipe.recv()
            pipe.send_bytes(execute(packed, threads, VERSION))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
