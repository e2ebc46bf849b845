"""How the operating model's time and memory grow with its sexes, seasons and areas."""

import time
import tracemalloc

import numpy as np

import mse
from mse.loop.batch import Batch
from tests.reproduce.bench import Measured
from tests.reproduce.markdown import paragraph, stacked, table
from tests.reproduce.timing import machine

BLOCKS = ("costs",)
AGES, REPLICATES, REPEATS = 20, 100, 5
SHAPES = ((1, 1, 1), (2, 1, 1), (1, 2, 1), (1, 1, 2), (1, 4, 1), (1, 1, 4), (2, 4, 4), (2, 4, 8))
INDEX_RULE = {"rule": "index_slope"}
FITTED = {"assessment": "catch_at_age", "rule": {"model": "constant_f", "target": 0.15}}


def measure(bench):
    costs = {shape: cost(study_of(*shape), bench.size(REPLICATES)) for shape in SHAPES}
    fitted = {
        shape: cost(study_of(*shape, FITTED), bench.size(REPLICATES) // 4)[0] for shape in SHAPES
    }
    growth = {shape: np.divide(costs[shape], costs[1, 1, 1]) for shape in SHAPES}
    rows = [
        [
            *shape,
            np.prod(shape),
            f"{1000 * seconds:.1f} ms ({growth[shape][0]:.1f})",
            f"{size / 1e6:.2f} MB ({growth[shape][1]:.1f})",
            f"{1000 * fitted[shape]:.0f} ms ({fitted[shape] / fitted[1, 1, 1]:.1f})",
        ]
        for shape, (seconds, size) in costs.items()
    ]
    headings = ["Sexes", "Seasons", "Areas", "Their product", "Time", "Peak memory"]
    headings.append("Time with yearly assessments")
    caption = (
        f"Costs are for one replicate, with their ratio to the first row in "
        f"brackets. Times are the least of {REPEATS}, on {machine()}."
    )
    return Measured(
        blocks={"costs": stacked(paragraph(caption), table(headings, rows))},
        claims={
            "the first division costs more than its product": growth[2, 1, 1][0] > 2,
            "from there no cost grows faster than the product": all(
                (growth[shape] <= growth[2, 1, 1] * np.prod(shape) / 2).all()
                for shape in SHAPES[4:]
            ),
            "with assessments no time grows faster than the product": all(
                fitted[shape] <= fitted[1, 1, 1] * np.prod(shape) for shape in SHAPES
            ),
        },
    )


def study_of(sexes, seasons, areas, procedure=INDEX_RULE):
    ages = np.arange(1, AGES + 1)
    stock = {
        "weight": ((1 - np.exp(-0.2 * ages)) ** 3).tolist(),
        "maturity": (ages >= 4).astype(float).tolist(),
        "natural_mortality": 0.2,
        "recruitment": {"model": "beverton_holt", "r0": 1000, "steepness": 0.75, "sd": 0.5},
    }
    if sexes > 1:
        stock["male"] = {"natural_mortality": 0.25}
    if seasons > 1:
        stock["seasons"] = [f"season_{number}" for number in range(seasons)]
    if areas > 1:
        names = stock["areas"] = [f"area_{number}" for number in range(areas)]
        stock["movement"] = {
            left: {reached: 0.2 / areas + 0.8 * (reached == left) for reached in names}
            for left in names
        }
    fleets = {
        f"fleet_{age50}": {
            "selectivity": {"model": "logistic", "age50": age50, "slope": 1.5},
            "history": {"driver": "f", "values": 0.05},
        }
        for age50 in (3, 5, 7)
    }
    return mse.Study.model_validate(
        {
            "years": {"history": 20, "projection": 20},
            "stock": stock,
            "fleets": fleets,
            "indices": {
                "survey": {"selectivity": {"model": "at_age", "values": 1}, "sample_size": 100}
            },
            "implementation": {"sd": 0.1},
            "procedures": {"only": procedure},
        }
    )


def cost(study, replicates):
    """Seconds and bytes for each replicate."""
    model = study.crossed_scenarios[0].model
    batch = Batch("", range(replicates), model, study.procedures, study.years, study.seed)
    batch.run()
    times = []
    for _ in range(REPEATS):
        started = time.process_time()
        batch.run()
        times.append(time.process_time() - started)
    tracemalloc.start()
    batch.run()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return min(times) / replicates, peak / replicates
