"""Pella-Tomlinson biomass dynamics, for assessments without ages. F is catch over biomass."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from mse.contracts.procedure import Context

HIGHEST_HARVEST = 0.95


@dataclass(frozen=True, kw_only=True)
class Production:
    """Its biomass stands wherever a rule asks for SSB. A shape of 2 is Schaefer's, and 1 Fox's."""

    f_msy: float
    ssb0: float
    shape: float = 2.0

    @property
    def ssb_msy(self) -> float:
        excess = self.shape - 1
        return self.ssb0 * math.exp(-math.log1p(excess) / excess if excess else -1.0)

    @property
    def msy(self) -> float:
        return self.f_msy * self.ssb_msy

    def surplus(self, biomass: float) -> float:
        log_depletion, excess = math.log(max(biomass / self.ssb0, 1e-300)), self.shape - 1
        room = -math.expm1(excess * log_depletion) / excess if excess else -log_depletion
        return self.f_msy * self.shape * biomass * room


@dataclass(frozen=True, kw_only=True)
class BiomassForecast:
    """The stock at the start of `year`. It serves a rule as a `Forecast` does."""

    year: int
    ssb: float
    recent_f: float
    reference_points: Production
    catchability: Callable[[int], dict[str, float]] | None = None
    """In a year: the summary F for each unit of a fleet's effort, at the fleets' recent mix."""

    def catch_at(self, f: float) -> float:
        return min(f, HIGHEST_HARVEST) * self.ssb

    def ssb_after(self, f: float) -> float:
        left = self.ssb + self.reference_points.surplus(self.ssb) - self.catch_at(f)
        return max(left, 0.01 * self.ssb)

    def effort_at(self, f: float) -> dict[str, float]:
        if self.catchability is None:
            raise ValueError("a rule that sets effort needs a BiomassForecast with catchability")
        return {name: f / own for name, own in self.catchability(self.year).items()}

    def for_advice(self, context: "Context") -> Self:
        """Moved on to the advice year. A year that had no advice keeps the F before it."""
        forecast = self
        while forecast.year < context.year:
            f, advice = forecast.recent_f, context.past_advice.get(forecast.year)
            if advice and advice.catch is not None:
                f = advice.catch / forecast.ssb
            elif advice and advice.effort:
                units = forecast.effort_at(1.0)
                f = sum(advice.effort[name] / unit for name, unit in units.items()) / len(units)
            forecast = replace(
                forecast, year=forecast.year + 1, ssb=forecast.ssb_after(f), recent_f=f
            )
        return forecast
