"""Years in which a survey caught many species unusually well or badly (Francis et al. 2003)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mse.core.arrays import Flags, Floats
from mse.core.errors import InputError


class RankTest(NamedTuple):
    """Each is by year, and `ranks` by species and year."""

    ranks: Floats
    mean_ranks: Floats
    deviations: Floats
    p_values: Floats
    """The chance that the most deviant year is this deviant, if species vary independently."""
    extreme: Flags


def rank_test(
    indices: ArrayLike, *, level: float = 0.05, simulations: int = 10_000, seed: int = 0
) -> RankTest:
    """`indices` is by species and year, with NaN where a species has no index.

    Ties share their mean rank. A species that lacks some years has its ranks stretched to the
    full scale. The null distribution comes from shuffling each species' own ranks.
    """
    from scipy.stats import rankdata

    table = np.asarray(indices, dtype=float)
    known = np.isfinite(table)
    if table.ndim != 2 or len(table) < 2 or table.shape[1] < 3 or not known.any(axis=0).all():
        raise InputError("the rank test needs two species, and three years with an index; add data")
    middle = (table.shape[1] + 1) / 2
    ranks = np.full(table.shape, np.nan)
    shuffled_sums, generator = np.zeros((simulations, table.shape[1])), np.random.default_rng(seed)
    for series_ranks, values, years in zip(ranks, table, known, strict=True):
        series_ranks[years] = rankdata(values[years]) * (2 * middle / (years.sum() + 1))
        shuffled_sums[:, years] += generator.permuted(
            np.tile(series_ranks[years], (simulations, 1)), axis=1
        )
    mean_ranks = np.nanmean(ranks, axis=0)
    deviations = np.abs(mean_ranks - middle)
    largest = np.abs(shuffled_sums / known.sum(axis=0) - middle).max(axis=1)
    p_values = (1 + (largest[:, None] >= deviations - 1e-9).sum(axis=0)) / (1 + simulations)
    return RankTest(ranks, mean_ranks, deviations, p_values, p_values <= level)
