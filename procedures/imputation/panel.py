"""Catch rates laid out for the regression

    log(CPUE / abundance) = intercept of the series - power x log abundance + trend x year.

Centring each series removes its intercept. Coefficients always come as (power, trend).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from mse.core.arrays import Flags, Floats, Integers
from mse.core.batches import plain
from mse.data.catch_rates import CatchRates

LEAST_RELIABILITY = 0.1
# As an sd of log abundance.
LEAST_CONTRAST = 0.02


class NotIdentifiableError(ValueError):
    """The catch rates cannot answer what was asked of them."""


@dataclass(frozen=True)
class Panel:
    """Tables are by series and year, centred under `weights`, and zero where not `known`.

    From the catch rates of a batch, they are by replicate first.
    """

    known: Flags
    weights: Floats
    log_cpue: Floats
    log_abundance: Floats
    time: Floats
    stock_of: Integers
    """Of each series, counting from 0."""

    @classmethod
    def of(cls, rates: CatchRates, correct_abundance_error: bool = False) -> Self:
        known = (rates.cpue > 0) & (rates.abundance > 0)
        stocks = {name: position for position, name in enumerate(dict.fromkeys(rates.stocks))}
        panel = cls(
            known=known,
            weights=np.ones(1),
            log_cpue=np.log(np.where(known, rates.cpue, 1.0)),
            log_abundance=np.log(np.where(known, rates.abundance, 1.0)),
            time=np.arange(len(rates.years), dtype=float),
            stock_of=np.array([stocks[name] for name in rates.stocks]),
        ).weighted(1.0)
        if not correct_abundance_error:
            return panel
        # Regression calibration: each abundance becomes its expectation, given the estimates.
        shrinkage = (1 - np.asarray(panel.reliability(rates))[..., None, None]) * panel.off_trend
        return replace(panel, log_abundance=panel.log_abundance - shrinkage)

    def weighted(self, weights: Floats | float) -> Self:
        weights = np.where(self.known, weights, 0.0)
        shares = weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1e-300)
        cpue, abundance, time = (
            (table - (shares * table).sum(axis=-1, keepdims=True)) * self.known
            for table in (self.log_cpue, self.log_abundance, self.time)
        )
        return replace(self, weights=weights, log_cpue=cpue, log_abundance=abundance, time=time)

    @cached_property
    def columns(self) -> Floats:
        """By series and year: the regressors of power and of trend, then the response."""
        return np.stack(
            [-self.log_abundance, self.time, self.log_cpue - self.log_abundance], axis=-1
        )

    @cached_property
    def membership(self) -> Floats:
        """By stock and series."""
        return np.asarray(np.arange(self.stock_of.max() + 1)[:, None] == self.stock_of, dtype=float)

    @cached_property
    def products(self) -> Floats:
        """By stock, the weighted cross-products of `columns`."""
        by_series = (self.columns * self.weights[..., None]).swapaxes(-1, -2) @ self.columns
        flat: Floats = self.membership @ by_series.reshape(*by_series.shape[:-2], 9)
        return flat.reshape(*flat.shape[:-1], 3, 3)

    @cached_property
    def counts(self) -> Floats:
        """By stock, its observations less its intercepts."""
        return np.asarray(np.maximum(self.known.sum(axis=-1) - 1, 0) @ self.membership.T)

    @cached_property
    def off_trend(self) -> Floats:
        """Log abundance less each series' own line."""
        slopes = (self.log_abundance * self.time).sum(axis=-1) / self._time_squares
        return np.asarray(self.log_abundance - slopes[..., None] * self.time)

    def residuals(self, coefficients: Floats) -> Floats:
        """`coefficients` are for all stocks, or by stock."""
        by_stock = np.broadcast_to(coefficients, (*self.counts.shape, 2))
        fitted = (self.columns[..., :2] @ by_stock.take(self.stock_of, axis=-2)[..., None])[..., 0]
        return np.asarray(self.columns[..., 2] - fitted)

    def reliability(self, rates: CatchRates) -> Any:
        """The share of the variation in `off_trend` that is not the stated error of abundance."""
        sd = np.where(self.known, np.nan_to_num(rates.abundance_sd), 0.0)
        correlation = ar1_correlation(rates.abundance_autocorrelation, len(rates.years))
        expected = sum_of_table(sd**2)
        # Each series' mean and line absorb part of its error.
        for along, squares in (
            (sd, np.maximum(self.known.sum(axis=-1), 1)),
            (sd * self.time, self._time_squares),
        ):
            expected -= (((along @ correlation) * along).sum(axis=-1) / squares).sum(axis=-1)
        variation = np.maximum(sum_of_table(self.off_trend**2), 1e-300)
        return plain(np.maximum(1 - expected / variation, LEAST_RELIABILITY))

    @property
    def _time_squares(self) -> Floats:
        return np.asarray(np.maximum((self.time**2).sum(axis=-1), 1e-300))


def sum_of_table(table: Floats) -> Any:
    """Over the last two axes, in an order that does not depend on any before them."""
    return table.sum(axis=-1).sum(axis=-1)


def ar1_correlation(autocorrelation: float | Floats, count: int) -> Floats:
    steps = np.arange(count)
    powers = np.asarray(autocorrelation)[..., None] ** steps
    return np.asarray(powers.take(np.abs(steps[:, None] - steps), axis=-1))


def has_contrast(products: Floats, counts: Floats | float) -> Flags:
    """Whether abundance varies in a way that a trend cannot mimic. For unweighted products."""
    explained = products[..., 0, 1] ** 2 / np.maximum(products[..., 1, 1], 1e-300)
    varies = products[..., 0, 0] - explained > LEAST_CONTRAST**2 * counts
    return np.asarray(varies & (np.asarray(counts) > 2))
