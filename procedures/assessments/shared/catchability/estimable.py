"""Options that are a known number, "estimate", or a distribution to estimate them under."""

import math
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import GetCoreSchemaHandler
from pydantic_core import core_schema

from mse.core.parameters import Distribution, Within

Estimable = float | Literal["estimate"] | Distribution


@dataclass(frozen=True)
class Range:
    """Marks an `Estimable`, and gives its valid values and the families of prior that it takes."""

    low: float
    high: float
    families: tuple[str, ...]

    def __get_pydantic_core_schema__(
        self, source: Any, handler: GetCoreSchemaHandler
    ) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self._validate)

    def _validate(self, given: Any) -> Any:
        if isinstance(given, str):
            if given != "estimate":
                raise ValueError(f"should be a number, \"estimate\" or a prior, not '{given}'")
            return given
        value = Within(self.low, self.high).validate(given)
        if isinstance(value, Distribution) and not any(getattr(value, f) for f in self.families):
            raise ValueError(f"takes a prior that is {' or '.join(self.families)}")
        return value


@dataclass(frozen=True)
class Hyperparameter:
    """A standard deviation or a correlation, searched for on its log or its inverse tanh."""

    is_correlation: bool
    prior: Distribution | None

    @property
    def bounds(self) -> tuple[float, float]:
        usual = (-0.5, 0.99) if self.is_correlation else (0.01, 2.0)
        low, high = (self.prior and self.prior.uniform) or usual
        anchors = self.prior.anchors if self.prior else ()
        return self.to_search(min((low, *anchors))), self.to_search(max((high, *anchors)))

    @property
    def start(self) -> float:
        anchors = self.prior.anchors if self.prior else (0.5 if self.is_correlation else 0.15,)
        return sum(anchors) / len(anchors)

    def to_search(self, value: float) -> float:
        return math.atanh(value) if self.is_correlation else math.log(value)

    def from_search(self, position: float) -> float:
        return math.tanh(position) if self.is_correlation else math.exp(position)

    def penalty(self, value: float) -> float:
        """Minus the log prior, less its value at the mode."""
        if self.prior and self.prior.lognormal:
            return (math.log(value / self.prior.lognormal[0]) / self.prior.lognormal[1]) ** 2 / 2
        if self.prior and self.prior.normal:
            return ((value - self.prior.normal[0]) / self.prior.normal[1]) ** 2 / 2
        return 0.0
