"""Pooled and fixed-effect regressions (Thorson 2009, section 2.2.4)."""

from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from procedures.imputation.panel import NotIdentifiableError, Panel, has_contrast

NO_CONTRAST = (
    "abundance has no contrast apart from a steady trend, so density dependence cannot be told "
    "from a trend in catchability; add years or stocks in which abundance rises and falls"
)


class Regression(NamedTuple):
    coefficients: Floats
    """Power, and the yearly trend in log catchability. One that was left out is 0."""
    covariance: Floats
    squares: float
    freedom: float

    @property
    def standard_errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))


class FTest(NamedTuple):
    statistic: float
    p_value: float


def solve(products: Floats, count: float, power: bool = True, trend: bool = True) -> Regression:
    free = np.flatnonzero([power, trend])
    inverse = np.zeros((2, 2))
    inverse[free[:, None], free] = np.linalg.inv(products[free[:, None], free])
    coefficients = inverse @ products[:2, 2]
    squares = max(float(products[2, 2] - coefficients @ products[:2, 2]), 1e-300)
    freedom = count - len(free)
    return Regression(coefficients, inverse * squares / freedom, squares, freedom)


def pooled(panel: Panel, power: bool = True, trend: bool = True) -> Regression:
    """Ordinary least squares. Its errors take all residuals as independent."""
    products, count = panel.products.sum(axis=0), float(panel.counts.sum())
    if count <= power + trend:
        raise NotIdentifiableError("the series are too short for a regression; add years")
    if power and not has_contrast(products, count):
        raise NotIdentifiableError(NO_CONTRAST)
    return solve(products, count, power, trend)


def weighted(panel: Panel, sds: Floats) -> Regression:
    """The thesis's GLS: each observation has the weight 1 / sd^2."""
    reweighted = panel.weighted(1 / np.where(panel.known, sds, 1.0) ** 2)
    return solve(reweighted.products.sum(axis=0), float(panel.counts.sum()))


def feasible_weighted(panel: Panel) -> Regression:
    """Two steps: each series' variance comes from its pooled residuals."""
    fit = pooled(panel)
    squares = (panel.residuals(fit.coefficients) ** 2).sum(axis=1)
    counts = panel.known.sum(axis=1)
    # A series of a year or two could otherwise take all the weight.
    variances = np.where(counts > 3, squares / np.maximum(counts - 1, 1), fit.squares / fit.freedom)
    return weighted(panel, np.sqrt(np.maximum(variances, 1e-12))[:, None])


def fixed_effects(panel: Panel) -> list[Regression | None]:
    """Each stock alone, or None if it has no contrast."""
    usable = has_contrast(panel.products, panel.counts)
    return [
        solve(products, count) if fits else None
        for products, count, fits in zip(panel.products, panel.counts, usable, strict=True)
    ]


def f_tests(panel: Panel) -> tuple[FTest, ...]:
    """Of no density dependence, and of no trend, each given the other."""
    from scipy.stats import f

    full = pooled(panel)
    reduced = pooled(panel, power=False), pooled(panel, trend=False)
    statistics = ((fit.squares / full.squares - 1) * full.freedom for fit in reduced)
    return tuple(FTest(value, float(f.sf(value, 1, full.freedom))) for value in statistics)
