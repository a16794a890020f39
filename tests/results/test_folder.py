import json
import signal
from pathlib import Path

import pytest
from results.small_study import contents

from gridbrace.errors import InputError
from gridbrace.results.folder import MANIFEST, check_writable, replacing

DOCUMENT = '{"format": 1, "version": "0"}'


def save(folder, files, force=False, then=lambda: None):
    with replacing(folder, force) as scratch:
        for name, text in files.items():
            (scratch / name).parent.mkdir(parents=True, exist_ok=True)
            (scratch / name).write_text(text)
        then()


def texts(folder):
    return {name: data.decode() for name, data in contents(folder).items() if name != MANIFEST}


def interrupt():
    raise KeyboardInterrupt


@pytest.fixture
def out(tmp_path):
    save(tmp_path / "out", {"result.json": DOCUMENT, "old/a.csv": "old", "tables/b.csv": "old"})
    return tmp_path / "out"


def test_a_new_folder_appears_whole(tmp_path):
    out = tmp_path / "a/b"
    check_writable(out)
    assert not list(tmp_path.iterdir())
    seen = []
    save(out, {"result.json": "new"}, then=lambda: seen.append(out.exists()))
    assert seen == [False]
    assert texts(tmp_path / "a/b") == {"result.json": "new"}
    assert [path.name for path in tmp_path.iterdir()] == ["a"]


def test_the_current_folder_can_take_a_result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study.toml").write_text("mine")
    save(".", {"result.json": "new"})
    assert texts(Path.cwd()) == {"result.json": "new", "study.toml": "mine"}


def test_a_result_is_replaced_only_by_force(out):
    before = contents(out)
    for attempt in (lambda: check_writable(out), lambda: save(out, {"result.json": "new"})):
        with pytest.raises(InputError, match="--force"):
            attempt()
    assert contents(out) == before


def test_force_removes_the_old_result_and_nothing_else(out):
    (out / "study.toml").write_text("mine")
    (out / "tables/mine.csv").write_text("mine")
    save(out, {"result.json": "new"}, force=True)
    assert texts(out) == {"result.json": "new", "study.toml": "mine", "tables/mine.csv": "mine"}
    assert not (out / "old").exists()


@pytest.mark.parametrize("name", ["report.html", "result.json", "tables", "tables/buses.csv"])
def test_a_users_file_in_the_way_is_refused_even_with_force(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    files = dict.fromkeys(["report.html", "result.json", "tables/buses.csv"], "new")
    for attempt in (lambda: check_writable(tmp_path, True), lambda: save(tmp_path, files, force=True)):
        with pytest.raises(InputError, match=r"is there, and is no part of a saved result"):
            attempt()
    assert texts(tmp_path) == {name: "mine"}


def test_a_result_copied_without_its_manifest_is_still_known(out):
    (out / MANIFEST).unlink()
    with pytest.raises(InputError, match="--force"):
        check_writable(out)
    save(out, {"result.json": "new", "tables/b.csv": "new"}, force=True)
    assert texts(out) == {"result.json": "new", "tables/b.csv": "new", "old/a.csv": "old"}


def test_a_manifest_reaches_nothing_outside_its_folder(out):
    outside = out.parent / "mine.txt"
    outside.write_text("mine")
    (out / MANIFEST).write_text(json.dumps({"files": ["result.json", "../mine.txt", str(outside)]}))
    save(out, {"result.json": "new"}, force=True)
    assert outside.read_text() == "mine"


@pytest.mark.parametrize("target", ["file", "file/below", "x" * 300])
def test_an_impossible_folder_is_bad_input(tmp_path, target):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(InputError, match="Choose another folder"):
        check_writable(tmp_path / target, force=True)


@pytest.mark.parametrize("target", ["out", "new/below"])
def test_an_interrupt_while_writing_changes_nothing(out, target):
    before = sorted(out.parent.rglob("*")), contents(out)
    with pytest.raises(KeyboardInterrupt):
        save(out.parent / target, {"result.json": "new"}, force=True, then=interrupt)
    assert (sorted(out.parent.rglob("*")), contents(out)) == before


def test_an_interrupt_while_moving_waits_for_the_last_file(out, monkeypatch):
    move = Path.replace
    monkeypatch.setattr(Path, "replace", lambda *paths: (signal.raise_signal(signal.SIGINT), move(*paths)))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        with pytest.raises(KeyboardInterrupt):
            save(out, {"result.json": "new", "tables/b.csv": "new"}, force=True)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert texts(out) == {"result.json": "new", "tables/b.csv": "new"}


def test_a_locked_file_leaves_the_old_result_whole(out, monkeypatch):
    before, move = contents(out), Path.replace

    def locked(source, target):
        if source == out / "tables/b.csv":
            raise PermissionError(13, "in use")
        return move(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match=r"b\.csv cannot be replaced"):
        save(out, {"result.json": "new"}, force=True)
    assert contents(out) == before
