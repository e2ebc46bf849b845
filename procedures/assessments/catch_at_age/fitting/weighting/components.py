"""Each component's residuals, and what they say of its weight."""

from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from procedures.assessments.catch_at_age.fitting.fit import Fit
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
    problem, state = fit.problem, fit.optimum.state
    samples, misfits = problem.samples, {}

    def add(
        component: Component, residuals: Floats, precision: Floats, slopes: Floats | None
    ) -> None:
        if len(residuals):
            leverage = 0.0 if slopes is None else float(precision @ fit.variances(slopes))
            squares = float(precision @ residuals**2), float(residuals @ residuals)
            misfits[component] = Misfit(squares[0], len(residuals), leverage, squares[1])

    for gear, name in enumerate(problem.gears):
        d_log = fit.d_log_predicted(gear) if with_leverage else None
        at_age = problem.weighted.at_age_precision[gear]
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
            fit.d_log_sampled(gear)[cells] if with_leverage and cells.any() else None,
        )
        if series := problem.series[gear]:
            rows = fit.spread(gear, series.whitener)
            deviations = rows @ fit.optimum.parameters
            slopes = rows if with_leverage else None
            add(Component(name, "catchability"), deviations, np.ones(len(rows)), slopes)
    return misfits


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
    samples, factors = fit.problem.samples, {}
    for gear, name in enumerate(fit.problem.gears):
        sizes = samples.counts[gear].sum(axis=1)
        years = (sizes > 0) & (samples.sampled[gear].sum(axis=1) > 1)
        if years.sum() >= 3:
            fish = (samples.sampled[gear] * fit.sampled_fish(gear))[years]
            observed = samples.counts[gear, years] / sizes[years, None]
            factor = francis if method == "francis" else mcallister_ianelli
            expected = fish / fish.sum(axis=1, keepdims=True)
            factors[Component(name, "ages")] = factor(observed, expected, sizes[years])
    return factors
