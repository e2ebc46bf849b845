"""Signs that a fit which converged may still be far from the truth."""

import math
from collections.abc import Iterator

import numpy as np

from mse.contracts.estimate import Estimate
from mse.core.arrays import Floats
from mse.core.errors import joined
from mse.data.observations import Observations
from mse.diagnostics.data_doubts import data_doubts
from mse.diagnostics.model_checks import ModelChecks

SEEN_SELECTIVITY, MOST_UNSEEN_SHARE = 0.25, 0.25
MOST_SCATTER = 2.0
"""Of the root mean square of residuals, in units of the sd that the fit used."""
MOST_DRIFT, DRIFT_ERRORS = 2.0, 3.0
"""A trend in residuals counts if it comes to this factor, and to so many standard errors."""
RHO_RANGE = -0.15, 0.20
"""Hurtado-Ferro et al.'s (2015) rule of thumb for Mohn's rho of a long-lived stock's SSB."""
WIDEST_INTERVAL = 10.0
"""The ratio of the upper to the lower 95% limit of the last SSB."""
FARTHEST_SSB_MSY = 10.0
"""Over the highest SSB on record."""
_FEWEST_RESIDUALS, _RECENT_YEARS = 5, 10


def doubts(checks: ModelChecks) -> list[str]:
    """Each is a warning, without its capital or full stop."""
    data, estimate = checks.data, checks.estimate
    return [
        *data_doubts(data),
        *estimate.warnings,
        *_lack_of_ages(data, estimate),
        *_unseen_spawners(data, estimate),
        *_unsampled_catch(data, estimate),
        *_vague_size(estimate),
        *_unbent_curve(estimate),
        *_bad_fits(data, estimate),
        *_large_retrospective(checks),
    ]


def _aged_gears(data: Observations) -> list[str]:
    return [name for name, gear in data.gears.items() if np.isfinite(gear.composition).any()]


def _lack_of_ages(data: Observations, estimate: Estimate) -> Iterator[str]:
    if estimate.numbers is not None and not _aged_gears(data):
        yield (
            "there are no age samples, so the size of the stock rests on the assumed selectivity, "
            "natural mortality and recruitment. Try other values in a --model file"
        )


def _unseen_spawners(data: Observations, estimate: Estimate) -> Iterator[str]:
    """Old fish that every gear misses could be of any number. Young ones are seen later."""
    gears = [name for name in _aged_gears(data) if name in estimate.selectivity]
    if not gears or estimate.numbers is None:
        return
    best = np.max([estimate.selectivity[name] for name in gears], axis=0)
    best_from_here_on = np.maximum.accumulate(best[:, ::-1], axis=1)[:, ::-1]
    is_unseen = best_from_here_on < SEEN_SELECTIVITY
    biology = estimate.biology or data.biology
    mature = estimate.numbers * biology.weight * biology.maturity
    shares = (mature * is_unseen).sum(axis=1) / mature.sum(axis=1).clip(1e-300)
    periods = {"on average": shares.mean(), "lately": shares[-_RECENT_YEARS:].mean()}
    when = max(periods, key=lambda key: periods[key])
    if periods[when] > MOST_UNSEEN_SHARE:
        age = int(data.ages[is_unseen.any(axis=0).argmax()])
        mend = "one gear's selectivity logistic, or flat from an age (flat_from)"
        if estimate.survival_sd is not None:
            mend = "one F for more of the oldest ages (fishing.FLEET.groups)"
        yield (
            f"{periods[when]:.0%} of the SSB is {when} in ages from {age} on, which no gear sees: "
            f"each selects under {SEEN_SELECTIVITY:.0%} of them. The data cannot confirm those "
            f"fish, so SSB may be far too high. Fit again with {mend}, in a --model file"
        )


def _unsampled_catch(data: Observations, estimate: Estimate) -> Iterator[str]:
    """A free selectivity can put a fleet's catch in ages that its samples leave out."""
    if estimate.numbers is None or not estimate.f_at_age:
        return
    z = (estimate.biology or data.biology).natural_mortality + sum(estimate.f_at_age.values())
    for name, fleet in data.fleets.items():
        is_sampled = data.sampled_ages(fleet)
        caught = estimate.numbers * estimate.f_at_age[name] * -np.expm1(-z) / z * fleet.weight
        share = caught[:, ~is_sampled].sum() / max(caught.sum(), 1e-300)
        if is_sampled.any() and share > MOST_UNSEEN_SHARE:
            yield (
                f"the fit puts {share:.0%} of the catch of '{name}' in ages that its samples leave "
                "out, so F on the other ages may be far too low. Give that fleet a logistic or a "
                "fixed selectivity in a --model file"
            )


