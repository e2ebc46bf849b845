"""The tables that the kernels fit, under given weights, hyperparameters and priors."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self, TypeVar

import numpy as np

from mse.core.arrays import Floats
from mse.core.batches import as_batch, picked_arrays, with_batch_axis
from mse.data.batch import ObservationBatch
from mse.data.observations import Biology, StockData
from procedures.assessments.catch_at_age.design.gear_pattern import GearPattern
from procedures.assessments.catch_at_age.design.parameter_layout import ParameterLayout
from procedures.assessments.catch_at_age.kernels.records import (
    KnownRates,
    Penalties,
    Residuals,
    Samples,
)
from procedures.assessments.catch_at_age.options import CatchAtAgeOptions
from procedures.assessments.catch_at_age.processes.weighting import Component
from procedures.assessments.shared.catchability.series import (
    POWER,
    RATE,
    CatchabilitySeries,
)

Tables = TypeVar("Tables", KnownRates, Samples)


class EffectPrior(NamedTuple):
    """A bivariate normal on a power and a trend. In a batch, each is by replicate first."""

    mean: Floats
    covariance: Floats


@dataclass(frozen=True, eq=False)
class Tuning:
    """What a fit holds fixed, and an outer search may change."""

    weights: Mapping[Component, float] = field(default_factory=dict)
    variance: float = 1.0
    """Multiplies the variance of every normal component."""
    hyperparameters: Mapping[tuple[str, str], float] = field(default_factory=dict)
    """By gear and name."""
    priors: Mapping[str, EffectPrior] = field(default_factory=dict)
    """By gear, on a power and a trend that have no prior of their own."""


@dataclass(frozen=True)
class ModelInputs:
    """If the data are a batch, the biology and every table here are by replicate first."""

    options: CatchAtAgeOptions
    data: StockData
    biology: Biology
    """As assumed, which may differ from the data's."""
    gears: dict[str, GearPattern]
    layout: ParameterLayout
    known: KnownRates
    level_offset: Floats
    """The part of `known.offset` that is the same at all ages."""
    stated: Samples
    """As totals and age counts, with no weights."""
    tuning: Tuning = field(default_factory=Tuning)
    centre: Floats | None = None
    """Of the weak prior. It is known once there are starting values."""

    @property
    def count(self) -> int:
        """Of replicates."""
        return (self.data.batch_shape or (1,))[0]

    def tuned(self, tuning: Tuning) -> Self:
        return replace(self, tuning=tuning)

    def member(self, position: int) -> Self:
        assert isinstance(self.data, ObservationBatch)
        priors = {
            gear: EffectPrior(prior.mean[position], prior.covariance[position])
            for gear, prior in self.tuning.priors.items()
        }
        return replace(
            self,
            data=self.data.member(position),
            biology=picked_arrays(self.biology, position),
            known=KnownRates(*(table[position] for table in self.known)),
            level_offset=self.level_offset[position],
            stated=Samples(*(table[position] for table in self.stated)),
            tuning=replace(self.tuning, priors=priors),
            centre=None if self.centre is None else self.centre[position],
        )

    def as_batch(self, tables: Tables) -> Tables:
        """As kernels take them: one replicate counts as a batch of one."""
        return as_batch(tables, self.data.batch_shape)

    @cached_property
    def observed(self) -> Floats:
        """Numbers by gear, year and age, and NaN where not known."""
        stated = self.stated
        counted = (stated.counts * stated.total_weight).sum(axis=-1)
        is_known = (stated.total_precision > 0) & (counted > 0)
        per_count = np.exp(stated.log_total) / np.where(is_known, counted, np.nan)
        return np.where(stated.sampled > 0, stated.counts * per_count[..., None], np.nan)

    @cached_property
    def weighted(self) -> Samples:
        stated, tuning = self.stated, self.tuning
        is_lognormal = [self.options.likelihood.get(name) == "lognormal" for name in self.gears]
        if not (any(is_lognormal) or tuning.weights or tuning.variance != 1):
            return stated
        total, ages = (self.weights_of(part)[:, None] for part in ("total", "ages"))
        precision = stated.total_precision / tuning.variance
        at_age = np.reshape(is_lognormal, (-1, 1, 1)) & (self.observed > 0)
        by_age = at_age.any(axis=-1)
        return stated._replace(
            total_precision=np.where(by_age, 0.0, precision * total),
            counts=stated.counts * np.where(by_age, 0.0, ages)[..., None],
            log_at_age=np.log(np.where(at_age, self.observed, 1.0)),
            at_age_precision=at_age * (precision * ages)[..., None],
        )

    @cached_property
    def series(self) -> tuple[CatchabilitySeries | None, ...]:
        """The layout's own, unless the tuning changes them."""
        known, untuned = self.tuning.hyperparameters, self.layout.series
        if not (known or self.tuning.weights or self.tuning.variance != 1):
            return untuned
        tuned, weights = [], self.weights_of("catchability") / self.tuning.variance
        for name, series, weight in zip(self.gears, untuned, weights, strict=True):
            values = {key: value for (gear, key), value in known.items() if gear == name}
            is_changed = values or weight != 1
            tuned.append(series.tuned(values, weight) if series and is_changed else series)
        return tuple(tuned)

    @cached_property
    def penalties(self) -> Penalties:
        """As kernels take them."""
        layout, precision, mean = self.layout, self.layout.precision, self.layout.mean
        if self.series is not layout.series:
            precision, mean = layout.penalty_with(self.series)
        return Penalties(
            precision=precision,
            mean=mean,
            log_recruit_weight=float(self.options.recruitment.log_penalty or 0),
            centre=with_batch_axis(self.centre, 1),
            f_steps=layout.f_steps.residuals(with_batch_axis(self.level_offset, 2)),
            imputed_prior=self._imputed_prior(),
        )

    def weights_of(self, part: str) -> Floats:
        return np.array([self.tuning.weights.get(Component(g, part), 1.0) for g in self.gears])

    def _imputed_prior(self) -> Residuals:
        """With the covariance L L', the residuals are inverse(L) x (power and trend - mean)."""
        columns, values = np.zeros((0, 2), np.int64), np.zeros((self.count, 0, 2))
        offset = np.zeros((self.count, 0))
        for gear, name in enumerate(self.gears):
            if (prior := self.tuning.priors.get(name)) and (series := self.series[gear]):
                effects = [series.named_parameters[key] for key in (POWER, RATE)]
                whitener = np.linalg.inv(np.linalg.cholesky(with_batch_axis(prior.covariance, 2)))
                whitened_mean = (whitener * prior.mean[..., None, :]).sum(axis=-1)
                columns = np.vstack([columns, [self.layout.series_columns[gear][effects]] * 2])
                values, offset = np.hstack([values, whitener]), np.hstack([offset, -whitened_mean])
        return Residuals(columns, np.ascontiguousarray(values), np.ascontiguousarray(offset))
