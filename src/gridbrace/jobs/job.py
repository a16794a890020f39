"""A job, and how a worker carries it out. Imports nothing heavy, so a worker can first limit its threads."""

import pickle
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

from gridbrace.errors import InputError, Problem
from gridbrace.version import VERSION


@dataclass(frozen=True, eq=False)
class Job:
    """`function(*arguments)`. The function is importable, and the arguments hold all that it reads."""

    key: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def packed(self) -> bytes:
        return pickle.dumps((self.function, self.arguments), pickle.HIGHEST_PROTOCOL)


@dataclass(frozen=True)
class Failure:
    """What a job gives in place of its answer."""

    message: str
    problems: tuple[Problem, ...] = ()  # when the input was at fault
    trace: str = ""

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        if isinstance(error, InputError):
            return cls(str(error), error.problems)
        message = "out of memory" if isinstance(error, MemoryError) else f"{type(error).__name__}: {error}"
        return cls(message, trace="".join(traceback.format_exception(error)))


class Runner(Protocol):
    def run(self, jobs: Iterable[Job]) -> Iterator[tuple[Job, Any]]:
        """Each job with its answer or Failure, as it ends. Jobs are drawn only as workers fall free."""


def execute(packed: bytes, threads: int, version: str) -> bytes:
    """Carry out a packed job and pack its answer. These bytes only travel: they are never saved."""
    try:
        if version != VERSION:  # a worker that joined a cluster late
            raise RuntimeError(f"a worker has gridbrace {VERSION}, and this command is {version}")
        from gridbrace.physics.threads import thread_limit

        function, arguments = pickle.loads(packed)
        with thread_limit(threads), _LIBRARIES.on_one_thread():
            return pickle.dumps(function(*arguments), pickle.HIGHEST_PROTOCOL)
    except Exception as error:
        return pickle.dumps(Failure.of(error))


class _Libraries:
    """The limit on BLAS and OpenMP is the whole process's, so the last job to end is the one to lift it."""

    def __init__(self) -> None:
        self._lock, self._jobs, self._limits = threading.Lock(), 0, ExitStack()

    @contextmanager
    def on_one_thread(self) -> Iterator[None]:
        import scipy.linalg  # noqa: F401  (only a library that is loaded can be limited)
        from threadpoolctl import threadpool_limits

        with self._lock:
            if not self._jobs:
                self._limits.enter_context(threadpool_limits(1))
            self._jobs += 1
        try:
            yield
        finally:
            with self._lock:
                self._jobs -= 1
                if not self._jobs:
                    self._limits.close()


_LIBRARIES = _Libraries()
