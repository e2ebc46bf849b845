"""The assessment that studies name `imputed_prior`, which Thorson (2009) proposes."""

from dataclasses import replace
from functools import lru_cache
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainValidator

from mse.contracts.estimate import Estimate, Estimated, FitStatus
from mse.contracts.procedure import Context
from mse.core.errors import OptionError, suggest
from mse.core.plugins.slots import model_name
from mse.data.observations import Layout, Observations
from procedures.assessments.catch_at_age.options import CatchAtAgeOptions
from procedures.assessments.catch_at_age.processes.catchability import (
    Constant,
    DensityDependence,
    Estimators,
    Trend,
    frees_every_year,
)
from procedures.assessments.shared.allowed_fishing import with_allowed_fishing
from procedures.assessments.shared.on_demand import Deferred
from procedures.imputation.panel import NotIdentifiableError, Panel
from procedures.imputation.predictive import (
    FEWEST_STOCKS,
    GULF_OF_MEXICO,
    JointPrior,
    predictive_prior,
)

_SOURCES = ("companions", "gulf_of_mexico")


def _check_source(given: Any) -> str | JointPrior:
    if not isinstance(given, str):
        return JointPrior.model_validate(given)
    if given not in _SOURCES:
        table = "{ power = [mean, sd], trend = [mean, sd] }"
        raise ValueError(f"unknown prior '{given}'; {suggest(given, _SOURCES)}, or {table}")
    return given


class ImputedPrior(CatchAtAgeOptions):
    """Catch at age, with a trend and a power under a joint prior, beneath any `catchability`."""

    prior: Annotated[Any, PlainValidator(_check_source)] = "companions"
    """One of the named sources, or a `JointPrior`."""
    gears: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """By default the fishery's effort and CPUE series, or if it has none, every index."""
    fixed: bool = False
    """Take the prior's means as known."""
    abundance: Literal["available", "numbers", "biomass"] = "available"
    correct_abundance_error: bool = True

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
            prior = self._prior(data)
        except NotIdentifiableError as error:
            unknown = np.full(len(data.years), np.nan)
            status, notes = FitStatus.UNIDENTIFIED, (str(error),)
            return Estimate(years=data.years, ssb=unknown, status=status, notes=notes)
        data = with_allowed_fishing(data, context)
        gears = self.gears or self._gears(data.layout())
        model, priors = (
            self._model(gears),
            dict.fromkeys(gears, prior.fixed() if self.fixed else prior),
        )
        with np.errstate(all="ignore"):
            fit = solve(model, data, context.previous and context.previous.details, priors)
            estimate = summarise(fit, model)
        parameters = {}
        for gear in gears:
            parameters[f"prior.catchability.{gear}.density_dependence.power"] = Estimated(
                *prior.power
            )
            parameters[f"prior.catchability.{gear}.trend.rate"] = Estimated(*prior.trend)
        note = f"The prior applies to {', '.join(gears)}; `gears` changes that."
        both = Deferred(lambda: {**estimate.parameters, **parameters})
        return replace(estimate, parameters=both, notes=(*estimate.notes, note))

    def _prior(self, data: Observations) -> JointPrior:
        if isinstance(self.prior, JointPrior):
            return self.prior
        if self.prior == "gulf_of_mexico":
            return GULF_OF_MEXICO
        if data.companions is None:
            raise NotIdentifiableError("the data have no companion stocks")
        return predictive_prior(Panel.of(data.companions, self.correct_abundance_error))

    def _gears(self, layout: Layout) -> tuple[str, ...]:
        tracking = {name: gear for name, gear in layout.gears.items() if gear.tracks_abundance}
        of_fishery = tuple(name for name, gear in tracking.items() if gear.is_fleet or gear.fleet)
        return self.gears or of_fishery or tuple(tracking)

    def _model(self, gears: tuple[str, ...]) -> CatchAtAgeOptions:
        own = {gear: _with_effects(self.catchability_of(gear), self.abundance) for gear in gears}
        return self.model_copy(update={"catchability": self.catchability | own})


@lru_cache
def _with_effects(parts: Estimators, abundance: Any) -> Estimators:
    kept = (part for part in parts if not isinstance(part, Constant))
    return (*kept, Trend(), DensityDependence(abundance=abundance))
