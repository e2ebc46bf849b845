"""The options of fleets and indices, together called gears."""

from collections.abc import Collection
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from mse.contracts.operating_model import Years
from mse.core.arrays import Flags, Integers
from mse.core.errors import OptionError, suggest
from mse.core.options import (
    Ascending,
    Count,
    NonNegative,
    Number,
    Options,
    Share,
    Whole,
    WholeRange,
)
from mse.core.parameters import (
    LogSd,
    NonNegativeByAge,
    Parameter,
    PositiveParameter,
    ShareByAge,
    Within,
    check_age_values,
    has_zero_row,
)
from mse.core.plugins.slots import Slot
from mse.data.observations import CatchUnit, IndexUnit
from operating_models.options.parts import Catching, tables_of
from operating_models.options.sampling import Sampled, SampleSize
from operating_models.options.shares import Shares
from operating_models.options.stock import check_age_range
from operating_models.processes.catchability import Catchability, OverTime
from operating_models.processes.changes import check_years
from operating_models.processes.selectivity import Selectivity


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, int | float) else given


def _as_interval(given: Any) -> Any:
    return [given, given] if isinstance(given, int | float) else given


class History(Options):
    """What sets a fleet's F before management starts."""

    driver: Literal["effort", "f", "catch"]
    values: Annotated[tuple[NonNegative, ...], BeforeValidator(_as_list)]
    """One for each historical year, or one for all. Catch is by weight, and F at selectivity 1."""
    scale: Annotated[Parameter, Within(0)] = 1.0

    def last_fished(self, years: Years) -> int:
        """The position of that year, or -1 if there is none."""
        fished = np.flatnonzero(np.broadcast_to(self.values, years.history))
        return int(fished[-1]) if len(fished) else -1


class Fleet(Sampled):
    """One fleet of the true fishery: how it fishes, and what is reported of it.

    Its F at age is catchability times effort times selectivity, less the discards that survive.
    """

    selectivity: Annotated[Selectivity, Slot()]
    """The relative chance of being caught, by age, with any changes over the years."""
    catchability: Catchability = Catchability()
    """F for each unit of effort at a selectivity of 1, with any changes."""
    history: History
    """The effort, F or catch of each year before management starts."""
    weight: NonNegativeByAge | None = None
    """In the catch. By default the stock's."""
    retention: ShareByAge = 1.0
    """The share of the fish caught that is landed."""
    discard_mortality: Annotated[Parameter, Within(0, 1)] = 1.0
    """The share of the discarded fish that dies."""
    share: Share | None = None
    """Of the TAC. By default the fleets keep their last historical ratio of F."""
    bycatch: bool = False
    """If so, it keeps its last historical effort, and stands outside the TAC, yield and MSY."""
    max_f: Annotated[Number, Field(gt=0, le=100)] = 3.0
    """The most F, at its most selected age, that the fleet spends on taking a catch."""
    catch_unit: CatchUnit = "biomass"
    """The unit in which its catch is reported."""
    catch_sd: LogSd = 0.1
    """Of the error in log catch."""
    reporting: OverTime = OverTime()
    """Reported over true catch."""
    tac_applies_to: Literal["true_catch", "reported_catch"] = "true_catch"
    """With `"reported_catch"`, under-reporting raises the true catch."""
    reports_effort: bool = True
    """Whether procedures see its effort."""
    effort_sd: LogSd = 0.0
    """Of the error in log effort."""
    sample_size: SampleSize = 100
    sampled_ages: WholeRange | None = None
    """Fish of other ages count in the catch, but are left out of its composition."""
    areas: Shares = ()
    """The areas that it fishes, or each one's share of its effort. By default all, by their
    size."""
    seasons: Shares = ()
    """The seasons in which it fishes, or each one's share of its effort. By default all, by their
    length."""
    follows_catch_rates: Annotated[Parameter, Within(0, 10)] = 0.0
    """In each season, an area's share of its effort is multiplied by the catch rate there to this
    power. With 0 the shares are fixed."""

    @property
    def discards(self) -> bool:
        """Whether it lands less than all that it catches, in any sex or season."""
        tables = [self, *(table for _, table in tables_of(self))]
        return any(table.retention not in (None, 1) for table in tables)

    @property
    def aged_range(self) -> tuple[int, int] | None:
        return self.sampled_ages

    def check(self, years: Years, ages: Integers, name: str) -> None:
        """Raise OptionError if its options do not suit each other, or these years and ages."""
        _check_processes(self, years, ages, effort_choices=(None, name))
        with OptionError.within("reporting"):
            self.reporting.check(years.all)
        check_age_range("sampled_ages", self.sampled_ages, ages)
        for key in ("weight", "retention"):
            check_age_values(key, getattr(self, key), ages, years.first)
        if has_zero_row(self.retention) and self.discard_mortality == 0:
            raise OptionError(
                "retention", "is 0 and no discard dies, so nothing is removed; raise one"
            )
        if (count := len(self.history.values)) not in (1, years.history):
            raise OptionError(
                ("history", "values"),
                f"has {count} values; give one for each of the {years.history} historical years",
            )
        for key, unset in (("share", None), ("tac_applies_to", "true_catch")):
            if self.bycatch and getattr(self, key) != unset:
                raise OptionError(
                    key, "is for a fleet under the TAC, and this is bycatch; remove it"
                )
        if self.catch_unit == "numbers" and not self.sample_size:
            message = "should be above 0, to turn a catch in numbers into the weight of a TAC"
            raise OptionError("sample_size", message)


