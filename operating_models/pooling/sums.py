"""What each reported gear met in the current year, summed over its areas."""

from typing import NamedTuple, Self

import numpy as np

from mse.core.arrays import Floats, ratio
from operating_models.fishery.dynamics import Fishery
from operating_models.observation.encounters import Encounters


class Sums(NamedTuple):
    """By replicate and reported gear."""

    share: Floats
    """Of its owner's effort, or of the average that its owner takes."""
    f: Floats
    """By fleet: its share of its owner's f."""
    numbers: Floats
    weight: Floats
    landed: Floats
    """These three are by age as in `Met`, for each unit of the share."""
    lost: Floats
    """Likewise, as `count_losses` defines it."""

    @classmethod
    def of(cls, fishery: Fishery, lost: Floats, year: int) -> Self:
        met, reporting = fishery.met, fishery.reporting
        share = (met.spread.sum(axis=2)[:, reporting.owner] * reporting.covers).sum(axis=2)
        share = np.where(reporting.is_split, share, share > 0)

        def summed(table: Floats) -> Floats:
            """The table is by gear, or by fleet only."""
            gears = reporting.owner < table.shape[1]
            in_its_areas = table[:, reporting.owner[gears]] * reporting.covers[gears, :, None]
            return ratio(in_its_areas.sum(axis=2), share[:, gears, None])

        f = fishery.state.f[:, year, reporting.fleet_owner] * share[:, : reporting.fleet_count]
        return cls(share, f, *map(summed, (met.numbers, met.weight, met.landed, lost)))

    @property
    def fleets(self) -> slice:
        return slice(self.f.shape[1])

    @property
    def landings(self) -> Floats:
        return np.asarray(self.f * self.landed.sum(axis=2))

    def encounters(self, fishery: Fishery, year: int) -> Encounters:
        """CPUE has no value where its fleet did not fish."""
        state, reporting = fishery.state, fishery.reporting
        return Encounters(
            year=year,
            numbers=self.numbers,
            exposed=self.weight.sum(axis=2),
            catchability=state.catchability[:, year, reporting.owner] * (self.share > 0),
            f=self.f,
            effort=state.effort[:, year, reporting.fleet_owner] * self.share[:, self.fleets],
            landings=self.landings,
        )
