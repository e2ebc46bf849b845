"""The whitefish model in TMB, from the baseline that comes with the reference data."""

import re
import shutil
import subprocess

import pandas as pd

from tests.reproduce.bench import UnavailableError

_PRINTED = re.compile(r"^\w+ +(\w+) +([\d.]+) ms per fit, (\d+) of (\d+) converged", re.MULTILINE)


def tmb_version():
    script = 'stopifnot(requireNamespace("RcppEigen")); cat(format(packageVersion("TMB")))'
    if shutil.which("Rscript"):
        asked = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True)
        if asked.returncode == 0:
            return asked.stdout
    raise UnavailableError("it needs R with TMB and RcppEigen (r-cran-tmb, r-cran-rcppeigen)")


def time_tmb(script, datasets, optima):
    """By method, over the catchability models: mean `cpu_ms`, and `converged` out of `fits`."""
    done = subprocess.run(["Rscript", script, datasets, optima], capture_output=True, text=True)
    rows = _PRINTED.findall(done.stdout)
    if done.returncode or not rows:
        raise RuntimeError(f"the TMB baseline failed:\n{done.stderr}")
    printed = pd.DataFrame(rows, columns=["method", "cpu_ms", "converged", "fits"])
    by_method = printed.astype({"cpu_ms": float, "converged": int, "fits": int}).groupby("method")
    return by_method.agg({"cpu_ms": "mean", "converged": "sum", "fits": "sum"})
