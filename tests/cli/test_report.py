import pytest
from results.small_study import contents, small_record

import gridbrace
from gridbrace.cli.main import run


@pytest.mark.parametrize("kind", ["plan", "assessment"])
def test_the_page_is_redrawn_without_solving(kind, tmp_path, monkeypatch):
    record = small_record("nothing")
    (gridbrace.Result(record) if kind == "plan" else gridbrace.assess(record.study)).save(tmp_path)
    before = contents(tmp_path)
    (tmp_path / "report.html").unlink()
    monkeypatch.delattr("gridbrace.physics.grid.Grid.evaluate")
    assert run(["report", str(tmp_path)]) == 0
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["result", "assessment", "comparison", "tradeoff"])
def test_each_kind_is_known_and_a_newer_one_refused(name, tmp_path, capsys):
    (tmp_path / f"{name}.json").write_text('{"format": 99}')
    assert run(["report", str(tmp_path)]) == 2
    assert f"{name}.json: " in (err := capsys.readouterr().err)
    assert "format 99" in err


def test_a_folder_without_a_result(tmp_path, capsys):
    assert run(["report", str(tmp_path)]) == 2
    assert "holds none of result.json" in capsys.readouterr().err
