"""From the stored samples to the data that a procedure sees."""

from typing import TypeVar

import numpy as np

from mse.contracts.procedure import TacBasis
from mse.core.arrays import Floats
from mse.core.batches import plain
from mse.data.batch import ObservationBatch
from mse.data.observations import Biology, FleetData, IndexData, Observations, StockData
from operating_models.observation.design import SamplingDesign
from operating_models.observation.samples import Samples
from operating_models.options.gears import Fleet, Index

Data = TypeVar("Data", bound=StockData)
Cells = tuple[int | slice, slice, int]
"""The replicate or replicates, the years and the gear."""


def catches_and_indices(
    design: SamplingDesign, samples: Samples, count: int, basis: TacBasis
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Views of the first `count` years, by replicate and year. No fish is aged for them."""
    catch = samples.landings if basis == "landings" else samples.removals
    indices = enumerate(design.indices, start=len(design.fleets))
    return (
        {name: catch[:, :count, gear] for gear, name in enumerate(design.fleets)},
        {name: samples.totals[:, :count, gear] for gear, name in indices},
    )


def observed_indices(design: SamplingDesign, samples: Samples) -> Floats:
    """By replicate, year and gear, and NaN where there is no sample.

    An index is its reported total over its ages. For a fleet that reports effort,
    catch rate = reported catch, in the fleet's own unit, / reported effort.
    """
    observed = samples.totals.copy()
    reports_effort = np.array([fleet.reports_effort for fleet in design.fleets.values()])
    has_rate = reports_effort & (samples.effort > 0)
    observed[:, :, : len(design.fleets)] /= np.where(has_rate, samples.effort, np.nan)
    return observed


def observations(design: SamplingDesign, samples: Samples, member: int, count: int) -> Observations:
    """One replicate's first `count` years."""
    return _gathered(Observations, design, samples, member, count)


def observation_batch(design: SamplingDesign, samples: Samples, count: int) -> ObservationBatch:
    """Every replicate's first `count` years."""
    return _gathered(ObservationBatch, design, samples, slice(None), count)


def _gathered(
    form: type[Data], design: SamplingDesign, samples: Samples, member: int | slice, count: int
) -> Data:
    """As copies: a view would lead back to later years."""
    fleets = {
        name: _fleet_data(design, samples, fleet, (member, slice(count), gear))
        for gear, (name, fleet) in enumerate(design.fleets.items())
    }
    indices = {
        name: _index_data(design, samples, index, (member, slice(count), gear))
        for gear, (name, index) in enumerate(design.indices.items(), start=len(fleets))
    }
    biology = {key: table[member, :count].copy() for key, table in design.stated.biology.items()}
    companions = None
    if design.companions:
        companions = design.companions.picked(member).until(design.years[count - 1])
    return form(
        years=design.years[:count].copy(),
        ages=design.ages.copy(),
        biology=Biology(**biology),
        fleets=fleets,
        indices=indices,
        companions=companions,
        length=None
        if design.stated.length is None
        else design.stated.length[member, :count].copy(),
        fbar_ages=design.fbar_ages,
    )


def _fleet_data(design: SamplingDesign, samples: Samples, fleet: Fleet, cells: Cells) -> FleetData:
    member, years, gear = cells
    errors = design.errors[gear]
    discards = fleet.discards
    return FleetData(
        catch=samples.totals[cells].copy(),
        unit=fleet.catch_unit,
        catch_sd=errors.stated_sd[member, years].copy(),
        weight=design.stated.catch_weight[cells].copy(),
        composition=samples.ages.table()[cells].copy(),
        sample_size=np.full(samples.totals[cells].shape, errors.stated_sample_size[years]),
        effort=samples.effort[cells].copy() if fleet.reports_effort else None,
        effort_sd=plain(errors.stated_effort_sd[member].copy()),
        landings=samples.landings[cells].copy() if discards else None,
        landed_share=design.stated.landed_share[cells].copy() if discards else None,
        covers_unsampled_ages=fleet.sampled_ages is not None,
        plus_group=fleet.plus_group,
        is_bycatch=fleet.bycatch,
        variance_at_age=_stated_variances(design, cells),
    )


def _index_data(design: SamplingDesign, samples: Samples, index: Index, cells: Cells) -> IndexData:
    member, years, gear = cells
    errors = design.errors[gear]
    has_weight = index.weight is not None or (design.has_index_weights and index.unit == "biomass")
    return IndexData(
        values=samples.totals[cells].copy(),
        unit=index.unit,
        sd=errors.stated_sd[member, years].copy(),
        timing=index.period,
        ages=index.ages or (int(design.ages[0]), int(design.ages[-1])),
        composition=samples.ages.table()[cells].copy(),
        sample_size=np.full(samples.totals[cells].shape, errors.stated_sample_size[years]),
        fleet=index.fleet,
        weight=design.stated.reported_weight[cells].copy() if has_weight else None,
        plus_group=index.plus_group,
        variance_at_age=_stated_variances(design, cells),
    )


def _stated_variances(design: SamplingDesign, cells: Cells) -> Floats | None:
    _, years, gear = cells
    stated = design.errors[gear].stated_variance_at_age
    return (
        None
        if stated is None
        else np.full(design.stated.reported_weight[cells].shape, stated[years])
    )
