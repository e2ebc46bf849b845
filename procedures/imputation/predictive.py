"""What other stocks say of the power and trend of one more: the imputed prior.

Each stock's own estimates, with errors that allow for correlation over years and between its
series, enter a Bayesian random-effects model. The spread between stocks is integrated over, because
a handful of stocks cannot pin it down, and a plug-in estimate would often be zero.
"""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from mse.core.arrays import Flags, Floats, Integers
from mse.core.options import NonNegative, Number, Options
from mse.data.catch_rates import CatchRates
from procedures.imputation.least_squares import NO_CONTRAST
from procedures.imputation.panel import (
    NotIdentifiableError,
    Panel,
    ar1_correlation,
    has_contrast,
    sum_of_table,
)

FEWEST_STOCKS = 3
# Scales of the half-normal priors on the sd between stocks, of power and of trend.
_SPREAD_SCALES = np.array([0.5, 0.02])
_NODES = np.array([(a, b) for a in np.linspace(0.05, 2.95, 30) for b in np.arange(0.1, 3, 0.2)])
_SPREADS = np.ascontiguousarray((_NODES * _SPREAD_SCALES).T ** 2)
_LOG_PRIOR = -(_NODES**2).sum(axis=1) / 2


class JointPrior(Options):
    """A bivariate normal. Each pair is a mean and an sd."""

    power: tuple[Annotated[Number, Field(ge=-5, le=5)], NonNegative]
    trend: tuple[Annotated[Number, Field(ge=-0.5, le=0.5)], NonNegative]
    """The yearly change in log catchability."""
    correlation: Annotated[Number, Field(gt=-1, lt=1)] = 0.0

    @classmethod
    def of(cls, mean: Floats, covariance: Floats) -> "JointPrior":
        return JointPriors.of(mean[None], covariance[None]).member(0)

    @property
    def mean(self) -> Floats:
        return np.array([self.power[0], self.trend[0]])

    @property
    def covariance(self) -> Floats:
        return np.asarray(self.repeated(1).covariance[0])

    def fixed(self) -> "JointPrior":
        return JointPrior.model_construct(power=(self.power[0], 0.0), trend=(self.trend[0], 0.0))

    def repeated(self, count: int) -> "JointPriors":
        mean, sd = np.array([self.power, self.trend], float).T
        return JointPriors(
            np.tile(mean, (count, 1)), np.tile(sd, (count, 1)), np.full(count, self.correlation)
        )


class JointPriors(NamedTuple):
    """One for each replicate of a batch. A mean or an sd is of the power, then of the trend."""

    mean: Floats
    sd: Floats
    correlation: Floats

    @classmethod
    def of(cls, means: Floats, covariances: Floats) -> "JointPriors":
        sd = np.sqrt(covariances.diagonal(axis1=1, axis2=2))
        return cls(means, sd, covariances[:, 0, 1] / sd.prod(axis=1))

    @property
    def covariance(self) -> Floats:
        """A known value counts as a very narrow prior."""
        power, trend = np.maximum(self.sd, (1e-4, 1e-5)).T
        together = self.correlation * power * trend
        return np.stack([power**2, together, together, trend**2], axis=1).reshape(-1, 2, 2)

    def fixed(self) -> "JointPriors":
        return JointPriors(self.mean, 0 * self.sd, 0 * self.correlation)

    def picked(self, members: Integers) -> "JointPriors":
        return JointPriors(*(table[members] for table in self))

    def member(self, position: int) -> JointPrior:
        power, trend = zip(self.mean[position].tolist(), self.sd[position].tolist(), strict=True)
        correlation = float(self.correlation[position])
        return JointPrior.model_construct(power=power, trend=trend, correlation=correlation)


# Thorson (2009): a power of 0.71 (s.e. 0.07, sd between stocks 0.28), and a trend of 2.0% (0.6%).
GULF_OF_MEXICO = JointPrior(
    power=(0.71, float(np.hypot(0.07, 0.28))), trend=(float(np.log(1.02)), 0.006 / 1.02)
)


def predictive_prior(panel: Panel) -> JointPrior:
    return JointPrior.of(*_predicted(panel))


def predictive_priors(companions: CatchRates, correct_abundance_error: bool) -> JointPriors:
    return JointPriors.of(*_predicted(Panel.of(companions, correct_abundance_error)))


