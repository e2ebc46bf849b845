"""What other stocks say of the power and trend of one more: the imputed prior.

Each stock's own estimates, with errors that allow for correlation over years and between its
series, enter a Bayesian random-effects model. The spread between stocks is integrated over, because
a handful of stocks cannot pin it down, and a plug-in estimate would often be zero.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from mse.core.arrays import Floats
from mse.core.options import NonNegative, Number, Options
from procedures.imputation.least_squares import NO_CONTRAST
from procedures.imputation.panel import NotIdentifiableError, Panel, ar1_correlation, has_contrast

FEWEST_STOCKS = 3
# Scales of the half-normal priors on the sd between stocks, of power and of trend.
_SPREAD_SCALES = np.array([0.5, 0.02])
_NODES = np.array([(a, b) for a in np.linspace(0.05, 2.95, 30) for b in np.arange(0.1, 3, 0.2)])
_SPREADS = (_NODES * _SPREAD_SCALES) ** 2
_LOG_PRIOR = -(_NODES**2).sum(axis=1) / 2


class JointPrior(Options):
    """A bivariate normal. Each pair is a mean and an sd."""

    power: tuple[Annotated[Number, Field(ge=-5, le=5)], NonNegative]
    trend: tuple[Annotated[Number, Field(ge=-0.5, le=0.5)], NonNegative]
    """The yearly change in log catchability."""
    correlation: Annotated[Number, Field(gt=-1, lt=1)] = 0.0

    @classmethod
    def of(cls, mean: Floats, covariance: Floats) -> "JointPrior":
        sds = np.sqrt(covariance.diagonal())
        power, trend = zip(mean.tolist(), sds.tolist(), strict=True)
        correlation = float(covariance[0, 1] / sds.prod())
        return cls.model_construct(power=power, trend=trend, correlation=correlation)

    @property
    def mean(self) -> Floats:
        return np.array([self.power[0], self.trend[0]])

    @property
    def covariance(self) -> Floats:
        """A known value counts as a very narrow prior."""
        power, trend = max(self.power[1], 1e-4), max(self.trend[1], 1e-5)
        together = self.correlation * power * trend
        return np.array([[power**2, together], [together, trend**2]])

    def fixed(self) -> "JointPrior":
        return JointPrior.model_construct(power=(self.power[0], 0.0), trend=(self.trend[0], 0.0))


# Thorson (2009): a power of 0.71 (s.e. 0.07, sd between stocks 0.28), and a trend of 2.0% (0.6%).
GULF_OF_MEXICO = JointPrior(
    power=(0.71, float(np.hypot(0.07, 0.28))), trend=(float(np.log(1.02)), 0.006 / 1.02)
)


def predictive_prior(panel: Panel) -> JointPrior:
    """A stock's estimates ~ normal(mean, its errors + the spread between stocks).

    The mean has a flat prior, and the spread is summed over a grid of nodes.
    """
    estimates, errors = _by_stock(panel)
    # By node and stock. Each symmetric 2 x 2 matrix is written out as [[a, b], [b, d]], which is
    # ten times as fast: first a stock's covariance, then its inverse, then their sum over stocks.
    a, d = errors[:, 0, 0] + _SPREADS[:, :1], errors[:, 1, 1] + _SPREADS[:, 1:]
    determinants = a * d - errors[:, 0, 1] ** 2
    a, b, d = d / determinants, -errors[:, 0, 1] / determinants, a / determinants
    power, trend = estimates.T
    pulls = a @ power + b @ trend, b @ power + d @ trend
    misfit = a @ power**2 + b @ (2 * power * trend) + d @ trend**2
    ones = np.ones(len(power))
    a, b, d = a @ ones, b @ ones, d @ ones
    information = a * d - b**2
    means = np.array([d * pulls[0] - b * pulls[1], a * pulls[1] - b * pulls[0]]) / information
    misfit += np.log(determinants) @ ones + np.log(information) - (means * pulls).sum(axis=0)
    log_weights = _LOG_PRIOR - misfit / 2
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    mean = means @ weights
    shifts = means - mean[:, None]
    within = np.array([[d, -b], [-b, a]]) @ (weights / information) + np.diag(weights @ _SPREADS)
    return JointPrior.of(mean, within + (shifts * weights) @ shifts.T)


def _by_stock(panel: Panel) -> tuple[Floats, Floats]:
    """Least-squares estimates and their sandwich covariances, for the stocks with contrast."""
    usable = has_contrast(panel.products, panel.counts)
    if usable.sum() < FEWEST_STOCKS:
        found = f"{usable.sum()} of {len(usable)} stocks can be used, and a prior needs"
        raise NotIdentifiableError(f"{found} {FEWEST_STOCKS}. In the others, {NO_CONTRAST}")
    inverses = np.zeros((len(usable), 2, 2))
    inverses[usable] = np.linalg.inv(panel.products[usable, :2, :2])
    estimates = (inverses @ panel.products[:, :2, 2:])[..., 0]

    residuals = panel.residuals(estimates) * usable[panel.stock_of, None]
    squares = max(float((residuals**2).sum()), 1e-300)
    variance = squares / (panel.counts[usable] - 2).sum()
    autocorrelation = float((residuals[:, 1:] * residuals[:, :-1]).sum()) / squares
    together = usable[:, None] * panel.membership @ panel.known
    pairs = float((together * (together - 1)).sum())
    shared = (((panel.membership @ residuals) ** 2).sum() - squares) / max(pairs, 1)
    shared = min(max(shared, 0.0), variance)

    correlation = ar1_correlation(autocorrelation, residuals.shape[1])
    regressors = panel.columns[..., :2]
    summed = (panel.membership @ regressors.reshape(len(regressors), -1)).reshape(
        len(usable), -1, 2
    )
    of_series, of_stock = (x.swapaxes(1, 2) @ (correlation @ x) for x in (regressors, summed))
    filling = (panel.membership @ of_series.reshape(-1, 4)).reshape(-1, 2, 2) * (variance - shared)
    errors = inverses @ (filling + shared * of_stock) @ inverses
    return estimates[usable], errors[usable]
