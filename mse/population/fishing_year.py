"""One year of fishing under a schedule, given as `ReferencePoints.rows`."""

from typing import Generic, NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.batches import Amount, plain, with_batch_axis
from mse.population.kernels.records import Exposure
from mse.population.reference_points import HIGHEST_F


class FishedYear(NamedTuple, Generic[Amount]):
    ssb: Amount
    catch: Amount
    survivors: Floats
    """Next year's numbers, before recruitment."""


def fished_year(rows: Floats, numbers: Floats, f: Amount) -> FishedYear[Amount]:
    from mse.population.kernels.equilibrium import fish_one_year

    stocks, shape = with_batch_axis(numbers, 1), np.shape(numbers)
    totals, survivors = np.zeros((2, len(stocks))), np.zeros(stocks.shape)
    summary_fs = np.full(len(stocks), f, float)
    fish_one_year(with_batch_axis(rows, 2), stocks, summary_fs, totals, survivors)
    ssb, catch = totals.reshape(2, *shape[:-1])
    return FishedYear(plain(ssb), plain(catch), survivors.reshape(shape))


def f_taking(rows: Floats, numbers: Floats, catch: Amount) -> Amount:
    """The summary F that takes this catch, up to the highest."""
    from mse.population.kernels.catch import fill_f
    from mse.population.kernels.equilibrium import MORTALITY, SELECTED_WEIGHT, SELECTIVITY

    schedules = with_batch_axis(rows, 2)
    exposure = Exposure(
        numbers=with_batch_axis(numbers, 1),
        natural_mortality=schedules[:, MORTALITY].copy(),
        selectivity=schedules[:, SELECTIVITY, None].copy(),
        selected_weight=schedules[:, SELECTED_WEIGHT, None].copy(),
    )
    f = np.zeros((len(schedules), 1))
    fill_f(exposure, np.full(len(f), catch, float).reshape(f.shape), f + HIGHEST_F, f)
    found: Amount = plain(f.reshape(rows.shape[:-2]))
    return found
