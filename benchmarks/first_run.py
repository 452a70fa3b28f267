"""A fresh ``make demo``, here and at the last release. It needs a quiet machine and the network.

    python -m benchmarks.first_run

Each runs in a new clone with empty caches. Writes benchmarks/results/speed_first_run.csv.
"""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks.mle_speed import RELEASE, ROOT, save

CACHES = ("XDG_CACHE_HOME", "PIP_CACHE_DIR", "UV_CACHE_DIR", "JSTL_CACHE_DIR", "MPLCONFIGDIR")


def fresh_demo(revision, folder):
    """The seconds that it takes to install one commit and run its demo."""
    clone = folder / "clone"
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, clone], check=True)
    subprocess.run(["git", "checkout", "--quiet", "--detach", revision], cwd=clone, check=True)
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment |= {name: str(folder / name) for name in CACHES}
    environment["PYTENSOR_FLAGS"] = f"base_compiledir={folder / 'pytensor'}"
    start = time.perf_counter()
    subprocess.run(["make", "demo"], cwd=clone, env=environment, check=True, capture_output=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    seconds = {}
    for name, revision in {RELEASE: RELEASE, "this code": "HEAD"}.items():
        with tempfile.TemporaryDirectory() as scratch:
            seconds[name] = fresh_demo(revision, Path(scratch))
    table = pd.DataFrame({"version": seconds.keys(), "seconds": seconds.values()})
    save("first_run", table.assign(share_of_release=table.seconds / table.seconds[0]))
