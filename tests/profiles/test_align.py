"""Several series brought to the same days and step."""

import numpy as np
import pandas as pd
import pytest

from gridbrace.errors import InputError
from gridbrace.profiles.align import align
from gridbrace.profiles.read import series_from_frame


def dated(start, days, step=60, spelling="%F %H:%M"):
    """A series whose value is the day of the month, plus the hour in hundredths."""
    times = pd.date_range(start, periods=days * 1440 // step, freq=f"{step}min")
    return series_from_frame(
        pd.DataFrame({"time": times.strftime(spelling), "x": times.day + times.hour / 100}), start
    )


def typical(shares):
    rows = [(name, share, hour, share) for name, share in shares.items() for hour in range(24)]
    return series_from_frame(pd.DataFrame(rows, columns=["day", "probability", "hour", "x"]), "days")


def test_shared_days_at_the_finest_step():
    hourly, fine = align([dated("2016-06-10", 5), dated("2016-06-12", 5, 15)])
    assert hourly.day_names == fine.day_names == ("2016-06-12", "2016-06-13", "2016-06-14")
    assert hourly.step_minutes == fine.step_minutes == 15
    np.testing.assert_array_equal(hourly.columns["x"], fine.columns["x"])
    np.testing.assert_allclose(hourly.probability, 1 / 3)
    assert "2016-06-10 to 2016-06-11" in hourly.repairs[0]
    assert "2016-06-15 to 2016-06-16" in fine.repairs[0]


def test_steps_that_do_not_divide_each_other():
    first, second = align([dated("2016-06-10", 1, 10), dated("2016-06-10", 1, 15)])
    assert first.step_minutes == 5
    np.testing.assert_array_equal(first.columns["x"], second.columns["x"])


def test_a_file_without_a_year_takes_the_calendar_and_borrows_the_leap_day():
    laid, known = align([dated("2019-02-27", 4, spelling="%b %d %H:%M"), dated("2024-02-28", 4)])
    assert laid.day_names == known.day_names == ("2024-02-28", "2024-02-29", "2024-03-01", "2024-03-02")
    assert list(laid.columns["x"][:, 0]) == [28, 28, 1, 2]
    assert laid.year_known
    assert "29 February" in laid.repairs[0]


def test_two_files_without_a_year():
    leap, common = align([dated(start, 3, spelling="%b %d %H:%M") for start in ("2020-02-28", "2019-02-28")])
    assert [list(one.columns["x"][:, 0]) for one in (leap, common)] == [[28, 29, 1], [28, 28, 1]]
    assert not leap.year_known


@pytest.mark.parametrize("start", ["2016-03-25", "2016-06-10", "2016-10-28"])
def test_stated_time_zones_are_brought_to_one_clock(start):
    times = pd.date_range(start, periods=120, freq="h", tz="UTC")
    frames = [
        pd.DataFrame({"x": np.arange(120.0)}, times.tz_convert(zone)) for zone in ("UTC", "Europe/Berlin")
    ]
    utc, local = align([series_from_frame(frame, "meter") for frame in frames])
    assert len(utc.day_names) == 4
    differs = np.abs(utc.columns["x"] - local.columns["x"])
    assert differs.max() <= 0.5  # the one hour that a clock change interpolates or averages
    assert np.count_nonzero(differs) <= 1


def test_no_overlap_names_both_periods():
    with pytest.raises(InputError, match=r"2016-06-10 to 2016-06-11.*2017-06-10 to 2017-06-11"):
        align([dated("2016-06-10", 2), dated("2017-06-10", 2)])


def test_typical_days_are_matched_by_name():
    first, second = align([typical({"a": 0.25, "b": 0.75}), typical({"b": 0.75, "a": 0.25})])
    np.testing.assert_array_equal(first.columns["x"], second.columns["x"])
    with pytest.raises(InputError, match="differ"):
        align([first, typical({"a": 0.5, "b": 0.5})])
    with pytest.raises(InputError, match="typical days cannot be combined"):
        align([first, dated("2016-06-10", 2)])
