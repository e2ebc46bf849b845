"""The assessment that studies name `imputed_prior`, which Thorson (2009) proposes."""

from dataclasses import replace
from functools import lru_cache
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import Field, PlainValidator

from mse.contracts.batch import BatchAssessment, BatchContext, EstimateBatch
from mse.contracts.estimate import Estimate, Estimated, FitStatus
from mse.contracts.procedure import Context
from mse.core.arrays import Floats, Integers
from mse.core.errors import OptionError, suggest
from mse.core.on_demand import Deferred
from mse.core.plugins.slots import model_name
from mse.data.batch import ObservationBatch
from mse.data.catch_rates import CatchRates
from mse.data.observations import Layout, Observations
from procedures.assessments.catch_at_age.fitting.model_inputs import EffectPrior
from procedures.assessments.catch_at_age.options import CatchAtAgeOptions
from procedures.assessments.shared.allowed_fishing import (
    all_with_allowed_fishing,
    with_allowed_fishing,
)
from procedures.assessments.shared.catchability.estimators import (
    Constant,
    DensityDependence,
    Estimators,
    Trend,
    frees_every_year,
)
from procedures.imputation.panel import NotIdentifiableError
from procedures.imputation.predictive import (
    FEWEST_STOCKS,
    GULF_OF_MEXICO,
    JointPrior,
    JointPriors,
    predictive_priors,
)

Moments = TypeVar("Moments", Estimated, Floats)
_SOURCES = ("companions", "gulf_of_mexico")


def _check_source(given: Any) -> str | JointPrior:
    if not isinstance(given, str):
        return JointPrior.model_validate(given)
    if given not in _SOURCES:
        table = "{ power = [mean, sd], trend = [mean, sd] }"
        raise ValueError(f"unknown prior '{given}'; {suggest(given, _SOURCES)}, or {table}")
    return given


