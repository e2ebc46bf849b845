"""Standing in what was allowed for fishing that has not yet been reported."""

from dataclasses import replace

import numpy as np

from mse.contracts.batch import BatchContext
from mse.contracts.procedure import Context
from mse.core.batches import common
from mse.data.batch import ObservationBatch
from mse.data.delays import delay_of
from mse.data.observations import FleetData, Observations
from mse.population.biomass import CatchSplit

# Of log catch around its part of the TAC. Any newer survey may well know better.
_ALLOWED_SD = 0.3


def with_allowed_fishing(data: Observations, context: Context) -> Observations:
    """A survey may be newer than the catch, and has then felt fishing that the fit must allow for.

    In such years a fleet takes its allowed effort, or its part of the TAC. If the last reported
    catch fell short of its TAC, so does this one. Without advice, a fleet that was idle stays so.
    A fleet that takes the stock as bycatch repeats its last effort, or else its last catch.
    """
    if all(np.isfinite(f.catch[-1]) for f in data.fleets.values()):
        return data
    is_tac = any(advice.catch is not None for advice in context.past_advice.values())
    under_tac = context.fleets_under_tac(data)
    for_tac = CatchSplit.of(data, under_tac).removals_for_tac(context) if is_tac else {}

    uptake = last_uptake(data, context)

    def filled(name: str, fleet: FleetData) -> FleetData:
        catch, effort = fleet.catch.copy(), None if fleet.effort is None else fleet.effort.copy()
        sd, awaited = fleet.catch_sd.astype(float), delay_of(data, catch)
        for position in range(-awaited, 0):
            advice = context.past_advice.get(int(data.years[position]))
            allowed = advice.allowed_catch if advice and name in under_tac else None
            if allowed and for_tac[name] and not _has_data_from(data, position):
                continue  # it would inform nothing, and tie F to recruits that nothing has seen
            if allowed is not None:
                catch[position] = uptake * allowed * for_tac[name] / _unit_weight(fleet)
                sd[position] = _ALLOWED_SD
            elif advice and effort is not None:
                effort[position] = (advice.effort or {}).get(name, effort[position - 1])
                catch[position] = np.nan if effort[position] else 0.0
            elif advice and fleet.is_bycatch and _has_data_from(data, position):
                catch[position], sd[position] = catch[position - 1], _ALLOWED_SD
            elif catch[position - 1] == 0:
                catch[position] = 0.0
        return replace(fleet, catch=catch, catch_sd=sd, effort=effort, assumed_years=awaited)

    return replace(data, fleets={name: filled(name, f) for name, f in data.fleets.items()})


def all_with_allowed_fishing(data: ObservationBatch, context: BatchContext) -> ObservationBatch:
    """`with_allowed_fishing`, for each replicate."""
    if all(np.isfinite(fleet.catch[:, -1]).all() for fleet in data.fleets.values()):
        return data
    members = [with_allowed_fishing(data.member(n), context.member(n)) for n in range(data.size)]
    fleets = {}
    for name, fleet in data.fleets.items():
        filled = [member.fleets[name] for member in members]
        fleets[name] = replace(
            fleet,
            catch=np.array([each.catch for each in filled]),
            catch_sd=np.array([each.catch_sd for each in filled]),
            effort=None if fleet.effort is None else np.array([each.effort for each in filled]),
            assumed_years=int(common(np.array([f.assumed_years for f in filled]), (data.size,))),
        )
    return replace(data, fleets=fleets)


def _has_data_from(data: Observations, position: int) -> bool:
    totals = [index.values for index in data.indices.values()]
    totals += [fleet.catch for fleet in data.fleets.values()]
    return any((series[position:] > 0).any() for series in totals)


def last_uptake(data: Observations, context: Context) -> float:
    """The share of its TAC that the last reported catch took, up to 1."""
    counted = np.sum(
        [data.fleets[name].counted(context.tac_basis) for name in context.fleets_under_tac(data)],
        axis=0,
    )
    for year, catch in zip(data.years[::-1].tolist(), counted[::-1].tolist(), strict=True):
        advice = context.past_advice.get(year)
        if advice and advice.allowed_catch and catch >= 0:
            return float(min(catch / advice.allowed_catch, 1.0))
    return 1.0


def _unit_weight(fleet: FleetData) -> float:
    """Of one unit of its catch, when it last had any."""
    fished = np.flatnonzero(fleet.catch > 0)
    return (
        float(fleet.catch_biomass()[fished[-1]] / fleet.catch[fished[-1]]) if len(fished) else 1.0
    )
