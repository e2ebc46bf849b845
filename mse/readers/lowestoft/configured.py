"""What SAM's settings say about the data: the ages, and the kind of each tuning series."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.core.errors import InputError
from mse.data.sam_settings import SamConfig, SamSettings
from mse.readers.shared.at_age import Table, TuningSeries, span_of
from mse.readers.shared.index_kinds import KINDS, hint

# The values of keyBiomassTreat, from SAM's predobs.hpp.
KIND_OF_TREATMENT = {0: "ssb", 2: "catch_rate", 5: "biomass", 6: "numbers"}
_NOT_ABUNDANCE = {1: "the catch", 3: "the catch", 4: "the landings", 10: "F"}


class Ages(NamedTuple):
    """None where the settings leave the data as they are."""

    first: int | None = None
    plus_group: int | None = None
    fbar: tuple[int, int] | None = None


def configured_ages(
    config: SamConfig, catch: Table, plus_group: int | None, notes: list[str]
) -> Ages:
    """The user's `plus_group` comes before the file's."""
    name, span = config.path.name, config.numbers("minAge") + config.numbers("maxAge")
    if (
        len(span) != 2
        or not 0 <= span[0] < min(span[1], catch.ages[-1])
        or span[1] <= catch.ages[0]
    ):
        cause = f"its ages {span_of(span)} do not suit {catch.name}, with {span_of(catch.ages)}"
        raise InputError(f"{config.path}: {cause}; mend them, or give --file cfg=none")
    first, oldest = span[0], min(span[1], catch.ages[-1])
    if first > catch.ages[0]:
        notes.append(f"{name} starts the stock at age {first}, so younger fish are left out.")
    if span[1] > oldest:
        notes.append(
            f"{name} runs to age {span[1]}, but the stock ends with the catch, at {oldest}."
        )
    if plus_group is None and oldest < catch.ages[-1]:
        plus_group = oldest
        notes.append(
            f"{name} ends at age {oldest}, so older fish are pooled there. To keep them apart, "
            f"give --plus-group {catch.ages[-1]}."
        )
    if config.numbers("maxAgePlusGroup")[:1] == [0]:
        notes.append(f"{name} has no plus group, but only state_space can do without one.")
    fbar = config.numbers("fbarRange")
    is_valid = len(fbar) == 2 and max(first, catch.ages[0]) <= fbar[0] <= fbar[1] <= oldest
    if is_valid:
        notes.append(f"{name} averages F over ages {span_of(fbar)}.")
    elif fbar:
        notes.append(f"{name}: fbarRange lies outside the catch's ages, and is not used.")
    return Ages(
        first=first if first >= catch.ages[0] else None,
        plus_group=plus_group,
        fbar=(fbar[0], fbar[1]) if is_valid else None,
    )


def configured_series(
    config: SamConfig, tuning: list[TuningSeries], notes: list[str]
) -> tuple[list[TuningSeries], SamSettings]:
    """The first lacks those that do not track abundance. A kind that the user stated stays."""
    name, kept, of_catch, catch_count = config.path.name, [], {}, config.catch_count
    if not _describes(config, tuning, catch_count):
        notes.append(
            f"{name} has other surveys than the tuning file, so it does not give their kinds or "
            "plus groups. State those with --index-kind and --index-plus-group."
        )
        return tuning, SamSettings(config, None)
    treatments = dict(enumerate(config.numbers("keyBiomassTreat")))
    plus_groups = dict(enumerate(config.numbers("maxAgePlusGroup")))
    for fleet, series in enumerate(tuning, start=catch_count):
        treatment = treatments.get(fleet, -1) if not (series.ages or series.kind) else -1
        if treatment in _NOT_ABUNDANCE:
            notes.append(
                f"{name} makes '{series.name}' an index of {_NOT_ABUNDANCE[treatment]}, so it was "
                "skipped as an index of the stock, and only state_space can use it. "
                f"If it tracks abundance, give {hint('kind', series.name, 'KIND')}."
            )
            values = np.nan_to_num(series.values[:, 0], nan=-1.0)
            of_catch[series.name] = series.years[0], tuple(values.tolist())
            continue
        if treatment in KIND_OF_TREATMENT:
            series = replace(series, kind=KIND_OF_TREATMENT[treatment])
            notes.append(f"{name} makes '{series.name}' {KINDS[KIND_OF_TREATMENT[treatment]]}.")
        if series.ages and plus_groups.get(fleet) == 1:
            series = replace(series, has_plus_group=True)
            notes.append(f"{name} makes the last age of '{series.name}' a plus group.")
        kept.append(series)
    return kept, SamSettings(config, tuple(series.name for series in tuning), of_catch)


def _describes(config: SamConfig, tuning: list[TuningSeries], catch_count: int) -> bool:
    """Whether its surveys are these, in this order. Tags and summed catches may follow them."""
    first, oldest = config.numbers("minAge")[0], config.numbers("maxAge")[0]
    catchabilities = config.matrix("keyLogFpar")[catch_count:]
    treatments = config.numbers("keyBiomassTreat")[catch_count:]
    if any(0 < len(given) < len(tuning) for given in (catchabilities, treatments)):
        return False
    if any(max(row) >= 0 for row in catchabilities[len(tuning) :]):
        return False
    if any(treatment >= 0 for treatment in treatments[len(tuning) :]):
        return False
    for series, treatment in zip(tuning, treatments, strict=False):
        if series.ages and treatment >= 0:
            return False
    for series, row in zip(tuning, catchabilities, strict=False):
        fitted = [first + column for column, key in enumerate(row) if key >= 0]
        if series.ages and not set(fitted) <= {min(age, oldest) for age in series.ages}:
            return False
    return True
