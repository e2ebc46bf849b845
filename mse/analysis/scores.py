"""Every metric in every replicate. All tables of performance are summaries of this."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np
import xarray as xr

from mse.analysis.chunks import as_judged, in_chunks
from mse.analysis.monte_carlo import summarise
from mse.contracts.variables import RUN_DIMENSIONS
from mse.core.arrays import Flags, Floats
from mse.core.errors import InputError
from mse.core.machine.faults import raise_if_machine_fault
from mse.core.plugins.slots import find_function
from mse.study.metric_options import WHOLE_PROJECTION, MetricOptions
from mse.study.metrics import LOSS, METRICS, RESTING_ON, Function, Metric, lacks
from mse.study.objectives import OfMetric

Periods = dict[str, tuple[int, int]]
OWN_METRICS = "own_metric_value"
MOST_UNDEFINED = 0.05
"""With a greater share of replicates lacking a reference point, the rest are no fair sample."""


@dataclass(frozen=True)
class Scores:
    results: xr.Dataset
    options: MetricOptions
    values: dict[tuple[str, str], Floats]
    """By metric and period, then scenario, procedure and replicate. NaN where not defined."""
    undefined: dict[tuple[str, str], Floats] = field(default_factory=dict)
    """By key of `RESTING_ON` and period: the share of each run's replicates that lack it."""

    @classmethod
    def of(cls, results: xr.Dataset, options: MetricOptions) -> Self:
        """The user's own metrics are read from the results, so opening a file runs no code."""
        functions = {name: metric.by_replicate for name, metric in METRICS.items()}
        functions |= {f"lacks {name}": lacks(name) for name in RESTING_ON}
        values, periods = evaluate(results, options, functions), periods_of(results, options)
        undefined = {}
        for (variable, names), period in product(RESTING_ON.items(), periods):
            is_lacking = values.pop((f"lacks {variable}", period)) > 0
            undefined[variable, period] = share = is_lacking.mean(axis=2)
            for name in names:
                values[name, period][is_lacking | (share[..., None] > MOST_UNDEFINED)] = np.nan
        for name in options.own:
            for period in periods:
                stored = results[OWN_METRICS].sel(own_metric=name, period=period)
                values[name, period] = stored.to_numpy()
        for period in periods if options.loss else ():
            terms = [weight * values[name, period] for name, weight in options.loss.items()]
            values[LOSS, period] = np.sum(terms, axis=0)
        return cls(results, options, values, undefined)

    @property
    def periods(self) -> Periods:
        return periods_of(self.results, self.options)

    def __getitem__(self, wanted: OfMetric) -> Floats:
        return self.values[wanted.metric, wanted.period]

    @cached_property
    def mostly_falls_back(self) -> Flags:
        """By scenario and procedure. Such results are those of `on_failure`, not of the rule."""
        if not self.periods:
            return np.zeros(self.results["applicable"].shape, bool)
        return np.asarray(summarise(self.values["fallbacks", WHOLE_PROJECTION]).value > 0.5)

    def is_undefined_in(self, scenarios: Flags, name: str, period: str) -> Flags:
        """By procedure: whether a metric lacks its reference point in any of these scenarios."""
        lacking = np.zeros(self.results["applicable"].shape, bool)
        for variable in (variable for variable, names in RESTING_ON.items() if name in names):
            lacking |= self.undefined[variable, period] > MOST_UNDEFINED
        return np.asarray(lacking[scenarios].any(axis=0))

    def describe(self, name: str) -> Metric:
        if name in METRICS:
            return METRICS[name]
        amount = METRICS["yield"]
        if name != LOSS:
            return replace(amount, label=name, meaning="The study's own.", better="neither")
        terms = " ".join(f"{weight:+g} x {key}" for key, weight in self.options.loss.items())
        return replace(amount, label="Loss", meaning=f"The sum {terms}.", better="lower")

    @cached_property
    def _levels(self) -> list[dict[str, str]]:
        factors = self.results["factor"].to_numpy().tolist()
        return [dict(zip(factors, row, strict=True)) for row in self.results["level"].to_numpy()]

    @cached_property
    def sets(self) -> dict[str, Flags]:
        """The reference scenarios, and any robustness ones."""
        apart = np.array([self.options.is_robustness(levels) for levels in self._levels])
        return {"reference": ~apart} | ({"robustness": apart} if apart.any() else {})

    def pooled(self, values: Floats, scenarios: Flags) -> Floats:
        """The weighted mean over scenarios in each replicate, because they share their luck."""
        weights = np.array([self.options.weight_of(levels) for levels in self._levels]) * scenarios
        known = np.isfinite(values) * weights.reshape(-1, *[1] * (values.ndim - 1))
        total = known.sum(axis=0)
        return np.asarray(np.nansum(known * values, axis=0) / np.where(total > 0, total, np.nan))


def periods_of(results: xr.Dataset, options: MetricOptions) -> Periods:
    first, last = int(results.attrs["first_projection_year"]), int(results["year"][-1])
    return {WHOLE_PROJECTION: (first, last), **options.periods} if last >= first else {}


def evaluate(
    results: xr.Dataset, options: MetricOptions, functions: Mapping[str, Function]
) -> dict[tuple[str, str], Floats]:
    periods, found = periods_of(results, options), {}
    shape = tuple(results.sizes[name] for name in RUN_DIMENSIONS)
    for scenarios, replicates, chunk in in_chunks(results) if periods else ():
        chunk = as_judged(chunk, options)
        for name, function in functions.items():
            for period, span in periods.items():
                part = function(chunk, slice(*span)).transpose(*RUN_DIMENSIONS, ...).to_numpy()
                if (name, period) not in found:
                    found[name, period] = np.empty(
                        shape + part.shape[3:], part.dtype if part.ndim > 3 else float
                    )
                found[name, period][scenarios, :, replicates] = part
    applicable = results["applicable"].to_numpy()[:, :, None]
    return {
        key: np.where(applicable, _in_worst_year(by_year), np.nan) for key, by_year in found.items()
    }


def _in_worst_year(values: Floats) -> Floats:
    if values.ndim == 3:
        return values
    worst = values.mean(axis=2, keepdims=True).argmax(axis=3, keepdims=True)
    return np.take_along_axis(values, worst, axis=3)[..., 0]


def own_metric_values(results: xr.Dataset, options: MetricOptions) -> xr.DataArray:
    """As `OWN_METRICS` stores them."""
    periods = list(periods_of(results, options))
    values: dict[tuple[str, str], Floats] = {}
    for name, given in options.own.items():
        try:
            values |= evaluate(results, options, {name: find_function("metric", given)})
        except Exception as error:
            raise_if_machine_fault(error)
            mend = (
                "it takes (results, years), and gives a value by scenario, procedure and replicate"
            )
            raise InputError(
                f"metrics.own.{name}: {type(error).__name__}: {error}; {mend}"
            ) from None
    shape = (len(options.own), len(periods), *(results.sizes[name] for name in RUN_DIMENSIONS))
    return xr.DataArray(
        np.reshape(list(values.values()), shape),
        {
            "own_metric": np.array(list(options.own), dtype=str),
            "period": np.array(periods, dtype=str),
        },
        ("own_metric", "period", *RUN_DIMENSIONS),
        attrs={"long_name": "value of a metric of the study's own", "units": "its own"},
    )
