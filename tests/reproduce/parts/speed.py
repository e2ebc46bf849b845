"""Fits and closed loops on one core, against TMB. Run it on a quiet machine."""

import numpy as np
from threadpoolctl import threadpool_limits

from tests.benchmarks import run_speed
from tests.benchmarks.fit_speed import fit_all, last_year_errors
from tests.reproduce.bench import Measured
from tests.reproduce.markdown import paragraph, stacked, table
from tests.reproduce.timing import judged, machine
from tests.reproduce.tmb import time_tmb, tmb_version

BLOCKS = ("headline", "targets", "convergence")
ROUNDS, FITTED_REPLICATES, UNFITTED_REPLICATES = 5, 3000, 100_000
# Each has its study, its replicates, and how many times faster than a TMB fit it is to be.
LOOPS = {
    "a yearly fit": (run_speed.FITTED, FITTED_REPLICATES, 25),
    "a yearly fit that has a stock-recruit curve": (run_speed.WITH_CURVE, FITTED_REPLICATES, 25),
    "`shortcut` and a rule on F": (run_speed.SHORTCUT, UNFITTED_REPLICATES, 400),
    "`perfect` and a rule on F": (run_speed.PERFECT, UNFITTED_REPLICATES, 400),
    "an index rule": (run_speed.INDEX, UNFITTED_REPLICATES, 800),
}


def measure(bench):
    datasets, script = bench.data("whitefish/datasets.csv"), bench.data("../tmb_baseline/fit.R")
    version, optima = tmb_version(), bench.folder("speed") / "optima.csv"
    run_speed.warm_up()
    # The machine's speed drifts, so our fits follow TMB's at once.
    tmb = time_tmb(script, datasets, optima)
    with threadpool_limits(1):
        rounds = [fit_all(datasets) for _ in range(ROUNDS)]
        alone = [fit_all(datasets, alone=True)["cpu_ms"].mean() for _ in range(ROUNDS)]
    times = [fits["cpu_ms"].mean() for fits in rounds]
    fit_ms, tmb_ms = np.median(times), tmb["cpu_ms"].min()
    loop_ms = {
        work: ms_per_year(study, bench.size(replicates))
        for work, (study, replicates, _) in LOOPS.items()
    }
    fitted_ms = next(iter(loop_ms.values()))
    headline = (
        f"In a batch, a whitefish assessment takes {fit_ms:.2f} ms, which is {tmb_ms / fit_ms:.0f} "
        f"times faster than TMB's fastest method, when each reuses its model's structure. Alone it "
        f"takes {np.median(alone):.2f} ms. A simulated year with such a fit takes {fitted_ms:.2f} "
        f"ms on one core."
    )
    method = (
        f"The machine has {machine()}. TMB {version} takes {tmb_ms:.1f} ms for a fit by its "
        f"fastest method, and {tmb.at['hessian', 'cpu_ms']:.1f} ms with the exact Hessian. Our "
        f"time in a batch is the median of {ROUNDS} rounds, which ran from {min(times):.2f} to "
        f"{max(times):.2f} ms. Each loop was timed once."
    )
    cold_ms = {"in a batch": fit_ms, "alone": np.median(alone)}
    targets = table(["Work", "Target", "Measured"], rows(tmb_ms, cold_ms, loop_ms))
    return Measured(
        blocks={
            "headline": paragraph(headline),
            "targets": stacked(paragraph(method), targets),
            "convergence": convergence(rounds[0], tmb, optima),
        },
        claims={"TMB is fastest with the gradient alone": tmb["cpu_ms"].idxmin() == "gradient"},
    )


def ms_per_year(study, replicates):
    seconds = run_speed.run(study, replicates, workers=1).seconds
    return 1000 * seconds / (replicates * run_speed.MANAGED_YEARS)


def rows(tmb_ms, cold_ms, loop_ms):
    fits = [(f"Cold whitefish fit, {how}", ms, 30) for how, ms in cold_ms.items()]
    loops = [(f"A replicate-year with {work}", ms, LOOPS[work][2]) for work, ms in loop_ms.items()]
    for work, ms, wanted in fits + loops:
        measured = f"{ms:.3g} ms, or 1/{tmb_ms / ms:.1f}"
        yield work, f"1/{wanted} of a TMB fit", judged(measured, tmb_ms / ms >= wanted)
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
