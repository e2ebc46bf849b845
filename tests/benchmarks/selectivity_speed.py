"""Time cold fits of the four estimators of runs/martell_stewart.toml, on one thread."""

import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import mse
from mse.simulation.draws import Draws

STUDY = Path(__file__).resolve().parents[2] / "runs" / "martell_stewart.toml"


def main():
    study = mse.load_study(STUDY)
    draws, context = Draws(study.seed, np.arange(20), study.years.all), mse.Context(year=2010)
    histories = [s.model.simulate_history(study.years, draws) for s in study.crossed_scenarios]
    data_sets = [history.observe(member, 2009) for history in histories for member in range(20)]
    for name, procedure in study.procedures.items():
        size = procedure.assessment.assess(data_sets[0], context).objective.parameter_count
        before = time.process_time()
        converged = sum(procedure.assessment.assess(data, context).converged for data in data_sets)
        cpu_ms = 1000 * (time.process_time() - before) / len(data_sets)
        print(f"{name:8} {size} parameters, {cpu_ms:5.1f} ms per fit, {converged} of 60 converged")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
