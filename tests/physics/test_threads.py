"""Work on other threads ends when its caller stops waiting."""

import threading
from concurrent.futures import CancelledError
from contextlib import closing

from gridbrace.physics.threads import map_threads, slices, thread_limit


def test_abandoned_work_ends_at_its_next_slice_and_later_work_runs():
    started, closed, ended = threading.Event(), threading.Event(), threading.Event()

    def work(item):
        try:
            for _ in slices(0, 2 * item, 1):
                started.set()
                closed.wait(60)
        except CancelledError:
            ended.set()

    with thread_limit(2):
        with closing(map_threads(work, [0, 1])) as answers:
            next(answers)
            assert started.wait(60)
        closed.set()
        assert ended.wait(60)
        parts = list(map_threads(lambda stop: list(slices(0, stop, 2)), [3, 4]))
    assert parts == [[(0, 2), (2, 3)], [(0, 2), (2, 4)]]
