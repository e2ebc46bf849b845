"""Equilibrium reference points."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.errors import OptionError
from mse.population.recruitment import StockRecruit

Yardstick = Literal["ssb0", "ssb_msy", "absolute"]
"""The unit in which a level of SSB is given."""
HIGHEST_F = 5.0
"""No search goes above it. The kernels hold the same value."""
WHY_NOT_DEFINED = {
    "f_msy": "equilibrium yield has no peak at any F up to 5",
    "f_max": "yield per recruit has no peak at any F up to 5",
    "f01": "yield per recruit still rises steeply at F = 5",
    "f_spr": "even F = 5 leaves more SSB per recruit than that",
    "ssb0": "the stock cannot replace itself even without fishing",
}
WHY_NOT_DEFINED |= dict.fromkeys(("ssb_msy", "msy"), WHY_NOT_DEFINED["f_msy"])


def is_within_search(f: Any) -> Any:
    """False for an F, or each of an array, at which a search ended without an answer."""
    return (f > 1e-6) & (abs(f - HIGHEST_F) > 1e-4)


def _found(f: float) -> float:
    return f if is_within_search(f) else math.nan


def check_level(key: str, level: float, yardstick: Yardstick) -> None:
    """Catch a percentage, or a biomass, given where a ratio belongs."""
    highest = {"ssb0": 1, "ssb_msy": 5}.get(yardstick)
    if highest and level > highest:
        mend = 'write 40% as 0.4, or set relative_to = "absolute" for a biomass'
        raise OptionError(key, f"is a multiple of {yardstick}, at most {highest}; {mend}")


class Schedule(NamedTuple):
    """Biology and the pattern of fishing, by age. Kernels take its fields as rows, in order."""

    natural_mortality: Floats
    weight: Floats
    maturity: Floats
    f_before_spawning: Floats
    m_before_spawning: Floats
    selectivity: Floats
    """F at age, of all fleets, when the summary F is 1."""
    selected_weight: Floats
    """The sum over fleets of their part of `selectivity` x the weight that counts as yield."""


class Equilibrium(NamedTuple):
    ssb: float
    catch: float
    biomass: float
    recruits: float


def summary_f(f_at_age: Floats, ages: Integers, fbar_ages: tuple[int, int] | None) -> Floats:
    """Mean F over `fbar_ages`, or the highest F at any age. Ages are the last axis."""
    if fbar_ages is None:
        return np.asarray(f_at_age.max(axis=-1))
    first, last = fbar_ages[0] - ages[0], fbar_ages[1] - ages[0]
    return np.asarray(f_at_age[..., first : last + 1].sum(axis=-1) / (last - first + 1))


@dataclass(frozen=True)
class ReferencePoints:
    """Reference points of one schedule and curve, each computed when first asked for.

    One that no F up to 5 a year gives is not defined, and is NaN. So is all that rests on it.
    """

    schedule: Schedule
    curve: StockRecruit

    @cached_property
    def rows(self) -> Floats:
        return np.array(self.schedule, dtype=np.float64)

    def equilibrium(self, f: float) -> Equilibrium:
        from mse.population.kernels.equilibrium import equilibrium

        if math.isnan(f):
            return Equilibrium(f, f, f, f)
        return Equilibrium(*equilibrium(self.rows, *self.curve.arguments, float(f)))

    @cached_property
    def f_msy(self) -> float:
        return self._f_of_highest_yield(self.curve)

    @cached_property
    def f_max(self) -> float:
        """The F that gives most yield per recruit."""
        return self._f_of_highest_yield(StockRecruit("mean", 1.0))

    @cached_property
    def f01(self) -> float:
        """The F at which yield per recruit rises a tenth as fast as at F = 0."""
        from mse.population.kernels.equilibrium import f_at_share

        return _found(f_at_share(self.rows, True, 0.1))

    def f_spr(self, share: float) -> float:
        """The F that leaves this share of unfished SSB per recruit: 0.4 gives F40%."""
        from mse.population.kernels.equilibrium import f_at_share

        return _found(f_at_share(self.rows, False, float(share))) if share < 1 else 0.0

    @property
    def msy(self) -> float:
        return self.equilibrium(self.f_msy).catch

    @property
    def ssb_msy(self) -> float:
        return self.equilibrium(self.f_msy).ssb

    @property
    def ssb0(self) -> float:
        return self.equilibrium(0.0).ssb

    @property
    def b0(self) -> float:
        return self.equilibrium(0.0).biomass

    def _f_of_highest_yield(self, curve: StockRecruit) -> float:
        from mse.population.kernels.equilibrium import f_of_highest_yield

        return _found(f_of_highest_yield(self.rows, *curve.arguments))


def unfished_ssb_per_recruit(schedule: Schedule) -> float:
    return ReferencePoints(schedule, StockRecruit("mean", 1.0)).ssb0
