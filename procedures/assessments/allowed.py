"""Standing in what was allowed for fishing that has not yet been reported."""

from dataclasses import replace

import numpy as np

from mse.contracts.observations import FleetData, Observations
from mse.contracts.procedure import Context
from mse.population.biomass import CatchSplit


def with_allowed_fishing(data: Observations, context: Context) -> Observations:
    """A survey may be newer than the catch, and has then felt fishing that the fit must allow for.

    In such years a fleet takes its allowed effort, or its part of the TAC.
    """
    if not context.past_advice or all(np.isfinite(f.catch[-1]) for f in data.fleets.values()):
        return data
    is_tac = any(advice.catch is not None for advice in context.past_advice.values())
    for_tac = CatchSplit.of(data).removals_for_tac(context) if is_tac else {}

    def filled(name: str, fleet: FleetData) -> FleetData:
        catch, effort = fleet.catch.copy(), None if fleet.effort is None else fleet.effort.copy()
        awaited = int(np.isfinite(catch[::-1]).argmax())
        for position in range(-awaited, 0):
            advice = context.past_advice.get(int(data.years[position]))
            if advice and advice.catch is not None:
                catch[position] = advice.catch * for_tac[name] / _unit_weight(fleet)
            elif advice and advice.effort and effort is not None:
                effort[position] = advice.effort[name]
                catch[position] = np.nan if effort[position] else 0.0
        return replace(fleet, catch=catch, effort=effort, assumed_years=awaited)

    return replace(data, fleets={name: filled(name, own) for name, own in data.fleets.items()})


def _unit_weight(fleet: FleetData) -> float:
    """Of one unit of its catch, when it last had any."""
    fished = np.flatnonzero(fleet.catch > 0)
    return (
        float(fleet.catch_biomass()[fished[-1]] / fleet.catch[fished[-1]]) if len(fished) else 1.0
    )
