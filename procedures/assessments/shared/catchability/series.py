"""One gear's catchability model as matrices, over the years in which it has data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from mse.core.arrays import Flags, Floats, Integers
from mse.core.plugins.slots import model_name
from procedures.assessments.shared.catchability.estimable import Hyperparameter
from procedures.assessments.shared.catchability.estimators import (
    CatchabilityEstimator,
    DensityDependence,
    Prior,
    Trend,
    density_dependence,
)

POWER, RATE = "density_dependence.power", "trend.rate"
_HALF_LOG_TWO_PI = math.log(2 * math.pi) / 2
# Beyond these a power says nothing: its 95% interval would hold both 0 and 1 wherever it lay
# between them, or abundance has changed by less than the error of its estimates.
_WIDEST_POWER_ERROR = 0.5
_LEAST_CONTRAST = 0.05


@dataclass(frozen=True)
class CatchabilitySeries:
    """Log catchability as observed, apart from density dependence, is `basis` x parameters.

    The parameters are: the value in each year, if there is a process or an error in effort; the
    intercept and the other linear effects; and the power, if there is one.
    """

    parts: tuple[CatchabilityEstimator, ...]
    """With every hyperparameter a number."""
    years: Integers
    error_sd: float
    weight: float
    """Divides the covariance."""
    linear: Floats
    priors: tuple[Prior | None, ...]
    """Of each parameter after the yearly values."""

    @classmethod
    def build(
        cls,
        parts: tuple[CatchabilityEstimator, ...],
        years: Integers,
        error_sd: float,
        level: Prior | None = None,
    ) -> Self:
        columns = [part.columns(years) for part in parts]
        priors: list[Prior | None] = [level]
        for part, effects in zip(parts, columns, strict=True):
            priors += [part.prior()] * effects.shape[1]
        if dependence := density_dependence(parts):
            priors.append(dependence.prior())
        starts = {name: hyper.start for name, hyper in hyperparameters(parts).items()}
        linear = np.hstack([np.ones((len(years), 1)), *columns])
        return cls(_at(parts, starts), years, error_sd, 1.0, linear, tuple(priors))

    def tuned(self, values: Mapping[str, float], weight: float) -> Self:
        parts = _at(self.parts, values)
        return type(self)(parts, self.years, self.error_sd, weight, self.linear, self.priors)

    @cached_property
    def covariance(self) -> Floats:
        return self._process(self.years) + self.error_sd**2 / self.weight * np.eye(len(self.years))

    @cached_property
    def yearly(self) -> int:
        """How many yearly values there are among the parameters."""
        return len(self.years) if self.covariance.any() else 0

    @property
    def size(self) -> int:
        return self.yearly + len(self.priors)

    @cached_property
    def _effects(self) -> Floats:
        """The linear model, by year and parameter."""
        effects = np.zeros((len(self.years), self.size))
        effects[:, self.yearly : self.yearly + self.linear.shape[1]] = self.linear
        return effects

    @cached_property
    def basis(self) -> Floats:
        return np.eye(self.yearly, self.size) if self.yearly else self._effects

    @cached_property
    def _root(self) -> Floats:
        return np.asarray(np.linalg.cholesky(self.covariance))

    @cached_property
    def whitener(self) -> Floats:
        """Turns the parameters into independent standard deviations of the process."""
        if not self.yearly:
            return np.zeros((0, self.size))
        return np.asarray(np.linalg.solve(self._root, self.basis - self._effects))

    @cached_property
    def precision(self) -> Floats:
        of_priors = [0.0] * self.yearly + [prior.sd**-2 if prior else 0.0 for prior in self.priors]
        return np.asarray(self.whitener.T @ self.whitener + np.diag(of_priors))

    @cached_property
    def mean(self) -> Floats:
        """The effects are at the means of their priors, and any yearly values follow them."""
        means = np.array([prior.mean if prior else 0.0 for prior in self.priors])
        return np.append(self._effects[: self.yearly, self.yearly :] @ means, means)

    @cached_property
    def log_normaliser(self) -> float:
        """What the penalty lacks of being minus the log of a density."""
        sds = [prior.sd for prior in self.priors if prior]
        sds += np.diag(self._root).tolist() if self.yearly else []
        return float(np.log(sds).sum()) + len(sds) * _HALF_LOG_TWO_PI

    @cached_property
    def _surprise(self) -> Floats:
        """inverse(covariance) x the deviations, by year and parameter."""
        if not self.yearly:
            return np.zeros_like(self.basis)
        return np.asarray(np.linalg.solve(self._root.T, self.whitener))

    @cached_property
    def smoother(self) -> Floats:
        """As `basis`, with the expected error in effort taken out."""
        return self.basis - self.error_sd**2 / self.weight * self._surprise

    @cached_property
    def smoothing_variance(self) -> Floats:
        if not self.yearly:
            return np.zeros(len(self.years))
        return self.error_sd**2 / self.weight * np.diag(self.smoother)

    def forecaster(self, year: int) -> Floats:
        """The row of `smoother` for a year after the data."""
        effects = np.concatenate([[1.0], *(p.columns_in(year, self.years) for p in self.parts)])
        row = self._process(np.append(self.years, year))[-1, :-1] @ self._surprise
        row[self.yearly : self.yearly + len(effects)] += effects
        return np.asarray(row)

    def deviations(self, part: CatchabilityEstimator, year: int) -> Floats:
        """One part's expected process, by parameter: in each of `years`, and then in `year`."""
        covariance = part.covariance(np.append(self.years, year))[:, :-1] / self.weight
        return np.asarray(covariance @ self._surprise)

    @cached_property
    def named_parameters(self) -> dict[str, int]:
        """The positions of the parameters that a reader asks about."""
        names, position = {}, self.yearly + 1
        for part in self.parts:
            if isinstance(part, Trend):
                names[RATE] = position
            if isinstance(part, DensityDependence):
                names[POWER] = self.size - 1
            position += part.columns(self.years).shape[1]
        return names

    def _process(self, years: Integers) -> Floats:
        return np.asarray(sum(part.covariance(years) for part in self.parts) / self.weight)


def is_unidentified_power(log_abundance: Floats, error: Floats) -> Flags:
    """`log_abundance` is by the gear's years last, and `error` the power's standard error."""
    return np.asarray(
        (log_abundance.std(axis=-1) < _LEAST_CONTRAST) | (error > _WIDEST_POWER_ERROR)
    )


def unidentified_power_note(gear: str) -> str:
    return (
        f"The power of density dependence of '{gear}' is not identifiable, because abundance has "
        "too little contrast; give it a prior, or leave it out."
    )


def hyperparameters(parts: tuple[CatchabilityEstimator, ...]) -> dict[str, Hyperparameter]:
    """Named as in `random_walk.sd`."""
    return {
        f"{model_name(type(part))}.{key}": hyper
        for part in parts
        for key, hyper in part.hyperparameters().items()
    }


def _at(
    parts: tuple[CatchabilityEstimator, ...], values: Mapping[str, float]
) -> tuple[CatchabilityEstimator, ...]:
    updates: dict[str, dict[str, float]] = {}
    for name, value in values.items():
        model, _, key = name.rpartition(".")
        updates.setdefault(model, {})[key] = float(value)
    return tuple(part.model_copy(update=updates.get(model_name(type(part)))) for part in parts)
