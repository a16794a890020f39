"""An installation that cannot be written to still runs, and says when it compiles."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import gridbrace

PROGRAM = """
import logging, gridbrace
logging.basicConfig(level="INFO")
network = gridbrace.read_network("ieee33")
print(gridbrace.__file__, gridbrace.solve_power_flow(network, *network.nominal_injections()).loss_kw[0])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="sets the user's cache folder as Linux does")
def test_read_only_install(tmp_path):
    package = tmp_path / "gridbrace"
    shutil.copytree(Path(gridbrace.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    blocked = package / "physics" / "__pycache__"
    blocked.touch()  # a file in the folder's place stops root too

    def compiles(cache):
        # The plainest processor, too: wide vectors must not be needed.
        settings = {"XDG_CACHE_HOME": str(cache), "NUMBA_CACHE_DIR": "", "NUMBA_CPU_NAME": "generic"}
        done = subprocess.run(
            [sys.executable, "-c", PROGRAM],
            cwd=tmp_path,
            env=os.environ | settings,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        source, loss_kw = done.stdout.rsplit(maxsplit=1)
        assert Path(source).parent == package
        assert float(loss_kw) == pytest.approx(202.677, abs=5e-4)
        return done.stderr.count("Compiling for this processor")

    assert compiles(blocked / "nowhere") == 1
    assert compiles(tmp_path / "cache") == 1
    assert compiles(tmp_path / "cache") == 0
