"""A study's results, and every table that follows from them."""

import json
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

from mse.contracts.operating_model import Years
from mse.contracts.variables import FORMAT_VERSION
from mse.core.errors import InputError, suggest
from mse.core.machine.faults import raise_if_machine_fault
from mse.results import comparisons
from mse.results.caveats import caveats
from mse.results.estimation_error import estimation_error_table
from mse.results.headline import error_table, headline_metrics, performance_table
from mse.results.metrics import LOSS
from mse.results.parameters import parameter_table
from mse.results.performance import metrics_table, objectives_table
from mse.results.scores import OWN_METRICS, Scores, own_metric_values
from mse.results.stored import files_held_open, open_stored
from mse.results.verdict import conclusions
from mse.study.analysis import Analysis, Objective

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_OBJECTIVES = {"precautionary": Objective(metric="prob3", at_most=0.05)}


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    dataset: xr.Dataset
    judged_by: Analysis | None = None
    """By default the keys `metrics` and `objectives` of the study that made them."""

    @cached_property
    def analysis(self) -> Analysis:
        study = json.loads(self.dataset.attrs["study"])
        given = self.judged_by or Analysis(metrics=study["metrics"], objectives=study["objectives"])
        metrics = given.judging
        if self.judged_by is None:
            metrics = metrics.with_levels_set_apart(study["scenarios"])
        return Analysis(metrics=metrics, objectives=given.objectives, tuning=given.tuning)

    @files_held_open()
    def judged(self, analysis: Analysis) -> "Results":
        """The same simulations, under the metrics and objectives of another study."""
        dataset, first = self.dataset, int(self.dataset.attrs["first_projection_year"])
        years = dataset["year"].to_numpy()
        span = Years(first=years[0], history=first - years[0], projection=years[-1] - first + 1)
        levels = zip(dataset["factor"].to_numpy(), dataset["level"].to_numpy().T, strict=True)
        analysis.check_analysis(span, {factor: dict.fromkeys(own) for factor, own in levels})
        dataset = dataset.drop_dims(["own_metric", "period"], errors="ignore")
        if analysis.metrics.own:
            dataset = dataset.assign({OWN_METRICS: own_metric_values(dataset, analysis.metrics)})
        return Results(dataset, analysis)

    @property
    def has_projection(self) -> bool:
        return bool(self.dataset["year"][-1] >= self.dataset.attrs["first_projection_year"])

    @property
    def goals(self) -> dict[str, Objective]:
        return self.analysis.objectives or DEFAULT_OBJECTIVES

    @cached_property
    @files_held_open()
    def scores(self) -> Scores:
        return Scores.of(self.dataset, self.analysis.metrics)

    @cached_property
    def metrics(self) -> pd.DataFrame:
        return metrics_table(self.scores)

    @cached_property
    def objectives(self) -> pd.DataFrame:
        return objectives_table(self.scores, self.goals)

    @cached_property
    def differences(self) -> pd.DataFrame:
        """In yield, risk, catch variability, and every metric that the study names."""
        options, goals = self.analysis.metrics, (goal.metric for goal in self.goals.values())
        names = ["yield", "risk", "catch_variability", *goals, *options.own, *options.precision]
        return comparisons.differences_table(
            self.scores, list(dict.fromkeys(names + [LOSS] * bool(options.loss)))
        )

    @cached_property
    def misspecification(self) -> pd.DataFrame:
        return comparisons.misspecification_table(self.scores)

    @cached_property
    def robustness(self) -> pd.DataFrame:
        return comparisons.robustness_table(self.scores)

    @cached_property
    @files_held_open()
    def estimation_error(self) -> pd.DataFrame:
        return estimation_error_table(self.dataset)

    @cached_property
    @files_held_open()
    def parameters(self) -> pd.DataFrame:
        return parameter_table(self.dataset)

    def headline(self) -> pd.DataFrame:
        """Performance as text, or estimation error for a study with no projection years."""
        if self.has_projection:
            return performance_table(self, headline_metrics(self))
        return error_table(self.estimation_error)

    def conclusions(self) -> list[str]:
        return conclusions(self)

    @files_held_open()
    def figure(self, name: str, scenario: str | None = None) -> "Figure":
        """One of `trade_off`, `kobe`, `differences`, `errors` and `trajectories`, by default of the
        first scenario."""
        from mse.report.figures import FIGURES
        from mse.report.images import styled

        scenarios = self.dataset["scenario"].to_numpy().tolist()
        for given, valid in ((name, list(FIGURES)), (scenario or scenarios[0], scenarios)):
            if given not in valid:
                raise InputError(f"there is no '{given}' to draw; {suggest(given, valid)}")
        with styled():
            figure = FIGURES[name](self, scenario or scenarios[0])
        if figure is None:
            raise InputError(f"these results have nothing for '{name}' to show")
        return figure

    def warnings(self) -> list[str]:
        """What a reader must know before trusting the tables."""
        dataset, found = self.dataset, []
        scenarios = dataset["scenario"].to_numpy()
        for procedure in dataset["procedure"].to_numpy():
            errors = dataset["first_error"].sel(procedure=procedure).to_numpy()
            found += [
                f"procedure '{procedure}' failed in scenario '{scenario}', {error.splitlines()[0]}"
                for scenario, error in zip(scenarios, errors, strict=True)
                if error
            ][:1]
        rates = self.estimation_error.groupby("procedure", sort=False)["converged"].min()
        found += [
            f"in its worst scenario, {1 - rate:.0%} of the fits of procedure '{name!s}' failed"
            for name, rate in rates[rates < 0.9].items()
        ]
        history = slice(dataset.attrs["first_projection_year"] - 1)
        runs = enumerate(dataset["applicable"].to_numpy().argmax(axis=1))
        short = [
            (dataset["catch_shortfall"][run].sel(year=history) > 0).any("year").mean().item()
            for run in runs
        ]
        if any(short):
            share = f"{sum(short) / len(short):.1%} of replicates"
            found.append(f"in {share} the stock could not supply the historical catch")
        return [*found, *caveats(self)]

    def told(self) -> dict[str, str]:
        """By procedure, what it was told of the truth. Older results do not say."""
        return dict(json.loads(self.dataset.attrs.get("told", "{}")))

    def __repr__(self) -> str:
        return self.headline().to_string()

    def _repr_html_(self) -> str:
        from mse.report.templating import render

        table = self.headline().to_html(border=0)
        return render("notebook.html", results=self, table=table)


def open_results(path: str | PathLike[str]) -> Results:
    """Open a run's folder, or its results.nc. The file is not kept open."""
    file = Path(path) / "results.nc" if Path(path).is_dir() else Path(path)
    try:
        dataset = open_stored(file)
    except (OSError, RuntimeError, ValueError) as error:
        raise_if_machine_fault(error)
        raise InputError(f"{file}: cannot be read ({error}); give the folder of a run") from None
    if "format_version" not in dataset.attrs:
        raise InputError(f"{file}: is not a result of fishery-mse; give the folder of a run")
    if dataset.attrs["format_version"] > FORMAT_VERSION:
        raise InputError(f"{file}: has a newer format than this version reads; upgrade fishery-mse")
    return Results(dataset)
