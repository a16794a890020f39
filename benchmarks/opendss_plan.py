"""init, plan and verify on IEEE 123 with PV added: python benchmarks/opendss_plan.py IEEE123Master.dss DIR

Every load and PV system follows the example year. It prints each command's output and its times.
"""

import argparse
import os
import subprocess
import sys
import time
from importlib.resources import files
from pathlib import Path

PV_KW = {"48": 900, "66": 1200, "83": 1200, "95": 900}  # on three phases, near the ends of the feeder
ONE_PHASE_PV_KW = {"114.1": 300, "39.2": 150}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("master", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--month", default="", help="only this one, such as 06")
    parser.add_argument("--limits", default="0.95, 1.05", help="in the place of those that init writes")
    given = parser.parse_args()
    folder = given.folder
    folder.mkdir(parents=True)

    script = [f'Redirect "{given.master.resolve()}"']
    for sizes, connection in ((PV_KW, "phases=3 kv=4.16"), (ONE_PHASE_PV_KW, "phases=1 kv=2.4")):
        script += [
            f"New PVSystem.pv{bus.partition('.')[0]} bus1={bus} {connection} pmpp={kw} kva={kw}"
            for bus, kw in sizes.items()
        ]
    (folder / "feeder.dss").write_text("\n".join(script) + "\n")
    heading, *rows = (files("gridbrace.examples") / "year.csv").read_text().splitlines()
    kept = [row for row in rows if row[5:].startswith(given.month)]
    (folder / "year.csv").write_text("\n".join([heading, *kept]) + "\n")

    for command in (
        "init study --network feeder.dss --profiles year.csv",
        "plan study --out plan",
        "verify plan",
    ):
        print(f"\n$ gridbrace {command}", flush=True)
        start, before = time.perf_counter(), os.times()
        subprocess.run([sys.executable, "-m", "gridbrace", *command.split()], cwd=folder, check=True)
        processor_s = sum(os.times()[2:4]) - sum(before[2:4])
        print(f"[{time.perf_counter() - start:.0f} s, and {processor_s:.0f} s of processor time]", flush=True)
        if command.startswith("init"):
            study = folder / "study" / "study.toml"
            study.write_text(study.read_text().replace("[0.95, 1.05]", f"[{given.limits}]"))


if __name__ == "__main__":
    main()
