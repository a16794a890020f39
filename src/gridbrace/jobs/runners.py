"""Choosing where jobs run."""

import importlib.util
import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager

from gridbrace.errors import input_error
from gridbrace.jobs.job import Runner
from gridbrace.jobs.local import LocalRunner
from gridbrace.jobs.warm_up import compile_kernels
from gridbrace.physics.threads import thread_count


@contextmanager
def open_runner(workers: int | None, scheduler: str | None) -> Iterator[Runner]:
    """Local processes, or the cluster of `scheduler`. `workers` is the most jobs that run at once."""
    if scheduler is None:
        cores = thread_count()
        if workers and workers > cores:
            logging.getLogger("gridbrace").info(
                f"--workers {workers} is lowered to the {cores} core(s) at hand."
            )
        with closing(LocalRunner(workers or cores, cores, compile_kernels)) as runner:
            yield runner
        return
    if not scheduler.strip():  # Dask would start a cluster of its own
        raise input_error("--scheduler", "the address is empty", "Give one such as tcp://HOST:8786.")
    if not importlib.util.find_spec("distributed"):
        remedy = 'Install the `cluster` extra: pip install ".[cluster]" in the gridbrace folder.'
        raise input_error("--scheduler", "it needs Dask, which is not installed", remedy)
    from gridbrace.jobs.cluster import connected

    with connected(scheduler.strip(), workers) as cluster:
        yield cluster
