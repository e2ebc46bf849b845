"""What each of the compiler's unusual settings is worth. Run it on a quiet machine."""

import json
import subprocess
import sys

from tests.reproduce.bench import ROOT, Measured
from tests.reproduce.markdown import table

BLOCKS = ("settings",)
LABELS = {
    "none": "As shipped",
    "assembly": "Assembling every inner kernel by itself too (without `InnerCompiler`)",
    "references": "Counting references in every kernel (without `_nrt=False`)",
    "wrappers": "With every entry (without `no_cpython_wrapper` and `no_cfunc_wrapper`)",
    "optimisation": "With Numba's usual optimisation and vectorising",
}


def measure(bench):
    found = {}
    for setting in LABELS:
        command = [sys.executable, "-m", "tests.benchmarks.compiler_settings", setting]
        done = subprocess.run(command, cwd=ROOT, capture_output=True, check=True)
        found[setting] = json.loads(done.stdout)
    rows = [
        [LABELS[setting], f"{cost['compiling_seconds']:.0f} s", f"{cost['search_ms']:.2f} ms"]
        for setting, cost in found.items()
    ]
    shipped = found["none"]["compiling_seconds"]
    without = [found[name]["compiling_seconds"] for name in ("assembly", "references", "wrappers")]
    return Measured(
        {"settings": table(["Compiled", "Compiling", "One search"], rows)},
        claims={"each private setting shortens the first compilation": shipped < min(without)},
    )
