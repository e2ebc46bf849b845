"""Hiding the years that a slower source of data has not yet delivered."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from mse.contracts.trends import Trends, zeros_as_gaps
from mse.core.arrays import Floats
from mse.data.delays import SAMPLED, without_last
from mse.data.observations import FleetData, IndexData, StockData
from mse.study.data_lags import DataLags

Gear = TypeVar("Gear", FleetData, IndexData)
Data = TypeVar("Data", bound=StockData)


def delayed_data(data: Data, lags: DataLags) -> Data:
    """`data` run to the year that the quickest source has reached."""
    if not lags.sources:
        return data
    year_axis = len(data.batch_shape)
    if lags.without_lag:
        data = _with_last_years_biology(data, lags.without_lag)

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


def _with_last_years_biology(data: Data, surveys: list[str]) -> Data:
    """Of the year under way only these surveys are known, so its tables repeat the year before."""

    def repeated(part: Any, keys: Iterable[str]) -> Any:
        tables = {key: table.copy() for key in keys if (table := getattr(part, key)) is not None}
        for table in tables.values():
            table[..., -1, :] = table[..., -2, :]
        return replace(part, **tables)

    data = repeated(data, ["length"])
    return replace(
        data,
        biology=repeated(data.biology, vars(data.biology)),
        fleets={n: repeated(fleet, ["weight", "landed_share"]) for n, fleet in data.fleets.items()},
        indices={
            name: index if name in surveys else repeated(index, ["weight"])
            for name, index in data.indices.items()
        },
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
