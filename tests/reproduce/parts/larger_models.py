"""Cold fits by the selectivity estimators. Run it on a quiet machine."""

from threadpoolctl import threadpool_limits

from tests.benchmarks.selectivity_speed import time_estimators
from tests.reproduce.bench import Measured
from tests.reproduce.markdown import in_words, table

BLOCKS = ("times",)
REPLICATES = 20


def measure(bench):
    with threadpool_limits(1):
        timings = time_estimators(bench.size(REPLICATES))
    rows = [
        [in_words(name), own.parameters, f"{own.cpu_ms:.0f} ms", f"{own.converged} of {own.fits}"]
        for name, own in timings.items()
    ]
    return Measured({"times": table(["Selectivity", "Parameters", "Time", "Converged"], rows)})
