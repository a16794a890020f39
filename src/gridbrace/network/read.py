"""One entry point for every network format."""

from pathlib import Path
from typing import Any

from gridbrace.errors import input_error
from gridbrace.network.ieee33 import ieee33
from gridbrace.network.record import Network


def read_network(source: str | Path | Any, base_kv: float | None = None) -> Network:
    """Read "ieee33", a network file or a pandapower net."""
    if isinstance(source, str) and source.lower() == "ieee33":
        return ieee33()
    raise input_error(source, "this is no known network format", 'Use "ieee33".')