def _vague_size(estimate: Estimate) -> Iterator[str]:
    if np.isnan(estimate.log_standard_errors.get("ssb", 0.0)).all():
        yield (
            "the fit stopped where its objective is level but has no clear minimum, so there are "
            "no intervals and a better fit may exist. Estimate fewer parameters in a --model file"
        )
    elif "ssb" in estimate.log_standard_errors:
        spread = math.exp(min(1.96 * estimate.log_standard_errors["ssb"][-1], 50))
        if spread**2 > WIDEST_INTERVAL:
            yield (
                f"the data say little of the size of the stock: the last SSB could be {spread:.2g} "
                "times higher or lower. A prior on a survey's catchability (catchability_prior) "
                "would narrow that"
            )


def _unbent_curve(estimate: Estimate) -> Iterator[str]:
    points = estimate.reference_points
    if points and (ratio := points.ssb_msy / estimate.ssb.max()) > FARTHEST_SSB_MSY:
        yield (
            f"SSB at MSY is {ratio:.3g} times the highest SSB on record, so MSY and the unfished "
            "levels rest on a curve far beyond the data, and should not be used. Fix its "
            "steepness, or use a hockey stick"
        )


def _bad_fits(data: Observations, estimate: Estimate) -> Iterator[str]:
    scattered, drifting = [], []
    for name in data.gears:
        if name not in estimate.fitted_totals:
            continue
        totals = data.indices[name].values if name in data.indices else data.fleets[name].catch
        fitted = estimate.fitted_totals[name]
        used = (totals > 0) & (fitted > 0)
        if used.sum() < _FEWEST_RESIDUALS:
            continue
        misses = np.log(totals[used] / fitted[used])
        sds = data.indices[name].sd if name in data.indices else data.fleets[name].catch_sd
        residuals = estimate.residuals.get(name, misses / sds[used].clip(1e-9))
        if (scatter := math.sqrt(np.nanmean(residuals**2))) > MOST_SCATTER:
            label = f"'{name}'" if name in data.indices else f"the catch of '{name}'"
            scattered.append(f"{label} ({scatter:.1f})")
        if name in data.indices and (factor := _drift(data.years[used].astype(float), misses)):
            drifting.append(f"'{name}' ({factor:.2g})")
    if scattered:
        yield (
            f"the fit to {joined(scattered)} is bad: the residuals are that many times the sd that "
            "was assumed. The intervals are then too narrow, and the series may pull the fit "
            "astray. Check its kind and timing, raise its sd under `assume`, or leave an index "
            "out with --index"
        )
    if drifting:
        yield (
            f"the fit to {joined(drifting)} is bad: from first year to last, the index drifts away "
            "from its fitted values by that factor. Its catchability may have changed, or catches "
            "or natural mortality may be wrong. Try a random walk under `catchability`"
        )


def _drift(years: Floats, misses: Floats) -> float | None:
    """The factor by which a line through the log residuals changes, if it is large and sure.

    The slope's variance is multiplied by (1 + r) / (1 - r) for an autocorrelation r.
    """
    centred = years - years.mean()
    slope = centred @ misses / (centred @ centred)
    left = misses - misses.mean() - slope * centred
    squares = max(left @ left, 1e-12)
    memory = np.clip(left[1:] @ left[:-1] / squares, 0, 0.9)
    variance = squares / (len(years) - 2) / (centred @ centred) * (1 + memory) / (1 - memory)
    change = slope * (years[-1] - years[0])
    is_sure = abs(slope) > DRIFT_ERRORS * math.sqrt(variance)
    return math.exp(change) if is_sure and abs(change) > math.log(MOST_DRIFT) else None


def _large_retrospective(checks: ModelChecks) -> Iterator[str]:
    statistics = checks.retrospective.statistics() if checks.retrospective else {}
    rho = round(statistics.get("retrospective.ssb.mohns_rho", 0.0), 2)
    if not RHO_RANGE[0] <= rho <= RHO_RANGE[1]:
        yield (
            f"the retrospective is large: Mohn's rho of SSB is {rho:+.2f}, outside {RHO_RANGE[0]} "
            f"to +{RHO_RANGE[1]:.2f}. Earlier fits put their last SSB "
            f"{'higher' if rho > 0 else 'lower'} than this one does, so this last SSB may be too "
            f"{'high' if rho > 0 else 'low'} as well"
        )
    elif (mean_change := statistics.get("retrospective.ssb.mu2", 0.0)) > 200 * RHO_RANGE[1]:
        yield (
            f"the retrospective is large: earlier fits missed their last SSB by {mean_change:.0f}% "
            "on average, in both directions"
        )
