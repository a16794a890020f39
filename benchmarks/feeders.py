"""Seeded synthetic feeders of any size, written as ordinary study folders."""

from pathlib import Path

import numpy as np
import pandas as pd

from gridbrace.examples import study_path
from gridbrace.study.load import load_study
from gridbrace.study.record import Study

BATTERY_STUDY = Path(__file__).with_name("batteries.toml")
LOAD_KW, KV, DROP_PU = 8000, 20, 0.075


def write_feeder(
    folder: Path, buses: int, generators: int, *, step_minutes: int = 60, ties: int = 0, units: int = 5
) -> Path:
    """A branching feeder whose voltage sags by about 7% at full load, on the example year."""
    random, bus = np.random.default_rng(buses), np.arange(1, buses)
    parent = np.where(random.random(buses - 1) < 0.8, bus - 1, random.integers(bus))
    load_kw = np.r_[0, random.uniform(0.2, 1.8, buses - 1)]
    load_kw *= LOAD_KW / load_kw.sum()
    carried_kw = load_kw.copy()
    for child in bus[::-1]:
        carried_kw[parent[child - 1]] += carried_kw[child]
    ohm = random.uniform(0.5, 1.5, buses - 1) / np.sqrt(carried_kw[1:])  # trunks are thicker
    drop_pu = np.zeros(buses)
    for child in bus:
        drop_pu[child] = drop_pu[parent[child - 1]] + 1.32 * ohm[child - 1] * carried_kw[child] / KV**2 / 1e3
    ohm *= DROP_PU / drop_pu.max()
    loops = np.array([random.choice(buses, 2, replace=False) for _ in range(ties)], int).reshape(-1, 2)
    ohm = np.r_[ohm, np.full(ties, ohm.mean())]

    folder.mkdir(parents=True)
    branches = {
        "from": np.r_[parent, loops[:, 0]],
        "to": np.r_[bus, loops[:, 1]],
        "R (ohm)": ohm,
        "X (ohm)": 0.8 * ohm,
    }
    pd.DataFrame(branches).to_csv(folder / "branches.csv", index=False)
    kinds = ["slack"] + ["PQ"] * (buses - 1)
    table = {"bus": np.arange(buses), "type": kinds, "kV": KV, "P (kW)": load_kw, "Q (kvar)": 0.4 * load_kw}
    pd.DataFrame(table).to_csv(folder / "buses.csv", index=False)
    year = pd.read_csv(study_path("demo").with_name("year.csv"))
    year = year.loc[year.index.repeat(60 // step_minutes)]
    year["time"] = pd.date_range("2016-01-01", periods=len(year), freq=f"{step_minutes}min")
    year.to_csv(folder / "year.csv", index=False)

    plants = "".join(
        f"[[generators]]\nbus = {site}\nrated_kw = {LOAD_KW / generators}\n"
        f'profile = "{("pv", "wind")[number % 2]}"\n'
        for number, site in enumerate(random.choice(bus, generators, replace=False))
    )
    case = BATTERY_STUDY.read_text(encoding="utf-8")
    text = case[: case.index("[[generators]]")] + plants + case[case.index("[tariff]") :]
    for old, new in (
        ('"ieee33"', '"buses.csv"'),
        ("[3, 10, 16, 20, 24, 31]", '"any"'),
        ("[0, 2]", f"[0, {units}]"),
    ):
        text = text.replace(old, new)
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return folder / "study.toml"


def feeder(folder: Path, buses: int, generators: int, *, step_minutes: int = 60, ties: int = 0) -> Study:
    own = folder / f"{buses}-{generators}-{step_minutes}-{ties}"
    if not own.exists():
        write_feeder(own, buses, generators, step_minutes=step_minutes, ties=ties)
    return load_study(own)
