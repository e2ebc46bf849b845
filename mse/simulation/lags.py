"""Hiding the years that a slower source of data has not yet delivered."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from mse.arrays import Floats
from mse.contracts.observations import FleetData, IndexData, Observations
from mse.contracts.trends import Trends
from mse.study.procedure import DataLags

Gear = TypeVar("Gear", FleetData, IndexData)


def delayed_data(data: Observations, lags: DataLags) -> Observations:
    """`data` run to the year that the quickest source has reached."""
    if not lags.sources:
        return data

    def delayed(name: str, gear: Gear) -> Gear:
        totals = (
            key
            for key in ("catch", "landings", "effort", "values")
            if getattr(gear, key, None) is not None
        )
        hidden = {key: _hidden(getattr(gear, key), lags.extra(name)) for key in totals}
        ages = _hidden(gear.composition.T, lags.extra(name, ages=True)).T
        return replace(gear, composition=ages, **hidden)  # type: ignore[arg-type]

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
    catch = np.sum([_hidden(own, lags.extra(name)) for name, own in catches.items()], axis=0)
    return Trends(
        years=first_year + np.arange(catch.shape[1]),
        catch=catch,
        indices={name: _hidden(own, lags.extra(name)) for name, own in indices.items()},
        in_force=np.zeros(len(catch)),
    )


def _hidden(table: Floats, years: int) -> Floats:
    """A copy without its last years, which are on the last axis."""
    kept = table.copy()
    kept[..., max(table.shape[-1] - years, 0) :] = np.nan
    return kept
