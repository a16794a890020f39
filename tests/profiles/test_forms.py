"""One known series written in many forms must always read back the same."""

import numpy as np
import pandas as pd
import pytest

from gridbrace.errors import InputError
from gridbrace.profiles.options import ReadOptions
from gridbrace.profiles.read import read_series, series_from_frame

TIMES = pd.date_range("2016-06-11", periods=96, freq="h")
LOAD = np.random.default_rng(0).uniform(100, 3000, 96).round(2)
HOUR = pd.Timedelta(hours=1)
FRAME = pd.DataFrame({"time": TIMES, "load": LOAD})


def lines(header, row, times=TIMES):
    return "\n".join([header, *(row(time, value) for time, value in zip(times, LOAD, strict=False))]) + "\n"


PLAIN = lines("time,load", lambda t, v: f"{t},{v}")


@pytest.fixture
def read(tmp_path):
    def read_text(text, columns=None, **options):
        path = tmp_path / "series.csv"
        path.write_text(text, encoding="utf-8")
        return read_series(path, ReadOptions(**options), columns)

    return read_text


def check(series, name="load", first="2016-06-11"):
    assert (series.step_minutes, series.day_names[0]) == (60, first)
    np.testing.assert_allclose(series.columns[name].ravel(), LOAD)
    assert series.repairs == ()


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S.000Z",
        "%Y-%m-%d %H:%M:%S-05:00",
        "%Y-%m-%d %H:%M +0530",
        "%Y-%m-%d %H:%M CEST",
        "%Y-%m-%d %H",
        "%Y.%m.%d. %H:%M",
        "%Y%m%d%H%M",
        "%Y%m%d%H",
        "%Y%m%dT%H%M%S",
        "%Y%m%d:%H%M",
        "%y-%m-%d %H:%M",
        "%d/%m/%Y %H:%M",
        "%d/%m/%y %H:%M",
        "%d-%m-%Y %Hh%M",
        "%d.%m.%Y %H.%M",
        "%d.%m.%y, %H:%M Uhr",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%y %I %p",
        "%d-%b-%y %H:%M",
        "%d%b%Y:%H:%M:%S",
        "%d. Juni %Y %H:%M",
        "%A, %B %d, %Y at %I:%M %p",
        "%a %b %d %H:%M:%S %Y",
        "%H:%M %d.%m.%Y",
        "%Y年%m月%d日 %H时%M分",
    ],
)
def test_date_spellings(read, spelling):
    check(read(lines("time;load", lambda t, v: f"{t.strftime(spelling)};{v}")))


