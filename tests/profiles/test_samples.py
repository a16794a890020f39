"""The sample files, each against the clean one as pandas reads it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gridbrace.errors import InputError
from gridbrace.profiles.read import read_series

INPUTS = Path(__file__).parents[1] / "data" / "inputs"
CLEAN = {
    name: column.to_numpy().reshape(4, 24)
    for name, column in pd.read_csv(INPUTS / "clean.csv", index_col="time").items()
}
MEAN_OVER_PEAK = {"load": 0.6622, "pv": 0.1562, "wind": 0.2021}


@pytest.mark.parametrize(
    ("file", "step", "columns", "unit"),
    [
        ("clean.csv", 60, {"load": "load", "pv": "pv", "wind": "wind"}, None),
        ("german-excel.csv", 60, {"Last [kW]": "load", "Solar [kW]": "pv", "Wind [kW]": "wind"}, "kW"),
        ("interval-stamps.csv", 60, {"Load forecast [MW]": None, "Actual load [MW]": "load"}, "MW"),
        ("preamble-no-year-totals.csv", 60, {"AC output (W)": "pv"}, "W"),
        ("day-per-row-96.csv", 15, {"value": "load"}, None),
        (
            "gbk-15min.csv",
            15,
            {f"{a}\uff08kW\uff09": b for a, b in zip(("负荷", "光伏", "风电"), CLEAN, strict=True)},
            "kW",
        ),
        ("hour-ending.csv", 60, {"Load": "load", "PV": "pv", "Wind": "wind"}, None),
        ("newest-first.csv", 60, {"load": "load", "pv": "pv", "wind": "wind"}, None),
    ],
)
def test_reads_as_clean(file, step, columns, unit):
    series = read_series(INPUTS / file)
    assert series.step_minutes == step
    assert [name[5:] for name in series.day_names] == ["06-11", "06-12", "06-13", "06-14"]
    assert series.year_known == ("no-year" not in file)
    assert list(series.columns) == list(columns)
    assert series.repairs == ()
    for name, kind in columns.items():
        assert series.units.get(name) == unit
        if kind:
            shape = series.columns[name] / series.columns[name].max()
            assert shape.mean() == pytest.approx(MEAN_OVER_PEAK[kind], abs=5e-5)
            np.testing.assert_allclose(shape, CLEAN[kind].repeat(60 // step, axis=1) / CLEAN[kind].max())


def test_units_row_and_negative_prices():
    series = read_series(INPUTS / "price-units-row.csv")
    price = series.columns["Day-ahead price"]
    assert (round(price.mean(), 2), price.min()) == (39.11, -16.74)
    assert series.units == {"Day-ahead price": "EUR/MWh"}


def test_short_gaps_are_interpolated_and_named():
    series = read_series(INPUTS / "gap-short.csv")
    expected = CLEAN["load"].copy()
    for hour in (3, 16):
        expected[1, hour] = (expected[1, hour - 1] + expected[1, hour + 1]) / 2
    np.testing.assert_allclose(series.columns["load"], expected)
    assert series.columns["pv"][1, 16] == CLEAN["pv"][1, 16]
    no_row, dash = series.repairs
    assert "2016-06-12 03:00" in no_row
    assert all(part in dash for part in ("2016-06-12 16:00", "row 41", "'load'", "interpolated"))
    assert set(series.repairs) <= set(series.notices)


def test_a_long_gap_leaves_its_day_out():
    series = read_series(INPUTS / "gap-long.csv")
    assert series.day_names == ("2016-06-11", "2016-06-13", "2016-06-14")
    np.testing.assert_array_equal(series.columns["load"], CLEAN["load"][[0, 2, 3]])
    np.testing.assert_allclose(series.probability, 1 / 3)
    assert "2016-06-12 is left out: 14 h" in series.repairs[0]


@pytest.mark.parametrize(("season", "done"), [("spring", "interpolated"), ("autumn", "averaged")])
def test_clock_changes(season, done):
    series = read_series(INPUTS / f"clock-change-{season}.csv")
    expected = np.tile(CLEAN["load"][0], (3, 1))
    if season == "spring":
        expected[1, 2] = (expected[1, 1] + expected[1, 3]) / 2
    np.testing.assert_allclose(series.columns["load"], expected)
    (repair,) = series.repairs
    assert "clock change" in repair
    assert done in repair


def test_columns_are_matched_loosely_and_keyed_as_asked():
    series = read_series(INPUTS / "german-excel.csv", columns=["last", "WIND[kw]"])
    assert series.units == {"last": "kW", "WIND[kw]": "kW"}
    np.testing.assert_allclose(series.columns["last"], 5000 * CLEAN["load"])


def test_missing_columns_are_listed_together_with_the_nearest_names():
    with pytest.raises(InputError) as error:
        read_series(INPUTS / "clean.csv", columns=["lod", "wnd"])
    assert [problem.remedy.split(",")[0] for problem in error.value.problems] == [
        "The nearest names are 'load'",
        "The nearest names are 'wind'",
    ]


def test_a_column_without_values_cannot_be_used():
    with pytest.raises(InputError, match=r"Tidal.*no values"):
        read_series(INPUTS / "interval-stamps.csv", columns=["Tidal [MW]"])
