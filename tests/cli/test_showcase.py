"""The README's headline, on the whole example year."""

import json

from gridbrace.cli.main import run

PAPER_CASE_3_CAPITAL = 2100 * (1090 + 1600) + 1000 * (330 + 480)


def test_the_demo_holds_every_hour_for_less_than_the_papers_plan(tmp_path, capsys):
    assert run(["demo", "--out", str(tmp_path)]) == 0
    result = json.loads((tmp_path / "result.json").read_text())
    before, after = result["year"]["baseline"], result["year"]["planned"]
    assert (before["hours_outside_limits"], after["hours_outside_limits"]) == (338, 0)
    assert after["vulnerability"] <= 0.7 * before["vulnerability"]
    assert after["voltage_deviation_pu"] <= 0.6 * before["voltage_deviation_pu"]
    assert result["worth"]["capital"] < PAPER_CASE_3_CAPITAL
    assert (tmp_path / "report.html").stat().st_size < 8e6
    assert run(["verify", str(tmp_path), "--all"]) == 0
    assert "pandapower solved 8,784 of 8,784 steps" in capsys.readouterr().out
