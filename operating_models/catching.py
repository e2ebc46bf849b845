"""Catchability as drawn for a batch: what is fixed in advance, and what answers to the stock."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.core.draws import Draws
from operating_models.age_structured import AgeStructured
from operating_models.arrays import Population
from operating_models.conditioning import factors
from operating_models.processes.catchability import Catchability, Drawn
from operating_models.processes.catchability_feedbacks import Abundance, DensityResponse


@dataclass(frozen=True)
class Catching:
    """Lists are by gear."""

    drawn: list[Drawn]
    owner: list[int]
    """The gear whose catchability it has: itself, or the fleet of a CPUE index."""
    effort_of: list[int]
    """The fleet to whose effort it may respond."""

    @classmethod
    def draw(cls, model: AgeStructured, draws: Draws) -> Self:
        fleets = list(model.fleets)
        drawn = [
            (gear.catchability or Catchability()).build(draws.within(kind, name, "catchability"))
            for kind, gears in (("fleets", model.fleets), ("indices", model.indices))
            for name, gear in gears.items()
        ]
        for gear, name in enumerate((*model.fleets, *model.indices)):
            drawn[gear].planned[:] *= factors(model.uncertainty.catchability.get(name), draws)
        if model.complex:
            named_gears = zip(drawn, (*model.fleets, *model.indices), strict=True)
            drawn = [model.complex.join(d, n, draws.within("complex")) for d, n in named_gears]
        owner, effort_of = list(range(len(drawn))), list(range(len(fleets)))
        for gear, index in enumerate(model.indices.values(), start=len(fleets)):
            if index.fleet and index.catchability is None:
                owner[gear] = fleets.index(index.fleet)
            response = drawn[gear].effort_response
            named = (response and response.fleet) or index.fleet
            effort_of.append(fleets.index(named) if named else 0)
        return cls(drawn, owner, effort_of)

    def before_effort(self, population: Population, year: int, gear: int) -> Floats:
        """Catchability with everything but the effect of effort."""
        drawn, past = self.drawn[gear], slice(year + 1)
        if not drawn.feedbacks:
            return drawn.planned[:, year]
        totals = population.abundance[:, past], population.biomass[:, past]
        abundance = Abundance(*totals, population.available[:, past, gear])
        effect = sum(feedback(abundance) for feedback in drawn.feedbacks)
        return np.asarray(drawn.planned[:, year] * np.exp(effect))

    def f_at(self, fleet: int, catchability: Floats, effort: Floats) -> Floats:
        response = self.drawn[fleet].effort_response
        return catchability * effort * (response.factor(effort) if response else 1.0)

    def effort_at(self, fleet: int, catchability: Floats, f: Floats) -> Floats:
        response = self.drawn[fleet].effort_response
        return response.effort(f / catchability) if response else f / catchability

    def settle(self, population: Population, year: int) -> None:
        """Once F is known: the effort that it took, and every gear's final catchability."""
        catchability, effort = population.catchability[:, year], population.effort[:, year]
        for gear, drawn in enumerate(self.drawn):
            catchability[:, gear] = self.before_effort(population, year, gear)
            if gear < effort.shape[1]:
                f = population.f[:, year, gear]
                effort[:, gear] = self.effort_at(gear, catchability[:, gear], f)
            if drawn.effort_response:
                catchability[:, gear] *= drawn.effort_response.factor(
                    effort[:, self.effort_of[gear]]
                )
            catchability[:, gear] = catchability[:, self.owner[gear]]

    def power(self, gear: int) -> Floats:
        """Of density dependence, by replicate."""
        drawn = self.drawn[self.owner[gear]]
        powers = (own.power for own in drawn.feedbacks if isinstance(own, DensityResponse))
        return sum(powers, np.zeros(len(drawn.planned)))

    def trend(self, gear: int, years: Flags) -> Floats:
        """The least-squares slope of log catchability, apart from its feedbacks, in these years."""
        centred = np.flatnonzero(years) - np.flatnonzero(years).mean()
        logs = np.log(self.drawn[self.owner[gear]].planned[:, years])
        return np.asarray((logs * centred).sum(axis=1) / max(centred @ centred, 1e-12))
