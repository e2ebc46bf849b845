"""Rules that choose an F from the status of the stock."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse.core.batches import plain
from mse.core.errors import OptionError
from mse.core.options import NonNegative, Number, Positive, Share
from mse.core.roots import root_up_to
from mse.population.forecast import Forecast
from mse.population.reference_points import (
    Yardstick,
    check_level,
)
from procedures.rules.f_rule import Amounts, AnyForecast
from procedures.rules.f_rule import Buffer as Buffer
from procedures.rules.f_rule import FRule as FRule
from procedures.rules.levels import rise, unit_of
from procedures.rules.targets import Target


class OnLevels(FRule):
    """A rule with levels of SSB, in units of `relative_to`."""

    relative_to: Yardstick = "ssb0"
    """The unit of its levels of SSB: unfished SSB, SSB at MSY, or biomass itself."""

    @property
    def reference_points_used(self) -> frozenset[str]:
        return super().reference_points_used | ({self.relative_to} - {"absolute"})

    def unit(self, forecast: AnyForecast) -> Amounts:
        return unit_of(self.relative_to, forecast)


class ConstantF(FRule):
    """F = multiplier x target."""

    def chosen_f(self, forecast: AnyForecast, full_f: Amounts) -> Amounts:
        return full_f


class HockeyStick(OnLevels):
    """F rises in a line from its floor at `limit` to multiplier x target at `trigger`."""

    limit: NonNegative = 0.0
    """The level of SSB below which F is at its floor."""
    trigger: NonNegative
    """The level of SSB below which F is cut."""
    floor: Share = 0.0
    """F below `limit`, as a share of multiplier x target."""

    @property
    def trigger_level(self) -> float:
        return self.trigger

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        if self.limit > self.trigger:
            raise OptionError("limit", f"should be at most the trigger, {self.trigger:g}")
        check_level("trigger", self.trigger, self.relative_to)
        return self

    def chosen_f(self, forecast: AnyForecast, full_f: Amounts) -> Amounts:
        return full_f * self.ramp(forecast)

    def ramp(self, forecast: AnyForecast) -> Amounts:
        """The share of the full F at the forecast's SSB, from `floor` to 1."""
        unit = self.unit(forecast)
        above_floor = rise(forecast.ssb, self.limit * unit, self.trigger * unit)
        return self.floor + (1 - self.floor) * above_floor


class IcesMsy(HockeyStick):
    """F = Fmsy x min(1, SSB / trigger), or its floor below `limit` (Blim). Levels are biomasses."""

    target: Target = "Fmsy"
    relative_to: Yardstick = "absolute"
    below_limit: Literal["floor", "at_least_floor"] = "floor"
    """With `at_least_floor`, F goes on down its line until it meets the floor."""

    @model_validator(mode="after")
    def _check_floor(self) -> Self:
        if self.floor and not self.limit:
            raise OptionError("floor", "applies below `limit`, which is 0; give Blim as the limit")
        if self.below_limit == "at_least_floor" and not self.floor:
            raise OptionError("below_limit", "needs a floor above 0; add one, or remove the limit")
        return self

    def ramp(self, forecast: AnyForecast) -> Amounts:
        unit, ssb = self.unit(forecast), forecast.ssb
        line = rise(ssb, 0.0, self.trigger * unit)
        below = self.floor if self.below_limit == "floor" else np.maximum(line, self.floor)
        return plain(np.where(ssb >= self.limit * unit, line, below))


class FortyTen(HockeyStick):
    """A ramp from 10% to 40% of unfished SSB, on F, or times trigger / SSB on the catch."""

    target: Target = "Fmsy"
    limit: NonNegative = 0.1
    trigger: NonNegative = 0.4
    form: Literal["f", "catch"] = "catch"
    """Whether the ramp scales F or the catch."""

    @model_validator(mode="after")
    def _check_floor(self) -> Self:
        if self.floor and self.form == "catch":
            raise OptionError("floor", 'is a floor on F, so it needs form = "f"')
        return self

    def chosen_f(self, forecast: AnyForecast, full_f: Amounts) -> Amounts:
        return full_f * self.ramp(forecast) if self.form == "f" else full_f

    def share_of_advice(self, forecast: AnyForecast) -> Amounts:
        if self.form == "f":
            return 1.0
        ramp = self.ramp(forecast)
        scaled = ramp * self.trigger * self.unit(forecast) / np.maximum(forecast.ssb, 1e-300)
        return plain(np.where(ramp < 1, scaled, 1.0))


class Tier3(FRule):
    """F40% x (SSB / B40% - alpha) / (1 - alpha) below B40%, which rests on mean recruitment."""

    target: Target = "F40%"
    share_of_unfished: Annotated[Number, Field(gt=0, le=1)] = 0.4
    """The share of unfished SSB, at mean recruitment, below which F is cut."""
    alpha: Annotated[Number, Field(ge=0, lt=1)] = 0.05
    """The share of that level at and below which F is 0."""

    @property
    def needs_ages(self) -> bool:
        return True

    def chosen_f(self, forecast: AnyForecast, full_f: Amounts) -> Amounts:
        if not isinstance(forecast, Forecast) or forecast.mean_recruits is None:
            raise ValueError("tier 3 needs a Forecast with mean_recruits")
        unfished = forecast.mean_recruits * forecast.reference_points.unfished_ssb_per_recruit
        return full_f * rise(forecast.ssb / (self.share_of_unfished * unfished), self.alpha, 1.0)


class Ramp(OnLevels):
    """Straight lines between `points` of SSB and share of the target, level beyond the ends."""

    points: tuple[tuple[NonNegative, NonNegative], ...] = Field(min_length=2)
    """Pairs of a level of SSB and a share of the target F, with SSB rising."""

    @model_validator(mode="after")
    def _check_points(self) -> Self:
        if (np.diff([level for level, _ in self.points]) <= 0).any():
            raise OptionError("points", "should be [SSB, share of the target], with SSB rising")
        check_level("points", self.points[-1][0], self.relative_to)
        return self

    def chosen_f(self, forecast: AnyForecast, full_f: Amounts) -> Amounts:
        levels, shares = np.transpose(self.points)
        return full_f * plain(np.interp(forecast.ssb / self.unit(forecast), levels, shares))


class Escapement(OnLevels):
    """Take what leaves `escapement` as the next year's SSB, at an F of at most the target."""

    escapement: Positive
    """The level of SSB to leave for the next year."""
    target: Target = 1.0

    @model_validator(mode="after")
    def _check_level(self) -> Self:
        check_level("escapement", self.escapement, self.relative_to)
        return self

    def chosen_f(self, forecast: AnyForecast, full_f: Amounts) -> Amounts:
        wanted = self.escapement * self.unit(forecast)
        return root_up_to(lambda f: forecast.ssb_after(f) - wanted, full_f, 1e-9)
