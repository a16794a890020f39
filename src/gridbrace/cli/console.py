"""Terminal output: results on standard output; notices, errors and progress on standard error.

Text is printed as it is, never as markup, and with control characters made visible.
"""

import errno
import logging
import os
import re
import sys
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

ProgressCallback = Callable[[str, int, int], None]

_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_NUMBER = re.compile(r"[-+]?[\d,]*\.?\d+(e[-+]?\d+)?( ?%)?|-|")
_SECONDS_BETWEEN_LINES = 10


def plain(text: object) -> str:
    """The text with every control character but the line break written as an escape."""
    return _CONTROLS.sub(lambda match: match[0].encode("unicode_escape").decode(), str(text))


def say(text: object = "") -> None:
    """Print a result."""
    _write(sys.stdout, text)


def tell(text: object = "") -> None:
    """Print something that is no result, on standard error."""
    _write(sys.stderr, text)


def notices(texts: Iterable[str]) -> None:
    for text in texts:
        tell(f"Notice: {text}")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table. Columns of numbers are set to the right; nothing is cut or wrapped."""
    lines = [[plain(cell).replace("\n", "\\n") for cell in row] for row in (header, *rows)]
    columns = []
    for cells in zip(*lines, strict=True):
        width = max(map(_width, cells))
        to_right = all(_NUMBER.fullmatch(cell) for cell in cells[1:])
        pads = [" " * (width - _width(cell)) for cell in cells]
        padded = [pad + cell if to_right else cell + pad for cell, pad in zip(cells, pads, strict=True)]
        columns.append([padded[0], "-" * width, *padded[1:]])
    say("\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True)))


@contextmanager
def progress() -> Iterator[ProgressCallback]:
    """Yield a callback (stage, done, total): a bar on a terminal, and a few plain lines elsewhere."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield _progress_lines()
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("left"),
        bars.TimeRemainingColumn(),
    )
    with bars.Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        speed_estimate_period=3600,  # by default, steps of over 30 s would give no estimate
    ) as bar:
        task = bar.add_task("Starting", total=None)

        def show(stage: str, done: int, total: int) -> None:
            if plain(stage) != bar.tasks[0].description or done < bar.tasks[0].completed:
                bar.reset(task, description=plain(stage))
            bar.update(task, completed=done, total=max(total, 1))

        yield show


class NoticeHandler(logging.Handler):
    """Shows what the library logs."""

    def emit(self, record: logging.LogRecord) -> None:
        notices([record.getMessage()])


def _progress_lines() -> ProgressCallback:
    last_shown: dict[str, float] = {}
    began = ("", 0, 0.0)  # the stage in hand, with its count and the time when it was first seen

    def show(stage: str, done: int, total: int) -> None:
        nonlocal began
        now = time.monotonic()
        if stage != began[0] or done <= began[1]:
            began = stage, done, now
        if stage not in last_shown:
            tell(f"{stage} ...")
        elif now - last_shown[stage] >= _SECONDS_BETWEEN_LINES:
            left = (
                _time_left((now - began[2]) / (done - began[1]) * (total - done))
                if began[1] < done < total
                else ""
            )
            tell(f"{stage}: {done:,} of {total:,}{left}")
        else:
            return
        last_shown[stage] = now

    return show


def _time_left(seconds: float) -> str:
    return f", about {seconds / 60:.0f} min left" if seconds > 90 else f", about {max(seconds, 1):.0f} s left"


def _width(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text if not unicodedata.combining(c))


def _write(stream: TextIO | None, text: object) -> None:
    """A reader that has gone (`| head`) must not stop a command that still has files to write."""
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(plain(text).encode(encoding, "backslashreplace").decode(encoding) + "\n")
        stream.flush()
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows reports a closed pipe as EINVAL
            raise
        _discard(stream)


def _discard(stream: TextIO) -> None:
    """Send a broken stream to the null device, so that Python's own last flush does not fail."""
    null = os.open(os.devnull, os.O_WRONLY)
    os.dup2(null, stream.fileno())
    os.close(null)
