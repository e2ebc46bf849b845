"""Each component's residuals, and what they say of its weight."""

from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from procedures.assessments.catch_at_age.fitting.fit import Fit
from procedures.assessments.catch_at_age.kernels.records import Samples
from procedures.assessments.catch_at_age.processes.weighting import Component


class Misfit(NamedTuple):
    """Of a normal component. Residuals are standardised by the sd that the fit used."""

    squares: float
    size: int
    parameters: float
    """The effective number that it pays for: the sum of its leverages."""
    log_squares: float
    """Of the residuals before standardising."""

    def freedom(self, corrected: bool) -> float:
        return max(self.size - corrected * self.parameters, 1e-3)


def normal_misfits(fit: Fit, with_leverage: bool) -> dict[Component, Misfit]:
    inputs, state = fit.inputs, fit.optimum.state
    samples, misfits = _plain_samples(fit), {}

    def add(
        component: Component, residuals: Floats, precision: Floats, slopes: Floats | None
    ) -> None:
        if len(residuals):
            leverage = (
                0.0 if slopes is None else float(precision @ fit.uncertainty.variances(slopes))
            )
            squares = float(precision @ residuals**2), float(residuals @ residuals)
            misfits[component] = Misfit(squares[0], len(residuals), leverage, squares[1])

    for gear, name in enumerate(inputs.gears):
        d_log = fit.uncertainty.log_predicted_slopes(gear) if with_leverage else None
        at_age = inputs.weighted.at_age_precision[gear]
        years, cells = samples.total_precision[gear] > 0, at_age > 0
        parts = (samples.total_weight[gear] * state.predicted[gear])[years]
        totals = parts.sum(axis=1)
        add(
            Component(name, "total"),
            samples.log_total[gear, years] - np.log(totals),
            samples.total_precision[gear, years],
            None
            if d_log is None
            else np.einsum("ya,yap->yp", parts / totals[:, None], d_log[years]),
        )
        add(
            Component(name, "ages"),
            samples.log_at_age[gear][cells] - np.log(fit.sampled_fish(gear)[cells]),
            at_age[cells],
            _with_plus_group(fit, gear, d_log)[cells]
            if d_log is not None and cells.any()
            else None,
        )
        if series := inputs.series[gear]:
            rows = fit.spread(gear, series.whitener)
            deviations = rows @ fit.optimum.parameters
            slopes = rows if with_leverage else None
            add(Component(name, "catchability"), deviations, np.ones(len(rows)), slopes)
    return misfits


def _plain_samples(fit: Fit) -> Samples:
    """Without the data whose dispersion the fit has estimated."""
    return Samples(*(table[0] for table in fit.terms.model.samples))


def _with_plus_group(fit: Fit, gear: int, slopes: Floats) -> Floats:
    """From the slopes of log predicted numbers, those of log `Fit.sampled_fish`."""
    if (plus_group := list(fit.inputs.gears.values())[gear].plus_group) is None:
        return slopes
    head, pooled = int(plus_group - fit.inputs.data.ages[0]), slopes.copy()
    fish = fit.optimum.state.predicted[gear][:, head:]
    shares = fish / fish.sum(axis=1, keepdims=True).clip(1e-300)
    pooled[:, head] = np.einsum("ya,yap->yp", shares, slopes[:, head:])
    return pooled


def mcallister_ianelli(observed: Floats, expected: Floats, sizes: Floats) -> float:
    """The factor on the sample sizes: the harmonic mean over years of effective over used size.

    The effective size is sum p (1 - p) / sum (o - p)^2 (McAllister & Ianelli 1997).
    """
    effective = (expected * (1 - expected)).sum(axis=1) / ((observed - expected) ** 2).sum(axis=1)
    return float(1 / np.mean(sizes / effective))


def francis(observed: Floats, expected: Floats, sizes: Floats) -> float:
    """The factor that gives the standardised residuals of mean age a variance of 1.

    This is method TA1.8 of Francis (2011).
    """
    ages = np.arange(observed.shape[1])
    variance = expected @ ages**2 - (expected @ ages) ** 2
    residuals = (observed - expected) @ ages / np.sqrt(variance / sizes)
    return float(1 / residuals.var(ddof=1))


def sample_size_factors(fit: Fit, method: str) -> dict[Component, float]:
    """For each multinomial component with at least three years of more than one age."""
    samples, factors = _plain_samples(fit), {}
    for gear, name in enumerate(fit.inputs.gears):
        sizes = samples.counts[gear].sum(axis=1)
        years = (sizes > 0) & (samples.sampled[gear].sum(axis=1) > 1)
        if years.sum() >= 3:
            fish = (samples.sampled[gear] * fit.sampled_fish(gear))[years]
            observed = samples.counts[gear, years] / sizes[years, None]
            factor = francis if method == "francis" else mcallister_ianelli
            expected = fish / fish.sum(axis=1, keepdims=True)
            factors[Component(name, "ages")] = factor(observed, expected, sizes[years])
    return factors
