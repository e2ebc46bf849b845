"""Compile and time the demo's fits with one of the settings of `mse/core/jit.py` undone.

Usage: python -m tests.benchmarks.compiler_settings SETTING

It compiles into an empty folder, and prints CPU seconds for that and milliseconds for a search.
"""

import argparse
import json
import os
import tempfile
import time
from contextlib import nullcontext
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import mse
from mse.core import jit
from mse.loop.batch import Batch

DEMO = Path(__file__).resolve().parents[2] / "runs" / "catchability.toml"
REPLICATES, ROUNDS = 20, 12
UNDONE = {
    "none": {},
    "assembly": {"pipeline_class": None},
    "references": {"_nrt": True},
    "wrappers": {"no_cpython_wrapper": False, "no_cfunc_wrapper": False},
    "optimisation": {},
}


def undo(setting):
    """Before any kernel's module is imported."""
    compiled = jit._compiled
    jit._compiled = lambda function, **options: compiled(function, **options | UNDONE[setting])
    if setting == "optimisation":
        jit._lightly_optimised = nullcontext


def measure():
    from procedures.assessments.catch_at_age.fitting import search

    study, minimise, seconds = mse.load_study(DEMO), search.minimise, []

    def timed(*arguments):
        before = time.process_time()
        minimise(*arguments)
        seconds.append(time.process_time() - before)

    def run(replicates):
        seconds.clear()
        model, procedures = study.crossed_scenarios[0].model, {"": study.procedures["constant"]}
        record = Batch("", range(replicates), model, procedures, study.years, study.seed).run()
        assert not record["first_error"][0], record["first_error"][0]
        return list(seconds)

    search.minimise, started = timed, time.process_time()
    run(1)
    compiling = time.process_time() - started
    # The machine's speed drifts, so each call counts at its fastest.
    searching = np.min([run(REPLICATES) for _ in range(ROUNDS)], axis=0).sum()
    fits = REPLICATES * study.years.projection
    return {"compiling_seconds": compiling, "search_ms": 1000 * searching / fits}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("setting", choices=UNDONE)
    undo(parser.parse_args().setting)
    with tempfile.TemporaryDirectory() as cache, threadpool_limits(1):
        os.environ["NUMBA_CACHE_DIR"] = cache
        print(json.dumps(measure()))


if __name__ == "__main__":
    main()
