"""The catchability of every gear, and the link that it makes between effort and F."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.core.draws import Draws
from operating_models.fishery.records import FisheryState
from operating_models.options.model import AgeStructuredOptions
from operating_models.options.uncertainty import factors
from operating_models.processes.catchability import Catchability, DrawnCatchability
from operating_models.processes.catchability.feedbacks import Abundance, DensityResponse


class StockTotals(NamedTuple):
    """All that catchability may depend on, apart from effort, by replicate and year."""

    abundance: Floats
    biomass: Floats
    available: Floats
    """By gear too."""


@dataclass(frozen=True)
class GearCatchabilities:
    """As drawn for a batch. Lists are by gear."""

    drawn: list[DrawnCatchability]
    owner: list[int]
    """The gear whose catchability it has: itself, or the fleet of a CPUE index."""
    effort_of: list[int]
    """The fleet to whose effort it may respond."""

    @classmethod
    def draw(cls, model: AgeStructuredOptions, draws: Draws) -> Self:
        drawn = []
        for name, gear in model.gears.items():
            options = gear.catchability or Catchability()
            built = options.build(draws.within(*model.place_of(name), "catchability"))
            drawn_factors = factors(model.uncertainty.catchability.get(name), draws)
            drawn.append(built._replace(planned=built.planned * drawn_factors))
        if model.complex:
            drawn = [
                model.complex.join(catchability, name, draws.within("complex"))
                for catchability, name in zip(drawn, model.gears, strict=True)
            ]
        fleets = list(model.fleets)
        owner, effort_of = list(range(len(drawn))), list(range(len(fleets)))
        for position, index in enumerate(model.indices.values(), start=len(fleets)):
            if index.fleet and index.catchability is None:
                owner[position] = fleets.index(index.fleet)
            response = drawn[position].effort_response
            fleet = response.fleet if response and response.fleet else index.fleet
            effort_of.append(fleets.index(fleet) if fleet else 0)
        return cls(drawn, owner, effort_of)

    @cached_property
    def depend_on_stock(self) -> bool:
        return any(catchability.feedbacks for catchability in self.drawn)

    def before_effort(self, totals: StockTotals, year: int, gear: int) -> Floats:
        """Catchability with everything but the effect of effort: planned x exp(feedbacks)."""
        drawn = self.drawn[gear]
        if not drawn.feedbacks:
            return drawn.planned[:, year]
        so_far = slice(year + 1)
        abundance = Abundance(
            numbers=totals.abundance[:, so_far],
            biomass=totals.biomass[:, so_far],
            available=totals.available[:, so_far, gear],
        )
        effect = sum(feedback(abundance) for feedback in drawn.feedbacks)
        return np.asarray(drawn.planned[:, year] * np.exp(effect))

    def f_at(self, fleet: int, catchability: Floats, effort: Floats) -> Floats:
        """f = catchability x effort x any response to effort."""
        response = self.drawn[fleet].effort_response
        f = catchability * effort
        return f * response.factor(effort) if response else f

    def effort_at(self, fleet: int, catchability: Floats, f: Floats) -> Floats:
        """The inverse of `f_at`."""
        response = self.drawn[fleet].effort_response
        return response.effort(f / catchability) if response else f / catchability

    def settle(self, totals: StockTotals, fishery: FisheryState, year: int) -> None:
        """Once F is known, write the effort that it took, and every gear's final catchability."""
        catchability, effort = fishery.catchability[:, year], fishery.effort[:, year]
        for gear, drawn in enumerate(self.drawn):
            if self.owner[gear] != gear:
                catchability[:, gear] = catchability[:, self.owner[gear]]
                continue
            value = self.before_effort(totals, year, gear)
            if gear < effort.shape[1]:
                effort[:, gear] = self.effort_at(gear, value, fishery.f[:, year, gear])
            if drawn.effort_response:
                value = value * drawn.effort_response.factor(effort[:, self.effort_of[gear]])
            catchability[:, gear] = value

    def power(self, gear: int) -> Floats:
        """Of density dependence, by replicate."""
        drawn = self.drawn[self.owner[gear]]
        power = np.zeros(len(drawn.planned))
        for feedback in drawn.feedbacks:
            if isinstance(feedback, DensityResponse):
                power += feedback.power
        return power

    def trend(self, gear: int, years: Flags) -> Floats:
        """The least-squares slope of log catchability, apart from its feedbacks, in these years."""
        centred = np.flatnonzero(years) - np.flatnonzero(years).mean()
        logs = np.log(self.drawn[self.owner[gear]].planned[:, years])
        return np.asarray((logs * centred).sum(axis=1) / max(centred @ centred, 1e-12))
