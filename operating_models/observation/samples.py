"""The samples taken so far. Axes come in the order replicate, year, gear, age."""

from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from mse.core.arrays import Floats
from operating_models.observation.age_sampler import AgeSampler


@dataclass
class UnagedSample:
    """Mutable: it is aged when first asked for, and then once for all copies of a simulation."""

    sampler: AgeSampler
    fish: Floats
    """By replicate and age."""
    year: int
    _shares: Floats | None = None

    def shares(self) -> Floats:
        if self._shares is None:
            self._shares = self.sampler.shares(self.fish, self.year)
        return self._shares


class AgeSamples:
    """Mutable. Many procedures read no ages, so no fish is aged until `table` is asked for."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape = shape
        self._table: Floats | None = None
        self._waiting: list[tuple[int, int, UnagedSample | Floats]] = []

    def copy(self) -> Self:
        twin = copy(self)
        twin._table = None if self._table is None else self._table.copy()
        twin._waiting = self._waiting.copy()
        return twin

    def add(self, year: int, gear: int, sample: UnagedSample | Floats) -> None:
        """A simulated sample, or real shares by age."""
        self._waiting.append((year, gear, sample))

    def table(self) -> Floats:
        """Shares at age, and NaN where there is no sample."""
        if self._table is None:
            self._table = np.full(self._shape, np.nan)
        while self._waiting:
            year, gear, sample = self._waiting.pop()
            shares = sample.shares() if isinstance(sample, UnagedSample) else sample
            self._table[:, year, gear] = shares
        return self._table


@dataclass
class Samples:
    """Mutable: sampling fills in one year of each array, which is NaN until then."""

    totals: Floats
    """By gear, in its own unit."""
    effort: Floats
    removals: Floats
    landings: Floats
    """These three are by fleet. The catches are by weight, whatever the unit of the totals."""
    ages: AgeSamples
    carried_residual: Floats
    """By replicate and gear: what is left of the last real total's log residual, beyond the error
    drawn for its year. With it, an autocorrelated error goes on from the real one."""

    @classmethod
    def empty(cls, replicates: int, years: int, fleets: int, gears: int, ages: int) -> Self:
        return cls(
            totals=np.full((replicates, years, gears), np.nan),
            effort=np.full((replicates, years, fleets), np.nan),
            removals=np.full((replicates, years, fleets), np.nan),
            landings=np.full((replicates, years, fleets), np.nan),
            ages=AgeSamples((replicates, years, gears, ages)),
            carried_residual=np.zeros((replicates, gears)),
        )

    def copy(self) -> Self:
        return type(self)(
            totals=self.totals.copy(),
            effort=self.effort.copy(),
            removals=self.removals.copy(),
            landings=self.landings.copy(),
            ages=self.ages.copy(),
            carried_residual=self.carried_residual.copy(),
        )
