"""Time whole runs, as users make them, and find their peak memory.

Usage: python tests/benchmarks/run_speed.py [loop index workers start compile scale large]

Each run is a new `mse` process, and its time includes starting, storing and the report.
Memory is the peak sum over that process and its workers.
"""

import os
import subprocess
import sys
import tempfile
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import psutil
import tomli_w

DEMO = tomllib.loads((Path(__file__).parents[2] / "runs/catchability.toml").read_text("utf-8"))
PLAIN = {k: v for k, v in DEMO.items() if k not in ("complex", "scenarios", "metrics")}
FITTED = PLAIN | {"procedures": {"walk": DEMO["procedures"]["random_walk"]}}
INDEX = PLAIN | {"procedures": {"slope": {"rule": "index_slope"}}}


def measure(*arguments, study=None, status=0, **environment):
    """Seconds and gigabytes."""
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
        return time.perf_counter() - started, peak / 1e9


def run(study, replicates, workers, **environment):
    flags = "--out", "out", "--replicates", replicates, "--workers", workers
    return measure("run", "s.toml", *flags, study=study, **environment)


def loop():
    seconds, _ = run(FITTED, 3000, workers=1)
    print(
        f"yearly fit: {seconds:.1f} s, or {1e3 * seconds / 60_000:.2f} ms for each replicate-year"
    )


def index():
    seconds, _ = run(INDEX, 100_000, workers=1)
    print(f"index rule: {seconds:.1f} s, or {1e6 * seconds / 2e6:.1f} µs for each replicate-year")


def workers():
    one, two = (run(FITTED, 8000, workers=count)[0] for count in (1, 2))
    print(f"one worker {one:.0f} s, two {two:.0f} s: {one / two:.2f} times")
    # Cores that share a cache or a host slow each other, whatever the program.
    with ThreadPoolExecutor() as pool:
        apart, _ = max(pool.map(lambda _: run(FITTED, 4000, workers=1), range(2)))
    print(f"two separate runs of half the size, at once, {apart:.0f} s: {one / apart:.2f} times")


def start():
    helped = min(measure("--help")[0] for _ in range(3))
    bad = DEMO | {"procedures": DEMO["procedures"] | {"last": {"rule": "nonesuch"}}}
    refused = min(measure("run", "s.toml", "--out", "o", study=bad, status=2)[0] for _ in range(3))
    print(f"help {helped:.2f} s, refusal of a bad study {refused:.2f} s")


def compile_first():
    with tempfile.TemporaryDirectory() as cache:
        first, second = (run(FITTED, 10, workers=2, NUMBA_CACHE_DIR=cache)[0] for _ in range(2))
    print(f"first run {first:.0f} s, second {second:.0f} s: compiling takes {first - second:.0f} s")


def scale():
    usual, tenfold = (run(DEMO, count, workers=2) for count in (100, 1000))
    print("demo {:.0f} s and {:.2f} GB; ten times, {:.0f} s and {:.2f} GB".format(*usual, *tenfold))


def large():
    print("100,000 replicates: {:.0f} s and {:.2f} GB".format(*run(INDEX, 100_000, workers=2)))


BENCHMARKS = {own.__name__: own for own in (loop, index, workers, start, scale, large)}
BENCHMARKS["compile"] = compile_first

if __name__ == "__main__":
    for warm_up in (DEMO | {"scenarios": {}, "metrics": {}}, INDEX):
        run(warm_up, 2, workers=1)
    for name in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[name]()
