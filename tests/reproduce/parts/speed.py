"""Fits and closed loops on one core, against TMB. Run it on a quiet machine."""

from functools import partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from tests.benchmarks import run_speed
from tests.benchmarks.fit_speed import fit_all, last_year_errors
from tests.reproduce.bench import Measured
from tests.reproduce.markdown import paragraph, stacked, table
from tests.reproduce.timing import judged, machine
from tests.reproduce.tmb import tmb_timer, tmb_version

BLOCKS = ("headline", "targets", "convergence")
ROUNDS, COLD_REPEATS, FITTED_REPLICATES, UNFITTED_REPLICATES = 3, 10, 3000, 100_000
IN_A_BATCH, ALONE = "Cold whitefish fit, in a batch", "Cold whitefish fit, alone"
COLD_TARGET = 30
# Each has its study, its replicates, and how many times faster than a TMB fit it is to be.
LOOPS = {
    "a yearly fit": (run_speed.FITTED, FITTED_REPLICATES, 25),
    "the demo's `constant`, whose fit has a stock-recruit curve": (
        run_speed.WITH_CURVE,
        FITTED_REPLICATES,
        25,
    ),
    "the demo's largest fit, `prior_and_walk`": (run_speed.WITH_PRIOR, FITTED_REPLICATES, None),
    "`shortcut` and a rule on F": (run_speed.SHORTCUT, UNFITTED_REPLICATES, 400),
    "`perfect` and a rule on F": (run_speed.PERFECT, UNFITTED_REPLICATES, 400),
    "an index rule": (run_speed.INDEX, UNFITTED_REPLICATES, 800),
}


class Timing(NamedTuple):
    """By round. A gain is how many times faster the work is than a TMB fit."""

    ms: list[float]
    gains: list[float]


def measure(bench):
    datasets, script = bench.data("whitefish/datasets.csv"), bench.data("../tmb_baseline/fit.R")
    version, optima = tmb_version(), bench.folder("speed") / "optima.csv"
    works = {
        IN_A_BATCH: partial(cold_ms, datasets, alone=False),
        ALONE: partial(cold_ms, datasets, alone=True),
    }
    targets = dict.fromkeys(works, COLD_TARGET)
    for label, (study, replicates, target) in LOOPS.items():
        work = f"A replicate-year with {label}"
        works[work], targets[work] = partial(ms_per_year, study, bench.size(replicates)), target
    run_speed.warm_up()
    with tmb_timer(script, datasets, optima) as time_tmb:
        timings, yardsticks = in_turn(works, time_tmb)

    batch, alone, plain, _, largest = (timings[work] for work in list(works)[:5])
    headline = (
        f"In a batch, a whitefish assessment takes {np.median(batch.ms):.2f} ms, which is "
        f"{np.median(batch.gains):.0f} times faster than TMB's fastest method, when each reuses "
        f"its model's structure. Alone it takes {np.median(alone.ms):.2f} ms. A simulated year "
        f"with such a fit takes {np.median(plain.ms):.2f} ms on one core, and one with the demo's "
        f"largest fit takes {np.median(largest.ms):.2f} ms. The code was tuned on these models."
    )
    fastest = [tmb["cpu_ms"].min() for tmb in yardsticks]
    with_hessian = np.median([tmb.at["hessian", "cpu_ms"] for tmb in yardsticks])
    method = (
        f"The machine has {machine()}. TMB {version} took from {min(fastest):.1f} to "
        f"{max(fastest):.1f} ms for a fit by its fastest method, with a median of "
        f"{np.median(fastest):.1f} ms, against {with_hessian:.1f} ms with the exact Hessian. Each "
        f"figure is the median of {ROUNDS} rounds, with their range in brackets."
    )
    targets = table(["Work", "Target", "Measured"], rows(timings, targets))
    return Measured(
        blocks={
            "headline": paragraph(headline),
            "targets": stacked(paragraph(method), targets),
            "convergence": convergence(fit_all(datasets), yardsticks[0], optima),
        },
        claims={
            "TMB is fastest with the gradient alone": np.median(fastest) < with_hessian,
        },
    )


def in_turn(works, time_tmb):
    """The machine's speed drifts, so each work is set against TMB just before and just after."""
    timings, yardsticks = {work: Timing([], []) for work in works}, [time_tmb()]
    for _ in range(ROUNDS):
        for work, time_work in works.items():
            ms = time_work()
            yardsticks.append(time_tmb())
            timings[work].ms.append(ms)
            timings[work].gains.append(np.mean([t["cpu_ms"].min() for t in yardsticks[-2:]]) / ms)
    return timings, yardsticks


def cold_ms(datasets, alone):
    with threadpool_limits(1):
        return np.mean([fit_all(datasets, alone)["cpu_ms"].mean() for _ in range(COLD_REPEATS)])


def ms_per_year(study, replicates):
    seconds = run_speed.run(study, replicates, workers=1).seconds
    return 1000 * seconds / (replicates * run_speed.MANAGED_YEARS)


def rows(timings, targets):
    for work, (ms, gains) in timings.items():
        gain, target = np.median(gains), targets[work]
        measured = f"{np.median(ms):.3g} ms, or 1/{gain:.1f} ({min(gains):.1f} to {max(gains):.1f})"
        if target:
            yield work, f"1/{target} of a TMB fit", judged(measured, gain >= target)
        else:
            yield work, "", measured
    for work, seconds in (
        ("`mse --help`", run_speed.help_seconds()),
        ("Refusal of a bad study", run_speed.refusal_seconds()),
    ):
        yield work, "Under 1 s", judged(f"{seconds:.2f} s", seconds < 1)


def convergence(fits, tmb, optima):
    converged = fits.drop_duplicates(["dataset", "model"])["converged"]
    counts = [["Ours", "The default verdict", f"{converged.sum()} of {len(converged)}"]]
    for method, label in (("hessian", "with the exact Hessian"), ("gradient", "with the gradient")):
        count = f"{tmb.at[method, 'converged']} of {tmb.at[method, 'fits']}"
        counts.append([f"TMB, `nlminb` {label}", "A gradient under 5e-4", count])
    agreement = (
        f"The last year's biomass differs from that at TMB's optimum by at most "
        f"{last_year_errors(fits, optima).max():.3%}."
    )
    return stacked(table(["Method", "Criterion", "Converged"], counts), paragraph(agreement))
