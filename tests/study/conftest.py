import pandas as pd
import pytest

from gridbrace.errors import InputError
from gridbrace.study.load import load_study

SECTIONS = {
    "network": 'source = "ieee33"',
    "tariff": "import_per_kwh = 0.2",
    "storage": "energy_kwh = [100, 2000]\npower_kw = [50, 600]\ncost_per_kwh = 250\ncost_per_kw = 150",
}


class Folder:
    """Writes a small study. Keywords add lines to a section; `tariff` replaces its section."""

    def __init__(self, path):
        self.path = path

    def series(self, columns, name="data.csv", start="2024-02-26", minutes=60):
        frame = pd.DataFrame(columns)
        frame.insert(0, "time", pd.date_range(start, periods=len(frame), freq=f"{minutes}min"))
        frame.to_csv(self.path / name, index=False)
        return f'[[profiles]]\nfile = "{name}"\n'

    def write(self, rest="", network="", storage="", tariff=SECTIONS["tariff"]):
        file = self.path / "study.toml"
        file.write_text(
            f"format = 1\n[network]\n{SECTIONS['network']}\n{network}\n[tariff]\n{tariff}\n"
            f"[storage]\n{SECTIONS['storage']}\n{storage}\n{rest}\n",
            encoding="utf-8",
        )
        return file

    def load(self, rest="", net=None, **sections):
        return load_study(self.write(rest, **sections), network=net)

    def problems(self, rest="", net=None, **sections):
        with pytest.raises(InputError) as caught:
            self.load(rest, net, **sections)
        return [str(problem) for problem in caught.value.problems]

    def problem(self, rest="", net=None, **sections):
        (only,) = self.problems(rest, net, **sections)
        return only


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)
