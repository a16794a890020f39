"""Putting a result in its folder: whole or not at all, and never at the cost of the user's own files.

Each result lists its files in a manifest. Only those are ever replaced or removed.
"""

import json
import os
import secrets
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gridbrace.errors import InputError, input_error

MANIFEST = ".gridbrace-files.json"
DOCUMENTS = ("result.json", "assessment.json", "comparison.json", "tradeoff.json", "batch.json")
SCRATCH_PREFIX = ".gridbrace-unfinished-"
# Refused before the work begins. Any other name in the way is found when the files are moved in.
_TABLES = ("units", "metrics", "worth", "runners_up", "buses", "lines", "breaches", "steps")
_USUAL = (
    *DOCUMENTS,
    *("report.html", "dispatch.csv", "data.npz", "tables.xlsx", "planned-network.json"),
    *(f"tables/{name}.csv" for name in _TABLES),
)


def check_writable(directory: str | os.PathLike[str], force: bool = False) -> None:
    """Raise InputError now if a result could not be saved here later."""
    folder = _resolved(directory)
    _replaceable(folder, directory, force, _USUAL)
    _new_scratch(folder, directory).rmdir()


@contextmanager
def replacing(directory: str | os.PathLike[str], force: bool = False) -> Iterator[Path]:
    """Yield an empty folder, whose files become the result in `directory` if the block ends without error."""
    folder = _resolved(directory)
    _replaceable(folder, directory, force, ())
    scratch = _new_scratch(folder, directory)
    try:
        new = scratch / "new"
        new.mkdir()
        yield new
        names = sorted(path.relative_to(new).as_posix() for path in new.rglob("*") if not path.is_dir())
        manifest = json.dumps({"format": 1, "files": names}, indent=1) + "\n"
        (new / MANIFEST).write_text(manifest, encoding="utf-8", newline="\n")
        old = _replaceable(folder, directory, force, names)
        with _uninterrupted():
            if folder.exists():
                _exchange(folder, old, scratch, [MANIFEST, *names])
            else:
                folder.parent.mkdir(parents=True, exist_ok=True)
                new.rename(folder)
    finally:
        with _uninterrupted():
            shutil.rmtree(scratch, ignore_errors=True)


def replace_file(path: Path, content: bytes) -> None:
    """Write one file whole or not at all."""
    scratch = path.with_name(SCRATCH_PREFIX + secrets.token_hex(4))
    try:
        scratch.write_bytes(content)
        scratch.replace(path)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def _resolved(directory: str | os.PathLike[str]) -> Path:
    return Path(os.path.realpath(os.path.expanduser(directory)))


def _unwritable(shown: object, error: OSError) -> InputError:
    return input_error(shown, f"it cannot be written ({error.strerror})", "Choose another folder.")


def _new_scratch(folder: Path, shown: object) -> Path:
    """In the folder itself or the nearest one above it that exists, and so on the same disk."""
    home = next(path for path in (folder, *folder.parents) if os.path.exists(path))
    if not home.is_dir():
        raise input_error(shown, f"{home.name} is a file, not a folder", "Choose another folder.")
    scratch = home / (SCRATCH_PREFIX + secrets.token_hex(4))
    try:
        with suppress(FileNotFoundError):
            folder.stat()  # a name that is too long fails here
        scratch.mkdir()
    except OSError as error:
        raise _unwritable(shown, error) from None
    return scratch


def _replaceable(folder: Path, shown: object, force: bool, names: Iterable[str]) -> list[str]:
    """The files of the earlier result. Raises if they may not go, or if others are in the way of `names`."""
    listed = _manifest(folder)
    if listed is None:  # copied without its hidden file, or part of a larger result
        saved = any(_is_document(folder / name) for name in DOCUMENTS)
        listed = [*_USUAL, *names] if saved else []
    ours = [name for name in dict.fromkeys(listed) if _is_inside(folder, name) and (folder / name).is_file()]
    if ours and not force:
        remedy = "Choose another folder, or replace the result with --force (force=True in Python)."
        raise input_error(shown, "the folder already holds a result", remedy)
    for name in names:
        path = folder / name
        above = [part for part in path.parents if folder in part.parents]
        blocked = [part for part in above if os.path.islink(part) or os.path.isfile(part)]
        if blocked or (os.path.lexists(path) and name not in ours):
            found = f"{(blocked or [path])[0].relative_to(folder)} is there, and is no part of a saved result"
            raise input_error(shown, found, "Move it, or choose another folder.")
    return ours + [MANIFEST] * os.path.isfile(folder / MANIFEST)


def _manifest(folder: Path) -> list[str] | None:
    try:
        return [name for name in json.loads((folder / MANIFEST).read_bytes())["files"] if type(name) is str]
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _is_document(path: Path) -> bool:
    try:
        return {"format", "version"} <= json.loads(path.read_bytes()).keys()
    except (OSError, ValueError, AttributeError):
        return False


def _is_inside(folder: Path, name: str) -> bool:
    """False for a name that leads elsewhere, by `..` or by a link."""
    path = folder / name
    return "\0" not in name and folder in path.parents and Path(os.path.realpath(path)) == path


def _exchange(folder: Path, old: list[str], scratch: Path, new: list[str]) -> None:
    """The document leaves first and arrives last, so that not even a power cut leaves a mixed result."""

    def is_document(name: str) -> bool:
        return name in DOCUMENTS

    moves = [
        (folder / name, scratch / "old" / name) for name in sorted(old, key=lambda n: not is_document(n))
    ]
    moves += [(scratch / "new" / name, folder / name) for name in sorted(new, key=is_document)]
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
            done.append((source, target))
    except OSError as error:
        for earlier_source, earlier_target in reversed(done):
            earlier_target.replace(earlier_source)
        found = f"{source.name} cannot be replaced ({error.strerror})"
        raise input_error(folder, found, "Close any program that has it open.") from None
    finally:
        for inner in sorted({part for name in old + new for part in Path(name).parents[:-1]}, reverse=True):
            with suppress(OSError):  # only an empty folder goes
                (folder / inner).rmdir()


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C back until the block has ended."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    pressed = []
    before = signal.signal(signal.SIGINT, lambda number, frame: pressed.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
    if pressed:
        signal.raise_signal(signal.SIGINT)
