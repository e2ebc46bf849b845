"""Standing in what was allowed for fishing that has not yet been reported."""

from dataclasses import replace

import numpy as np

from mse.contracts.procedure import Context
from mse.data.delays import delay_of
from mse.data.observations import FleetData, Observations
from mse.population.biomass import CatchSplit

# Of log catch around its part of the TAC. Any newer survey may well know better.
_ALLOWED_SD = 0.3


def with_allowed_fishing(data: Observations, context: Context) -> Observations:
    """A survey may be newer than the catch, and has then felt fishing that the fit must allow for.

    In such years a fleet takes its allowed effort, or its part of the TAC. If the last reported
    catch fell short of its TAC, so does this one. Without advice, a fleet that was idle stays so.
    """
    if all(np.isfinite(f.catch[-1]) for f in data.fleets.values()):
        return data
    is_tac = any(advice.catch is not None for advice in context.past_advice.values())
    for_tac = CatchSplit.of(data).removals_for_tac(context) if is_tac else {}

    uptake = last_uptake(data, context)

    def filled(name: str, fleet: FleetData) -> FleetData:
        catch, effort = fleet.catch.copy(), None if fleet.effort is None else fleet.effort.copy()
        sd, awaited = fleet.catch_sd.astype(float), delay_of(data, catch)
        for position in range(-awaited, 0):
            advice = context.past_advice.get(int(data.years[position]))
            if advice and advice.catch and for_tac[name] and not _has_data_from(data, position):
                continue  # it would inform nothing, and tie F to recruits that nothing has seen
            if advice and advice.catch is not None:
                catch[position] = uptake * advice.catch * for_tac[name] / _unit_weight(fleet)
                sd[position] = _ALLOWED_SD
            elif advice and advice.effort and effort is not None:
                effort[position] = advice.effort[name]
                catch[position] = np.nan if effort[position] else 0.0
            elif catch[position - 1] == 0:
                catch[position] = 0.0
        return replace(fleet, catch=catch, catch_sd=sd, effort=effort, assumed_years=awaited)

    return replace(data, fleets={name: filled(name, own) for name, own in data.fleets.items()})


def _has_data_from(data: Observations, position: int) -> bool:
    totals = [own.values for own in data.indices.values()] + [f.catch for f in data.fleets.values()]
    return any((own[position:] > 0).any() for own in totals)


def last_uptake(data: Observations, context: Context) -> float:
    """The share of its TAC that the last reported catch took, up to 1."""
    counted = np.sum([fleet.counted(context.tac_basis) for fleet in data.fleets.values()], axis=0)
    for year, catch in zip(data.years[::-1].tolist(), counted[::-1].tolist(), strict=True):
        advice = context.past_advice.get(year)
        if advice and advice.catch and catch >= 0:
            return float(min(catch / advice.catch, 1.0))
    return 1.0


def _unit_weight(fleet: FleetData) -> float:
    """Of one unit of its catch, when it last had any."""
    fished = np.flatnonzero(fleet.catch > 0)
    return (
        float(fleet.catch_biomass()[fished[-1]] / fleet.catch[fished[-1]]) if len(fished) else 1.0
    )
