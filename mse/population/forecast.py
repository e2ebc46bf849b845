"""The short-term forecast, which carries an estimate across the data lag."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, NamedTuple, Self

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.core.batches import Amount, Pick, agreed, picked, plain
from mse.core.roots import root_up_to
from mse.data.observations import StockData
from mse.population.fishing_year import FishedYear, f_taking, fished_year
from mse.population.fleets import Fleets
from mse.population.management import Advice, Management
from mse.population.mixed_control import MixedControl
from mse.population.reference_points import HIGHEST_F, ReferencePoints

# Fish of age 0 are spawned under the fleets' mix, which in turn depends on their number.
_AGE_ZERO_PASSES = 4


class OpenYear(NamedTuple):
    """A year of the data whose F the assessment had to guess, for want of its catch at age."""

    numbers: Floats
    """At the start of the year."""
    removals: Floats
    """By fleet and weight, with NaN where they have not arrived."""
    has_recruits: bool
    """Whether the youngest age is an estimate, and not the curve's expectation."""
    took_advice: bool = False
    """Whether the assessment's guess was the year's TAC or effort."""

    def picked(self, members: Pick) -> "OpenYear":
        return self._replace(numbers=self.numbers[members], removals=self.removals[members])


@dataclass(frozen=True, kw_only=True)
class Forecast(Generic[Amount]):
    """A stock with ages at the start of `year`, and what fishing would do to it.

    An assessment seldom builds one itself, because `procedures.estimate_from` does. A rule first
    calls `for_advice(context)`, which moves it to the advice year. It then reads `ssb` and
    `reference_points`, and turns the F that it chooses into a TAC with `catch_at`.

    Every F here is a *summary F*, an instantaneous rate per year: the mean over the data's
    `fbar_ages`, or without those the F of the most fished age. With numbers N, and the selectivity
    s, natural mortality M and other values by age of `reference_points.schedule`:

        Z = M + F s
        catch = sum over ages of N F s / Z (1 - exp(-Z)) x weight in the catch
        SSB = sum over ages of N weight maturity exp(-f_before_spawning F s - m_before_spawning M)

    The survivors, N exp(-Z), are a year older in the next year, and the oldest age is a plus group.
    Recruits come from `reference_points.curve`. Catch and SSB are in the unit of numbers times
    weight.

    The forecast of a batch has its arrays by replicate first, and each F, catch and SSB that it
    takes or gives is an array over replicates.
    """

    year: int
    """The year at whose start the stock stands. An assessment gives that after its last data."""
    numbers: Floats
    """The numbers at the start of `year`, by age, with that year's recruits first."""
    first_age: int
    """The age of the recruits, which is also the lag in years from spawning to recruitment."""
    past_ssb: Floats
    """SSB by year, up to the year before `year`. It produces the coming recruits."""
    recent_f: Amount
    """The summary F of the year before. A year for which there is no advice keeps it."""
    reference_points: ReferencePoints[Amount]
    """The biology, pattern of fishing and stock-recruit curve that the forecast uses, and the
    reference points that follow from them."""
    effort_model: Callable[["Forecast[Amount]", Amount], dict[str, Amount]] | None = None
    """A function from a forecast and a summary F to each fleet's effort, at the catchability
    expected in that forecast's year. Only management by effort needs it, and a batch has none."""
    mean_recruits: Amount | None = None
    """The mean number of recruits over the past years. The rule `tier3` needs it."""
    removed_weight: Floats | None = None
    """By age: as the schedule's `selected_weight`, but with dead discards. With None, catches count
    as `selected_weight` does, which is as landings."""
    fleets: Fleets | None = None
    """The fleets whose F at age adds up to the schedule's selectivity. An allocation and open years
    need them."""
    allocation: Floats | None = None
    """The fleets' shares of a TAC, the same in all replicates. With None they keep their mix."""
    under_tac: Flags | None = None
    """By fleet, whether it is under the TAC, if some are given effort instead. Catches then count
    only those under the TAC."""
    open_years: Mapping[int, OpenYear] = field(default_factory=dict)
    """The last years of the data whose F the assessment had to guess, for want of their catch. They
    are fished again once it is known what was allowed in them."""
    follows_advice: bool = True
    """If not, the years before the advice keep `recent_f`, whatever was allowed in them."""
    coming_recruits: Amount | None = None
    """The number of recruits in each coming year, in place of the curve's."""

    @cached_property
    def depends_on_f(self) -> bool:
        """Whether the year's own F changes its SSB, its recruits or its reference points."""
        is_fished_first = self.reference_points.schedule.f_before_spawning.any(axis=-1)
        return self.allocation is not None or agreed(is_fished_first)

    @property
    def ssb(self) -> Amount:
        """SSB in `year`, with `recent_f` acting before spawning."""
        return self._fish(self.recent_f).ssb

    def picked(self, members: Pick) -> "Forecast[Any]":
        """The forecast of the replicates at these positions in a batch, with no `effort_model`."""
        names = ["numbers", "past_ssb", "recent_f", "removed_weight"]
        names += ["mean_recruits", "coming_recruits"]
        return replace(
            self,
            **{name: picked(getattr(self, name), members) for name in names},
            reference_points=self.reference_points.picked(members),
            effort_model=None,
            fleets=self.fleets and self.fleets.picked(members),
            open_years={year: known.picked(members) for year, known in self.open_years.items()},
        )

    def fished_at(self, f: Amount) -> Self:
        """A copy with this summary F in `year`, and the SSB, recruits and mix that it brings."""
        if self.allocation is None or self.fleets is None:
            return self._spawned_under(None, f)
        forecast, landed = self, self.removed_weight is None
        for _ in range(1 if self.first_age else _AGE_ZERO_PASSES):
            if self.under_tac is None:
                fleets = self.fleets.sharing(
                    self.allocation, f, forecast.numbers, self._mortality, landed
                )
            else:
                fleets = forecast._mixed_control.reaching(self.fleets.at(f), float(f))
            forecast = self._spawned_under(fleets, f)
        return forecast

    def catch_at(self, f: Amount) -> Amount:
        """The catch by weight in `year` at this summary F, from the Baranov equation."""
        return (self.fished_at(f) if self._changes_with_f else self)._fish(f).catch

    def ssb_after(self, f: Amount) -> Amount:
        """Next year's SSB, if this summary F holds in this year and up to the next spawning."""
        return self._after(self.fished_at(f)).fished_at(f).ssb

    def for_advice(self, context: Management[Amount]) -> Self:
        """The forecast in `context.year`, with catches on the TAC's basis and in its shares.

        Each year before that one is fished as `context.past_advice` allowed. A year that had no
        advice keeps the F before it.
        """
        forecast = self
        if context.tac_basis == "landings" and self.removed_weight is not None:
            forecast = replace(forecast, removed_weight=None)
        if context.allocation and self.fleets:
            shares = np.array([context.allocation[name] for name in self.fleets.names])
            forecast = replace(forecast, allocation=shares)
        if context.effort_fleets and self.fleets:
            under_tac = ~np.isin(self.fleets.names, context.effort_fleets)
            forecast = replace(forecast, under_tac=under_tac)
        forecast = forecast.to_year(
            context.year, context.past_advice if self.follows_advice else {}
        )
        if forecast.year == context.year + 1:
            raise ValueError(f"the forecast starts in {self.year}, after the year of the advice")
        return forecast

    def with_fleets_of(self, data: StockData) -> Self:
        """If it has no fleets, those of the data share its F as they have shared the catch."""
        if self.fleets or len(data.ages) != self.numbers.shape[-1]:
            return self
        selectivity = np.expand_dims(self.reference_points.schedule.selectivity, -2)
        pattern = selectivity * data.fleet_shares()[..., -1, :]
        return replace(self, fleets=Fleets.of(data, pattern, slice(-1, None)))

    def f_for(self, catch: Amount) -> Amount:
        """The summary F that takes this catch in `year`, up to 5. It is the reverse of
        `catch_at`."""
        if self._changes_with_f:
            return root_up_to(lambda f: catch - self.catch_at(f), self._for_all(HIGHEST_F), 1e-12)
        return f_taking(self._rows, self.numbers, catch)

    def effort_at(self, f: Amount) -> dict[str, Amount]:
        """By fleet, the effort that gives this summary F in `year`. It needs `effort_model`."""
        if self.effort_model is None:
            raise ValueError("a rule that sets effort needs a Forecast with an effort_model")
        return self.effort_model(self.fished_at(f) if self._changes_with_f else self, f)

    def to_year(self, year: int, past_advice: Mapping[int, Advice[Amount]]) -> Self:
        """Move on to `year`. A year that had no advice keeps the F before it."""
        forecast = self._reopened(year, past_advice)
        while forecast.year < year:
            forecast = forecast._after(forecast._fished_under(past_advice.get(forecast.year)))
        return forecast

    def through(self, removals: Floats) -> Self:
        """Past later years that the assessment could not use. `removals` is by year and fleet."""
        forecast, open_years = self, {}
        for known in np.moveaxis(removals, -2, 0):
            open_years[forecast.year] = OpenYear(forecast.numbers, known.copy(), False)
            forecast = forecast._after(forecast)
        return replace(forecast, open_years=open_years)

    def with_expected_recruits(self) -> Self:
        """Replace the youngest age by what the stock-recruit curve expects."""
        if self.coming_recruits is not None:
            return self.with_recruits(self.coming_recruits)
        lag = min(self.first_age, self.past_ssb.shape[-1])
        parents = plain(self.past_ssb[..., -lag]) if lag else self.ssb
        return self.with_recruits(self.reference_points.curve.recruits(parents))

    def with_recruits(self, recruits: float | Floats) -> Self:
        """A copy with this number of fish at the youngest age."""
        numbers = self.numbers.copy()
        numbers[..., 0] = recruits
        return replace(self, numbers=numbers)

    @cached_property
    def _rows(self) -> Floats:
        """The schedule, with the weight that counts as catch."""
        weight = self.removed_weight
        if self.under_tac is not None and self.fleets:
            by_fleet = self.fleets.at(1.0).f_at_age * self.fleets.counted_weight(weight is None)
            weight = by_fleet[..., self.under_tac, :].sum(axis=-2)
        if weight is None:
            return self.reference_points.rows
        rows = self.reference_points.rows.copy()
        rows[..., -1, :] = weight
        return rows

    @property
    def _mortality(self) -> Floats:
        """From all but the managed fleets."""
        return self.reference_points.with_bycatch.natural_mortality

    @property
    def _mixed_control(self) -> MixedControl:
        assert self.under_tac is not None
        return MixedControl(
            under_tac=self.under_tac,
            shares=self.allocation,
            landed=self.removed_weight is None,
            numbers=self.numbers,
            natural_mortality=self._mortality,
        )

    @property
    def _changes_with_f(self) -> bool:
        """Whether the numbers or the pattern of fishing do, and so the catch equation itself."""
        return self.allocation is not None or (self.first_age == 0 and self.depends_on_f)

    @property
    def _estimated_recruits(self) -> Floats | None:
        known = self.open_years.get(self.year)
        return known.numbers[..., 0] if known and known.has_recruits else None

    def _for_all(self, value: float | Floats) -> Amount:
        amount: Amount = plain(np.full(self.numbers.shape[:-1], value))
        return amount

    def _reopened(self, wanted: int, past_advice: Mapping[int, Advice[Amount]]) -> Self:
        """Back at the first open year that is `wanted`, or whose fishing is not the fit's."""
        if wanted < self.year and wanted not in self.open_years:
            return self
        for year, known in sorted(self.open_years.items()):
            has_arrived = agreed(np.isfinite(known.removals).all(axis=-1))
            differs = year in past_advice or (known.took_advice and not self.follows_advice)
            if year < self.year and (year == wanted or differs or has_arrived):
                past_ssb = self.past_ssb[..., : year - self.year]
                earlier = replace(self, year=year, numbers=known.numbers, past_ssb=past_ssb)
                return earlier if known.has_recruits else earlier.with_expected_recruits()
        return self

    def _fished_under(self, advice: Advice[Amount] | None) -> Self:
        """With the year's F as `recent_f`. A catch that has arrived overrules the advice."""
        fished = self
        if advice is not None and advice.effort is not None:
            fished = self._with_effort(advice.effort, advice.allowed_catch)
        elif advice is not None and advice.allowed_catch is not None:
            fished = self.fished_at(self.f_for(advice.allowed_catch))
        known = self.open_years.get(self.year)
        if known and fished.fleets and agreed(np.isfinite(known.removals).any(axis=-1)):
            fleets = fished.fleets.at(fished.recent_f)
            fleets = fleets.taking(known.removals, fished.numbers, self._mortality)
            fished = fished._spawned_under(fleets, fleets.summary_f)
        return fished

    def _with_effort(self, effort: Mapping[str, Amount], tac: Amount | None) -> Self:
        """With any TAC taken by the other fleets."""
        per_f = self.effort_at(self._for_all(1.0))
        ratios = {n: effort[n] / unit for n, unit in per_f.items() if n in effort and unit > 0}
        if self.fleets is None:
            return self.fished_at(plain(np.mean(list(ratios.values()))))
        scaled = self.fleets.f * np.array([ratios.get(name, 0.0) for name in self.fleets.names])
        fleets = replace(self.fleets, f=scaled)
        if tac is None or self.under_tac is None:
            return self._spawned_under(fleets, fleets.summary_f)
        fished, given = self, replace(fleets, f=np.where(self.under_tac, self.fleets.f, scaled))
        for _ in range(1 if self.first_age else _AGE_ZERO_PASSES):
            fleets = fished._mixed_control.taking(given, float(tac))
            fished = self._spawned_under(fleets, fleets.summary_f)
        return fished

    def _spawned_under(self, fleets: Fleets | None, f: Amount) -> Self:
        """With this F, in the mix of these fleets if they are given. Age 0 follows the new SSB."""
        fished = self._with_mix(fleets) if fleets and agreed(fleets.summary_f != 0) else self
        fished = replace(fished, recent_f=self._for_all(f))
        if (
            self.first_age
            or self._estimated_recruits is not None
            or self.coming_recruits is not None
        ):
            return fished
        recruits_from = self.reference_points.curve.recruits
        before, after = recruits_from(self.ssb), recruits_from(fished.ssb)
        change = np.divide(after, before, out=np.ones(np.shape(before)), where=before > 0)
        return fished.with_recruits(self.numbers[..., 0] * change)

    def _with_mix(self, fleets: Fleets) -> Self:
        fleets = fleets.at(1.0)
        removed = fleets.f_at_age * fleets.weight
        schedule = self.reference_points.schedule._replace(
            selectivity=fleets.f_at_age.sum(axis=-2),
            selected_weight=(removed * fleets.landed_share).sum(axis=-2),
        )
        return replace(
            self,
            fleets=fleets,
            reference_points=self.reference_points.in_mix(schedule, fleets.f),
            removed_weight=None if self.removed_weight is None else removed.sum(axis=-2),
        )

    def _after(self, fished: Self) -> Self:
        """A year on from `fished`, and back in this forecast's own mix of fleets."""
        outcome = fished._fish(fished.recent_f)
        moved = replace(
            self,
            year=self.year + 1,
            numbers=outcome.survivors,
            past_ssb=np.append(self.past_ssb, np.expand_dims(outcome.ssb, -1), axis=-1),
            recent_f=fished.recent_f,
        )
        if (estimated := moved._estimated_recruits) is not None:
            return moved.with_recruits(estimated)
        return moved.with_expected_recruits()

    def _fish(self, f: Amount) -> FishedYear[Amount]:
        return fished_year(self._rows, self.numbers, f)
