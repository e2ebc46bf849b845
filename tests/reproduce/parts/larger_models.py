"""Cold fits by the selectivity estimators, and one very large fit. Run it on a quiet machine."""

import json
import subprocess
import sys

from threadpoolctl import threadpool_limits

from tests.benchmarks.selectivity_speed import time_estimators
from tests.reproduce.bench import ROOT, Measured
from tests.reproduce.markdown import in_words, table
from tests.reproduce.timing import judged

BLOCKS = ("times", "memory")
REPLICATES = 20


def measure(bench):
    with threadpool_limits(1):
        timings = time_estimators(bench.size(REPLICATES))
    rows = [
        [
            in_words(name),
            timing.parameters,
            f"{timing.cpu_ms:.0f} ms",
            f"{timing.converged} of {timing.fits}",
        ]
        for name, timing in timings.items()
    ]
    large = [large_fit("Follows effort"), large_fit("Free in each year", "--free-f")]
    return Measured(
        {
            "times": table(["Selectivity", "Parameters", "Time", "Converged"], rows),
            "memory": table(["Each fleet's F", "Parameters", "Time", "Peak memory"], large),
        }
    )


def large_fit(label, *flags):
    command = [sys.executable, "-m", "tests.benchmarks.large_fit", *flags]
    found = json.loads(subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout)
    assert found["converged"]
    memory = judged(f"{found['gigabytes']:.2f} GB", found["gigabytes"] < 1)
    return [label, f"{found['parameters']:,}", f"{found['seconds']:.0f} s", memory]
