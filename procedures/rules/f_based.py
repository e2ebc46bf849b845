"""Rules that choose an F, and turn it into a TAC or an effort with the short-term forecast."""

import math
from abc import abstractmethod
from functools import cache
from statistics import NormalDist
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse.contracts.estimate import Estimate, Outlook
from mse.contracts.procedure import Advice, Context, Rule
from mse.core.errors import OptionError
from mse.core.options import NonNegative, Number, Options, Positive
from mse.data.observations import Observations
from mse.population.forecast import Forecast
from mse.population.reference_points import (
    WHY_NOT_DEFINED,
    Yardstick,
    check_level,
    unfished_ssb_per_recruit,
)
from procedures.rules.targets import Target, target_f


class Buffer(Options):
    """The P* buffer: the advice x exp(sigma x the normal quantile of p_star)."""

    p_star: Annotated[Number, Field(gt=0, le=0.5)]
    sigma: Annotated[Number, Field(gt=0, le=5)]

    @property
    def factor(self) -> float:
        return math.exp(self.sigma * NormalDist().inv_cdf(self.p_star))


class FRule(Rule):
    target: Target
    multiplier: NonNegative = 1.0
    control: Literal["catch", "effort"] = "catch"
    buffer: Buffer | None = None

    @property
    def controls(self) -> Literal["catch", "effort"]:
        return self.control

    @property
    def needs_ages(self) -> bool:
        return isinstance(self.target, str) and self.target != "Fmsy"

    @property
    def reference_points_used(self) -> frozenset[str]:
        return frozenset(["f_msy"] if self.target == "Fmsy" else [])

    @abstractmethod
    def chosen_f(self, forecast: Outlook, full_f: float) -> float:
        """`full_f` is multiplier x target."""

    def share_of_advice(self, forecast: Outlook) -> float:
        return 1.0

    def advise(self, estimate: Estimate | None, data: Observations, context: Context) -> Advice:
        if estimate is None or estimate.forecast is None:
            raise ValueError("a rule that sets F needs an Estimate with a forecast")
        forecast = estimate.forecast.for_advice(context)
        f, share = self._consistent(forecast) if forecast.depends_on_f else self._choice(forecast)
        if self.control == "effort":
            return Advice(effort={name: share * e for name, e in forecast.effort_at(f).items()})
        return Advice(catch=share * forecast.catch_at(f))

    def _choice(self, forecast: Outlook) -> tuple[float, float]:
        """The F, and the share of its catch or effort that is advised."""
        full_f = self.multiplier * target_f(self.target, forecast.reference_points)
        buffer = self.buffer.factor if self.buffer else 1.0
        return self.chosen_f(forecast, full_f), self.share_of_advice(forecast) * buffer

    def _consistent(self, forecast: Outlook) -> tuple[float, float]:
        """The choice at the SSB and reference points that the advice itself brings about.

        It solves F = the F of the advice that the rule gives when the year is fished at F.
        """
        from scipy.optimize import brentq

        @cache
        def choice_at(acting: float) -> tuple[float, float]:
            return self._choice(forecast.fished_at(acting))

        @cache
        def excess(acting: float) -> float:
            f, share = choice_at(acting)
            if share == 1 or self.control == "effort":
                return share * f - acting
            return forecast.f_for(share * forecast.catch_at(f)) - acting

        acting = excess(0.0)
        while excess(acting) > 0:
            acting = 2 * acting + excess(acting)
        if excess(acting):
            acting = float(brentq(excess, 0.0, acting, xtol=1e-10))
        # A rule with a cliff may have no solution. The F that holds SSB at its edge is nearest.
        return choice_at(acting) if abs(excess(acting)) < 1e-6 else (acting, 1.0)


class OnLevels(FRule):
    """A rule with levels of SSB, in units of `relative_to`."""

    relative_to: Yardstick = "ssb0"

    @property
    def reference_points_used(self) -> frozenset[str]:
        return super().reference_points_used | ({self.relative_to} - {"absolute"})

    def unit(self, forecast: Outlook) -> float:
        if self.relative_to == "absolute":
            return 1.0
        unit = float(getattr(forecast.reference_points, self.relative_to))
        if not unit > 0:
            why = WHY_NOT_DEFINED[self.relative_to]
            raise ValueError(f"{self.relative_to} is not defined: {why}; change relative_to")
        return unit


class ConstantF(FRule):
    """F = multiplier x target."""

    def chosen_f(self, forecast: Outlook, full_f: float) -> float:
        return full_f