class Index(Sampled):
    """A survey; or, with `fleet`, that fleet's CPUE."""

    may_run_ahead = True
    fleet: str | None = None
    """For CPUE, the fleet whose selectivity it shares."""
    selectivity: Annotated[Selectivity, Slot()] | None = None
    """Required, unless it names a fleet or is an index of SSB."""
    catchability: Catchability | None = None
    """By default the fleet's, or 1."""
    unit: IndexUnit = "biomass"
    """What it is proportional to."""
    weight: NonNegativeByAge | None = None
    """For an index of biomass. By default its fleet's, or the stock's."""
    timing: Annotated[tuple[Share, Share], BeforeValidator(_as_interval), Ascending] | None = None
    """A time of year, or a period. By default a survey is at 0, and CPUE spans the year."""
    ages: WholeRange | None = None
    """The youngest and the oldest age that it covers. By default all."""
    start: Whole | None = None
    """Its first year. By default the study's."""
    end: Whole | None = None
    """Its last year. By default the study's."""
    every: Count = 1
    """Years from one survey to the next, counted from `start`."""
    skip: tuple[Whole, ...] = ()
    """Years in which it is not taken."""
    sd: LogSd = 0.2
    """Of the error in the log index."""
    areas: tuple[str, ...] = ()
    """The areas over which it averages density. By default all, or its fleet's."""
    seasons: tuple[str, ...] = ()
    """The seasons over which it averages, in place of `timing`."""

    @property
    def aged_range(self) -> tuple[int, int] | None:
        return self.ages

    def is_sampled(self, years: Integers) -> Flags:
        """For each of the study's years, whether the index is taken in it."""
        first, last = self.start or years[0], years[-1] if self.end is None else self.end
        is_due = (years >= first) & (years <= last) & ((years - first) % self.every == 0)
        return np.asarray(is_due & ~np.isin(years, self.skip))

    @property
    def period(self) -> tuple[float, float]:
        """The start and end of its `timing`, as shares of the year, with the default filled in."""
        return self.timing or (0.0, 1.0 if self.fleet else 0.0)

    def check(self, years: Years, ages: Integers, fleets: Collection[str]) -> None:
        """Raise OptionError if its options do not suit these years, ages and fleets."""
        if self.fleet is not None and self.fleet not in fleets:
            raise OptionError("fleet", f"unknown fleet; {suggest(self.fleet, fleets)}")
        if self.fleet is None and self.selectivity is None and self.unit != "ssb":
            raise OptionError("selectivity", "is required; add it, or name a fleet to share one")
        if self.fleet is not None and self.selectivity is not None:
            raise OptionError("selectivity", f"is that of fleet '{self.fleet}'; remove one key")
        _check_processes(self, years, ages, (None, *fleets) if self.fleet else fleets)
        check_age_range("ages", self.ages, ages)
        check_age_values("weight", self.weight, ages, years.first)
        if self.weight is not None and self.unit != "biomass":
            raise OptionError("weight", f'has no effect with unit = "{self.unit}"; remove it')
        check_years(self, years.all)
        if not set(self.skip) <= set(years.all.tolist()) or not self.is_sampled(years.all).any():
            raise OptionError(
                "skip", f"should be some of the years {years.first} to {years.all[-1]}, and not all"
            )


class Implementation(Options):
    """A fleet aims at its share of the TAC, or its effort, x `multiplier` x an error of mean 1."""

    multiplier: PositiveParameter = 1.0
    sd: LogSd = 0.0


def _check_processes(
    gear: Fleet | Index, years: Years, ages: Integers, effort_choices: Collection[str | None]
) -> None:
    gear.check_sampling(years, ages)
    if gear.catchability:
        with OptionError.within("catchability"):
            gear.catchability.check(years.all, effort_choices)
    if gear.selectivity:
        with OptionError.within("selectivity"):
            gear.selectivity.check(years.all, ages)
    for path, table in tables_of(gear):
        with OptionError.within(*path):
            _check_part(gear, table, years, ages)


def _check_part(gear: Fleet | Index, table: Catching, years: Years, ages: Integers) -> None:
    for key in ("weight", "retention"):
        check_age_values(key, getattr(table, key), ages, years.first)
    if table.selectivity:
        with OptionError.within("selectivity"):
            table.selectivity.check(years.all, ages)
            if table.selectivity.targeting:
                raise OptionError("changes", "cannot target cohorts here; move it to the gear's")
    if isinstance(gear, Index):
        if table.retention is not None:
            raise OptionError("retention", "is for a fleet; remove it")
        if table.selectivity and gear.fleet:
            raise OptionError("selectivity", f"is that of fleet '{gear.fleet}'; remove one key")
        if table.weight is not None and gear.unit != "biomass":
            raise OptionError("weight", f'has no effect with unit = "{gear.unit}"; remove it')
