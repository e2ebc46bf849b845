"""Larger runs on two workers, and the first compilation. Run it on a quiet machine."""

from tests.benchmarks import run_speed
from tests.benchmarks.run_speed import FITTED, INDEX, MANAGED_YEARS, run
from tests.reproduce.bench import Measured
from tests.reproduce.markdown import paragraph, stacked, table
from tests.reproduce.timing import judged, machine

BLOCKS = ("targets",)
REPLICATES, INDEX_REPLICATES = 800, 100_000


def measure(bench):
    few, indexed = bench.size(REPLICATES), bench.size(INDEX_REPLICATES)
    many = 10 * few
    run_speed.warm_up()
    small, large = run(FITTED, few, workers=2), run(FITTED, many, workers=2)
    gain = run(FITTED, many, workers=1).seconds / large.seconds
    index, compiling = run(INDEX, indexed, workers=2), run_speed.compiling_seconds()
    demo = run_speed.first_demo_seconds()
    time, memory = large.seconds / small.seconds, large.gigabytes / small.gigabytes
    rows = [
        [f"A closed loop of {few * MANAGED_YEARS:,} fits", "", shown(small)],
        [
            "Ten times its replicates",
            "At most 11 times the time, and 1.5 times the memory",
            judged(
                f"{shown(large)}, or {time:.1f} and {memory:.2f} times",
                time <= 11 and memory <= 1.5,
            ),
        ],
        [
            f"Two workers against one, on {many * MANAGED_YEARS:,} fits",
            "1.8 times as fast",
            judged(f"{gain:.2f} times", gain >= 1.8),
        ],
        [
            f"{indexed:,} replicates of an index rule",
            "Under 2 GB",
            judged(shown(index), index.gigabytes < 2),
        ],
        [
            "First compilation, for the demo",
            "Under 60 s",
            judged(f"{compiling:.0f} s", compiling < 60),
        ],
        ["`make demo` in a new clone", "About 120 s", judged(f"{demo:.0f} s", demo < 130)],
    ]
    method = paragraph(f"Each was timed once, on {machine()}.")
    return Measured({"targets": stacked(method, table(["Run", "Target", "Measured"], rows))})


def shown(cost):
    return f"{cost.seconds:.0f} s and {cost.gigabytes:.2f} GB"
