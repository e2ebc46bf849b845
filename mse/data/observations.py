"""All that a procedure may know. Simulated data and users' files both take this form.

Series have one row for each of `Observations.years`, and tables one column for each age.
NaN is a missing value. Where only some cells of a year's composition are missing, that year's
total covers the ages that are present, unless a fleet says otherwise. In an `ObservationBatch`,
every series and table has one more axis, first, for the replicates.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np

from mse.core.arrays import Flags, Floats, Integers
from mse.core.errors import InputError
from mse.data.catch_rates import CatchRates
from mse.data.sam_settings import SamSettings

CatchUnit = Literal["biomass", "numbers"]
IndexUnit = Literal["biomass", "numbers", "ssb"]
_GEAR_TABLES = ("weight", "composition", "landed_share", "variance_at_age")


@dataclass(frozen=True, kw_only=True)
class Biology:
    """The life history that an assessment takes as known. Each field is a table by year and age."""

    natural_mortality: Floats
    """The instantaneous rate M, per year."""
    weight: Floats
    """The mean weight of one fish in the stock. Numbers times this give biomass."""
    maturity: Floats
    """The share of the fish that are mature, from 0 to 1."""
    f_before_spawning: Floats
    """The share of the year's F that acts before spawning, from 0 to 1."""
    m_before_spawning: Floats
    """The share of the year's M that acts before spawning, from 0 to 1."""


@dataclass(frozen=True, kw_only=True)
class FleetData:
    """What is observed of one fleet. Series are by year, tables by year and age, and gaps NaN."""

    catch: Floats
    """The removals, which are landings and dead discards, by year and in `unit`."""
    unit: CatchUnit
    """`"biomass"` or `"numbers"`. `catch_biomass` and `catch_at_age` work with either."""
    catch_sd: Floats
    """The standard deviation of the error in log catch, by year."""
    weight: Floats
    """The mean weight of one fish in the catch, by year and age."""
    composition: Floats
    """Shares of the catch in numbers, by year and age. A year without a sample is NaN."""
    sample_size: Floats
    """The number of fish behind each year's composition, which sets its weight in a fit."""
    effort: Floats | None = None
    """The reported effort by year, in any unit. It is None if the fleet reports none."""
    effort_sd: float = 0.0
    """The standard deviation of the error in log effort. A batch has one for each replicate."""
    landings: Floats | None = None
    """The part of the catch by weight that is landed, if some is discarded."""
    landed_share: Floats | None = None
    """The share of the removals that is landed, by year and age, if some is discarded."""
    covers_unsampled_ages: bool = False
    """Whether `catch` includes the ages that are missing from the composition."""
    assumed_years: int = 0
    """How many of the last years hold what an assessment expects, in place of reports."""
    plus_group: int | None = None
    """The age whose share in the samples includes all older fish, if below the stock's oldest.
    The composition is missing at the ages above it."""
    variance_at_age: Floats | None = None
    """The variance of the log numbers, by year and age, if it is stated. `catch_sd` then follows
    from it."""
    is_bycatch: bool = False
    """If so, it fishes for something else, and stands outside the TAC and MSY."""

    def counted(self, basis: str) -> Floats:
        """The weight that counts against a TAC on `"removals"` or on `"landings"`, by year."""
        return (
            self.landings
            if basis == "landings" and self.landings is not None
            else self.catch_biomass()
        )

    def catch_at_age(self) -> Floats:
        """The catch in numbers, by year and age, with NaN where it is not known.

        For a catch by weight, it is `catch * composition / sum(composition * weight)`.
        """
        per_fish = self.weight if self.unit == "biomass" else 1.0
        mean = np.nansum(self.composition * per_fish, axis=-1)
        numbers = self.composition * (self.catch / np.where(mean > 0, mean, np.nan))[..., None]
        return np.where(self.catch[..., None] == 0, 0.0, numbers)

    def catch_biomass(self) -> Floats:
        """Catch by weight. Numbers are converted with the year's age composition.

        A year without one takes the mean weight of the last year that has one, or else the first.
        """
        if self.unit == "biomass":
            return self.catch
        mean_weight = np.nansum(self.composition * self.weight, axis=-1)
        if not (aged := mean_weight > 0).all():
            years = np.where(aged, np.arange(aged.shape[-1]), aged.argmax(axis=-1, keepdims=True))
            nearest = np.maximum.accumulate(years, axis=-1)
            mean_weight = np.take_along_axis(np.where(aged, mean_weight, np.nan), nearest, axis=-1)
        return np.where(self.catch == 0, 0.0, self.catch * mean_weight)


