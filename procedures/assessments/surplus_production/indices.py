"""The indices and CPUE that follow the biomass, each with its catchability integrated out."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.core.errors import InputError
from mse.data.observations import Observations
from procedures.assessments.shared.catchability.estimators import Estimators, Ignored
from procedures.assessments.shared.catchability.series import CatchabilitySeries
from procedures.assessments.surplus_production.options import ProductionOptions


class CatchabilityFilter(NamedTuple):
    """Both matrices act on log index - log biomass."""

    series: CatchabilitySeries
    whitener: Floats
    to_parameters: Floats


class BiomassIndex(NamedTuple):
    values: Floats
    known: Flags
    timing: float
    filter: CatchabilityFilter


def biomass_indices(options: ProductionOptions, data: Observations) -> dict[str, BiomassIndex]:
    """A fleet's CPUE follows the biomass at the start of the year, so its F is q x effort."""
    candidates = {
        name: (index.values, index.sd, sum(index.timing) / 2)
        for name, index in data.indices.items()
    }
    for name, fleet in data.fleets.items():
        if fleet.effort is not None:
            cpue = fleet.catch_biomass() / np.where(fleet.effort > 0, fleet.effort, np.nan)
            candidates[name] = cpue, np.hypot(fleet.catch_sd, fleet.effort_sd), 0.0
    indices = {}
    for name, (values, sds, timing) in candidates.items():
        estimators = options.catchability_of(name)
        known = values > 0
        if known.sum() > 1 and not isinstance(estimators[0], Ignored):
            sd = options.sd.get(name, max(float(sds[known].mean()), 0.005))
            years = tuple(data.years[known].tolist())
            indices[name] = BiomassIndex(values, known, timing, _filter(estimators, years, sd))
    if not indices:
        raise InputError("no index or CPUE has two years above zero; add one")
    return indices


@lru_cache(maxsize=256)
def _filter(estimators: Estimators, years: tuple[int, ...], sd: float) -> CatchabilityFilter:
    series = CatchabilitySeries.build(estimators, np.array(years), sd)
    yearly, precision = series.yearly, series.precision
    effects = -np.linalg.pinv(precision[yearly:, yearly:]) @ precision[yearly:, :yearly]
    to_parameters = np.vstack([np.eye(yearly), effects])
    return CatchabilityFilter(series, series.whitener @ to_parameters, to_parameters)
