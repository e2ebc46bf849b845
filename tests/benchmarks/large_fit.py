"""Fit 100 ages, 150 years and 10 fleets, and print the seconds and the process's peak memory.

Usage: python tests/benchmarks/large_fit.py [--free-f]
"""

import argparse
import json
import resource
import sys
import time

import numpy as np

import mse
from procedures import CatchAtAge

AGES, YEARS, FLEETS = 100, 150, 10


def large_data(reports_effort):
    ages, years = np.arange(1, AGES + 1), np.arange(YEARS)
    fleets = {
        f"fleet_{number}": {
            "selectivity": {"model": "logistic", "age50": 5 + number, "slope": 0.5},
            "catchability": {"base": 0.003},
            "history": {"driver": "effort", "values": (1.2 + np.sin(years / 20 + number)).tolist()},
            "reports_effort": reports_effort,
            "sample_size": 500,
        }
        for number in range(FLEETS)
    }
    study = mse.Study.model_validate(
        {
            "years": {"history": YEARS, "projection": 0},
            "stock": {
                "weight": ((1 - np.exp(-0.08 * ages)) ** 3).tolist(),
                "maturity": (ages >= 12).astype(float).tolist(),
                "natural_mortality": 0.04,
                "recruitment": {"model": "beverton_holt", "r0": 1e6, "steepness": 0.8, "sd": 0.4},
            },
            "fleets": fleets,
            "indices": {
                "survey": {"selectivity": fleets["fleet_0"]["selectivity"], "sample_size": 500}
            },
            "procedures": {"fit": {"assessment": "catch_at_age"}},
        }
    )
    draws = mse.Draws(1, np.arange(1), study.years.all)
    return study.crossed_scenarios[0].model.simulate_history(study.years, draws).observe(0, YEARS)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--free-f", action="store_true", help="the fleets report no effort")
    data = large_data(reports_effort=not parser.parse_args().free_f)
    started = time.perf_counter()
    estimate = CatchAtAge().assess(data, mse.Context(year=YEARS + 1))
    errors = estimate.log_standard_errors["ssb"] if estimate.converged else [np.nan]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    found = {
        "parameters": len(estimate.details.optimum.position),
        "converged": estimate.converged and bool(np.isfinite(errors).all()),
        "seconds": time.perf_counter() - started,
        "gigabytes": peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024),
    }
    print(json.dumps(found))


if __name__ == "__main__":
    main()