class HockeyStick(OnLevels):
    """F rises in a line from 0 at `limit` to multiplier x target at `trigger`."""

    limit: NonNegative = 0.0
    trigger: NonNegative

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        if self.limit > self.trigger:
            raise OptionError("limit", f"should be at most the trigger, {self.trigger:g}")
        check_level("trigger", self.trigger, self.relative_to)
        return self

    def chosen_f(self, forecast: Outlook, full_f: float) -> float:
        return full_f * self.ramp(forecast)

    def ramp(self, forecast: Outlook) -> float:
        unit = self.unit(forecast)
        return _ramp(forecast.ssb, self.limit * unit, self.trigger * unit)


class IcesMsy(HockeyStick):
    """F = Fmsy x min(1, SSB / trigger), and 0 below `limit` (Blim). Levels are biomasses."""

    target: Target = "Fmsy"
    relative_to: Yardstick = "absolute"

    def ramp(self, forecast: Outlook) -> float:
        unit = self.unit(forecast)
        if forecast.ssb < self.limit * unit:
            return 0.0
        return _ramp(forecast.ssb, 0.0, self.trigger * unit)


class FortyTen(HockeyStick):
    """A ramp from 10% to 40% of unfished SSB, on F, or times trigger / SSB on the catch."""

    target: Target = "Fmsy"
    limit: NonNegative = 0.1
    trigger: NonNegative = 0.4
    form: Literal["f", "catch"] = "catch"

    def chosen_f(self, forecast: Outlook, full_f: float) -> float:
        return full_f * self.ramp(forecast) if self.form == "f" else full_f

    def share_of_advice(self, forecast: Outlook) -> float:
        if self.form == "f":
            return 1.0
        ramp = self.ramp(forecast)
        return ramp * self.trigger * self.unit(forecast) / forecast.ssb if 0 < ramp < 1 else ramp


class Tier3(FRule):
    """F40% x (SSB / B40% - alpha) / (1 - alpha) below B40%, which rests on mean recruitment."""

    target: Target = "F40%"
    share_of_unfished: Annotated[Number, Field(gt=0, le=1)] = 0.4
    alpha: Annotated[Number, Field(ge=0, lt=1)] = 0.05

    @property
    def needs_ages(self) -> bool:
        return True

    def chosen_f(self, forecast: Outlook, full_f: float) -> float:
        if not isinstance(forecast, Forecast) or forecast.mean_recruits is None:
            raise ValueError("tier 3 needs a Forecast with mean_recruits")
        unfished = forecast.mean_recruits * unfished_ssb_per_recruit(
            forecast.reference_points.schedule
        )
        return full_f * _ramp(forecast.ssb / (self.share_of_unfished * unfished), self.alpha, 1.0)


class Ramp(OnLevels):
    """Straight lines between `points` of SSB and share of the target, level beyond the ends."""

    points: tuple[tuple[NonNegative, NonNegative], ...] = Field(min_length=2)

    @model_validator(mode="after")
    def _check_points(self) -> Self:
        if (np.diff([level for level, _ in self.points]) <= 0).any():
            raise OptionError("points", "should be [SSB, share of the target], with SSB rising")
        check_level("points", self.points[-1][0], self.relative_to)
        return self

    def chosen_f(self, forecast: Outlook, full_f: float) -> float:
        levels, shares = np.transpose(self.points)
        return full_f * float(np.interp(forecast.ssb, levels * self.unit(forecast), shares))


class Escapement(OnLevels):
    """Take what leaves `escapement` as the next year's SSB, at an F of at most the target."""

    escapement: Positive
    target: Target = 1.0

    @model_validator(mode="after")
    def _check_level(self) -> Self:
        check_level("escapement", self.escapement, self.relative_to)
        return self

    def chosen_f(self, forecast: Outlook, full_f: float) -> float:
        from scipy.optimize import brentq

        wanted = self.escapement * self.unit(forecast)
        if forecast.ssb_after(full_f) >= wanted:
            return full_f
        if forecast.ssb_after(0.0) <= wanted:
            return 0.0
        return float(brentq(lambda f: forecast.ssb_after(f) - wanted, 0.0, full_f, xtol=1e-9))


def _ramp(level: float, limit: float, trigger: float) -> float:
    if level >= trigger:
        return 1.0
    return 0.0 if level <= limit else (level - limit) / (trigger - limit)
