"""The true population of a batch of replicates."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.population.recruitment import CURVES, StockRecruit
from operating_models.population.attraction import Attraction
from operating_models.population.kernels import steps
from operating_models.population.kernels.seasons import set_movement
from operating_models.population.kernels.unfished import unfished_ssb
from operating_models.population.records import (
    Divisions,
    DrawnRecruitment,
    LifeHistory,
    LivingStock,
    PopulationState,
    ProcessError,
    Seasons,
)
from operating_models.population.refitting import Refitting
from operating_models.population.unfished import UnfishedYear


@dataclass
class Population:
    """Mutable: its steps write to `state`, `seasons` and `process_error`. A `year` is a position.

    The equations of the steps stand on their kernels.
    """

    ages: Integers
    fbar_ages: tuple[int, int] | None
    life: LifeHistory
    unfished: UnfishedYear
    divisions: Divisions
    attraction: Attraction
    recruitment: DrawnRecruitment
    known_numbers: dict[int, Floats]
    """By year, then replicate and age."""
    state: PopulationState
    seasons: Seasons
    process_error: ProcessError
    refitting: Refitting | None = None

    def copy(self) -> Self:
        """Numbers are known only in the history, so its continuations share the process error."""
        return replace(
            self,
            state=PopulationState(*(array.copy() for array in self.state)),
            seasons=Seasons(*(array.copy() for array in self.seasons)),
        )

    @property
    def stock(self) -> LivingStock:
        return LivingStock(self.life, self.divisions, self.state, self.seasons)

    def take_stock(self, year: int) -> None:
        steps.take_stock(self.life, self.state, year)

    def attract(self, year: int) -> None:
        """Set the year's movement, and settle its recruits in the ratio share x attraction."""
        divisions = self.divisions
        if len(divisions.area_size) == 1:
            return
        attraction = self.attraction.in_year(self.state, year)
        set_movement(divisions.movement[year], attraction, self.seasons.movement)
        # The first year's recruits are placed with the other first numbers.
        if divisions.attracts_recruits and year > 0:
            odds = divisions.settlement_share[year] * attraction
            settled = self.state.recruits[:, year, None] * odds / odds.sum(axis=1, keepdims=True)
            self.state.numbers[:, year, :, :, 0] = settled[..., None] * divisions.sex_share[year]

    def spawn(self, year: int) -> None:
        steps.spawn(self.stock, year)

    def grow_older(self, year: int) -> None:
        """From `year` into the next, where any known numbers replace the survivors."""
        steps.grow_older(self.state, self.seasons, self.process_error.factor, year)
        if year + 1 in self.known_numbers:
            self._replace_survivors(year + 1)

    def recruit(self, year: int, last_spawned: int) -> None:
        steps.recruit(self.recruitment, self.divisions, self.state, year, last_spawned)

    def refit_after(self, year: int) -> None:
        """Once the recruits of this year are settled, if they are the last that the refit needs."""
        if self.refitting and year == self.refitting.last_year:
            self.recruitment = self.refitting.refitted(self.recruitment, self.state)

    def unfished_ssb(self) -> Floats:
        sexes = self.divisions.sex_share
        return unfished_ssb(self.unfished, sexes, self.recruitment, self.state, self.process_error)

    def numbers_at_age(self, years: int | slice) -> Floats:
        """Of all areas and sexes together."""
        return np.asarray(self.state.numbers[:, years].sum(axis=-2).sum(axis=-2))

    def curves(self, year: int) -> StockRecruit[Floats]:
        """In that year's regime."""
        recruitment, forms = self.recruitment, self.recruitment.form
        return StockRecruit(
            CURVES[forms[0]],
            recruitment.level * recruitment.mean_factor[:, year],
            recruitment.scale.copy(),
            forms.copy() if np.ptp(forms) else None,
        )

    def _replace_survivors(self, year: int) -> None:
        """The difference is process error, which an unfished stock would have met too.

        Each age keeps its shares of the areas and sexes, or with no survivors takes the recruits'.
        """
        known, survivors = self.known_numbers[year], self.numbers_at_age(year)
        np.divide(known, survivors, out=self.process_error.factor[:, year], where=survivors > 0)
        self.process_error.arrivals[:, year] = np.where(survivors > 0, 0.0, known)
        numbers, total = self.state.numbers[:, year], survivors[:, None, None]
        settling = np.outer(self.divisions.settlement_share[year], self.divisions.sex_share[year])
        shares = np.broadcast_to(settling[..., None], numbers.shape).copy()
        np.divide(numbers, total, out=shares, where=total > 0)
        numbers[:] = known[:, None, None] * shares
