"""How the kernels are compiled and cached."""

import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from gridbrace.physics.kernel_cache import KernelCache

# Kernels allocate nothing, so they do without reference counts, which threads would contend for.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}
_SHARED_SOURCES = (
    "lanes.py",
    "lane_math.py",
    "flow_kernel.py",
    "index_kernel.py",
    "wired/leg_kernel.py",
    "wired/tap_kernel.py",
    "wired/gauge_kernel.py",
    "../optimizers/conic/cones.py",
    "../optimizers/conic/envelope.py",
)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    options: dict[str, Any] = _OPTIONS | {
        "forceinline": True,
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
    }
    return numba.njit(**options)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use and cache on disk, beside the package or else in the user's cache folder."""
    # numba watches only a kernel's own file; the name makes it notice the code shared between files.
    function.__qualname__ += "_" + _shared_digest()
    compiled: Any = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # nowhere to write
        compiled._cache = KernelCache(function)  # where cache=True would put numba's own
    return compiled


@cache
def _shared_digest() -> str:
    sources = b"".join((Path(__file__).parent / name).read_bytes() for name in _SHARED_SOURCES)
    return hashlib.sha256(sources).hexdigest()[:8]


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, compilation: event.Event) -> None:
        if not self.said and compilation.data["dispatcher"].py_func.__module__.startswith("gridbrace."):
            self.said = True
            logging.getLogger("gridbrace").info(
                "Compiling for this processor for the first time, which takes some seconds."
            )

    def on_end(self, compilation: event.Event) -> None:
        pass


event.register("numba:compile", _CompileNotice())
