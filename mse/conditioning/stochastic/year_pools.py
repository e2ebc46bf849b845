"""The past years of biology and of fishing from which each projected year is drawn."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mse.conditioning.stochastic.settings import RECENT_YEARS, Settings
from mse.contracts.estimate import Estimate
from mse.core.arrays import Floats, Integers
from mse.core.errors import InputError, joined
from mse.data.observations import Observations
from mse.population.reference_points import summary_f

_NO_FISHING = 1e-8


@dataclass(frozen=True, kw_only=True)
class YearPools:
    """Weights, maturity and M come from one year together, and so do selectivity and discarding."""

    biology_years: Integers
    natural_mortality: Floats
    """By year of biology and age, as are the next two."""
    spawning_weight: Floats
    """SSB for each fish at the start of an unfished year: weight x maturity x exp(-pM M)."""
    f_before_spawning: Floats
    selectivity_years: Integers
    selectivity: Floats
    """By year of selectivity and age: the F of all fleets, over that year's summary F."""
    catch_weight: Floats
    """By year of biology, year of selectivity and age: the sum over fleets of their part of
    `selectivity` x their weight."""
    landed_weight: Floats
    """The same, with each fleet's term times its landed share."""
    notes: tuple[str, ...]

    @classmethod
    def of(cls, data: Observations, estimate: Estimate, years: Integers, given: Settings) -> Self:
        """`years` are those that have a catch, from the fit's first."""
        biology, recent = estimate.biology, years[-RECENT_YEARS:]
        assert biology is not None
        living = np.flatnonzero(given.chosen("biology_years", years, recent))
        wanted = np.flatnonzero(given.chosen("selectivity_years", years, recent))
        f_by_fleet = np.array([estimate.f_at_age[name] for name in data.fleets])
        fbar = summary_f(f_by_fleet.sum(axis=0), data.ages, data.fbar_ages)
        fishing = wanted[fbar[wanted] > _NO_FISHING]
        if not len(fishing):
            raise InputError(
                f"--selectivity-years: the summary F is 0 from {years[wanted[0]]} to "
                f"{years[wanted[-1]]}; choose years with fishing, or other --fbar-ages"
            )
        mortality = biology.natural_mortality[living]
        if not (mortality[:, -1] > 0).all():
            raise InputError("natural mortality is 0 in the plus group; give it a rate above 0")

        fleets = data.fleets.values()
        weights = np.array([biology.weight, *(fleet.weight for fleet in fleets)])[:, living]
        filled = _with_zeros_filled(weights)
        maturity = biology.maturity[living] * (data.ages > 0)
        selectivity = f_by_fleet[:, fishing] / fbar[fishing, None]
        everything = np.ones_like(biology.weight)
        landed = [everything if f.landed_share is None else f.landed_share for f in fleets]
        landed_selectivity = selectivity * np.array(landed)[:, fishing]

        notes = []
        if idle := [str(year) for year in years[np.setdiff1d(wanted, fishing)]]:
            notes.append(f"No selectivity is drawn from {joined(idle)}, which had no fishing.")
        if (filled != weights).any():
            notes.append("Weights of 0 are replaced by the age's mean over the years of biology.")
        survival = np.exp(-biology.m_before_spawning[living] * mortality)
        return cls(
            biology_years=years[living],
            natural_mortality=mortality,
            spawning_weight=filled[0] * maturity * survival,
            f_before_spawning=biology.f_before_spawning[living],
            selectivity_years=years[fishing],
            selectivity=selectivity.sum(axis=0),
            catch_weight=np.einsum("fba,fsa->bsa", filled[1:], selectivity),
            landed_weight=np.einsum("fba,fsa->bsa", filled[1:], landed_selectivity),
            notes=tuple(notes),
        )

    @property
    def has_discards(self) -> bool:
        return not np.array_equal(self.catch_weight, self.landed_weight)


def _with_zeros_filled(weights: Floats) -> Floats:
    """Files give 0 where no fish was weighed, but another year's selectivity may catch some."""
    is_weighed = weights > 0
    known = np.where(is_weighed, weights, 0.0)
    mean = known.sum(axis=1, keepdims=True) / is_weighed.sum(axis=1, keepdims=True).clip(min=1)
    return np.where(is_weighed, weights, mean)
