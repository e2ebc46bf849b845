"""Time the state-space assessment of one stock, on one thread.

Usage: python tests/benchmarks/state_space_speed.py DATA [--model FILE] --out FILE

FILE has one row, of median times:

- `cold_ms` is one fit from nothing, with the standard errors of SSB, F and recruits.
- `refit_ms` is a fit that starts from one with a year less, as a study makes it: in a batch, whose
  replicates share the work of writing the equations. TMB's baseline likewise records its tape
  first. The batch is of copies of the stock, and each is searched by itself.
- `refit_alone_ms` is the same refit with all that work to itself, as in a retrospective.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import mse
from mse.data.delays import peeled

REPEATS, BATCH = 30, 25


def median_ms(work, repeats=REPEATS):
    work()
    times = []
    for _ in range(repeats):
        before = time.process_time()
        work()
        times.append(time.process_time() - before)
    return 1000 * float(np.median(times))


def converged(estimate):
    if not estimate.converged:
        raise RuntimeError(f"the fit's verdict is {estimate.status.name}")
    return estimate


def cold_fit(assessment, data):
    estimate = converged(assessment.assess(data, mse.Context(year=0)))
    return [estimate.log_standard_errors[name] for name in ("ssb", "fbar", "recruits")]


def works(assessment, data):
    """By column: what to time, how many fits that is, and how often to repeat it."""
    earlier = converged(assessment.assess(peeled(data, 1), mse.Context(year=0)))
    context = mse.Context(year=0, previous=earlier)
    batch = mse.ObservationBatch.of_one(data).picked(np.zeros(BATCH, int))
    of_batch = mse.BatchContext(
        year=0, replicates=np.arange(BATCH), previous_details=[earlier.details] * BATCH
    )
    return {
        "cold_ms": (lambda: cold_fit(assessment, data), 1, REPEATS),
        "refit_alone_ms": (lambda: converged(assessment.assess(data, context)), 1, 4 * REPEATS),
        "refit_ms": (lambda: assessment.assess_batch(batch, of_batch), BATCH, 10),
    }


def measure(stock):
    data = stock.assessment.as_assumed(stock.data)
    with threadpool_limits(1):
        times = {
            name: median_ms(work, repeats) / fits
            for name, (work, fits, repeats) in works(stock.assessment, data).items()
        }
    return {"objective": stock.checks.statistics()["objective"], **times}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--model", type=Path, help="SAM's model.cfg, or a TOML file")
    parser.add_argument("--out", type=Path, required=True)
    arguments = parser.parse_args()
    row = pd.DataFrame([measure(mse.assess(arguments.data, model=arguments.model, peels=0))])
    row.to_csv(arguments.out, index=False)
    print(row.to_string(index=False))


if __name__ == "__main__":
    main()
