"""Are the CVs assumed for indices the right size? (Francis, Hurst & Renwick 2003)"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from mse.core.arrays import Floats
from mse.core.errors import InputError, suggest

ErrorModel = Literal["norm", "lnorm", "lognorm"]
FEWEST_RESIDUALS = 4
_LARGEST_CV = 10.0


class FittedIndex(NamedTuple):
    """By year. `fitted` is catchability x abundance, and `cv` may be one number."""

    observed: ArrayLike
    fitted: ArrayLike
    cv: ArrayLike
    errors: ErrorModel = "lognorm"


class SignTest(NamedTuple):
    positive: int
    negative: int
    p_value: float
    """Two-sided. The paper's are one-sided, and half of this."""


def standardised_residuals(
    observed: ArrayLike, fitted: ArrayLike, cv: ArrayLike, errors: ErrorModel = "lognorm"
) -> Floats:
    """The paper's table 1, with r = observed / fitted and s^2 = log(1 + cv^2).

    norm: (r - 1) / cv. lnorm: (log r + s^2 / 2) / s. lognorm: log r / cv.
    An index of 0 has no logarithm, and gives NaN.
    """
    if errors not in get_args(ErrorModel):
        raise InputError(f"errors: unknown '{errors}'; {suggest(errors, get_args(ErrorModel))}")
    fitted, cv = np.asarray(fitted, dtype=float), np.asarray(cv, dtype=float)
    if (fitted <= 0).any() or (cv <= 0).any():
        raise InputError("fitted values and CVs should be above 0; give NaN where there is none")
    ratio = np.asarray(observed, dtype=float) / fitted
    if errors == "norm":
        return np.asarray((ratio - 1) / cv)
    log_ratio = np.log(np.where(ratio > 0, ratio, np.nan))
    if errors == "lognorm":
        return np.asarray(log_ratio / cv)
    variance = np.log1p(cv**2)
    return np.asarray((log_ratio + variance / 2) / np.sqrt(variance))


def kappa(residuals: ArrayLike) -> float:
    """How far the median absolute residual is from that of a t with n - 2 degrees of freedom.

    Above 0 the residuals are too large, so the CVs are too small. Beyond 2 either way is
    significant at 5%. It is NaN with fewer than four residuals.
    """
    sizes = np.abs(np.asarray(residuals, dtype=float))
    sizes = sizes[np.isfinite(sizes)]
    if len(sizes) < FEWEST_RESIDUALS:
        return math.nan
    low, middle, high = median_quantiles(len(sizes))
    excess = float(np.median(sizes)) - middle
    return 2 * excess / (high - middle if excess > 0 else middle - low)


@cache
def median_quantiles(count: int) -> tuple[float, ...]:
    """The 2.5%, 50% and 97.5% points of the median of `count` absolute t values.

    The paper simulates them. Order statistics give them without that noise.
    """
    from scipy import optimize, stats

    half, t = count // 2, stats.t(count - 2)
    probabilities = np.array([0.025, 0.5, 0.975])
    if count % 2:
        return tuple(t.ppf((1 + stats.beta(half + 1, half + 1).ppf(probabilities)) / 2).tolist())
    lower = stats.beta(half, half + 1)
    nodes, weights = np.polynomial.legendre.leggauss(200)

    def shortfall(median: float, probability: float) -> float:
        """Over the lower middle value: the chance that the upper one is near enough to it."""
        reach = float(lower.cdf(2 * t.cdf(median) - 1))
        values = t.ppf((1 + lower.ppf(reach * (nodes + 1) / 2)) / 2)
        near = 1 - (t.sf(2 * median - values) / t.sf(values)) ** half
        return float(reach * weights @ near / 2 - probability)

    return tuple(float(optimize.brentq(shortfall, 0.01, 10, args=(p,))) for p in probabilities)


def sign_test(kappas: ArrayLike) -> SignTest:
    """If the CVs are right on average, half of the kappas are positive."""
    from scipy.stats import binomtest

    values = np.asarray(kappas, dtype=float)
    positive, negative = int((values > 0).sum()), int((values < 0).sum())
    if not positive + negative:
        return SignTest(0, 0, math.nan)
    return SignTest(positive, negative, float(binomtest(positive, positive + negative).pvalue))


def process_cv(indices: Sequence[FittedIndex]) -> float:
    """The CV which, added in squares to every index's own, puts the median kappa at 0.

    It is 0 if the CVs are large enough already. As in the paper, the fits are not redone.
    """
    return _balancing_cv(indices, np.hypot)


def default_cv(indices: Sequence[FittedIndex]) -> float:
    """The one CV which, in place of every index's own, puts the median kappa at 0."""
    return _balancing_cv(indices, lambda stated, common: stated * 0 + common)


def _balancing_cv(
    indices: Sequence[FittedIndex], combine: Callable[[Floats, float], Floats]
) -> float:
    from scipy.optimize import brentq

    def median_kappa(trial: float) -> float:
        kappas = [
            kappa(standardised_residuals(seen, fit, combine(np.asarray(cv, float), trial), errors))
            for seen, fit, cv, errors in indices
        ]
        if np.isnan(kappas).all():
            raise InputError(f"no index has {FEWEST_RESIDUALS} years of residuals; add years")
        return float(np.nanmedian(kappas))

    # Under lnorm a huge CV inflates the residuals again, so the first crossing is the one wanted.
    low = 1e-6
    if median_kappa(low) <= 0:
        return 0.0
    for high in np.geomspace(0.05, _LARGEST_CV, 16).tolist():
        if median_kappa(high) <= 0:
            return float(brentq(median_kappa, low, high))
        low = high
    return math.nan
