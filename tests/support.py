"""Small studies and files that the tests vary."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import mse
from mse.core.draws import Draws
from mse.readers.lowestoft import writing
from mse.study.scenarios import merge
from procedures import CatchAtAge

ROOT = Path(__file__).resolve().parents[1]
WEIGHT = np.array([0.2, 0.6, 1.1, 1.6, 2.0])
MATURITY = np.array([0, 0.3, 0.8, 1, 1])
FLEET_SELECTIVITY = np.array([0.1, 0.5, 1, 1, 1])
SURVEY_SELECTIVITY = np.array([0.4, 0.8, 1, 1, 1])
EFFORT = [2, 3, 4, 6, 8, 9, 8, 6, 5, 4, 3, 3]
PERFECT_MSY = {"assessment": "perfect", "rule": {"model": "constant_f", "target": "Fmsy"}}
FITTED = {"assessment": "catch_at_age", "rule": {"model": "constant_f", "target": "F40%"}}
NOISY = {
    "observation_error": True,
    "stock": {"recruitment": {"sd": 0.5}},
    "implementation": {"sd": 0.1},
}

# Nothing here is random, unless a test lays NOISY over it.
BASE = {
    "replicates": 1,
    "years": {"history": 12, "projection": 6},
    "observation_error": False,
    "stock": {
        "weight": WEIGHT.tolist(),
        "natural_mortality": 0.3,
        "maturity": MATURITY.tolist(),
        "recruitment": {"model": "beverton_holt", "r0": 1000, "steepness": 0.7},
    },
    "fleets": {
        "trawl": {
            "selectivity": {"model": "at_age", "values": FLEET_SELECTIVITY.tolist()},
            "catchability": {"base": 0.05},
            "history": {"driver": "effort", "values": EFFORT},
        }
    },
    "indices": {
        "survey": {
            "selectivity": {"model": "at_age", "values": SURVEY_SELECTIVITY.tolist()},
            "catchability": {"base": 0.01},
            "sample_size": 100,
        }
    },
}
SECOND_FLEET = {
    "selectivity": {"model": "at_age", "values": [1, 0.8, 0.3, 0.1, 0.1]},
    "history": {"driver": "f", "values": 0.1},
    "weight": [0.3, 0.7, 1.0, 1.4, 1.9],
}


def nested(dotted, value):
    for key in reversed(dotted.split(".")):
        value = {key: value}
    return value


def table(*layers, **keys):
    result = BASE
    for layer in (*layers, keys):
        result = merge(result, layer)
    return {"procedures": {"only": PERFECT_MSY}} | result


def study(*layers, **keys):
    return mse.Study.model_validate(table(*layers, **keys))


def only(procedure, **options):
    return {"procedures": {"only": procedure | options}}


def fixed_catch(catch):
    return only({"rule": {"model": "constant_catch", "catch": catch}})


def run(*layers, **keys):
    """The dataset of a study, without the axes that have one entry."""
    results = mse.run(study(*layers, **keys), workers=1, progress=False)
    return results.dataset.squeeze(drop=True)


def history(*layers, **keys):
    """The simulation at the end of its history."""
    built = study(*layers, **keys)
    draws = Draws(built.seed, np.arange(built.replicates), built.years.all)
    return built.crossed_scenarios[0].model.simulate_history(built.years, draws)


def observed(*layers, **keys):
    """The first replicate's historical data, and its truth."""
    simulation = history(*layers, **keys)
    data, f = simulation.observe(0, 9999), simulation.record()["f_at_age"][0]
    return data, replace(simulation.truth(0), f_at_age={"all": f[: len(data.years)]})


def lowestoft_text(title, years, ages, code, rows):
    lines = [title, "1 2", f"{years[0]} {years[-1]}", f"{ages[0]} {ages[-1]}", str(code)]
    return "\n".join([*lines, *(" ".join(map(str, row)) for row in rows)]) + "\n"


def write_lowestoft(folder, data):
    """Without the fleet's effort, which would become a tuning series."""
    folder.mkdir(exist_ok=True)
    fleets = {name: replace(fleet, effort=None) for name, fleet in data.fleets.items()}
    writing.write_lowestoft(replace(data, fleets=fleets), folder)
    return folder


IN_NUMBERS = merge(
    nested("fleets.trawl.catch_unit", "numbers"), nested("indices.survey.unit", "numbers")
)


def fit(data, previous=None, **options):
    context = mse.Context(year=int(data.years[-1]) + 1, previous=previous)
    assessment = CatchAtAge(**options)
    assessment.check(data.layout())
    return assessment.assess(data, context)


def data_sets(count, *layers, **keys):
    """Historical data with errors, one for each replicate."""
    simulation = history(NOISY, *layers, replicates=count, **keys)
    return [simulation.observe(member, 9999) for member in range(count)]
