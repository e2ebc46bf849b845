"""Catches with a state-space fit's multipliers worked in, so that later fits need none."""

from dataclasses import replace

import numpy as np

from mse.conditioning.assessed_stock import AssessedStock
from mse.core.arrays import Floats
from mse.data.observations import FleetData
from procedures.assessments.state_space.model import StateSpace


def with_corrected_catches(stock: AssessedStock, assessment: StateSpace) -> AssessedStock:
    table = _multipliers(stock, assessment)
    fleets = {name: _corrected(fleet, table) for name, fleet in stock.data.fleets.items()}
    names = {multiplier.name for multiplier in assessment.catch_multipliers}
    same = tuple(group for group in assessment.same if not names & set(group))
    return replace(
        stock,
        data=replace(stock.data, fleets=fleets),
        assessment=assessment.model_copy(update={"catch_multipliers": (), "same": same}),
    )


def _multipliers(stock: AssessedStock, assessment: StateSpace) -> Floats:
    """True over reported catch, by year and age. One with no catch to act on is not estimated."""
    data, estimated = stock.data, stock.estimate.parameters
    table = np.ones((len(data.years), len(data.ages)))
    for multiplier in assessment.catch_multipliers:
        twins = [name for group in assessment.same if multiplier.name in group for name in group]
        values = [estimated[name].value for name in (multiplier.name, *twins) if name in estimated]
        ages = np.isin(data.ages, multiplier.ages or data.ages)
        table[np.ix_(np.isin(data.years, multiplier.years), ages)] = values[0] if values else 1.0
    return table


def _corrected(fleet: FleetData, multipliers: Floats) -> FleetData:
    def ratio(per_fish: Floats | float) -> Floats:
        """Of a total. A year without ages takes the mean multiplier."""
        before = np.nansum(fleet.composition * per_fish, axis=1)
        after = np.nansum(fleet.composition * per_fish * multipliers, axis=1)
        return np.asarray(np.divide(after, before, out=multipliers.mean(axis=1), where=before > 0))

    landings = fleet.landings
    if landings is not None:
        landed = 1.0 if fleet.landed_share is None else fleet.landed_share
        landings = landings * ratio(fleet.weight * landed)
    return replace(
        fleet,
        catch=fleet.catch * ratio(fleet.weight if fleet.unit == "biomass" else 1.0),
        composition=fleet.composition * multipliers / ratio(1.0)[:, None],
        landings=landings,
    )
