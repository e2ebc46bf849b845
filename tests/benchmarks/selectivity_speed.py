"""Time cold fits of the four estimators of runs/martell_stewart.toml."""

import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import mse

STUDY = Path(__file__).resolve().parents[2] / "runs" / "martell_stewart.toml"


class Timing(NamedTuple):
    parameters: int
    cpu_ms: float
    converged: int
    fits: int


def time_estimators(replicates):
    """By estimator, over this many data sets from each truth."""
    study, context = mse.load_study(STUDY), mse.Context(year=2010)
    draws = mse.Draws(study.seed, np.arange(replicates), study.years.all)
    histories = [s.model.simulate_history(study.years, draws) for s in study.crossed_scenarios]
    data_sets = [own.observe(member, 2009) for own in histories for member in range(replicates)]
    timings = {}
    for name, procedure in study.procedures.items():
        size = procedure.assessment.assess(data_sets[0], context).objective.parameter_count
        before = time.process_time()
        converged = sum(procedure.assessment.assess(data, context).converged for data in data_sets)
        cpu_ms = 1000 * (time.process_time() - before) / len(data_sets)
        timings[name] = Timing(size, cpu_ms, converged, len(data_sets))
    return timings
