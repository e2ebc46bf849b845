"""Rules that choose an F, and turn it into a TAC or an effort with the short-term forecast."""

from abc import abstractmethod
from typing import Literal, Self

from pydantic import model_validator

from mse.contracts.estimate import Estimate
from mse.contracts.observations import Observations
from mse.contracts.procedure import Advice, Context, Rule
from mse.errors import OptionError
from mse.population.forecast import Forecast
from mse.population.reference_points import Yardstick, check_level
from mse.study.options import NonNegative
from procedures.rules.targets import Target, target_f


class FRule(Rule):
    target: Target
    multiplier: NonNegative = 1.0
    control: Literal["catch", "effort"] = "catch"

    @property
    def controls(self) -> Literal["catch", "effort"]:
        return self.control

    @abstractmethod
    def share_of_target(self, forecast: Forecast) -> float: ...

    def advise(self, estimate: Estimate | None, data: Observations, context: Context) -> Advice:
        if estimate is None or estimate.forecast is None:
            raise ValueError("a rule that sets F needs an Estimate with a forecast")
        forecast = estimate.forecast.to_year(context.year, context.past_advice)
        f = self.multiplier * target_f(self.target, forecast.reference_points)
        f *= self.share_of_target(forecast)
        if self.control == "effort":
            return Advice(effort=forecast.effort_at(f))
        return Advice(catch=forecast.catch_at(f))


class ConstantF(FRule):
    """F = multiplier x target."""

    def share_of_target(self, forecast: Forecast) -> float:
        return 1.0


class HockeyStick(FRule):
    """F rises in a line from 0 at `limit` to multiplier x target at `trigger`.

    Both are levels of the SSB forecast for the advice year, in units of `relative_to`.
    """

    limit: NonNegative = 0.0
    trigger: NonNegative
    relative_to: Yardstick = "ssb0"

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        if self.limit > self.trigger:
            raise OptionError("limit", f"should be at most the trigger, {self.trigger:g}")
        check_level("trigger", self.trigger, self.relative_to)
        return self

    def share_of_target(self, forecast: Forecast) -> float:
        absolute = self.relative_to == "absolute"
        unit = 1.0 if absolute else getattr(forecast.reference_points, self.relative_to)
        ssb, limit, trigger = forecast.ssb, self.limit * unit, self.trigger * unit
        if ssb >= trigger:
            return 1.0
        return 0.0 if ssb <= limit else (ssb - limit) / (trigger - limit)
