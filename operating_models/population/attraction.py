"""How strongly each area draws fish, as drawn for a batch."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from mse.core.arrays import Floats
from mse.core.draws import Draws
from operating_models.options.stock import Stock
from operating_models.population.records import PopulationState
from operating_models.processes.catchability import Catchability, DrawnCatchability
from operating_models.processes.catchability.feedbacks import Abundance, DensityResponse

WIDEST_LOG = 200.0
"""Log attraction stays within this of 0, so that the ratio of any two areas' is a number."""


class PowerLaw(NamedTuple):
    """log A = log_level - on_biomass log B - on_numbers log N, by replicate and area."""

    log_level: Floats
    on_biomass: Floats
    on_numbers: Floats


@dataclass(frozen=True)
class Attraction:
    by_area: list[DrawnCatchability]
    """Attraction changes in the ways that catchability does."""

    @classmethod
    def draw(cls, stock: Stock, draws: Draws) -> Self:
        return cls(
            [
                Catchability.model_construct(changes=stock.attraction.get(area, ())).build(
                    draws.within("attraction", area)
                )
                for area in stock.areas or ("",)
            ]
        )

    def in_year(self, state: PopulationState, year: int) -> Floats:
        """A = planned x exp(the sum of its feedbacks), by replicate and area."""
        so_far = _abundance(state, year)
        logs = [
            np.log(area.planned[:, year]) + sum(feedback(so_far) for feedback in area.feedbacks)
            for area in self.by_area
        ]
        return np.asarray(np.exp(np.stack(logs, axis=1).clip(-WIDEST_LOG, WIDEST_LOG)))

    def law(self, state: PopulationState, year: int, has_stock: bool) -> PowerLaw:
        """For an equilibrium in this year. Other feedbacks than on density keep the year's value.

        Without `has_stock` the equilibrium is the first year's own stock, against which a feedback
        has no effect unless it states a reference.
        """
        law = PowerLaw(*np.zeros((3, len(state.biomass), len(self.by_area))))
        so_far = _abundance(state, year)
        for position, area in enumerate(self.by_area):
            law.log_level[:, position] = np.log(area.planned[:, year])
            for feedback in area.feedbacks:
                if not isinstance(feedback, DensityResponse):
                    law.log_level[:, position] += feedback(so_far) if has_stock else 0.0
                elif feedback.start <= year and (has_stock or feedback.reference is not None):
                    powers = law.on_numbers if feedback.abundance == "numbers" else law.on_biomass
                    powers[:, position] += feedback.power
                    reference = feedback.reference_in(so_far)
                    law.log_level[:, position] += feedback.power * np.log(reference)
        return law


def _abundance(state: PopulationState, year: int) -> Abundance:
    biomass = state.biomass[:, : year + 1]
    return Abundance(numbers=state.abundance[:, : year + 1], biomass=biomass, available=biomass)
