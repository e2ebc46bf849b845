"""What a cell of ICES's evaluation for North Sea cod costs, against TMB."""

import time

import numpy as np

import mse
from tests.benchmarks import ices_cod as benchmark
from tests.reproduce.bench import Measured
from tests.reproduce.markdown import paragraph
from tests.reproduce.parts.ices_cod import REPLICATES, STOCK
from tests.reproduce.timing import machine
from tests.reproduce.tmb import tmb_timer, tmb_version

BLOCKS = ("cell",)
ADVISED_YEARS, TARGET = 20, 1 / 3


def measure(bench):
    tmb_version()
    folder, replicates = bench.folder("cod"), bench.size(REPLICATES)
    design = benchmark.condition(bench.data(STOCK), folder, replicates)
    study = mse.load_study(design, replicates=replicates)
    baseline = bench.data("../tmb_baseline/fit.R"), bench.data("whitefish/datasets.csv")
    mse.run(study.updated(replicates=2), workers=1)  # so that no compiling is timed
    with tmb_timer(*baseline, folder / "optima.csv") as time_tmb:
        before = time_tmb()["cpu_ms"].min()
        alone = seconds_of(study, workers=1)
        tmb_ms = np.mean([before, time_tmb()["cpu_ms"].min()])
    ms = 1000 * alone / (replicates * ADVISED_YEARS)
    text = (
        f"A cell of {replicates:,} replicates takes {seconds_of(study, workers=2):.0f} s on two "
        f"cores, and {alone:.0f} s on one. On one core that is {ms:.1f} ms for each replicate and "
        f"year, with its fit and its stochastic forecast. [TMB's fit of the whitefish model]"
        f"(performance.md#speed) took {tmb_ms:.1f} ms just before and after, so a year costs "
        f"{ms / tmb_ms:.2f} such fits. The machine has {machine()}."
    )
    claims = {"a replicate-year costs at most a third of a TMB fit": ms / tmb_ms <= TARGET}
    return Measured({"cell": paragraph(text)}, claims)


def seconds_of(study, workers):
    started = time.perf_counter()
    mse.run(study, workers=workers)
    return time.perf_counter() - started
