"""Hiding the years that a slower source of data has not yet delivered."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from mse.contracts.trends import Trends, zeros_as_gaps
from mse.core.arrays import Floats
from mse.data.delays import SAMPLED, without_last
from mse.data.observations import FleetData, IndexData, StockData
from mse.study.procedure import DataLags

Gear = TypeVar("Gear", FleetData, IndexData)
Data = TypeVar("Data", bound=StockData)


def delayed_data(data: Data, lags: DataLags) -> Data:
    """`data` run to the year that the quickest source has reached."""
    if not lags.sources:
        return data
    year_axis = len(data.batch_shape)

    def delayed(name: str, gear: Gear) -> Gear:
        hidden = {
            key: without_last(series, lags.extra(name, ages=key == "composition"), year_axis)
            for key in SAMPLED
            if (series := getattr(gear, key, None)) is not None
        }
        return replace(gear, **hidden)  # type: ignore[arg-type]

    return replace(
        data,
        fleets={name: delayed(name, fleet) for name, fleet in data.fleets.items()},
        indices={name: delayed(name, index) for name, index in data.indices.items()},
        companions=data.companions
        and data.companions.until(data.years[-1] - lags.extra("companions")),
    )


def delayed_trends(
    first_year: int, catches: Mapping[str, Floats], indices: Mapping[str, Floats], lags: DataLags
) -> Trends:
    def delayed(name: str, series: Floats) -> Floats:
        return without_last(series, lags.extra(name), axis=1)

    catch = np.sum([delayed(name, series) for name, series in catches.items()], axis=0)
    return Trends(
        years=first_year + np.arange(catch.shape[1]),
        catch=catch,
        indices={name: zeros_as_gaps(delayed(name, series)) for name, series in indices.items()},
        in_force=np.zeros(len(catch)),
    )