FORMS = {
    "excel serial": ("Date,load", lambda t, v: f"{(t - pd.Timestamp('1899-12-30')) / HOUR / 24:.5f},{v}"),
    "serial and fraction": ("Date,Time,load", lambda t, v: f"{42532 + t.day - 11},{t.hour / 24:.6f},{v}"),
    "unix seconds": ("timestamp,load", lambda t, v: f"{t.timestamp():.0f},{v}"),
    "unix milliseconds": ("ts,load", lambda t, v: f"{t.timestamp() * 1000:.0f},{v}"),
    "midnight left off": ("time,load", lambda t, v: f"{str(t).removesuffix(' 00:00:00')},{v}"),
    "date as a number": ("date,time,load", lambda t, v: f'"{int(t.strftime("%Y%m%d")):,}",{t:%H:%M},{v}'),
    "summed parts": (
        "year,month,day,hour,load",
        lambda t, v: f"{t:%Y,%m,%d,%H},{v}" + "\nRazem,576,1200,1104,9" * (t == TIMES[-1]),
    ),
    "parts": ("YEAR,MO,DY,HR,load", lambda t, v: f"{t:%Y,%m,%d,%H},{v}"),
    "month names": ("Year,Month,Day,Hour,Minute,load", lambda t, v: f"{t:%Y,%b,%d,%H,%M},{v}"),
    "hours from one": ("date,hour,load", lambda t, v: f"{t:%F},{t.hour + 1},{v}"),
    "hours as labels": ("date,HE,load", lambda t, v: f"{t:%F},HE{t.hour + 1:02},{v}"),
    "hour ranges": ("date,Hours,load", lambda t, v: f"{t:%F},{t.hour:02} - {(t.hour + 1) % 24:02},{v}"),
    "clock ranges": ("date,time,load", lambda t, v: f"{t:%F,%H:%M}-{t + HOUR:%H:%M},{v}"),
    "stamp ranges": ("time,load", lambda t, v: f"{t:%F %H:%M}-{t + HOUR:%H:%M},{v}"),
    "clock without colon": ("date,time,load", lambda t, v: f"{t:%F,%H%M},{v}"),
    "end before start": ("to,from,load", lambda t, v: f"{t + HOUR},{t},{v}"),
    "utc before local": ("utc,local,load", lambda t, v: f"{t - 2 * HOUR},{t},{v}"),
    "named ends": ("Interval End,load", lambda t, v: f"{t + HOUR},{v}"),
    "unnamed ends": ("time,load", lambda t, v: f"{t + HOUR},{v}"),
    "closing midnight": ("date,time,load", lambda t, v: f"{t:%F},{t + HOUR:%H:%M},{v}"),
    "merged dates": ("date,time,load", lambda t, v: f"{'' if t.hour else t.date()},{t:%H:%M},{v}"),
    "date at midnight": ("date,time,load", lambda t, v: f"{t:%F} 00:00:00,{t:%H:%M},{v}"),
    "meridiem apart": ("date,time,half,load", lambda t, v: f"{t:%F,%I:%M,%p},{v}"),
    "time last": ("load,status,time", lambda t, v: f"{v},ok,{t}"),
    "row index": (",time,load", lambda t, v: f"{(t - TIMES[0]) // HOUR},{t},{v}"),
    "one meter": ("meter id,time,load", lambda t, v: f"4711,{t},{v}"),
    "spaces": ("time   load", lambda t, v: f"{t}   {v}"),
    "bars": ("| time | load |", lambda t, v: f"| {t} | {v} |"),
    "declared separator": ("sep=^\ntime^load", lambda t, v: f"{t}^{v}"),
    "trailing separators": ("time;load;", lambda t, v: f"{t};{v};;"),
    "empty rows": ("\n\ntime,load\n,", lambda t, v: f"{t},{v}\n\n,"),
    "comments": ('# a 3" pipe, by the way\n# time,load', lambda t, v: f"{t},{v}"),
    "titles": ("Report\nFrom,2016-06-11\n2016-06-11,2016-06-14\n\ntime,load", lambda t, v: f"{t},{v}"),
    "description row": ("time,load\nlocal clock,whole feeder", lambda t, v: f"{t},{v}"),
    "subtotals": ("time,load", lambda t, v: f"{t},{v}" + "\nSubtotal,9\ntime,load" * (t.hour == 23)),
    "footer": ("time,load", lambda t, v: f"{t},{v}" + "\n,12345\nSource: meter" * (t == TIMES[-1])),
    "quoted thousands": ("time,load", lambda t, v: f'{t},"{v:,.2f}"'),
    "french": ("time\tload", lambda t, v: f"{t}\t{v:,.2f}".replace(",", "\u202f").replace(".", ",")),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(read, form):
    series = read(lines(*FORMS[form]))
    check(series)
    assert list(series.columns) == ["load"]


@pytest.mark.parametrize(
    ("header", "tail", "name", "unit"),
    [
        ("time,load_mw", "", "load_mw", "MW"),
        ("time,Load in KWH", "", "Load in KWH", "kWh"),
        ("time,kW", "", "kW", "kW"),
        ("time,Load [K W]", "", "Load [K W]", "kW"),
        ("time,load,remark\n,MW,checked", ",ok", "load", "MW"),
        ("Export,2016\ntime,kWh", "", "kWh", "kWh"),
        ("time,load\n,[kW]", "", "load", "kW"),
        ("time,load\nyyyy-mm-dd hh:mm,MW", "", "load", "MW"),
        ("time,load", " kW", "load", "kW"),
        ("time,load,unit", ",kWh", "load", "kWh"),
        ("time,price_eur_per_mwh", "", "price_eur_per_mwh", "EUR/MWh"),
        ("time,Price (ct/kWh)", "", "Price (ct/kWh)", "ct/kWh"),
        ("time,Load (net)", "", "Load (net)", None),
        ("time,power_w", "", "power_w", "W"),
    ],
)
def test_units(read, header, tail, name, unit):
    series = read(lines(header, lambda t, v: f"{t},{v}{tail}"))
    check(series, name)
    assert series.units.get(name) == unit


@pytest.mark.parametrize(
    "labels",
    [
        [f"{hour}:00" for hour in range(24)],
        [f"{hour + 1}:00" for hour in range(24)],
        [f"{(hour + 1) % 24}:00" for hour in range(24)],
        [f"{hour:02}:00-{hour + 1:02}:00" for hour in range(24)],
        [f"H{hour + 1}" for hour in range(24)],
        [f"Hour {hour}" for hour in range(24)],
        [str(hour + 1) for hour in range(24)],
    ],
)
def test_a_day_in_each_row_or_column(read, labels):
    days = pd.DataFrame(LOAD.reshape(4, 24), pd.Index(TIMES[::24], name="date"), labels)
    check(read(days.assign(Total=days.sum(axis=1)).to_csv()), "value")
    if ":" in labels[0]:
        check(read(days.T.rename_axis("time").to_csv(date_format="%F")), "value")


@pytest.mark.parametrize(
    ("heading", "ids"), [("bus", [7, 12]), ("Anlage", ["north", "south"]), ("Anlage", [7, 12])]
)
@pytest.mark.parametrize("order", ["time", "meter"])
def test_long_format(read, heading, ids, order):
    table = pd.concat([FRAME.assign(meter=ids[0]), FRAME.assign(meter=ids[1], load=2 * LOAD)])
    series = read(
        table.sort_values(order, kind="stable").rename(columns={"meter": heading}).to_csv(index=False)
    )
    check(series, str(ids[0]))
    np.testing.assert_allclose(series.columns[str(ids[1])].ravel(), 2 * LOAD)


@pytest.mark.parametrize("corner", ["time", ""])
def test_a_column_for_each_bus(read, corner):
    series = read(pd.DataFrame({bus: bus * LOAD for bus in range(1, 25)}, TIMES.rename(corner)).to_csv())
    check(series, "1")
    np.testing.assert_allclose(series.columns["24"].ravel(), 24 * LOAD)


def test_two_header_rows(read):
    series = read(lines(",north,,south,\ntime,P,Q,P,Q", lambda t, v: f"{t},1,2,{v},4"))
    check(series, "south P")


def test_no_header(read):
    check(read(PLAIN.split("\n", 1)[1]), "column 2")


def test_frames_workbooks_and_parquet(tmp_path):
    zoned = FRAME.set_index("time").tz_localize("Europe/Berlin")
    for frame in (FRAME, zoned, FRAME.assign(time=TIMES.strftime("%d.%m.%Y %H:%M"))):
        check(series_from_frame(frame, "profiles"))
        frame.to_parquet(tmp_path / "a.parquet")
        check(read_series(tmp_path / "a.parquet"))
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"About": ["A meter export"]}).to_excel(book, sheet_name="Notes")
        apart = pd.DataFrame({"date": TIMES.date, "time": TIMES.time, "load": LOAD})
        apart.to_excel(book, sheet_name="Data", startrow=3, startcol=2, index=False)
    check(read_series(tmp_path / "a.xlsx"))


