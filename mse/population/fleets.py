"""The fleets behind a forecast's pattern of fishing, and the ways in which their mix can change."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.batches import Pick, per_age, picked, plain, with_batch_axis
from mse.data.observations import StockData
from mse.population.kernels.records import Exposure
from mse.population.reference_points import HIGHEST_F, summary_f


@dataclass(frozen=True, kw_only=True)
class Fleets:
    """Tables are by fleet and age. A fleet's F at age is its `f` times its `selectivity`.

    In a batch, `f` and the tables are by replicate first.
    """

    names: tuple[str, ...]
    f: Floats
    selectivity: Floats
    weight: Floats
    landed_share: Floats
    ages: Integers
    fbar_ages: tuple[int, int] | None

    @classmethod
    def of(cls, data: StockData, pattern: Floats, years: slice) -> Self:
        """From F by fleet and age, and the weights and discarding in these years of the data."""

        def recent(table: Floats | None) -> Floats:
            if table is None:
                return np.ones((*data.batch_shape, len(data.ages)))
            return np.asarray(table[..., years, :].mean(axis=-2))

        fleets = data.fleets.values()
        return cls(
            names=tuple(data.fleets),
            f=np.ones(pattern.shape[:-1]),
            selectivity=pattern,
            weight=np.stack([recent(fleet.weight) for fleet in fleets], axis=-2),
            landed_share=np.stack([recent(fleet.landed_share) for fleet in fleets], axis=-2),
            ages=data.ages,
            fbar_ages=data.fbar_ages,
        )

    def picked(self, members: Pick) -> Self:
        names = "f", "selectivity", "weight", "landed_share"
        return replace(self, **{name: picked(getattr(self, name), members) for name in names})

    @property
    def f_at_age(self) -> Floats:
        return np.asarray(self.f[..., None] * self.selectivity)

    @property
    def summary_f(self) -> Any:
        return plain(summary_f(self.f_at_age.sum(axis=-2), self.ages, self.fbar_ages))

    def at(self, f: float | Floats) -> Self:
        """In the same mix, with this summary F."""
        return replace(self, f=self.f * per_age(f / np.maximum(self.summary_f, 1e-300)))

    def sharing(
        self,
        shares: Floats,
        f: float | Floats,
        numbers: Floats,
        natural_mortality: Floats,
        landed: bool,
    ) -> Self:
        """In the mix that gives them these shares of the catch, or of the landings, at summary F f.

        The result has a summary F of 1.
        """
        from mse.population.kernels.allocation import fill_mix

        exposure = self._exposure(numbers, natural_mortality, self.counted_weight(landed))
        mix = with_batch_axis(self.at(1.0).f, 1)
        first, last = np.subtract(self.fbar_ages, self.ages[0]) if self.fbar_ages else (-1, -1)
        summary_fs = np.full(len(mix), f, float)
        fill_mix(exposure, np.array(shares, float), summary_fs, (int(first), int(last)), mix)
        return replace(self, f=mix.reshape(self.f.shape))

    def counted_weight(self, landed: bool) -> Floats:
        """What one fish adds to each fleet's landings, or to its removals."""
        return self.weight * self.landed_share if landed else self.weight

    def taking(
        self, removals: Floats, numbers: Floats, natural_mortality: Floats, landed: bool = False
    ) -> Self:
        """With the F that takes each fleet's removals, or landings. One with NaN keeps its F."""
        from mse.population.kernels.catch import fill_f

        highest = with_batch_axis(HIGHEST_F / self.selectivity.max(axis=-1).clip(1e-100), 1)
        exposure = self._exposure(numbers, natural_mortality, self.counted_weight(landed))
        f = with_batch_axis(self.f.copy(), 1)
        fill_f(exposure, with_batch_axis(removals, 1), highest, f)
        return replace(self, f=f.reshape(self.f.shape))

    def _exposure(self, numbers: Floats, natural_mortality: Floats, weight: Floats) -> Exposure:
        return Exposure(
            numbers=with_batch_axis(numbers, 1),
            natural_mortality=with_batch_axis(natural_mortality, 1),
            selectivity=with_batch_axis(self.selectivity, 2),
            selected_weight=with_batch_axis(self.selectivity * weight, 2),
        )
