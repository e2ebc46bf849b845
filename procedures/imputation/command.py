"""`mse impute`, which the command line finds through its entry point."""

from pathlib import Path

import numpy as np
import pandas as pd

from mse.core.errors import InputError
from mse.core.files import atomically, prepare_folder, write_table, write_text
from mse.data.catch_rates import CatchRates
from mse.report.images import png_of
from procedures.imputation.analysis import analyse_catch_rates
from procedures.imputation.figure import imputation_figure
from procedures.imputation.panel import NotIdentifiableError

_PRIOR = """\
# Written by `mse impute`. Each pair is a mean and an sd, and the trend is in log units a year.
# Use it as `mse assess DATA --model prior.toml`, or in a study's procedure as
# assessment = {{ include = "prior.toml" }}. To choose the series, add gears = ["NAME"].
model = "imputed_prior"
prior = {{ power = [{:.4f}, {:.4f}], trend = [{:.5f}, {:.5f}], correlation = {:.3f} }}
"""


def impute(
    rates: CatchRates, source: str, out: Path, seed: int, overwrite: bool
) -> tuple[pd.DataFrame, list[str]]:
    """Writes the files, and gives the table and the notes to show."""
    try:
        analysis = analyse_catch_rates(rates, seed)
    except NotIdentifiableError as error:
        raise InputError(f"{source}: {error}") from None
    prior, estimates = analysis.prior, analysis.estimates()
    prepare_folder(out, ["estimates.csv", "tests.csv", "estimates.png", "prior.toml"], overwrite)
    write_table(out / "estimates.csv", estimates)
    write_table(out / "tests.csv", analysis.tests())
    with atomically(out / "estimates.png") as partial:
        partial.write_bytes(png_of(imputation_figure, analysis))
    correlation = np.clip(prior.correlation, -0.999, 0.999)
    write_text(out / "prior.toml", _PRIOR.format(*prior.power, *prior.trend, correlation))
    tests = [
        f"F test of no {name}: F = {test.statistic:.3g}, P = {test.p_value:.2g}."
        for name, test in zip(("density dependence", "trend"), analysis.f_tests, strict=True)
    ]
    return estimates[estimates["stock"] == ""].drop(columns="stock"), tests + analysis.notes
