"""Damaged files give a sound result or an input error, never anything else."""

import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gridbrace.errors import InputError
from gridbrace.profiles.read import read_series

DATA = Path(__file__).parents[1] / "data"
SAMPLES = [*sorted((DATA / "inputs").glob("*.csv")), DATA / "benchmark" / "typical-days.csv"]
SCRAPS = [
    *(
        b"",
        b",",
        b";",
        b"\t",
        b" ",
        b'"',
        b"\n",
        b"\r",
        b"\0",
        b"\xff\xfe",
        b"-",
        b":",
        b".",
        b"#",
        b"%",
        b"0",
    ),
    *(
        b"1e999",
        b"1e308",
        b"9" * 30,
        b"nan",
        b"-1",
        b"24:00",
        b"9999-12-31",
        b"Total",
        b"hour",
        b"probability",
    ),
    *(b"day", b"month", b"id", b"time", b"period", b"unit", "²٣".encode()),
]


def mangle(data, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        lines = data.split(b"\n")
        at, row = rng.randrange(len(data) + 1), rng.choice([0, rng.randrange(len(lines))])
        scrap = rng.choice(SCRAPS)
        match rng.randrange(7):
            case 0:
                data = data[: rng.choice([at, at % 150])]
            case 1:
                data = data[:at] + scrap + data[at + rng.randrange(4) :]
            case 2:
                data = data[:at] + rng.randbytes(2) + data[at + 2 :]
            case 3:
                data = data.replace(data[at : at + rng.randint(1, 3)] or b",", scrap)
            case 4:
                data = b"\n".join(lines[:row] + lines[rng.randrange(len(lines)) :])
            case _:  # one cell, or a whole column
                column = rng.randrange(5)
                for index in rng.choice([[row], [row], range(1, len(lines))]):
                    cells = lines[index].split(b",")
                    cells[column % len(cells)] = scrap
                    lines[index] = b",".join(cells)
                data = b"\n".join(lines)
    return data


def check_sound_or_refused(path):
    try:
        series = read_series(path)
    except InputError as error:
        problems = error.problems
    else:
        assert series.columns
        assert series.probability.sum() == pytest.approx(1)
        for values in series.columns.values():
            assert values.shape == (len(series.day_names), 1440 // series.step_minutes)
            assert np.isfinite(values).all()
        return
    assert problems
    assert all(path.name in problem.place and problem.remedy for problem in problems)


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
def test_mangled_text(tmp_path, sample):
    rng = random.Random(sample.name)
    for _ in range(40):
        (tmp_path / "a.csv").write_bytes(mangle(sample.read_bytes(), rng))
        check_sound_or_refused(tmp_path / "a.csv")


@pytest.mark.parametrize(("name", "write"), [("a.xlsx", "to_excel"), ("a.parquet", "to_parquet")])
def test_mangled_binary_files(tmp_path, name, write):
    path, rng = tmp_path / name, random.Random(name)
    getattr(pd.read_csv(DATA / "inputs" / "clean.csv", parse_dates=["time"]), write)(path)
    data = path.read_bytes()
    for _ in range(40):
        at = rng.randrange(len(data))
        path.write_bytes(data[:at] + rng.choice([b"", rng.randbytes(2) + data[at + 2 :]]))
        check_sound_or_refused(path)
