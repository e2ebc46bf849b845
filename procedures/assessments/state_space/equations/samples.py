"""The data as the equations take them: logs, and which of them there are."""

from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats, Integers
from mse.core.batches import alike
from mse.data.batch import ObservationBatch
from mse.data.observations import FleetData, IndexData


class Samples(NamedTuple):
    """One gear's. Logs are by replicate first, and 0 where there is none. Zero is missing."""

    log_at_age: Floats
    has_age: Flags
    """By year and age."""
    log_total: Floats
    has_total: Flags
    """By year. A total counts only in a year without numbers at age."""
    log_weight: Floats
    has_weight: Flags
    """By year and age: what one fish adds to the total."""
    stated_sd: Floats
    """By year."""


def logs_of(values: Floats) -> tuple[Floats, Flags]:
    """With 0 where a value is not positive, and where the first replicate's are."""
    is_positive = values > 0
    return np.log(np.where(is_positive, values, 1.0)), is_positive[0]


def samples_of(data: ObservationBatch, gear: FleetData | IndexData) -> Samples:
    """numbers at age = total x share / the sum over ages of share x weight."""
    totals, sd = _totals(gear)
    weight = data.weight_in(gear, data.biology) * np.ones(gear.composition.shape)
    shares = np.where(
        (gear.composition > 0) & (gear.sample_size != 0)[..., None], gear.composition, 0.0
    )
    per_fish = (shares * np.where(shares > 0, weight, 0.0)).sum(axis=-1)
    fish = totals / np.where(per_fish > 0, per_fish, np.inf)
    log_at_age, has_age = logs_of(shares * fish[..., None])
    log_total, is_known = logs_of(totals)
    has_total = is_known & ~has_age.any(axis=1)
    return Samples(log_at_age, has_age, log_total, has_total, *logs_of(weight), sd[0])


def with_one_structure(data: ObservationBatch) -> list[Integers]:
    """The replicates, in groups whose equations differ only in their constants."""
    if data.size == 1:
        return [np.zeros(1, np.int64)]
    biology = data.biology
    tables = [biology.f_before_spawning, biology.weight > 0, biology.maturity > 0]
    tables.append(
        biology.m_before_spawning * biology.maturity if _has_ssb_index(data) else tables[1]
    )
    for gear in data.gears.values():
        totals, sd = _totals(gear)
        tables += [totals > 0, totals == 0, sd, gear.sample_size != 0]
        tables += [gear.composition > 0, gear.composition == 0]
        optional = [gear.weight, getattr(gear, "effort", None), getattr(gear, "landed_share", None)]
        tables += [table > 0 for table in optional if table is not None]
        if gear.variance_at_age is not None:
            tables.append(gear.variance_at_age)
    rows = [np.ascontiguousarray(t).reshape(data.size, -1).view(np.uint8) for t in tables]
    return alike(np.hstack(rows))


def _has_ssb_index(data: ObservationBatch) -> bool:
    return any(index.unit == "ssb" for index in data.indices.values())


def _totals(gear: FleetData | IndexData) -> tuple[Floats, Floats]:
    return (gear.catch, gear.catch_sd) if isinstance(gear, FleetData) else (gear.values, gear.sd)
