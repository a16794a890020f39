"""Files of typical days with probabilities."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gridbrace.errors import InputError
from gridbrace.profiles.read import read_series, series_from_frame

BENCHMARK = Path(__file__).parents[1] / "data" / "benchmark" / "typical-days.csv"


def days(probabilities, times=range(24)):
    rows = [(f"d{n}", share, time) for n, share in enumerate(probabilities) for time in times]
    return pd.DataFrame(rows, columns=["Day", "Probability", "Hour"]).assign(load=np.arange(len(rows)) + 0.5)


def test_the_benchmark_days():
    series = read_series(BENCHMARK)
    assert (series.day_names, series.dates, series.step_minutes) == (("1", "2", "3", "4"), None, 60)
    np.testing.assert_allclose(series.probability, [0.1639, 0.3552, 0.2459, 0.235])
    np.testing.assert_array_equal(series.columns["wind"].ravel(), pd.read_csv(BENCHMARK)["wind"])
    assert series.notices == ()


@pytest.mark.parametrize(
    "times",
    [
        range(1, 25),
        np.arange(48) / 2,
        np.arange(1, 97) / 4,
        [f"{n // 4}:{n % 4 * 15:02}" for n in range(96)],
        [f"{n // 2:02}:{n % 2 * 30:02}" for n in range(1, 49)],
    ],
)
def test_ways_to_write_the_hour(tmp_path, times):
    frame = days([0.25, 0.75], times)
    frame.to_csv(tmp_path / "a.csv", sep=";", decimal=",", index=False)
    series = read_series(tmp_path / "a.csv")
    assert (series.step_minutes, list(series.probability)) == (1440 // len(times), [0.25, 0.75])
    np.testing.assert_array_equal(series.columns["load"].ravel(), frame["load"])


def test_rows_in_any_order():
    series = series_from_frame(days([0.25, 0.75])[::-1], "days")
    assert (series.day_names, list(series.probability)) == (("d1", "d0"), [0.75, 0.25])
    np.testing.assert_array_equal(series.columns["load"][1], np.arange(24) + 0.5)


def test_rounding_is_rescaled():
    series = series_from_frame(days([0.333] * 3), "days")
    np.testing.assert_allclose(series.probability, 1 / 3, rtol=1e-12)
    assert "0.999" in series.repairs[0]


@pytest.mark.parametrize("probabilities", [[0.5, 0.4], [0.5012, 0.5], [200, 165], [0, 0]])
def test_other_sums_are_refused(probabilities):
    with pytest.raises(InputError, match=f"sum to {sum(probabilities):g}, not 1"):
        series_from_frame(days(probabilities), "days")


def test_all_faults_are_listed_at_once():
    frame = days([-0.2, 0.5, 0.4])
    frame.loc[30, "Probability"] = 0.6
    frame.loc[40, "load"] = np.nan
    frame.loc[50, "Hour"] = 3
    with pytest.raises(InputError) as error:
        series_from_frame(frame, "days")
    for part in (
        "rows 1 to 24, column 'Probability': '-0.2'",
        "row 31, column 'Probability': '0.6'",
        "row 41, column 'load'",
        "'d2' has no row for 02:00",
        "rows 51 to 52: day 'd2' has several rows for 03:00",
        "sum to 0.7",
    ):
        assert part in str(error.value)