class ImputedPrior(CatchAtAgeOptions, BatchAssessment):
    """Catch at age, with a trend and a power under a joint prior, beneath any `catchability`."""

    prior: Annotated[Any, PlainValidator(_check_source)] = "companions"
    """One of the named sources, or a `JointPrior`."""
    gears: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """By default the fishery's effort and CPUE series, or if it has none, every index."""
    fixed: bool = False
    """Take the prior's means as known."""
    abundance: Literal["available", "numbers", "biomass"] = "available"
    correct_abundance_error: bool = True

    @property
    def is_batched(self) -> bool:
        return self.needs_one_search and super().is_batched

    def check(self, layout: Layout) -> None:
        if self.prior == "companions" and layout.companions < FEWEST_STOCKS:
            raise OptionError(
                "prior",
                f"needs {FEWEST_STOCKS} companion stocks and has {layout.companions}; add them to "
                '[complex], or give "gulf_of_mexico" or the prior that `mse impute` writes',
            )
        tracking = [name for name, gear in layout.gears.items() if gear.tracks_abundance]
        for name in self._gears(layout):
            if name not in tracking:
                mend = suggest(name, tracking)
                raise OptionError("gears", f"'{name}' has no effort or index; {mend}")
            for part in self.catchability_of(name):
                if isinstance(part, Trend | DensityDependence) or frees_every_year(part):
                    message = f"'{model_name(type(part))}' is confounded with the prior; remove it"
                    raise OptionError(("catchability", name), message)
        CatchAtAgeOptions.check(self._model(self._gears(layout)), layout)

    def assess(self, data: Observations, context: Context) -> Estimate:
        from procedures.assessments.catch_at_age.fitting.solve import solve
        from procedures.assessments.catch_at_age.outputs.estimate import summarise

        try:
            priors = self._priors(data.companions and data.companions.picked(None), 1)
        except NotIdentifiableError as error:
            return _unidentified(data.years, error)
        data, gears = with_allowed_fishing(data, context), self._gears(data.layout())
        used = priors.fixed() if self.fixed else priors
        effects = dict.fromkeys(gears, EffectPrior(used.mean[0], used.covariance[0]))
        earlier = context.previous and context.previous.details
        with np.errstate(all="ignore"):
            estimate = summarise(solve(self._model(gears), data, earlier, effects))
        return _with_prior(estimate, priors.member(0), gears)

    def assess_batch(self, data: ObservationBatch, context: BatchContext) -> EstimateBatch:
        from procedures.assessments.catch_at_age.fitting.solve import solve_batch
        from procedures.assessments.catch_at_age.outputs.estimate import summarise_batch

        try:
            priors = self._priors(data.companions, data.size)
        except NotIdentifiableError as error:
            if data.size > 1:
                raise  # so that the loop finds the replicates that have no prior
            return EstimateBatch.of_one(_unidentified(data.years, error))
        data, gears = all_with_allowed_fishing(data, context), self._gears(data.layout())
        used = priors.fixed() if self.fixed else priors
        effects = dict.fromkeys(gears, EffectPrior(used.mean, used.covariance))
        with np.errstate(all="ignore"):
            fit = solve_batch(self._model(gears), data, context.previous_details, effects)
            return _all_with_priors(summarise_batch(fit), priors, gears)

    def _priors(self, companions: CatchRates | None, count: int) -> JointPriors:
        if isinstance(self.prior, JointPrior):
            return self.prior.repeated(count)
        if self.prior == "gulf_of_mexico":
            return GULF_OF_MEXICO.repeated(count)
        if companions is None:
            raise NotIdentifiableError("the data have no companion stocks")
        return predictive_priors(companions, self.correct_abundance_error)

    def _gears(self, layout: Layout) -> tuple[str, ...]:
        tracking = {name: gear for name, gear in layout.gears.items() if gear.tracks_abundance}
        of_fishery = tuple(name for name, gear in tracking.items() if gear.is_fleet or gear.fleet)
        return self.gears or of_fishery or tuple(tracking)

    def _model(self, gears: tuple[str, ...]) -> CatchAtAgeOptions:
        joined = {gear: _with_effects(self.catchability_of(gear), self.abundance) for gear in gears}
        return self.model_copy(update={"catchability": self.catchability | joined})


def _unidentified(years: Integers, error: NotIdentifiableError) -> Estimate:
    unknown = np.full(len(years), np.nan)
    return Estimate(years=years, ssb=unknown, status=FitStatus.UNIDENTIFIED, notes=(str(error),))


def _with_prior(estimate: Estimate, prior: JointPrior, gears: tuple[str, ...]) -> Estimate:
    of_prior = _named(gears, Estimated(*prior.power), Estimated(*prior.trend))
    note = f"The prior applies to {', '.join(gears)}; `gears` changes that."
    both = Deferred(lambda: {**estimate.parameters, **of_prior})
    return replace(estimate, parameters=both, notes=(*estimate.notes, note))


def _all_with_priors(
    estimates: EstimateBatch, priors: JointPriors, gears: tuple[str, ...]
) -> EstimateBatch:
    describe = estimates.describe
    assert describe is not None

    def parameters() -> dict[str, Floats]:
        moments = np.stack([priors.mean, priors.sd], axis=-1)
        moments[estimates.status != FitStatus.CONVERGED] = np.nan
        return {**estimates.parameters, **_named(gears, moments[:, 0], moments[:, 1])}

    return replace(
        estimates,
        parameters=Deferred(parameters),
        describe=lambda position: _with_prior(describe(position), priors.member(position), gears),
    )


def _named(gears: tuple[str, ...], power: Moments, trend: Moments) -> dict[str, Moments]:
    named = {}
    for gear in gears:
        named[f"prior.catchability.{gear}.density_dependence.power"] = power
        named[f"prior.catchability.{gear}.trend.rate"] = trend
    return named


@lru_cache
def _with_effects(parts: Estimators, abundance: Any) -> Estimators:
    kept = (part for part in parts if not isinstance(part, Constant))
    return (*kept, Trend(), DensityDependence(abundance=abundance))
