"""Time whole runs, as users make them, and find their peak memory.

Each run is a new `mse` process, and its time includes starting, storing and the report.
Memory is the peak sum over that process and its workers. `make reproduce` reports these.
"""

import os
import subprocess
import sys
import tempfile
import time
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
import tomli_w

DEMO = tomllib.loads((Path(__file__).parents[2] / "runs/catchability.toml").read_text("utf-8"))
PLAIN = {k: v for k, v in DEMO.items() if k not in ("complex", "scenarios", "metrics")}
# The model that TMB is timed on. The demo's assessments also estimate a stock-recruit curve.
WALK = {
    "assessment": {
        "model": "catch_at_age",
        "catchability": {"gillnet": {"model": "random_walk", "sd": 0.165}},
    },
    "rule": DEMO["procedures"]["constant"]["rule"],
}
FITTED = PLAIN | {"procedures": {"walk": WALK}}
INDEX = PLAIN | {"procedures": {"slope": {"rule": "index_slope"}}}
MANAGED_YEARS = DEMO["years"]["projection"]


class Cost(NamedTuple):
    seconds: float
    gigabytes: float


def measure(*arguments, study=None, status=0, **environment):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "s.toml").write_text(tomli_w.dumps(study or {}), encoding="utf-8")
        command = [sys.executable, "-m", "mse", *map(str, arguments)]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        started, peak = time.perf_counter(), 0
        process = psutil.Popen(command, cwd=folder, env=os.environ | environment, **quiet)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = process, *process.children(recursive=True)
                peak = max(peak, sum(own.memory_info().rss for own in family))
                process.wait(0.5)
        assert process.returncode == status
        return Cost(time.perf_counter() - started, peak / 1e9)


def run(study, replicates, workers, **environment):
    flags = "--out", "out", "--replicates", replicates, "--workers", workers
    return measure("run", "s.toml", *flags, study=study, **environment)


def warm_up():
    """So that no timed run compiles."""
    for study in (FITTED, INDEX):
        run(study, 2, workers=1)


def help_seconds():
    return min(measure("--help").seconds for _ in range(3))


def refusal_seconds():
    bad = DEMO | {"procedures": DEMO["procedures"] | {"last": {"rule": "nonesuch"}}}
    return min(
        measure("run", "s.toml", "--out", "o", study=bad, status=2).seconds for _ in range(3)
    )


def compiling_seconds():
    with tempfile.TemporaryDirectory() as cache:
        first, second = (run(FITTED, 10, workers=2, NUMBA_CACHE_DIR=cache) for _ in range(2))
    return first.seconds - second.seconds