def _predicted(panel: Panel) -> tuple[Floats, Floats]:
    """The mean and covariance of one more stock's power and trend.

    A stock's estimates ~ normal(mean, its errors + the spread between stocks). The mean has a flat
    prior, and the spread is summed over a grid of nodes.
    """
    usable, estimates, errors = _by_stock(panel)
    # By stock and node. Each symmetric 2 x 2 matrix is written out as [[a, b], [b, d]], which is
    # ten times as fast: first a stock's covariance, then its inverse, then their sum over stocks.
    a, d = errors[..., 0, 0, None] + _SPREADS[0], errors[..., 1, 1, None] + _SPREADS[1]
    determinants = a * d - errors[..., 0, 1, None] ** 2
    counted = usable[..., None] / determinants
    a, b, d = d * counted, -errors[..., 0, 1, None] * counted, a * counted

    def summed(factors: Floats, table: Floats) -> Floats:
        return np.asarray((factors[..., None, :] @ table)[..., 0, :])

    power, trend, ones = estimates[..., 0].copy(), estimates[..., 1].copy(), usable.astype(float)
    pulls = summed(power, a) + summed(trend, b), summed(power, b) + summed(trend, d)
    misfit = summed(power**2, a) + summed(2 * power * trend, b) + summed(trend**2, d)
    a, b, d = summed(ones, a), summed(ones, b), summed(ones, d)
    information = a * d - b**2
    powers = (d * pulls[0] - b * pulls[1]) / information
    trends = (a * pulls[1] - b * pulls[0]) / information
    misfit += summed(ones, np.log(determinants)) + np.log(information)
    misfit -= powers * pulls[0] + trends * pulls[1]
    log_weights = _LOG_PRIOR - misfit / 2
    weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True))
    weights /= weights.sum(axis=-1, keepdims=True)

    def averaged(by_node: Floats) -> Floats:
        return np.asarray((by_node * weights).sum(axis=-1, keepdims=True))

    mean_power, mean_trend = averaged(powers), averaged(trends)
    of_power = averaged(d / information + _SPREADS[0] + (powers - mean_power) ** 2)
    of_trend = averaged(a / information + _SPREADS[1] + (trends - mean_trend) ** 2)
    together = averaged(-b / information + (powers - mean_power) * (trends - mean_trend))
    mean = np.concatenate([mean_power, mean_trend], axis=-1)
    covariance = np.concatenate([of_power, together, together, of_trend], axis=-1)
    return mean, covariance.reshape(*mean.shape, 2)


def _by_stock(panel: Panel) -> tuple[Flags, Floats, Floats]:
    """Which stocks have contrast, their least-squares estimates, and the sandwich covariances of
    those. The other stocks have zeros."""
    usable, membership = has_contrast(panel.products, panel.counts), panel.membership
    if (fewest := usable.sum(axis=-1).min()) < FEWEST_STOCKS:
        found = f"{fewest} of {len(membership)} stocks can be used, and a prior needs"
        raise NotIdentifiableError(f"{found} {FEWEST_STOCKS}. In the others, {NO_CONTRAST}")
    inverses = np.zeros((*usable.shape, 2, 2))
    inverses[usable] = np.linalg.inv(panel.products[usable][:, :2, :2])
    estimates = (inverses @ panel.products[..., :2, 2:])[..., 0]

    residuals = panel.residuals(estimates) * usable.take(panel.stock_of, axis=-1)[..., None]
    squares = np.maximum(sum_of_table(residuals**2), 1e-300)
    variance = squares / ((panel.counts - 2) * usable).sum(axis=-1)
    autocorrelation = sum_of_table(residuals[..., 1:] * residuals[..., :-1]) / squares
    together = usable[..., None] * (membership @ panel.known)
    pairs = np.maximum(sum_of_table(together * (together - 1)), 1)
    shared = np.clip((sum_of_table((membership @ residuals) ** 2) - squares) / pairs, 0, variance)

    # By regressor, then series or stock, and year.
    regressors = np.stack([-panel.log_abundance, panel.time], axis=-3)
    correlation = ar1_correlation(autocorrelation, residuals.shape[-1])[..., None, :, :]
    of_series, of_stock = (
        np.moveaxis(rows @ correlation, -3, -2) @ np.moveaxis(rows, -3, -1)
        for rows in (regressors, membership @ regressors)
    )
    apart = (membership @ of_series.reshape(*of_series.shape[:-2], 4)).reshape(of_stock.shape)
    by_matrix = (..., None, None, None)
    filling = apart * (variance - shared)[by_matrix] + shared[by_matrix] * of_stock
    return usable, estimates, inverses @ filling @ inverses
