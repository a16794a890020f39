"""Gaps, repeats and clock changes, on a ramp whose true value is known at every time."""

import numpy as np
import pandas as pd
import pytest

from gridbrace.errors import InputError
from gridbrace.profiles.read import read_series, series_from_frame


def ramp(times):
    """Hours on the wall clock since the first midnight."""
    wall = times.tz_localize(None)
    return pd.DataFrame({"time": times, "load": (wall - wall[0].normalize()) / pd.Timedelta(hours=1)})


def hours(count, start="2016-06-11"):
    return ramp(pd.date_range(start, periods=count, freq="h"))


def is_ramp(series):
    values = series.columns["load"].ravel()
    return np.allclose(values, np.arange(len(values)) * series.step_minutes / 60)


@pytest.mark.parametrize(
    "zone", ["Europe/Berlin", "America/New_York", "Australia/Sydney", "America/Santiago"]
)
@pytest.mark.parametrize(("step", "offsets"), [(60, True), (30, False)])
def test_a_leap_year_on_a_local_clock(zone, step, offsets):
    frame = ramp(pd.date_range("2020", "2021", freq=f"{step}min", tz=zone, inclusive="left"))
    if not offsets:
        frame["time"] = frame["time"].dt.tz_localize(None)
    series = series_from_frame(frame, "meter")
    assert series.columns["load"].shape == (366, 1440 // step)
    assert is_ramp(series)
    assert ["clock change" in repair for repair in series.repairs] == [True, True]


def test_the_repeated_hour_is_averaged():
    frame = ramp(pd.date_range("2016-10-30", periods=100, freq="15min", tz="Europe/Berlin"))
    frame.loc[12:15, "load"] += 10
    np.testing.assert_allclose(
        series_from_frame(frame, "meter").columns["load"][0, 7:13], [1.75, 7, 7.25, 7.5, 7.75, 3]
    )


@pytest.mark.parametrize("start", ["2016-03-26", "2016-10-29"])
def test_hours_numbered_to_23_or_25(start):
    frame = ramp(pd.date_range(start, periods=72, freq="h", tz="Europe/Madrid"))
    dates = frame.pop("time").dt.date
    series = series_from_frame(frame.assign(date=dates, hour=dates.groupby(dates).cumcount() + 1), "market")
    assert len(series.day_names) >= 2
    assert is_ramp(series)


@pytest.mark.parametrize("step", [1, 5, 10, 20, 120])
def test_other_steps(step):
    series = series_from_frame(ramp(pd.date_range("2016", periods=2880 // step, freq=f"{step}min")), "meter")
    assert (series.step_minutes, len(series.day_names), is_ramp(series)) == (step, 2, True)


def test_gaps_are_filled_up_to_three_hours_even_over_midnight():
    assert is_ramp(series_from_frame(hours(72).drop([23, 24, 25]), "meter"))
    assert series_from_frame(hours(72).drop([22, 23, 24, 25]), "meter").day_names == ("2016-06-13",)


def test_a_day_of_many_short_gaps_is_left_out():
    assert series_from_frame(hours(72).drop(range(25, 40, 2)), "meter").day_names == (
        "2016-06-11",
        "2016-06-13",
    )


def test_partial_and_absent_days_are_reported():
    series = series_from_frame(hours(100, "2016-06-11 06:00").drop(range(42, 66)), "meter")
    assert series.day_names == ("2016-06-12", "2016-06-14")
    assert all(any(f"2016-06-{day}" in repair for repair in series.repairs) for day in (11, 13, 15))


def test_a_gap_in_an_unused_column_costs_no_day():
    frame = hours(72).assign(pv=[1.0] * 30 + [np.nan] * 10 + [1.0] * 32)
    assert len(series_from_frame(frame, "meter").day_names) == 2
    assert len(series_from_frame(frame, "meter", columns=["load"]).day_names) == 3


def test_shuffled_and_duplicated_rows():
    series = series_from_frame(
        pd.concat([hours(72), hours(72)[10:40]]).sample(frac=1, random_state=0), "meter"
    )
    assert is_ramp(series)
    assert "counted once" in series.repairs[0]


def test_a_stray_repeat_is_averaged_with_both_rows_named():
    series = series_from_frame(pd.concat([hours(48), hours(48)[10:11].assign(load=20)]), "meter")
    assert series.columns["load"][0, 10] == 15
    assert "rows 11, 49" in series.repairs[0]


@pytest.mark.parametrize("minutes", [[30] * 48, [59] * 48, [0, 0, 0, 1, 0, 0, 0, -2] * 6])
def test_times_off_the_step_are_moved_with_a_notice(minutes):
    frame = hours(48)
    frame["time"] += pd.to_timedelta(minutes, "min")
    series = series_from_frame(frame, "meter")
    assert (len(series.day_names), is_ramp(series), len(series.repairs)) == (2, True, 1)


def test_no_data_codes_are_gaps_unless_real_values_come_near():
    frame = hours(48)
    frame.loc[5, "load"] = -999
    assert is_ramp(series_from_frame(frame, "meter"))
    frame.loc[6, "load"] = -900
    assert series_from_frame(frame, "meter").columns["load"].min() == -999


def test_very_many_repairs_are_summed_up():
    series = series_from_frame(hours(2400).drop(range(5, 2400, 12)), "meter")
    assert is_ramp(series)
    assert len(series.repairs) == 17
    assert "184 steps more" in series.repairs[-1]


def test_too_many_steps_are_refused(tmp_path):
    days = pd.date_range("2000", periods=1500).strftime("%F")
    (tmp_path / "a.csv").write_text(
        "time,load\n" + "".join(f"{d} 00:0{m},1\n" for d in days for m in range(3))
    )
    with pytest.raises(InputError, match="over the limit of 2,000,000 steps"):
        read_series(tmp_path / "a.csv")
