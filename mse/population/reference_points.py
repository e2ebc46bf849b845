"""Equilibrium reference points."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, Literal, NamedTuple, Self

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.batches import Amount, Pick, picked, plain, with_batch_axis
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
    "f_spr": "even F = 5 leaves more SSB per recruit than that, or bycatch alone leaves less",
    "ssb0": "the stock cannot replace itself even without fishing",
}
WHY_NOT_DEFINED |= dict.fromkeys(("ssb_msy", "msy"), WHY_NOT_DEFINED["f_msy"])


def is_within_search(f: Any) -> Any:
    """False for an F, or each of an array, at which a search ended without an answer."""
    return (f > 1e-6) & (abs(f - HIGHEST_F) > 1e-4)


def check_level(key: str, level: float, yardstick: Yardstick) -> None:
    """Catch a percentage, or a biomass, given where a ratio belongs."""
    highest = {"ssb0": 1, "ssb_msy": 5}.get(yardstick)
    if highest and level > highest:
        mend = 'write 40% as 0.4, or set relative_to = "absolute" for a biomass'
        raise OptionError(key, f"is a multiple of {yardstick}, at most {highest}; {mend}")


class Schedule(NamedTuple):
    """The biology and the pattern of fishing behind a forecast. Each field is an array by age.

    Compiled code takes the fields as rows, in this order.
    """

    natural_mortality: Floats
    """The instantaneous rate M, per year."""
    weight: Floats
    """The mean weight of one fish in the stock."""
    maturity: Floats
    """The share of the fish that are mature, from 0 to 1."""
    f_before_spawning: Floats
    """The share of the year's F that acts before spawning."""
    m_before_spawning: Floats
    """The share of the year's M that acts before spawning."""
    selectivity: Floats
    """F at age, of all fleets, when the summary F is 1."""
    selected_weight: Floats
    """The sum over fleets of their part of `selectivity` times the weight that counts as yield. For
    one fleet without discards, it is `selectivity` times the weight in the catch."""

    def with_background(self, f_at_age: Floats | None) -> "Schedule":
        """With this F as part of natural mortality, and as much of it before spawning as was."""
        if f_at_age is None:
            return self
        mortality = self.natural_mortality + f_at_age
        before = self.m_before_spawning * self.natural_mortality + self.f_before_spawning * f_at_age
        return self._replace(natural_mortality=mortality, m_before_spawning=before / mortality)


class Equilibrium(NamedTuple, Generic[Amount]):
    ssb: Amount
    catch: Amount
    biomass: Amount
    recruits: Amount


def summary_f(f_at_age: Floats, ages: Integers, fbar_ages: tuple[int, int] | None) -> Floats:
    """Mean F over `fbar_ages`, or the highest F at any age. Ages are the last axis."""
    if fbar_ages is None:
        return np.asarray(f_at_age.max(axis=-1))
    first, last = fbar_ages[0] - ages[0], fbar_ages[1] - ages[0]
    return np.asarray(f_at_age[..., first : last + 1].sum(axis=-1) / (last - first + 1))