@dataclass(frozen=True, kw_only=True)
class IndexData:
    """A survey or CPUE series. Series are by year, tables by year and age, and gaps NaN."""

    values: Floats
    """The index by year. It is catchability times the abundance that the gear selects, with
    error."""
    unit: IndexUnit
    """What it is proportional to: `"biomass"`, `"numbers"` or `"ssb"`."""
    sd: Floats
    """The standard deviation of the error in the log index, by year."""
    timing: tuple[float, float]
    """The start and end of the period over which it averages abundance, as shares of the year.
    `(0, 0)` is a survey at the start of the year, and `(0, 1)` spans the whole year."""
    ages: tuple[int, int]
    """The youngest and the oldest age that it covers."""
    composition: Floats
    """Shares of its fish in numbers, by year and age. A year without a sample is NaN."""
    sample_size: Floats
    """The number of fish behind each year's composition, which sets its weight in a fit."""
    fleet: str | None = None
    """For CPUE, the fleet whose selectivity and catch weights it shares. A survey has None."""
    weight: Floats | None = None
    """The weight of one fish by year and age, if an index of biomass has weights of its own."""
    plus_group: int | None = None
    """The age whose share in the samples includes all older fish, if below the stock's oldest.
    `ages` then run to the stock's oldest, since the total includes them."""
    variance_at_age: Floats | None = None
    """The variance of the log numbers, by year and age, if it is stated."""


def pooled(fish: Floats, ages: Integers, plus_group: int | None, older: float = np.nan) -> Floats:
    """With the ages from `plus_group` on summed at that age. Ages are the last axis."""
    if plus_group is None:
        return fish
    head, fish = int(plus_group - ages[0]), fish.copy()
    fish[..., head] += np.nansum(fish[..., head + 1 :], axis=-1)
    fish[..., head + 1 :] = older
    return fish


