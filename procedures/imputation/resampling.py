"""Draws of the pooled power and trend (Thorson 2009, sections 2.2.5 and 2.2.6), one in each row."""

from dataclasses import replace

import numpy as np

from mse.core.arrays import Floats
from mse.data.catch_rates import CatchRates
from procedures.imputation.least_squares import pooled
from procedures.imputation.panel import Panel, ar1_correlation, has_contrast


def bootstrap(panel: Panel, count: int, generator: np.random.Generator) -> Floats:
    """Over stocks. A sample of stocks with no contrast has no estimate, and is left out."""
    picks = generator.integers(len(panel.counts), size=(count, len(panel.counts)))
    products = panel.products[picks].sum(axis=1)
    products = products[has_contrast(products, panel.counts[picks].sum(axis=1))]
    return np.asarray(np.linalg.solve(products[:, :2, :2], products[:, :2, 2:])[..., 0])


def monte_carlo(rates: CatchRates, count: int, generator: np.random.Generator) -> Floats:
    """New errors on the data. Where CPUE states no sd, the residuals' stands in.

    More error in abundance moves the draws towards a higher power, as it moved the estimate.
    """
    panel = Panel.of(rates)
    fit = pooled(panel)
    draws = np.empty((count, 2))
    cpue_sd = np.nan_to_num(rates.cpue_sd, nan=(fit.squares / fit.freedom) ** 0.5)
    root = np.linalg.cholesky(ar1_correlation(rates.abundance_autocorrelation, len(rates.years)))
    for draw in draws:
        of_stocks = generator.normal(size=(len(panel.counts), len(rates.years))) @ root.T
        errors = np.nan_to_num(rates.abundance_sd) * of_stocks[panel.stock_of]
        cpue = rates.cpue * generator.lognormal(0, cpue_sd)
        redrawn = replace(rates, cpue=cpue, abundance=rates.abundance * np.exp(errors))
        draw[:] = pooled(Panel.of(redrawn)).coefficients
    return draws


def posterior(panel: Panel, count: int, generator: np.random.Generator) -> Floats:
    """Under flat priors on the coefficients and the variance, the limit of the thesis's wide ones.

    It is a multivariate t, so the draws are exact and need no chain.
    """
    fit = pooled(panel)
    scales = np.sqrt(fit.freedom / generator.chisquare(fit.freedom - 2, size=(count, 1)))
    normal = generator.multivariate_normal(np.zeros(2), fit.covariance, size=count)
    return np.asarray(fit.coefficients + scales * normal)
