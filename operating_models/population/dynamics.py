"""The true population of a batch of replicates."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.population.recruitment import CURVES, StockRecruit
from operating_models.population.kernels import steps
from operating_models.population.kernels.unfished import unfished_ssb
from operating_models.population.records import (
    DrawnRecruitment,
    LifeHistory,
    PopulationState,
    ProcessError,
)
from operating_models.population.refitting import Refitting


@dataclass
class Population:
    """Mutable: its steps write to `state` and `process_error`. A `year` is a position.

    The equations of the steps stand on their kernels.
    """

    ages: Integers
    fbar_ages: tuple[int, int] | None
    life: LifeHistory
    recruitment: DrawnRecruitment
    known_numbers: dict[int, Floats]
    """By year, then replicate and age."""
    state: PopulationState
    process_error: ProcessError
    refitting: Refitting | None = None

    def copy(self) -> Self:
        """Numbers are known only in the history, so its continuations share the process error."""
        return replace(self, state=PopulationState(*(array.copy() for array in self.state)))

    def take_stock(self, year: int) -> None:
        steps.take_stock(self.life, self.state, year)

    def spawn(self, f_at_age: Floats, year: int) -> None:
        steps.spawn(self.life, self.state, f_at_age, year)

    def survive_and_age(self, f_at_age: Floats, year: int) -> None:
        """From `year` into the next, where any known numbers replace the survivors."""
        steps.survive_and_age(self.life, self.state, self.process_error, f_at_age, year)
        if year + 1 in self.known_numbers:
            self._replace_survivors(year + 1)

    def recruit(self, year: int, last_spawned: int) -> None:
        steps.recruit(self.recruitment, self.state, year, last_spawned)

    def refit_after(self, year: int) -> None:
        """Once the recruits of this year are settled, if they are the last that the refit needs."""
        if self.refitting and year == self.refitting.last_year:
            self.recruitment = self.refitting.refitted(self.recruitment, self.state)

    def unfished_ssb(self) -> Floats:
        return unfished_ssb(self.life, self.recruitment, self.state, self.process_error)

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
        """The difference is process error, which an unfished stock would have met too."""
        known, survivors = self.known_numbers[year], self.state.numbers[:, year]
        np.divide(known, survivors, out=self.process_error.factor[:, year], where=survivors > 0)
        self.process_error.arrivals[:, year] = np.where(survivors > 0, 0.0, known)
        survivors[:] = known


def empty_state(replicates: int, years: int, ages: int) -> PopulationState:
    return PopulationState(
        numbers=np.zeros((replicates, years + 1, ages)),
        recruitment_deviation=np.zeros((replicates, years + 1)),
        abundance=np.zeros((replicates, years)),
        biomass=np.zeros((replicates, years)),
        ssb=np.zeros((replicates, years)),
    )
