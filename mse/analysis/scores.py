"""Every metric in every replicate. All tables of performance are summaries of this."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np
import xarray as xr

from mse.analysis.chunks import JUDGING_VARIABLES, as_judged, in_chunks, in_whole_runs
from mse.analysis.monte_carlo import Summary, summarise
from mse.analysis.quantiles import Estimated, estimate_quantile
from mse.contracts.variables import PARTS, RUN_DIMENSIONS
from mse.core.arrays import Flags, Floats
from mse.core.errors import InputError
from mse.core.machine.faults import raise_if_machine_fault
from mse.core.plugins.slots import find_function
from mse.study.metric_options import WHOLE_PROJECTION, MetricOptions
from mse.study.metrics import LOSS, RESTING_ON, SERIES_VARIABLES, Function, Metric, lacks
from mse.study.objectives import OfMetric

Periods = dict[str, tuple[int, int]]
ByMetric = dict[tuple[str, str], Floats]
OWN_METRICS = "own_metric_value"
MOST_UNDEFINED = 0.05
"""With a greater share of replicates lacking a reference point, the rest are no fair sample."""


@dataclass(frozen=True)
class Scores:
    results: xr.Dataset
    options: MetricOptions
    values: dict[tuple[str, str], Floats]
    """By metric and period, then scenario, procedure and replicate. NaN where not defined.
    A quantile has pseudo-values, whose mean is the quantile and has its standard error."""
    undefined: dict[tuple[str, str], Floats] = field(default_factory=dict)
    """By key of `RESTING_ON` and period: the share of each run's replicates that lack it."""
    quantiles: dict[tuple[str, str], Summary] = field(default_factory=dict)
    """By metric and period, then scenario and procedure."""

    @classmethod
    def of(cls, results: xr.Dataset, options: MetricOptions) -> Self:
        """The user's own metrics are read from the results, so opening a file runs no code."""
        functions = {name: metric.by_replicate for name, metric in options.built_in.items()}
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
        # A loss may sum quantiles, or have quantiles taken of it, but not both.
        sums_quantiles = bool(options.loss.keys() & options.all_quantiles.keys())
        if not sums_quantiles:
            values |= _losses(values, options, periods)
        quantiles = _quantiles(results, options, values)
        values |= {key: found.pseudo_values for key, found in quantiles.items()}
        if sums_quantiles:
            values |= _losses(values, options, periods)
        summaries = {key: found.summary for key, found in quantiles.items()}
        return cls(results, options, values, undefined, summaries)

    def of_procedures(self, positions: list[int]) -> Self:
        return replace(
            self,
            results=self.results.isel(procedure=positions),
            values={key: values[:, positions] for key, values in self.values.items()},
            undefined={key: shares[:, positions] for key, shares in self.undefined.items()},
            quantiles={
                key: Summary(*(part[:, positions] for part in summary))
                for key, summary in self.quantiles.items()
            },
        )

    @property
    def periods(self) -> Periods:
        return periods_of(self.results, self.options)

    def __getitem__(self, wanted: OfMetric) -> Floats:
        return self.values[wanted.metric, wanted.period]

    def summary(self, name: str, period: str) -> Summary:
        """By scenario and procedure."""
        if (name, period) in self.quantiles:
            return self.quantiles[name, period]
        summary = summarise(self.values[name, period], self.describe(name).is_share)
        return summary.without_error(self.lacks_error(name, period))

    def lacks_error(self, name: str, period: str) -> Flags:
        """By scenario and procedure: whether it rests on a quantile that has too few replicates
        for an interval. The spread of its pseudo-values then understates its error."""
        lacking = np.zeros(self.results["applicable"].shape, bool)
        for quantile in self._quantiles_within(name, period):
            lacking |= np.isnan(quantile.standard_error) & ~np.isnan(quantile.value)
        return lacking

    def _quantiles_within(self, name: str, period: str) -> list[Summary]:
        terms = self.options.loss if name == LOSS else [name]
        return [self.quantiles[term, period] for term in terms if (term, period) in self.quantiles]

    @cached_property
    def mostly_falls_back(self) -> Flags:
        """By scenario and procedure. Such results are those of `on_failure`, not of the rule."""
        if not self.periods:
            return np.zeros(self.results["applicable"].shape, bool)
        return np.asarray(summarise(self.values["fallbacks", WHOLE_PROJECTION]).value > 0.5)

    def is_undefined_in(self, scenarios: Flags, name: str, period: str) -> Flags:
        """By procedure: whether in any of these scenarios a metric lacks its reference point, or
        is a quantile without a value."""
        lacking = np.zeros(self.results["applicable"].shape, bool)
        for variable in (variable for variable, names in RESTING_ON.items() if name in names):
            lacking |= self.undefined[variable, period] > MOST_UNDEFINED
        for quantile in self._quantiles_within(name, period):
            lacking |= np.isnan(quantile.value) & self.results["applicable"].to_numpy()
        return np.asarray(lacking[scenarios].any(axis=0))

    def describe(self, name: str) -> Metric:
        return self.options.describe(name)

    @cached_property
    def _levels(self) -> list[dict[str, str]]:
        factors = self.results["factor"].to_numpy().tolist()
        return [dict(zip(factors, row, strict=True)) for row in self.results["level"].to_numpy()]

    @cached_property
    def _weights(self) -> Floats:
        return np.array([self.options.weight_of(levels) for levels in self._levels])

    @cached_property
    def sets(self) -> dict[str, Flags]:
        """The reference scenarios, and any robustness ones."""
        apart = np.array([self.options.is_robustness(levels) for levels in self._levels])
        return {"reference": ~apart} | ({"robustness": apart} if apart.any() else {})

    def pooled(self, values: Floats, scenarios: Flags) -> Floats:
        """The weighted mean over scenarios in each replicate, because they share their luck."""
        weights = self._weights * scenarios
        known = np.isfinite(values) * weights.reshape(-1, *[1] * (values.ndim - 1))
        total = known.sum(axis=0)
        return np.asarray(np.nansum(known * values, axis=0) / np.where(total > 0, total, np.nan))

    def weighted_mean(self, name: str, period: str, scenarios: Flags) -> Summary:
        """By procedure. For a quantile it is the mean of the scenarios' quantiles."""
        if (name, period) in self.quantiles and (self._weights * scenarios > 0).sum() == 1:
            only = (self._weights * scenarios).argmax()
            return Summary(*(part[only] for part in self.quantiles[name, period]))
        pooled = self.pooled(self.values[name, period], scenarios)
        lacks_error = np.asarray(self.lacks_error(name, period)[scenarios].any(axis=0))
        return summarise(pooled, self.describe(name).is_share).without_error(lacks_error)


