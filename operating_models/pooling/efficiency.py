"""The F, selectivity and catchability with which a pooled model would match the current year."""

from typing import NamedTuple, Self

import numpy as np

from mse.core.arrays import Flags, Floats, ratio
from operating_models.fishery.dynamics import Fishery
from operating_models.observation.design import Stated
from operating_models.pooling.sums import Sums
from operating_models.pooling.view import PooledFleets


def pooled_f(sums: Sums, spared: Floats) -> Floats:
    """F = -ln(1 - the share of the `spared` that was lost), by replicate and age.

    The spared are the fish that would have survived the year without fishing.
    """
    lost = ratio((sums.f[..., None] * sums.lost).sum(axis=1), spared)
    return np.asarray(-np.log1p(-lost.clip(max=1 - 1e-15)))


class Efficiency(NamedTuple):
    """By replicate, reported gear and age."""

    at_age: Floats
    """A fleet's pooled F for each unit of its f. For an index, what it met over `alive`."""
    alive: Floats
    """A pooled model's mean numbers while the gear works."""
    selectivity: Floats
    """The highest that is stated for either sex, in any season of its work."""

    @classmethod
    def of(
        cls,
        fishery: Fishery,
        sums: Sums,
        stock: tuple[Floats, Floats, Floats],
        periods: Floats,
        year: int,
    ) -> Self:
        """`stock` has the pooled numbers, M and F, and `periods` each gear's start and end."""
        numbers, natural, f = (table[:, None] for table in stock)
        start, end = periods.T[..., None]
        z = natural + f
        alive = numbers * np.exp(-start * z) * _mean_survival((end - start) * z)
        at_age = ratio(sums.numbers, alive)
        at_age[:, sums.fleets] = ratio(sums.lost, numbers * np.exp(-natural)) / _mean_survival(f)
        is_working = (fishery.gears.coverage.sum(axis=2) > 0).T[:, None, :, None]
        selectivity = (fishery.gears.selectivity[:, year] * is_working).max(axis=(1, 2))
        return cls(at_age, alive, selectivity[:, fishery.reporting.owner])

    def factor(self, sums: Sums, stated: Stated, counts_ssb: Flags) -> Floats:
        """Pooled over local catchability: the peak of `at_age` over that of `selectivity`.

        For an index of SSB, it is the index over a pooled model's.
        """
        peak = (self.selectivity * (self.alive > 0)).max(axis=2)
        mature_weight = (stated.biology["weight"] * stated.biology["maturity"])[:, None]
        pooled_ssb = (self.selectivity * self.alive * mature_weight).sum(axis=2)
        of_ssb = ratio(sums.weight.sum(axis=2), pooled_ssb)
        return np.where(counts_ssb, of_ssb, ratio(self.at_age.max(axis=2), peak))

    def fleets(self, sums: Sums, stated: Stated, factor: Floats) -> PooledFleets:
        """With the weights at which the pooled catch equation gives the true catch.

        An age that a fleet could not meet keeps the stated values.
        """
        at_age, alive, usual, factor = (table[:, sums.fleets] for table in (*self, factor))
        selectivity = ratio(at_age, factor[..., None] * (alive > 0), usual)
        weight = sums.weight[:, sums.fleets]
        selected = ratio(weight, factor[..., None] * alive, selectivity * stated.catch_weight)
        return PooledFleets(
            f=sums.f * factor,
            f_ratio=sums.share[:, sums.fleets] * factor,
            effort_share=sums.share[:, sums.fleets],
            catch=sums.f * weight.sum(axis=2),
            landings=sums.landings,
            selectivity=selectivity,
            selected_weight=selected,
            weight=ratio(selected, selectivity, stated.catch_weight),
            landed_share=stated.landed_share,
        )


def _mean_survival(z: Floats) -> Floats:
    """(1 - exp(-Z)) / Z."""
    return ratio(-np.expm1(-z), z, 1.0)
