"""What an index measures, and when."""

import re
from dataclasses import replace

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, suggest
from mse.data.observations import IndexData, IndexUnit, Observations
from mse.readers.shared.at_age import TuningSeries, shares

KINDS = {
    "ssb": "an index of SSB",
    "catch_rate": "the fishery's catch rate",
    "biomass": "an index of biomass",
    "biomass_at_age": "biomass at age",
    "numbers": "an index of numbers",
    "recruits": "an index of recruits",
}
_OTHER_SPELLINGS = {"exploitable_biomass": "catch_rate", "cpue": "catch_rate"}
_NAMES = {
    "ssb": r"(?<![a-z])ssb|spawn|(?<![a-z])egg",
    "catch_rate": r"exploit|[cl]pue|catch.?rate|(?<![a-z])fsb",
    "biomass": r"(?<![a-z])tsb|total.?biomass",
}
# No survey runs for this share of a year.
_MOST_OF_A_YEAR = 0.75


def hint(flag: str, name: str, value: str) -> str:
    """A flag as a note suggests it. Such a note is dropped once the user gives the flag."""
    return f'--index-{flag} "{name}={value}"'


def checked_kind(text: str) -> str:
    """A catch rate may name its fleet, as in `catch_rate:trawl`."""
    word, colon, fleet = text.partition(":")
    kind = re.sub(r"[ -]", "_", word.strip().lower())
    kind = _OTHER_SPELLINGS.get(kind, kind)
    if kind not in KINDS or (colon and kind != "catch_rate"):
        raise InputError(f"--index-kind: there is no kind '{text}'; {suggest(kind, KINDS)}")
    return kind + colon + fleet


def guessed_kind(series: TuningSeries) -> tuple[str, str] | None:
    """With the reason. None for numbers at age, which is what a series with ages means."""
    named = [kind for kind, words in _NAMES.items() if re.search(words, series.name.lower())]
    if series.ages is not None:
        # Programs that know no age -1 give an index of SSB one age.
        if len(series.ages) == 1 and re.search(r"(?<![a-z])ssb", series.name.lower()):
            return "ssb", "because of its name"
        is_by_weight = "biomass" in series.name.lower()
        return ("biomass_at_age", "because of its name") if is_by_weight else None
    if named:
        return named[0], "because of its name"
    if series.timing and series.timing[1] - series.timing[0] >= _MOST_OF_A_YEAR:
        return "catch_rate", "since it spans the year"
    return "ssb", "as is usual"


def spawning_time(data: Observations) -> tuple[float, float]:
    """The share of M before spawning, as a mean over years and ages weighted by maturity."""
    share, maturity = data.biology.m_before_spawning, data.biology.maturity
    is_known = ~np.isnan(share + maturity)
    if not is_known.any():
        return 0.0, 0.0
    time = round(float(np.average(share[is_known], weights=maturity[is_known] + 1e-100)), 6)
    return time, time


def has_age_samples(index: IndexData) -> bool:
    return index.ages[0] < index.ages[1] and bool(np.isfinite(index.composition).any())


def as_kind(
    name: str, index: IndexData, kind: str, data: Observations, sums_its_ages: bool
) -> IndexData:
    """The same values, as a measure of something else. The timing is left as it is.

    With `sums_its_ages`, the file gives values by age and no total, so both have one unit.
    """
    kind, _, fleet = kind.partition(":")
    first, oldest = int(data.ages[0]), int(data.ages[-1])
    unsampled = np.full(index.composition.shape, np.nan)
    of_all_ages = replace(index, ages=(first, oldest), composition=unsampled, plus_group=None)
    is_sampled = has_age_samples(index)
    if kind == "ssb":
        return replace(of_all_ages, unit="ssb", fleet=None, weight=None)
    if kind == "recruits":
        if is_sampled:
            mend = "state another kind, or give its youngest age as a series of its own"
            raise InputError(f"--index-kind: '{name}' has several ages, so is not recruits; {mend}")
        return replace(of_all_ages, unit="numbers", ages=(first, first), fleet=None, weight=None)
    if kind == "catch_rate":
        chosen = _fleet(fleet, data)
        if is_sampled:
            return replace(
                index, fleet=chosen, unit="biomass" if index.unit == "ssb" else index.unit
            )
        return replace(of_all_ages, unit="biomass", fleet=chosen, weight=None)
    if kind == "biomass" and sums_its_ages and not is_sampled:
        return replace(of_all_ages, unit="biomass", fleet=None)
    unit: IndexUnit = "numbers" if kind == "numbers" else "biomass"
    # Shares are kept in numbers, so those that were read in the wrong unit are converted.
    was_by_weight = sums_its_ages and index.unit != "numbers"
    is_by_weight = kind == "biomass_at_age" or (sums_its_ages and kind == "biomass")
    composition = index.composition
    if is_by_weight != was_by_weight:
        weight = _weights(data.biology.weight if index.weight is None else index.weight)
        composition = shares(composition / weight if is_by_weight else composition * weight)
    own_weight = None if unit == "numbers" else index.weight
    kept_fleet = index.fleet if is_sampled else None
    return replace(index, unit=unit, composition=composition, fleet=kept_fleet, weight=own_weight)


def _fleet(name: str, data: Observations) -> str:
    """The one named, or else the one with the largest catch."""
    if not name:
        return max(data.fleets, key=lambda fleet: np.nansum(data.fleets[fleet].catch_biomass()))
    if name not in data.fleets:
        raise InputError(f"--index-kind: there is no fleet '{name}'; {suggest(name, data.fleets)}")
    return name


def _weights(weight: Floats) -> Floats:
    """With the age's mean in place of 0 or a gap, and NaN at an age that has none."""
    is_weighed = weight > 0
    usual = np.where(is_weighed, weight, 0).sum(axis=0) / is_weighed.sum(axis=0).clip(min=1)
    return np.where(is_weighed, weight, np.where(usual > 0, usual, np.nan))
