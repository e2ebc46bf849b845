"""Writes what a release leaves with its users, for test_release.py to hold later code to.

With that release installed: python tests/release/record.py tests/release/data/VERSION
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from interface import interface

import mse

MADE_UP = {
    "years": {"first": 2001, "history": 14, "projection": 0},
    "stock": {
        "weight": [0.2, 0.6, 1.1, 1.6],
        "natural_mortality": 0.3,
        "maturity": [0, 0.4, 0.9, 1],
        "recruitment": {"model": "beverton_holt", "r0": 1000, "steepness": 0.7, "sd": 0.4},
    },
    "fleets": {
        "trawl": {
            "selectivity": {"model": "logistic", "age50": 2, "slope": 2},
            "catchability": {"base": 0.06},
            "history": {"driver": "effort", "values": [2, 3, 4, 6, 8, 9, 9, 8, 6, 5, 4, 4, 3, 3]},
        }
    },
    "indices": {
        "survey": {
            "selectivity": {"model": "logistic", "age50": 1.5, "slope": 2},
            "catchability": {"base": 0.01},
            "sample_size": 100,
        }
    },
    "procedures": {"only": {"assessment": "catch_at_age"}},
}
MODEL = 'selectivity.trawl.model = "logistic"\nselectivity.survey.model = "logistic"\n'
SHORT = """include = "study.toml"
replicates = 2
years.projection = 5
# An autocorrelated error now goes on from the last real residual, which it did not in 0.1.0.
indices.survey.error_autocorrelation = 0
"""


def record(folder, scratch):
    folder.mkdir(parents=True)
    (folder / "interface.json").write_text(json.dumps(interface(), indent=0) + "\n", "utf-8")

    study = mse.Study.model_validate(MADE_UP)
    draws = mse.Draws(study.seed, np.arange(1), study.years.all)
    simulation = study.crossed_scenarios[0].model.simulate_history(study.years, draws)
    (scratch / "model.toml").write_text(MODEL, "utf-8")
    mse.condition(simulation.observe(0, 2014), scratch / "study", model=scratch / "model.toml")
    (scratch / "study" / "short.toml").write_text(SHORT, "utf-8")
    shutil.copytree(scratch / "study", folder / "study", ignore=shutil.ignore_patterns("*.html"))

    results = mse.run(folder / "study" / "short.toml", scratch / "results", workers=1)
    (folder / "results").mkdir()
    shutil.copy(scratch / "results" / "results.nc", folder / "results")
    shutil.copy(scratch / "results" / "estimation_error.csv", folder / "results")
    of_projection = results.metrics[results.metrics["period"] == "projection"]
    columns = ["scenario", "procedure", "metric", "period", "value", "standard_error"]
    of_projection[columns].to_csv(
        folder / "results" / "metrics.csv", index=False, float_format="%.10g"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        record(Path(sys.argv[1]), Path(scratch))
