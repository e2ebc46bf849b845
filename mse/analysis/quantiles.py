"""A quantile of values that come in independent replicates, and how sure it is."""

from typing import NamedTuple

import numpy as np

from mse.analysis.monte_carlo import Summary
from mse.core.arrays import Flags, Floats

_NEAR = 2
"""In ranks, from a quantile."""


class Estimated(NamedTuple):
    summary: Summary
    """Where the replicates are too few to bound an end, that end and the error are NaN."""
    pseudo_values: Floats
    """By replicate. Their mean is the quantile, and the error of their mean is its error. So
    they can be differenced and weighted replicate by replicate, as any metric's values are."""


def estimate_quantile(values: Floats, share: float) -> Estimated:
    """Over the last two axes, replicate and year. A replicate with any NaN is left out.

    With Q the quantile function of all values together, the interval is Woodruff's,
    Q(p - t s) to Q(p + t s). Here s is the standard error of the share of values below Q(p),
    with replicates as the independent units, and t is Student's 97.5% point. The standard error
    is s times the slope of Q over that interval. An infinite quantile is given as NaN.
    """
    from scipy.special import stdtrit

    is_known = np.asarray(~np.isnan(values).any(axis=-1))
    values = np.where(is_known[..., None], values, np.nan)
    ordered = np.sort(values.reshape(*values.shape[:-2], -1), axis=-1)
    replicates = is_known.sum(axis=-1)
    size = replicates * values.shape[-1]
    with np.errstate(invalid="ignore", divide="ignore"):
        value = _at_rank(ordered, share * (size - 1), size)
        value = np.where(np.isfinite(value), value, np.nan)
        below, up_to = values < value[..., None, None], values <= value[..., None, None]
        share_error = _share_error(below, up_to, is_known, share)
        t = stdtrit(np.where(replicates > 1, replicates - 1.0, np.nan), 0.975)
        ranks = [(share + sign * t * share_error) * size - 0.5 for sign in (-1, 1)]
        # The slope needs two ends, even where the interval runs past the finite values.
        first, last = np.isneginf(ordered).sum(axis=-1), (ordered < np.inf).sum(axis=-1) - 1
        within = [np.clip(rank, first, last) for rank in ranks]
        low, high = (_at_rank(ordered, rank, size) for rank in within)
        error = np.nan_to_num(share_error * (high - low) * size / (within[1] - within[0]))

        # A replicate pulls the quantile down by its share of years below it.
        pull = -error[..., None] * _standardised(
            below.mean(axis=-1) + up_to.mean(axis=-1), is_known
        )
        ends = (np.clip(share * (size - 1) + step, first, last) for step in (-_NEAR, _NEAR))
        nearest = _pull_of_nearest(values, value, *(_at_rank(ordered, end, size) for end in ends))
        influence = _standardised(pull + nearest, is_known)
    is_certain, count = ~influence.any(axis=-1), values.shape[-2]
    error = np.where(is_certain, 0.0, error)
    pseudo_values = value[..., None] + influence * error[..., None] * np.sqrt(count * (count - 1.0))
    low, high = (
        np.where((rank == held) & ~np.isnan(value), np.where(is_certain, value, end), np.nan)
        for end, rank, held in zip((low, high), ranks, within, strict=True)
    )
    error = np.where(np.isnan(low + high), np.nan, error)
    return Estimated(Summary(value, error, low, high), pseudo_values)


def _at_rank(ordered: Floats, rank: Floats, size: Floats) -> Floats:
    """Counted from 0, and linear between neighbours."""
    last = np.maximum(size - 1, 0)
    held = np.clip(np.nan_to_num(rank), 0, last)
    lower, upper = (
        np.take_along_axis(ordered, np.asarray(whole, int)[..., None], axis=-1)[..., 0]
        for whole in (np.floor(held), np.ceil(held))
    )
    between = np.where(lower == upper, lower, lower + (held % 1) * (upper - lower))
    return np.where(np.isnan(rank), np.nan, between)


def _pull_of_nearest(values: Floats, quantile: Floats, low: Floats, high: Floats) -> Floats:
    """By replicate, the sum of x - quantile over the k values from low to high, over sqrt(k).

    Two procedures that are almost alike have the same values below their quantiles. The error of
    their difference then comes from these few values alone.
    """
    is_near = (values >= low[..., None, None]) & (values <= high[..., None, None])
    sums = np.where(is_near, values - quantile[..., None, None], 0.0).sum(axis=-1)
    return np.asarray(np.nan_to_num(sums / np.sqrt(is_near.sum(axis=(-2, -1)))[..., None]))


def _share_error(below: Flags, up_to: Flags, is_known: Flags, share: float) -> Floats:
    """s = sqrt(c p (1 - p) / n) for n replicates, and at least the share that one value is.

    Values may tie with the quantile, so c is the larger of those without and with the ties.
    """
    replicates = is_known.sum(axis=-1)
    likeness = np.fmax(_likeness(below, is_known), _likeness(up_to, is_known))
    variance = np.nan_to_num(likeness, nan=1.0) * share * (1 - share) / replicates
    return np.asarray(np.sqrt(np.maximum(variance, 1 / (replicates * below.shape[-1]) ** 2)))


def _likeness(is_under: Flags, is_known: Flags) -> Floats:
    """c = var(F) / (mean(F) (1 - mean(F))), for F each replicate's share of years under a value.

    It is 1 if a replicate's years all agree, and 1 / years if they are independent. It is NaN
    unless ten replicates, or most of a smaller run, have a year on each side.
    """
    shares, replicates = is_under.mean(axis=-1), is_known.sum(axis=-1)
    mean = shares.sum(axis=-1) / replicates
    variance = ((shares - mean[..., None]) ** 2 * is_known).sum(axis=-1) / (replicates - 1)
    in_tail = np.minimum((shares > 0).sum(axis=-1), ((shares < 1) & is_known).sum(axis=-1))
    likeness = np.minimum(variance / (mean * (1 - mean)), 1.0)
    return np.where(in_tail >= np.clip(0.7 * replicates, 5, 10), likeness, np.nan)


def _standardised(values: Floats, is_known: Flags) -> Floats:
    """With a sum of 0 and a sum of squares of 1. It is 0 where unknown, and if all are equal."""
    values = np.where(is_known, values, np.nan)
    # Taking off the least first makes equal values exactly 0.
    values = np.nan_to_num(values - np.fmin.reduce(values, axis=-1, keepdims=True))
    mean = values.sum(axis=-1, keepdims=True) / is_known.sum(axis=-1, keepdims=True)
    centred = np.where(is_known, values - mean, 0.0)
    return np.asarray(np.nan_to_num(centred / np.linalg.norm(centred, axis=-1, keepdims=True)))