def test_two_sheets_with_series_need_the_setting(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        FRAME.assign(load=1).to_excel(book, sheet_name="Old")
        FRAME.to_excel(book, sheet_name="New")
    with pytest.raises(InputError, match=r"'Old', 'New'.*`sheet`"):
        read_series(tmp_path / "a.xlsx")
    check(read_series(tmp_path / "a.xlsx", ReadOptions(sheet="new")))


def test_ambiguous_dates_need_the_setting(read):
    text = lines("time,load", lambda t, v: f"{t:%d/%m/%Y %H:%M},{v}", TIMES - pd.Timedelta(days=10))
    with pytest.raises(InputError, match=r"ambiguous.*`date_order`"):
        read(text)
    check(read(text, date_order="day_first"), first="2016-06-01")
    assert read(text, date_order="month_first").day_names[:2] == ("2016-01-06", "2016-02-06")


def test_dates_half_swapped_by_a_spreadsheet_are_refused(read):
    with pytest.raises(InputError, match="swapped day and month"):
        read(lines("time,load", lambda t, v: f"{t:{'%Y-%d-%m' if t.day < 13 else '%d/%m/%Y'} %H:%M},{v}"))


def test_settings_choose_the_time_column_and_its_edge(read):
    text = lines("sent,taken,load", lambda t, v: f"{t + 48 * HOUR},{t + HOUR},{v}")
    check(read(text, time_column="Taken", stamps="end"))
    assert read(text, time_column="taken", stamps="start").day_names[0] == "2016-06-12"


@pytest.mark.parametrize("decimal", [".", ","])
def test_no_time_column(read, decimal):
    text = lines("load", lambda t, v: str(v).replace(".", decimal))
    with pytest.raises(InputError, match="`step_minutes`"):
        read(text)
    check(read(text, step_minutes=60, year=2020), first="2020-01-01")
    assert read(text, step_minutes=15).columns["load"].shape == (1, 96)


@pytest.mark.parametrize("first", [0, 1])
def test_hours_counted_through_the_file(read, first):
    series = read(lines("hour,load", lambda t, v: f"{(t - TIMES[0]) // HOUR + first},{v}"))
    check(series, first="2017-01-01")
    assert not series.year_known


def test_a_year_of_interval_ends_without_a_year():
    ends = pd.date_range("2019-01-01 01:00", periods=8760, freq="h").strftime("%d.%m. %H:%M")
    series = series_from_frame(pd.DataFrame({"time": ends, "load": np.arange(8760) % 100}), "meter")
    np.testing.assert_array_equal(series.columns["load"].ravel(), np.arange(8760) % 100)


def test_half_hour_periods(read):
    series = read(
        lines(
            "date,Settlement Period,load",
            lambda t, v: f"{t:%F},{2 * t.hour + 1},{v}\n{t:%F},{2 * t.hour + 2},0",
        )
    )
    assert series.step_minutes == 30
    np.testing.assert_allclose(series.columns["load"].ravel()[::2], LOAD)


def test_a_year_setting_places_a_file_without_one(read):
    text = lines(
        "time,load", lambda t, v: f"{t:%m/%d %H:%M},{v}", pd.date_range("2019-12-30", periods=96, freq="h")
    )
    assert read(text, year=2019).day_names == ("2019-12-30", "2019-12-31", "2020-01-01", "2020-01-02")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace(".", ","), "row 2.*more cells than the header"),
        (PLAIN.replace("2016-06-11 00", "2016-0x-11 00"), "row 2.*not a valid time"),
        (PLAIN.replace("2016-06-12 05", "2016-06-31 05"), "row 31.*not a valid time"),
        (PLAIN.replace("2016-06-12 05:00", "2016-06-12 05:25"), "row 31.*between"),
        (PLAIN.replace(f",{LOAD[4]}", ",about 3"), "row 6, column 'load'.*'about 3' is not a number"),
        (PLAIN.replace(f",{LOAD[4]}", ",inf"), "row 6.*not a number"),
        (lines("time,load", lambda t, v: f"{t:%F %I:%M},{v}"), "repeated with different values"),
        (
            lines("time,load", lambda t, v: f"{t},{v}", pd.date_range("2016", periods=96, freq="D")),
            "times of day",
        ),
        (
            lines("time,load", lambda t, v: f"{t},{v}", pd.date_range("2016", periods=96, freq="7min")),
            "7 minutes",
        ),
        (lines("time,load", lambda t, v: f"{t},{v}", TIMES[:20]), "no day"),
        (
            PLAIN + lines("", lambda t, v: f"{t},{v}", pd.date_range("2016-06-15", periods=96, freq="15min")),
            "step is",
        ),
        ("time,load\n", "no table"),
        (lines("date,time,load", lambda t, v: f"{t:%d czerwca %Y,%H:%M},{v}"), "not understood as a date"),
    ],
    ids=range(13),
)
def test_refusals_name_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_bad_options_are_listed_together():
    with pytest.raises(InputError) as error:
        ReadOptions(decimal=";", year=16, step_minutes=7)
    assert [problem.place for problem in error.value.problems] == ["decimal", "year", "step_minutes"]


@pytest.mark.parametrize(
    ("corner", "meters"), [("bus", ("7", "9")), ("Name", ("north", "south")), ("", ("a", "b"))]
)
def test_a_meter_in_each_row(read, corner, meters):
    rows = [[corner, *TIMES], [meters[0], *LOAD], [meters[1], *(2 * LOAD)]]
    series = read("\n".join(",".join(map(str, row)) for row in rows))
    check(series, meters[0])
    np.testing.assert_allclose(series.columns[meters[1]].ravel(), 2 * LOAD)


def test_a_wide_block_about_the_meter_above_a_narrow_table(read):
    block = "Identifiant;Type;Debut;Fin;Grandeur;Unite\n123;Courbe;11/06/2016;15/06/2016;Energie active;W\n"
    check(read(block + lines("Horodate;Valeur", lambda t, v: f"{t};{v}")), "Valeur")
