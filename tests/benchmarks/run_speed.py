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

ROOT = Path(__file__).resolve().parents[2]
DEMO = tomllib.loads((ROOT / "runs/catchability.toml").read_text("utf-8"))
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
SHORTCUT = PLAIN | {"procedures": {"shortcut": WALK | {"assessment": "shortcut"}}}
PERFECT = PLAIN | {"procedures": {"perfect": WALK | {"assessment": "perfect"}}}
WITH_CURVE = PLAIN | {"procedures": {"constant": DEMO["procedures"]["constant"]}}
_BASE, _PRIOR, _WALK = (
    DEMO["procedures"][n] for n in ("constant", "imputed_prior", "prior_and_walk")
)
WITH_PRIOR = PLAIN | {
    "complex": DEMO["complex"],
    "procedures": {"largest": _BASE | {"assessment": _PRIOR["assessment"] | _WALK["assessment"]}},
}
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
    for study in (FITTED, WITH_CURVE, WITH_PRIOR, SHORTCUT, INDEX):
        run(study, 2, workers=1)


def help_seconds():
    return min(measure("--help").seconds for _ in range(3))


def refusal_seconds():
    bad = DEMO | {"procedures": DEMO["procedures"] | {"last": {"rule": "nonesuch"}}}
    return min(
        measure("run", "s.toml", "--out", "o", study=bad, status=2).seconds for _ in range(3)
    )


def compiling_seconds():
    """What an empty cache adds to a few replicates of every procedure of the demo."""
    with tempfile.TemporaryDirectory() as cache:
        first, second = (run(DEMO, 2, workers=2, NUMBA_CACHE_DIR=cache) for _ in range(2))
    return first.seconds - second.seconds


def first_demo_seconds():
    """`make demo` in a new clone, with no environment and no compiled code."""
    with tempfile.TemporaryDirectory() as folder:
        clone, cache = Path(folder, "clone"), Path(folder, "kernels")
        subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
        inherited = {
            k: v for k, v in os.environ.items() if k not in ("VENV", "MAKEFLAGS", "PYTHONPATH")
        }
        started = time.perf_counter()
        subprocess.run(
            ["make", "demo"],
            cwd=clone,
            env=inherited | {"NUMBA_CACHE_DIR": str(cache)},
            capture_output=True,
            check=True,
        )
        return time.perf_counter() - started