@dataclass(frozen=True)
class ReferencePoints(Generic[Amount]):
    """Equilibrium reference points of one schedule and curve, each computed when first asked for.

    Each F is a summary F, per year, and each biomass and yield is in the unit of numbers times
    weight. A point that no F up to 5 a year gives is not defined, and is NaN. So is all that rests
    on it. In a batch, each is an array over replicates.
    """

    schedule: Schedule
    """The biology and the pattern of fishing, by age."""
    curve: StockRecruit[Amount]
    """The stock-recruit curve."""
    bycatch_f: Floats | None = None
    """The F of bycatch fleets, by age. It is background mortality at any F, but the unfished stock
    is free of it too."""

    @cached_property
    def with_bycatch(self) -> Schedule:
        """The schedule, with `bycatch_f` counted as part of natural mortality."""
        return self.schedule.with_background(self.bycatch_f)

    @cached_property
    def rows(self) -> Floats:
        """The schedule with any bycatch, as one array by field and age."""
        return np.ascontiguousarray(np.array(self.with_bycatch, dtype=np.float64).swapaxes(0, -2))

    def picked(self, members: Pick) -> "ReferencePoints[Any]":
        """The reference points of the replicates at these positions in a batch."""
        schedule = Schedule(*(picked(values, members) for values in self.schedule))
        return ReferencePoints(
            schedule, self.curve.picked(members), picked(self.bycatch_f, members)
        )

    def in_mix(self, schedule: Schedule, fleet_f: Floats) -> Self:
        """Under another mix of the fleets: `fleet_f` is each one's F, and `schedule` their sum."""
        return replace(self, schedule=schedule)

    def equilibrium(self, f: Amount) -> Equilibrium[Amount]:
        """The `ssb`, `catch`, `biomass` and `recruits` at which this constant summary F settles.

        The recruits R solve `R = curve.recruits(R * SSB per recruit)`, and the other three are R
        times their value per recruit.
        """
        from mse.population.kernels.equilibrium import fill_equilibria

        count = len(self._schedules)
        found = np.empty((len(Equilibrium._fields), count))
        fill_equilibria(self._schedules, self.curve.curves, np.full(count, f, float), found)
        return Equilibrium(*map(self._amount, found))

    @cached_property
    def f_msy(self) -> Amount:
        """The F that gives the highest equilibrium yield. With constant recruitment it is
        `f_max`."""
        return self._f_of_highest_yield(self.curve)

    @cached_property
    def f_max(self) -> Amount:
        """The F that gives most yield per recruit."""
        return self._f_of_highest_yield(_one_recruit(self.schedule))

    @cached_property
    def f01(self) -> Amount:
        """The F at which yield per recruit rises a tenth as fast as at F = 0."""
        return self._f_at_share(0.1, of_yield_slope=True)

    def f_spr(self, share: float) -> Amount:
        """The F that leaves this share of unfished SSB per recruit: 0.4 gives F40%."""
        if share >= 1 and self.bycatch_f is None:
            return self._no_fishing
        if share not in self._f_by_spr:
            of_remaining = share * self._unfished_over_bycatch_spr
            self._f_by_spr[share] = self._f_at_share(of_remaining, of_yield_slope=False)
        return self._f_by_spr[share]

    @property
    def msy(self) -> Amount:
        """The maximum sustainable yield: the equilibrium catch in a year at `f_msy`."""
        return self._at_msy.catch

    @property
    def ssb_msy(self) -> Amount:
        """The equilibrium SSB at `f_msy`."""
        return self._at_msy.ssb

    @property
    def ssb0(self) -> Amount:
        """The equilibrium SSB with no fishing and no bycatch."""
        return self._unfished.ssb

    @property
    def b0(self) -> Amount:
        """The equilibrium biomass of all ages, with no fishing and no bycatch."""
        return self._unfished.biomass

    @property
    def unfished_ssb_per_recruit(self) -> Amount:
        """The SSB that one recruit gives over its life, with no fishing and no bycatch."""
        amount: Amount = unfished_ssb_per_recruit(self.schedule)
        return amount

    @cached_property
    def _at_msy(self) -> Equilibrium[Amount]:
        return self.equilibrium(self.f_msy)

    @cached_property
    def _unfished(self) -> Equilibrium[Amount]:
        unfished = self if self.bycatch_f is None else ReferencePoints(self.schedule, self.curve)
        return unfished.equilibrium(self._no_fishing)

    @property
    def _unfished_over_bycatch_spr(self) -> Any:
        if self.bycatch_f is None:
            return 1.0
        return unfished_ssb_per_recruit(self.schedule) / unfished_ssb_per_recruit(self.with_bycatch)

    @cached_property
    def _f_by_spr(self) -> dict[float, Amount]:
        return {}

    @property
    def _schedules(self) -> Floats:
        return with_batch_axis(self.rows, 2)

    @property
    def _no_fishing(self) -> Amount:
        return self._amount(np.zeros(len(self._schedules)))

    def _amount(self, by_replicate: Floats) -> Amount:
        amount: Amount = plain(by_replicate.reshape(self.rows.shape[:-2]))
        return amount

    def _f_of_highest_yield(self, curve: StockRecruit[Amount]) -> Amount:
        from mse.population.kernels.equilibrium import fill_f_of_highest_yield

        f = np.empty(len(self._schedules))
        fill_f_of_highest_yield(self._schedules, curve.curves, f)
        return self._amount(np.where(is_within_search(f), f, np.nan))

    def _f_at_share(self, share: float | Floats, of_yield_slope: bool) -> Amount:
        from mse.population.kernels.equilibrium import fill_f_at_share

        f = np.empty(len(self._schedules))
        fill_f_at_share(self._schedules, of_yield_slope, np.full(len(f), share, float), f)
        return self._amount(np.where(is_within_search(f), f, np.nan))


def unfished_ssb_per_recruit(schedule: Schedule) -> Any:
    """A number, or one for each replicate of a batch."""
    return ReferencePoints(schedule, _one_recruit(schedule)).ssb0


def _one_recruit(schedule: Schedule) -> StockRecruit[Any]:
    return StockRecruit("mean", plain(np.ones(np.shape(schedule.weight)[:-1])))