def periods_of(results: xr.Dataset, options: MetricOptions) -> Periods:
    first, last = int(results.attrs["first_projection_year"]), int(results["year"][-1])
    return {WHOLE_PROJECTION: (first, last), **options.periods} if last >= first else {}


def evaluate(
    results: xr.Dataset,
    options: MetricOptions,
    functions: Mapping[str, Function],
    by_part: bool = False,
) -> dict[tuple[str, str], Floats]:
    periods, found = periods_of(results, options), {}
    shape = tuple(results.sizes[name] for name in RUN_DIMENSIONS)
    for scenarios, replicates, chunk in in_chunks(results, by_part) if periods else ():
        chunk = as_judged(chunk, options)
        for name, function in functions.items():
            for period, span in periods.items():
                scored = function(chunk, slice(*span))
                # A last axis would be taken for the years.
                for left in (left for left in PARTS if left in scored.dims):
                    raise ValueError(f"its value is still by {left}, so select one or sum them")
                part = scored.transpose(*RUN_DIMENSIONS, ...).to_numpy()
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


def _losses(values: ByMetric, options: MetricOptions, periods: Periods) -> ByMetric:
    return {
        (LOSS, period): np.sum(
            [weight * values[name, period] for name, weight in options.loss.items()], axis=0
        )
        for period in periods
        if options.loss
    }


def _quantiles(
    results: xr.Dataset, options: MetricOptions, values: ByMetric
) -> dict[tuple[str, str], Estimated]:
    """A few runs at a time, so that only their yearly values are ever in memory."""
    periods, wanted = periods_of(results, options), options.all_quantiles
    shape = tuple(results.sizes[name] for name in RUN_DIMENSIONS)
    found = {
        key: Estimated(Summary(*np.empty((4, *shape[:2]))), np.empty(shape))
        for key in product(wanted, periods)
    }
    pooled = {quantile.metric for quantile in wanted.values() if quantile.pools_years}
    needed = results[list(dict.fromkeys([*SERIES_VARIABLES, *JUDGING_VARIABLES]))]
    years = results["year"].to_numpy()
    for runs in in_whole_runs(results) if found else ():
        by_year = _yearly_values(needed.isel(scenario=runs[0], procedure=runs[1]), options, pooled)
        for (name, period), whole in found.items():
            quantile, (first, last) = wanted[name], periods[period]
            sample = values[quantile.metric, period][runs][..., None]
            if quantile.pools_years:
                in_period = by_year[quantile.metric][..., (years >= first) & (years <= last)]
                # The replicates that the metric's mean leaves out are left out here too.
                sample = np.where(np.isnan(sample), np.nan, in_period)
            part = estimate_quantile(sample, quantile.quantile)
            whole.pseudo_values[runs] = part.pseudo_values
            for column, numbers in zip(whole.summary, part.summary, strict=True):
                column[runs] = numbers
    return found


def _yearly_values(runs: xr.Dataset, options: MetricOptions, names: set[str]) -> dict[str, Floats]:
    """By metric, then scenario, procedure, replicate and year."""
    dimensions = (*RUN_DIMENSIONS, "year")
    found = {name: np.empty([runs.sizes[axis] for axis in dimensions]) for name in names}
    for scenarios, replicates, chunk in in_chunks(runs) if names else ():
        chunk = as_judged(chunk, options)
        for name, whole in found.items():
            series = options.describe(name).by_year
            assert series is not None
            whole[scenarios, :, replicates] = series(chunk).transpose(*dimensions).to_numpy()
    return found


def own_metric_values(results: xr.Dataset, options: MetricOptions) -> xr.DataArray:
    """As `OWN_METRICS` stores them."""
    periods = list(periods_of(results, options))
    values: dict[tuple[str, str], Floats] = {}
    for name, given in options.own.items():
        try:
            values |= evaluate(
                results, options, {name: find_function("metric", given)}, by_part=True
            )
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
