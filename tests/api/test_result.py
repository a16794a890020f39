import datetime
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandapower
import pandas as pd
import pytest
from results.small_study import FORMULA, MARKUP, contents, small_record, write_benchmark

import gridbrace
from gridbrace.network.pandapower.files import quiet_pandapower
from gridbrace.results.saved import folder


@pytest.fixture(scope="module")
def result():
    return gridbrace.Result(small_record())


@pytest.fixture(scope="module")
def saved(result, tmp_path_factory):
    out = tmp_path_factory.mktemp("saved")
    result.save(out)
    return out


def test_importing_loads_nothing_heavy():
    code = "import sys, gridbrace; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True, text=True).stdout
    assert not {"numpy", "pandas", "pydantic", "numba"} & set(modules.split())


def test_public_names_resolve_and_no_module_shadows_one():
    assert [getattr(gridbrace, name).__name__ for name in gridbrace.__all__] == gridbrace.__all__
    assert set(gridbrace.__all__) <= set(dir(gridbrace))
    assert not set(gridbrace.__all__) & {module.name for module in pkgutil.iter_modules(gridbrace.__path__)}
    assert not hasattr(gridbrace, "nothing")


def test_bad_arguments_are_named_together():
    with pytest.raises(gridbrace.InputError, match=r'(?s)seed: -1 .*optimizer: .*Did you mean "irrto"'):
        gridbrace.plan(small_record().study, seed=-1, optimizer="irto")
    with pytest.raises(gridbrace.InputError, match="load_study"):
        gridbrace.plan("study.toml")


def test_a_loaded_result_saves_the_same_files(saved, tmp_path):
    gridbrace.load_result(saved).save(tmp_path)
    files = contents(tmp_path)
    assert files == contents(saved)
    assert set(files) - {folder.MANIFEST} <= set(folder._USUAL), "check_writable must know every name"
    with pytest.raises(gridbrace.InputError, match="force=True"):
        gridbrace.load_result(saved).save(tmp_path)


def test_the_workbook_and_csv_files_hold_the_tables(result, saved):
    book, tables = openpyxl.load_workbook(saved / "tables.xlsx"), result.tables()
    assert book.sheetnames == [*tables, "dispatch", "controls"]
    assert {(cell.value, cell.data_type) for cell in book["units"]["A"][1:]} == {
        (FORMULA, "s"),
        (MARKUP, "s"),
    }
    pd.testing.assert_frame_equal(pd.read_csv(saved / "tables/steps.csv"), tables["steps"])
    assert set(pd.read_csv(saved / "tables/units.csv")["bus"]) == {f"'{FORMULA}", MARKUP}


def test_the_tables_add_up_to_the_headline(result):
    tables, year = result.tables(), result.year
    steps, buses = tables["steps"], tables["buses"]
    stored_kw = result.dispatch.groupby("time")["p_kw"].sum().to_numpy()
    supplied_kw = steps["planned_import_kw"] + steps["generation_kw"] + stored_kw
    np.testing.assert_allclose(supplied_kw, steps["load_kw"] + steps["planned_loss_kw"], atol=1e-4)
    assert steps["planned_vulnerability"].mean() == pytest.approx(year.planned.vulnerability)
    assert steps["baseline_outside_limits"].sum() / 2 == year.baseline.hours_outside_limits > 0
    assert buses["planned_voltage_min_pu"].min() == pytest.approx(year.planned.voltage_min_pu)
    assert buses["baseline_vulnerability"].is_monotonic_decreasing
    assert tables["metrics"].set_index("metric").at["objective", "planned"] == year.planned.objective


def test_the_exported_network_gives_our_voltages(saved):
    record = small_record()
    worst = record.worst_before
    with quiet_pandapower():
        net = pandapower.from_json(str(saved / "planned-network.json"))
        pandapower.runpp(net, numba=False)
    assert net.name.endswith("2024-02-29 19:00")
    np.testing.assert_allclose(net.res_bus["vm_pu"], worst.planned_pu[:, worst.step], atol=1e-7)
    assert abs(net.res_bus["vm_pu"] - worst.baseline_pu[:, worst.step]).max() > 1e-3
    assert list(net.storage["max_e_mwh"]) == pytest.approx(
        [u.energy_kwh / 1000 for u in record.document.units]
    )


def test_charging_is_positive_in_pandapower(result):
    dispatch = result.dispatch
    charging = dispatch.loc[dispatch["p_kw"].idxmin()]
    storage = result.to_pandapower(datetime.datetime.fromisoformat(charging["time"])).storage.set_index(
        "name"
    )
    row = storage.loc[f"planned storage at {charging['bus']}"]
    assert row["p_mw"] > 0
    assert row["p_mw"] == pytest.approx(-charging["p_kw"] / 1000, rel=1e-15, abs=0)  # to the last bit or two
    gained = 0.9 * row["p_mw"] / 2 / row["max_e_mwh"]
    assert row["soc_percent"] / 100 + gained == pytest.approx(charging["soc"])


@pytest.mark.parametrize("time", ["2024-02-29 19:10", "2025-01-01 00:00", "2024-02-29", 3])
def test_a_time_that_is_no_step_is_refused(result, time):
    with pytest.raises(gridbrace.InputError, match='every 30 minutes, from "2024-02-28 00:00"'):
        result.to_pandapower(time)


def test_summaries_keep_names_as_text(result):
    assert f"at bus {MARKUP}" in repr(result)
    assert "&lt;b&gt;x&lt;/b&gt;" in result._repr_html_()
    assert "<b>" not in result._repr_html_()
    assert f"{result.year.planned.vulnerability:.4f}" in result._repr_html_()


def test_figures_are_plotly_figures(result):
    assert {type(figure).__name__ for figure in result.figures().values()} == {"Figure"}


def test_the_manual_runs(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/python.md").read_text()
    write_benchmark(tmp_path)
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, names)
    assert gridbrace.load_result("out").units == names["result"].units
    assert names["flow"].loss_kw[0] == pytest.approx(202.677, abs=1e-3)