@dataclass(frozen=True, kw_only=True)
class GearLayout:
    """What kind of data one fleet or index gives, without their values."""

    is_fleet: bool
    """True for a fleet, and False for an index."""
    tracks_abundance: bool
    """True for an index, and for a fleet that reports effort."""
    has_age_samples: bool
    """Whether any year has an age composition."""
    ages: tuple[int, int]
    """The youngest and the oldest age that it covers."""
    unit: IndexUnit
    """The unit of its totals: `"biomass"`, `"numbers"`, or for an index also `"ssb"`."""
    fleet: str | None = None
    """For CPUE, the fleet whose selectivity it shares."""
    share: float | None = None
    """A fleet's share of any TAC, if the fishery has fixed ones."""
    lands: bool = True
    """False for a fleet that discards all that it catches."""
    idle_years: int = 0
    """How many years before the last historical fishing this fleet's own ended."""
    has_effort_error: bool = False
    """Whether a fleet's effort is reported with error."""
    plus_group: int | None = None
    """The age with which its samples count all older fish, if below the stock's oldest."""
    timing: tuple[float, float] = (0.0, 1.0)
    """The part of the year in which it works."""
    precedes_fishing: bool = False
    """True for a survey whose sample is the same whatever is fished in its year."""
    is_bycatch: bool = False
    """True for a fleet that fishes for something else, and stands outside the TAC."""
    areas: tuple[str, ...] = ()
    """The areas that it covers, if the stock has any."""
    settled_at: float = 1.0
    """The time of year from which no change in that year's fishing can alter its sample."""
    has_ended: bool = False
    """True for an index of a study that has no value in any of its projection years."""


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The shape of the data without its values, for checks before a run."""

    years: Integers
    """Consecutive years. In a study they cover the history and the projection."""
    ages: Integers
    """Consecutive ages, of which the last is a plus group."""
    gears: Mapping[str, GearLayout]
    """Each fleet and then each index, by name."""
    companions: int = 0
    """How many other stocks supply catch rates."""
    areas: Mapping[str, float] = field(default_factory=dict)
    """By name, each area's share of the stock's range. It is empty for a stock without areas."""
    seasons: Mapping[str, float] = field(default_factory=dict)
    """By name and in order, the time of year at which each season starts. It may be empty."""
    sexes: tuple[str, ...] = ()
    """The names of the sexes that the truth tells apart. The data never do."""

    @property
    def managed_fleets(self) -> list[str]:
        """The names of all fleets but those that take the stock as bycatch."""
        return [name for name, gear in self.gears.items() if gear.is_fleet and not gear.is_bycatch]


@dataclass(frozen=True, kw_only=True)
class StockData:
    """What `Observations` and an `ObservationBatch` have in common."""

    years: Integers
    """Consecutive years, one for each row of every series and table. In a study they end with the
    last year for which any data have arrived."""
    ages: Integers
    """Consecutive ages, one for each column of every table. The last is a plus group."""
    biology: Biology
    """Natural mortality, weight and maturity, which are taken as known."""
    fleets: Mapping[str, FleetData]
    """The catch, effort and age samples of each fleet, by its name."""
    indices: Mapping[str, IndexData] = field(default_factory=dict)
    """Each survey or CPUE series, by its name."""
    length: Floats | None = None
    """Mean length by year and age, if known."""
    companions: CatchRates | None = None
    """The catch rates of the other stocks of the region, if there are any."""
    fbar_ages: tuple[int, int] | None = None
    """The first and last age over which F is averaged. With None, F is that of the most fished
    age."""
    name: str = "A stock"
    """The stock's name, for titles."""
    stated_selectivity: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """By gear, its file's selectivity model, with starting `values` for the ages that it covers."""
    notes: tuple[str, ...] = ()
    """What a reader skipped or assumed."""
    stated_model: Mapping[str, Any] = field(default_factory=dict)
    """Options of `catch_at_age` that the files state, which a real stock's fit tries first."""
    fbar_weights: Floats | None = None
    """By year and age: what one fish counts for, if the assessors weight their average F."""
    has_assumed_precision: bool = False
    """Whether the files' format states no sds or sample sizes, so that the reader supplied them."""
    sam_settings: SamSettings | None = None
    """The settings of SAM that the data were read under, which a real stock's fit tries first."""

    @property
    def batch_shape(self) -> tuple[int, ...]:
        """`(replicates,)` for a batch, and empty for one replicate."""
        return self.biology.weight.shape[:-2]

    @property
    def gears(self) -> dict[str, FleetData | IndexData]:
        """The fleets and then the indices, by name."""
        return {**self.fleets, **self.indices}

    @property
    def is_managed(self) -> Flags:
        """By fleet, whether it is managed. It is False for bycatch."""
        return np.array([not fleet.is_bycatch for fleet in self.fleets.values()])

    def fleet_shares(self) -> Floats:
        """Each fleet's share of the catch in numbers, by fleet, year and age. Means fill gaps."""
        by_fleet = [fleet.catch_at_age() for fleet in self.fleets.values()]
        caught = np.nan_to_num(np.stack(by_fleet, axis=-3))
        caught = caught + 1e-6 * caught.mean(axis=-2, keepdims=True) + 1e-100
        return np.asarray(caught / caught.sum(axis=-3, keepdims=True))

    def weight_in(self, gear: FleetData | IndexData, biology: Biology) -> Floats | float:
        """What one fish adds to a gear's total, by year and age."""
        if gear.unit == "numbers":
            return 1.0
        if isinstance(gear, FleetData):
            return gear.weight
        if gear.unit == "ssb":
            return biology.weight * biology.maturity
        if gear.weight is not None:
            return gear.weight
        return self.fleets[gear.fleet].weight if gear.fleet else biology.weight

    def layout(self) -> Layout:
        """The shape of these data without their values, as a plug-in's `check` takes it."""
        gears = {
            name: GearLayout(
                is_fleet=True,
                tracks_abundance=fleet.effort is not None,
                has_age_samples=bool(np.isfinite(fleet.composition).any()),
                ages=(int(self.ages[0]), int(self.ages[-1])),
                unit=fleet.unit,
                has_effort_error=bool(np.any(fleet.effort_sd > 0)),
                plus_group=fleet.plus_group,
                is_bycatch=fleet.is_bycatch,
            )
            for name, fleet in self.fleets.items()
        } | {
            name: GearLayout(
                is_fleet=False,
                tracks_abundance=True,
                has_age_samples=bool(np.isfinite(index.composition).any()),
                ages=index.ages,
                unit=index.unit,
                fleet=index.fleet,
                plus_group=index.plus_group,
                timing=index.timing,
            )
            for name, index in self.indices.items()
        }
        companions = len(set(self.companions.stocks)) if self.companions else 0
        return Layout(years=self.years, ages=self.ages, gears=gears, companions=companions)


