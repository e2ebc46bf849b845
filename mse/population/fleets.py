"""The fleets behind a forecast's pattern of fishing, and the ways in which their mix can change."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.data.observations import Observations
from mse.population.reference_points import HIGHEST_F, summary_f

_MOST_PASSES = 200


@dataclass(frozen=True, kw_only=True)
class Fleets:
    """Tables are by fleet and age. A fleet's F at age is its `f` times its `selectivity`."""

    names: tuple[str, ...]
    f: Floats
    selectivity: Floats
    weight: Floats
    landed_share: Floats
    ages: Integers
    fbar_ages: tuple[int, int] | None

    @classmethod
    def of(cls, data: Observations, pattern: Floats, recent_years: int) -> Self:
        """From F by fleet and age, and the weights and discarding of the data's recent years."""
        recent, fleets = slice(-recent_years, None), data.fleets.values()
        all_landed = np.ones((1, len(data.ages)))
        landed = (all_landed if own.landed_share is None else own.landed_share for own in fleets)
        return cls(
            names=tuple(data.fleets),
            f=np.ones(len(fleets)),
            selectivity=pattern,
            weight=np.array([own.weight[recent].mean(axis=0) for own in fleets]),
            landed_share=np.array([own[recent].mean(axis=0) for own in landed]),
            ages=data.ages,
            fbar_ages=data.fbar_ages,
        )

    @property
    def f_at_age(self) -> Floats:
        return np.asarray(self.f[:, None] * self.selectivity)

    @property
    def summary_f(self) -> float:
        return float(summary_f(self.f @ self.selectivity, self.ages, self.fbar_ages))

    def at(self, f: float) -> Self:
        """In the same mix, with this summary F."""
        return replace(self, f=self.f * (f / max(self.summary_f, 1e-300)))

    def sharing(
        self, shares: Floats, f: float, numbers: Floats, natural_mortality: Floats, landed: bool
    ) -> Self:
        """In the mix that gives them these shares of the catch, or of the landings, at summary F f.

        A fleet's catch is its F times the sum over ages of selectivity x weight x N (1 - exp(-Z))
        / Z. So F is proportional to its share over that sum, in which only Z needs iterating.
        """
        counted = self.selectivity * self.weight * (self.landed_share if landed else 1.0)
        fleets = self.at(1.0)
        for _ in range(_MOST_PASSES):
            z = np.maximum(natural_mortality + f * fleets.f @ self.selectivity, 1e-12)
            exposed = counted @ (numbers * -np.expm1(-z) / z)
            if not (shares * exposed).any():
                break
            wanted = np.divide(shares, exposed, out=np.zeros(len(shares)), where=exposed > 0)
            before, fleets = fleets, replace(self, f=wanted).at(1.0)
            if np.abs(fleets.f - before.f).max() <= 1e-11 * fleets.f.max():
                break
        return fleets

    def taking(self, removals: Floats, numbers: Floats, natural_mortality: Floats) -> Self:
        """With the F that takes each fleet's removals by weight. One that has NaN keeps its F."""
        from mse.population.kernels.catch import solve_f

        f, highest = self.f.copy(), HIGHEST_F / self.selectivity.max(axis=1).clip(1e-100)
        selectivity = np.ascontiguousarray(self.selectivity)
        solve_f(
            numbers, natural_mortality, selectivity, selectivity * self.weight, removals, highest, f
        )
        return replace(self, f=f)
