"""An ASAP3 fleet's landings and dead discards, as one catch."""

import numpy as np

from mse.core.arrays import Floats
from mse.data.observations import FleetData
from mse.readers.asap.records import AsapFile, log_sd
from mse.readers.shared.assembly import shares

WIDEST_SD = 5.0
"""The most that a study can state. A total with this sd has almost no weight."""


def known(values: Floats) -> Floats:
    return np.where(values >= 0, values, np.nan)


def fleet_of(file: AsapFile, number: int, weights: Floats, notes: list[str]) -> FleetData:
    """`weights`, like the other tables here, are of landings and then of discards."""
    name, rows = file.fleet_names[number], file.fleets.catch[number]
    totals, counts = known(rows[..., -1]), known(rows[..., :-1])
    totals[1] = _discard_totals(file, number, np.nan_to_num(totals[1]), notes)
    first, last = file.fleets.ages[number]
    is_counted = (file.ages >= first) & (file.ages <= last)
    if not is_counted.all():
        lost = np.nansum(counts[..., ~is_counted]) / max(np.nansum(counts), 1e-300)
        notes.append(
            f"'{name}' has ages {first} to {last}. As in ASAP, fish of other ages that it selects "
            f"die but are not in its catch, and its samples of them ({lost:.1%}) are left out."
        )
        counts, weights = np.where(is_counted, counts, np.nan), weights * is_counted
    sample_sizes = file.settings.sample_sizes[number].copy()
    is_aged = np.nansum(counts, axis=2) > 0
    if (is_unaged := (totals[1] > 0) & ~is_aged[1]).any():
        counts[1, is_unaged] = _expected_discards(file, number, counts[0])[is_unaged]
        notes.append(
            f"'{name}': discards have no ages in {is_unaged.sum()} years, so those follow from "
            "the landings' ages and the release proportions."
        )
    weighed = np.nansum(counts * weights, axis=2)
    fish = counts * (totals / np.where(weighed > 0, weighed, np.nan))[..., None]
    fish = np.where((totals[..., None] == 0) & is_counted, 0.0, fish)
    numbers, is_discarding = fish.sum(axis=0), (totals[1] > 0).any()
    removed = (fish * weights).sum(axis=0)
    mean_weight = np.where(removed > 0, removed / numbers.clip(1e-300), weights[0])
    landed = np.where(removed > 0, fish[0] * weights[0] / removed.clip(1e-300), 1.0)
    sample_size = (sample_sizes * [np.ones(len(totals[0])), is_aged[1] & (totals[1] > 0)]).sum(0)
    return FleetData(
        catch=totals.sum(axis=0),
        unit="biomass",
        catch_sd=_catch_sd(file, number, totals, notes),
        weight=mean_weight if is_discarding else weights[0],
        composition=np.where(sample_size[:, None] > 0, shares(numbers), np.nan),
        sample_size=sample_size,
        landings=totals[0] if is_discarding else None,
        landed_share=landed.clip(max=1) if is_discarding else None,
        covers_unsampled_ages=True,
    )


def _discard_totals(file: AsapFile, number: int, totals: Floats, notes: list[str]) -> Floats:
    name, mortality = file.fleet_names[number], file.fleets.release_mortality[number]
    is_killing = mortality > 0 and file.fleets.released[number].any()
    if totals.any() and not (is_killing or file.settings.catch_lambdas[number, 1] > 0):
        notes.append(
            f"'{name}' has discards of up to {totals.max():.6g}, but with a lambda of 0 and no "
            "release mortality. ASAP does not remove them, so they are left out."
        )
        return 0 * totals
    if totals.any():
        notes.append(
            f"'{name}': landings and dead discards are fitted as one catch. The discard data give "
            f"the dead fish, in place of the release proportions and mortality ({mortality:g})."
        )
    elif is_killing:
        notes.append(
            f"'{name}' releases up to {file.fleets.released[number].max():.0%} of an age, with a "
            f"mortality of {mortality:g}, but has no discard data. Those deaths are left out."
        )
    return totals


def _expected_discards(file: AsapFile, number: int, landed: Floats) -> Floats:
    """In proportion to landings x released / (1 - released); without releases, to landings."""
    released = file.fleets.released[number]
    expected = landed * released / (1 - released).clip(0.01)
    return np.where(np.nansum(expected, axis=1, keepdims=True) > 0, expected, landed)


def _catch_sd(file: AsapFile, number: int, totals: Floats, notes: list[str]) -> Floats:
    """sd^2 = the sum over landings and discards of (share of the catch x own sd)^2 / lambda."""
    name, cvs = file.fleet_names[number], file.settings.catch_cvs[number]
    lambdas = file.settings.catch_lambdas[number]
    sds = weighted_sd(name, cvs[0], lambdas[0], totals[0], notes)
    if not (totals[1] > 0).any():
        return sds
    is_fitted = (cvs[1] > 0) & (lambdas[1] > 0)
    if count := int((~is_fitted & (totals[1] > 0)).sum()):
        notes.append(
            f"'{name}': discards have no CV or lambda in {count} years, and take the landings' sd."
        )
    of_discards = np.where(is_fitted, log_sd(cvs[1]) / np.sqrt(max(lambdas[1], 1e-300)), sds)
    share = np.nan_to_num(totals[1] / totals.sum(axis=0).clip(1e-300))
    return np.asarray(np.hypot((1 - share) * sds, share * of_discards))


def weighted_sd(name: str, cvs: Floats, weight: float, totals: Floats, notes: list[str]) -> Floats:
    """A lambda multiplies a sum of squares, as dividing the sd by its root does."""
    if count := int(((cvs <= 0) & (totals > 0)).sum()):
        notes.append(f"'{name}': {count} years have a CV of 0 or less, which ASAP takes as 100.")
    if weight <= 0:
        notes.append(f"'{name}' has a lambda of {weight:g}, so its totals are not fitted.")
        return np.full(len(cvs), WIDEST_SD)
    if weight != 1:
        notes.append(f"'{name}' has a lambda of {weight:g}, whose root divides its sd.")
    return np.asarray((log_sd(cvs) / np.sqrt(weight)).clip(max=WIDEST_SD))
