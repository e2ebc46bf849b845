"""A study's results, in memory and on disk."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path

import pandas as pd
import xarray as xr

from mse.errors import InputError
from mse.results.estimation_error import estimation_error_table
from mse.results.files import atomically, write_table, write_text
from mse.results.headline import error_table, performance_table
from mse.results.metrics import metrics_table
from mse.results.parameters import parameter_table
from mse.results.variables import ESTIMANDS, FORMAT_VERSION, VARIABLES


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    dataset: xr.Dataset

    @cached_property
    def metrics(self) -> pd.DataFrame:
        return metrics_table(self.dataset)

    @cached_property
    def estimation_error(self) -> pd.DataFrame:
        return estimation_error_table(self.dataset)

    @cached_property
    def parameters(self) -> pd.DataFrame:
        return parameter_table(self.dataset)

    @property
    def has_projection(self) -> bool:
        return self.dataset.sizes["period"] > 0

    def headline(self) -> pd.DataFrame:
        """Performance as text, or estimation error for a study with no projection years."""
        if self.has_projection:
            return performance_table(self.metrics)
        return error_table(self.estimation_error)

    def warnings(self) -> list[str]:
        """What a reader must know before trusting the tables."""
        dataset, found = self.dataset, []
        scenarios = dataset["scenario"].to_numpy()
        for procedure in dataset["procedure"].to_numpy():
            errors = dataset["first_error"].sel(procedure=procedure).to_numpy()
            found += [
                f"procedure '{procedure}' failed in scenario '{scenario}', {error}"
                for scenario, error in zip(scenarios, errors, strict=True)
                if error
            ][:1]
        history = dataset["year"] < dataset.attrs["first_projection_year"]
        short = (dataset["catch_shortfall"].sel(year=history) > 0).any(["procedure", "year"])
        if short.any():
            share = f"{float(short.mean()):.1%} of replicates"
            found.append(f"in {share} the stock could not supply the historical catch")
        return found

    def __repr__(self) -> str:
        return self.headline().to_string()


def open_results(path: str | PathLike[str]) -> Results:
    """Read a run's folder, or its results.nc."""
    file = Path(path) / "results.nc" if Path(path).is_dir() else Path(path)
    try:
        dataset = xr.load_dataset(file, engine="netcdf4")
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{file}: cannot be read ({error}); give the folder of a run") from None
    if "format_version" not in dataset.attrs:
        raise InputError(f"{file}: is not a result of fishery-mse; give the folder of a run")
    if dataset.attrs["format_version"] > FORMAT_VERSION:
        raise InputError(f"{file}: has a newer format than this version reads; upgrade fishery-mse")
    return Results(dataset)


def _write_netcdf(results: Results, path: Path) -> None:
    encoding = {name: {"zlib": True, "complevel": 1} for name in (*VARIABLES, *ESTIMANDS)}
    with atomically(path) as partial:
        results.dataset.to_netcdf(partial, engine="netcdf4", encoding=encoding)


def _write_report(results: Results, path: Path) -> None:
    from mse.report.page import render_report

    write_text(path, render_report(results))


OUTPUTS: dict[str, Callable[[Results, Path], None]] = {
    "results.nc": _write_netcdf,
    "metrics.csv": lambda results, path: write_table(path, results.metrics),
    "estimation_error.csv": lambda results, path: write_table(path, results.estimation_error),
    "parameters.csv": lambda results, path: write_table(path, results.parameters),
    "report.html": _write_report,
}
