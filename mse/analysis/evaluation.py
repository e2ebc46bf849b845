"""A study's simulations, and every table that follows from them."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import pandas as pd
import xarray as xr

from mse.analysis import comparisons
from mse.analysis.estimation_error import estimation_error_table
from mse.analysis.parameters import parameter_table
from mse.analysis.performance import metrics_table, objectives_table
from mse.analysis.scores import OWN_METRICS, Scores, own_metric_values
from mse.contracts.operating_model import Years
from mse.storage.stored import files_held_open
from mse.study.analysis import Analysis
from mse.study.metrics import LOSS
from mse.study.objectives import Objective

DEFAULT_OBJECTIVES = {"precautionary": Objective(metric="prob3", at_most=0.05)}


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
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
    def judged(self, analysis: Analysis) -> Self:
        """The same simulations, under the metrics and objectives of another study."""
        dataset, first = self.dataset, int(self.dataset.attrs["first_projection_year"])
        years = dataset["year"].to_numpy()
        span = Years(first=years[0], history=first - years[0], projection=years[-1] - first + 1)
        levels = zip(dataset["factor"].to_numpy(), dataset["level"].to_numpy().T, strict=True)
        analysis.check_analysis(span, {factor: dict.fromkeys(names) for factor, names in levels})
        dataset = dataset.drop_dims(["own_metric", "period"], errors="ignore")
        if analysis.metrics.own:
            dataset = dataset.assign({OWN_METRICS: own_metric_values(dataset, analysis.metrics)})
        return replace(self, dataset=dataset, judged_by=analysis)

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
        names = ["yield", "risk", "catch_variability", *goals, *options.own]
        names += [*options.quantiles, *options.precision]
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

    def told(self) -> dict[str, str]:
        """By procedure, what it was told of the truth. Older results do not say."""
        return dict(json.loads(self.dataset.attrs.get("told", "{}")))
