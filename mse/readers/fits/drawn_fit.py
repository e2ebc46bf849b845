"""A fit that is made of another program's draws: their mean, and each of them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError
from mse.data.observations import Observations
from mse.readers.fits.draws import DrawnFits
from mse.readers.fits.other_fit import OtherFit
from mse.readers.fits.tables import fit_of_tables
from mse.readers.shared.at_age import Table


def mean_fit(source: Observations | OtherFit, draws: DrawnFits, notes: list[str]) -> OtherFit:
    """`source` gives the biology and the real series, and if it is a fit, its fleets and curve."""
    if isinstance(source, Observations):
        numbers, f = (_mean_table(draws, values) for values in (draws.numbers, draws.f))
        fit = fit_of_tables(source, numbers, f, notes)
    else:
        years, ages = source.data.years, source.data.ages
        is_covered = draws.years[0] <= years[0] and years[-1] <= draws.years[-1]
        if not is_covered or list(draws.ages) != ages.tolist():
            extent = f"years {years[0]} to {years[-1]} and ages {ages[0]} to {ages[-1]}"
            own = f"{draws.years[0]} to {draws.years[-1]} and {draws.ages[0]} to {draws.ages[-1]}"
            raise InputError(f"{draws.source}: should have the fit's {extent}, not {own}; mend it")
        fit = replace(source, data=replace(source.data, notes=(*source.data.notes, *notes)))
        fit = fit.collapsed("the draws are of the summed stock")
    return _with_values(fit, draws, slice(None))


def each_fit(mean: OtherFit, draws: DrawnFits) -> Iterator[OtherFit]:
    for draw in range(len(draws.numbers)):
        yield _with_values(mean, draws, slice(draw, draw + 1))


def _mean_table(draws: DrawnFits, values: Floats) -> Table:
    mean, source = values.mean(axis=0), draws.source
    lines = np.zeros(mean.shape, np.int64)
    return Table(str(source), source.name, draws.years, draws.ages, mean, "", lines, True, True)


def _with_values(fit: OtherFit, draws: DrawnFits, chosen: slice) -> OtherFit:
    """With the mean of the chosen draws. Fleets share F as they do in the fit."""
    data = fit.data

    def mean(values: Floats) -> Floats:
        return np.asarray(values[chosen, data.years - draws.years[0]].mean(axis=0))

    weights = {name: f + 1e-100 for name, f in fit.f_at_age.items()}
    total, f = sum(weights.values()), mean(draws.f)
    if draws.natural_mortality is not None:
        biology = replace(data.biology, natural_mortality=mean(draws.natural_mortality))
        data = replace(data, biology=biology)
    f_at_age = {name: f * weight / total for name, weight in weights.items()}
    return replace(fit, data=data, numbers=mean(draws.numbers), f_at_age=f_at_age)
