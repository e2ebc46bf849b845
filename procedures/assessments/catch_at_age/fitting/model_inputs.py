"""The arrays that the kernels fit, under given weights, hyperparameters and priors."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from mse.core.arrays import Floats
from mse.data.observations import Biology, Observations
from procedures.assessments.catch_at_age.design.catchability_series import POWER, RATE, Series
from procedures.assessments.catch_at_age.design.parameter_layout import GearPattern, Structure
from procedures.assessments.catch_at_age.fitting.optional_terms import split_extras
from procedures.assessments.catch_at_age.kernels.records import Design, Extras, Samples, State
from procedures.assessments.catch_at_age.processes.priors import InitialNumbers
from procedures.assessments.catch_at_age.processes.recruitment import Recruitment
from procedures.assessments.catch_at_age.processes.weighting import Component
from procedures.imputation.predictive import JointPrior

SPAWNERS = ""
"""The gear whose total is SSB, for a stock-recruit curve inside the fit. It has no data."""


@dataclass(frozen=True, eq=False)
class Tuning:
    """What a fit holds fixed, and an outer search may change."""

    weights: Mapping[Component, float] = field(default_factory=dict)
    variance: float = 1.0
    """Multiplies the variance of every normal component."""
    hyperparameters: Mapping[tuple[str, str], float] = field(default_factory=dict)
    """By gear and name."""
    priors: Mapping[str, JointPrior] = field(default_factory=dict)
    """By gear, on a power and a trend that have no prior of their own."""


UNTUNED = Tuning()


@dataclass(frozen=True)
class Problem:
    data: Observations
    biology: Biology
    """As assumed, which may differ from the data's."""
    gears: dict[str, GearPattern]
    structure: Structure
    stated: Samples
    """As totals and age counts, with no weights."""
    lognormal: tuple[int, ...]
    """The gears whose ages are lognormal."""
    recruitment: Recruitment
    tuning: Tuning = UNTUNED
    initial_numbers: InitialNumbers | None = None

    def tuned(self, tuning: Tuning) -> Self:
        return replace(self, tuning=tuning)

    def centre_on(self, parameters: Floats, state: State | None) -> None:
        """Put the weak prior around `parameters`, and log abundance around that of `state`."""
        self.stated.centre[:] = parameters
        if state is not None:
            self.stated.log_reference[:] = state.log_abundance.mean(axis=1)

    @property
    def has_powers(self) -> bool:
        return self.structure.has_powers

    @cached_property
    def observed(self) -> Floats:
        """Numbers by gear, year and age, and NaN where not known."""
        stated = self.stated
        counted = (stated.counts * stated.total_weight).sum(axis=2)
        known = (stated.total_precision > 0) & (counted > 0)
        per_count = np.exp(stated.log_total) / np.where(known, counted, np.nan)
        return np.where(stated.sampled > 0, stated.counts * per_count[:, :, None], np.nan)

    @cached_property
    def arguments(self) -> tuple[Design, Samples, Extras | None]:
        """As the kernels take them."""
        if not (self.structure.has_extras or self.initial_numbers):
            return self.design, self.weighted, None
        return self.design, *split_extras(self, self.weighted, self._weights("ages"))

    @property
    def samples(self) -> Samples:
        """Without the data that the extras hold."""
        return self.arguments[1]

    @property
    def extras(self) -> Extras | None:
        return self.arguments[2]

    @cached_property
    def weighted(self) -> Samples:
        stated, tuning = self.stated, self.tuning
        if not (self.lognormal or tuning.weights or tuning.variance != 1):
            return stated
        total, ages = (self._weights(part)[:, None] for part in ("total", "ages"))
        precision = stated.total_precision / tuning.variance
        at_age = np.zeros(stated.counts.shape, dtype=bool)
        at_age[list(self.lognormal)] = self.observed[list(self.lognormal)] > 0
        by_age = at_age.any(axis=2)
        return stated._replace(
            total_precision=np.where(by_age, 0.0, precision * total),
            counts=stated.counts * np.where(by_age, 0.0, ages)[:, :, None],
            log_at_age=np.log(np.where(at_age, self.observed, 1.0)),
            at_age_precision=at_age * (precision * ages)[:, :, None],
        )

    @cached_property
    def series(self) -> tuple[Series | None, ...]:
        if self.tuning is UNTUNED:
            return self.structure.series
        tuned, known = [], self.tuning.hyperparameters
        weights = self._weights("catchability") / self.tuning.variance
        for name, own, weight in zip(self.gears, self.structure.series, weights, strict=True):
            values = {key: value for (gear, key), value in known.items() if gear == name}
            tuned.append(own.tuned(values, weight) if own and (values or weight != 1) else own)
        return tuple(tuned)

    @cached_property
    def design(self) -> Design:
        design = self.structure.design
        if self.tuning is not UNTUNED and not all(
            map(operator.is_, self.series, self.structure.series)
        ):
            design = self.structure.design_with(self.series)
        if not self.tuning.priors:
            return design
        precision, mean = design.precision.copy(), design.mean.copy()
        for name, series, columns in zip(
            self.gears, self.series, self.structure.series_columns, strict=True
        ):
            if series and (prior := self.tuning.priors.get(name)):
                own = [series.named_parameters[key] for key in (POWER, RATE)]
                precision[columns[own, None], columns[own]] += np.linalg.inv(prior.covariance)
                mean[columns] += series.along(own) @ prior.mean
        return design._replace(precision=precision, mean=mean)

    def _weights(self, part: str) -> Floats:
        return np.array([self.tuning.weights.get(Component(g, part), 1.0) for g in self.gears])