@dataclass(frozen=True, kw_only=True)
class Observations(StockData):
    """All that a procedure may know: a stock's data over consecutive years and ages.

    Simulated data and a user's files both take this form. A series is an array with one value for
    each of `years`, and a table has a row for each year and a column for each of `ages`. The oldest
    age is a plus group. NaN is a missing value, and any series may have some. No units are stated:
    a biomass is in the unit of numbers times that of weight.

        data.indices["survey"].values          # by year
        data.fleets["trawl"].catch_biomass()   # by year
        data.fleets["trawl"].catch_at_age()    # by year and age
        data.biology.natural_mortality         # by year and age
    """

    def __post_init__(self) -> None:
        if shared := self.fleets.keys() & self.indices.keys():
            raise InputError(f"'{min(shared)}' names both a fleet and an index; rename one")
        table_shape = (len(self.years), len(self.ages))
        for name, part in (("biology", self.biology), *self.fleets.items(), *self.indices.items()):
            for key, values in vars(part).items():
                if isinstance(values, np.ndarray):
                    is_table = part is self.biology or key in _GEAR_TABLES
                    shape = table_shape if is_table else table_shape[:1]
                    if values.shape != shape:
                        raise InputError(f"{name}.{key} has shape {values.shape}; give {shape}")

    def until(self, year: int, since: int | None = None) -> Self:
        """A copy of the data up to and including `year`, and from `since` if that is given."""
        kept = slice(0 if since is None else since - self.years[0], year - self.years[0] + 1)

        def cut(part: Any) -> Any:
            tables = {k: v[kept].copy() for k, v in vars(part).items() if isinstance(v, np.ndarray)}
            return replace(part, **tables)

        return replace(
            self,
            years=self.years[kept],
            biology=cut(self.biology),
            fleets={name: cut(fleet) for name, fleet in self.fleets.items()},
            indices={name: cut(index) for name, index in self.indices.items()},
            length=None if self.length is None else self.length[kept],
            fbar_weights=None if self.fbar_weights is None else self.fbar_weights[kept],
            companions=self.companions and self.companions.until(year),
        )

    def sampled_ages(self, gear: FleetData | IndexData) -> Flags:
        """By age: whether a gear's samples ever cover it, alone or in their plus group."""
        is_sampled = np.asarray(np.isfinite(gear.composition).any(axis=0))
        return (
            is_sampled if gear.plus_group is None else is_sampled | (self.ages >= gear.plus_group)
        )

    def fbar_shares(self, numbers: Floats) -> Floats:
        """Each age's share in the assessors' weighted average F, for these numbers at age."""
        first, last = self.fbar_ages or (self.ages[0], self.ages[-1])
        weights = 1.0 if self.fbar_weights is None else self.fbar_weights[-len(numbers) :]
        counted = (numbers * weights + 1e-300) * ((self.ages >= first) & (self.ages <= last))
        return np.asarray(counted / counted.sum(axis=1, keepdims=True))

    def last_effort(self) -> dict[str, float]:
        """The latest known effort of each fleet that reports it."""
        series = {name: f.effort for name, f in self.fleets.items() if f.effort is not None}
        return {name: float(e[np.isfinite(e)][-1:].sum()) for name, e in series.items()}
