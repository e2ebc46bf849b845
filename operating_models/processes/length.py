"""Mean length at age, for selectivity that acts on length."""

from abc import abstractmethod
from typing import Annotated, NamedTuple

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.draws import Draws
from mse.core.errors import OptionError
from mse.core.parameters import (
    AnyParameter,
    Distribution,
    Parameter,
    PositiveByAge,
    PositiveParameter,
    Within,
    check_age_values,
)
from mse.core.plugins.slots import Plugin


class Fish(NamedTuple):
    """What selectivity may depend on."""

    ages: Integers
    length: Floats | None = None
    """The mean, by replicate, year and age."""
    length_cv: Floats | None = None


class Length(Plugin):
    kind = "length"
    cv: Annotated[Parameter, Within(0, 0.3)] = 0.0
    """Of the normal spread of lengths within an age."""

    @abstractmethod
    def mean(self, ages: Integers, weight: Floats, draws: Draws) -> Floats:
        """Anything that broadcasts to `weight`, which is by replicate, year and age."""

    def build(self, ages: Integers, weight: Floats, draws: Draws) -> Fish:
        mean = np.broadcast_to(self.mean(ages, weight, draws), weight.shape)
        return Fish(ages, mean, draws.value("cv", self.cv))

    def check(self, years: Integers, ages: Integers) -> None:
        """Raise OptionError if the options do not fit these years and ages."""


class VonBertalanffy(Length):
    """linf (1 - exp(-k (age - t0)))."""

    linf: PositiveParameter
    k: PositiveParameter
    t0: AnyParameter = 0.0

    def mean(self, ages: Integers, weight: Floats, draws: Draws) -> Floats:
        linf, k, t0 = (draws.value(key, getattr(self, key)) for key in ("linf", "k", "t0"))
        return np.asarray(-linf * np.expm1(-k * np.maximum(ages - t0, 0)))[:, None, :]

    def check(self, years: Integers, ages: Integers) -> None:
        if (max(self.t0.anchors) if isinstance(self.t0, Distribution) else self.t0) > ages[0]:
            raise OptionError("t0", f"should be at most the first age, {ages[0]}")


class FromWeight(Length):
    """The inverse of weight = a x length^b, so that length changes with the stock's weights."""

    a: PositiveParameter
    b: PositiveParameter = 3.0

    def mean(self, ages: Integers, weight: Floats, draws: Draws) -> Floats:
        a, b = (draws.value(key, getattr(self, key))[:, :, None] for key in "ab")
        return np.asarray((weight / a) ** (1 / b))


class AtAge(Length):
    values: PositiveByAge

    def mean(self, ages: Integers, weight: Floats, draws: Draws) -> Floats:
        return draws.by_age("values", self.values, len(ages))

    def check(self, years: Integers, ages: Integers) -> None:
        check_age_values("values", self.values, ages, years[0])
