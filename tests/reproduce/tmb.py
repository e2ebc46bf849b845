"""The whitefish model in TMB, from the baseline that comes with the reference data."""

import re
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from itertools import takewhile

import pandas as pd

from tests.reproduce.bench import UnavailableError

_PRINTED = re.compile(r"^\w+ +(\w+) +([\d.]+) ms per fit, (\d+) of (\d+) converged", re.MULTILINE)
# Runs the baseline once for each line of input. In one R process its model compiles only once.
_ON_REQUEST = """
given <- commandArgs(trailingOnly = TRUE)
commandArgs <- function(trailingOnly = FALSE) {
  if (trailingOnly) given[-1] else paste0("--file=", given[1])
}
requests <- file("stdin", "r")
while (length(readLines(requests, 1))) {
  source(given[1], local = new.env())
  invisible(gc())
  cat("finished\\n")
  flush(stdout())
}
"""


def tmb_version():
    script = 'stopifnot(requireNamespace("RcppEigen")); cat(format(packageVersion("TMB")))'
    if shutil.which("Rscript"):
        asked = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True)
        if asked.returncode == 0:
            return asked.stdout
    raise UnavailableError("it needs R with TMB and RcppEigen (r-cran-tmb, r-cran-rcppeigen)")


@contextmanager
def tmb_timer(script, datasets, optima):
    """A function that fits all the data sets again.

    It gives, by method and over the catchability models, mean `cpu_ms` and `converged` of `fits`.
    """
    command = ["Rscript", "-e", _ON_REQUEST, script, datasets, optima]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        tempfile.TemporaryFile("w+", encoding="utf-8") as errors,
        subprocess.Popen(command, stderr=errors, **pipes) as process,
    ):

        def time_tmb():
            print(file=process.stdin, flush=True)
            lines = takewhile(lambda line: line != "finished\n", process.stdout)
            rows = _PRINTED.findall("".join(lines))
            if process.poll() is not None or not rows:
                errors.seek(0)
                raise RuntimeError(f"the TMB baseline failed:\n{errors.read()}")
            return _by_method(rows)

        yield time_tmb


def _by_method(rows):
    printed = pd.DataFrame(rows, columns=["method", "cpu_ms", "converged", "fits"])
    by_method = printed.astype({"cpu_ms": float, "converged": int, "fits": int}).groupby("method")
    return by_method.agg({"cpu_ms": "mean", "converged": "sum", "fits": "sum"})
