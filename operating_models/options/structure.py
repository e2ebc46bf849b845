"""The keys that divide a stock into sexes, areas and seasons, and that move its fish."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from mse.core.arrays import Floats, Integers
from mse.core.errors import OptionError
from mse.core.options import Name, Options, Positive
from mse.core.parameters import check_age_values, rows_of
from mse.core.plugins.slots import Slot
from operating_models.options.parts import Life, Movement, Part, StockSeason, tables_of
from operating_models.options.shares import Shares, YearlyShare, check_names, check_shares
from operating_models.processes.catchability import CatchabilityChange

SEXES = ("female", "male")


class Structure(Options):
    """Without any of these keys, a stock has one sex, one area and one season."""

    male: Life | None = None
    """Gives the stock two sexes, even if empty. The stock's own values are then the females', and
    this table holds those of the males that differ."""
    female_share: YearlyShare = 0.5
    """Of the recruits, if there are two sexes."""
    spawners: Literal["both", "females"] = "both"
    """The sexes that count in SSB, if there are two."""
    areas: Annotated[tuple[Name, ...], Field(max_length=50)] = ()
    """The names of the areas."""
    area_sizes: dict[str, Positive] = Field(default_factory=dict)
    """By area, in any unit. Catch rates follow density, which is numbers over size. By default
    the areas are of equal size."""
    seasons: Annotated[tuple[Name, ...], Field(max_length=52)] = ()
    """The names of the seasons, in their order from the start of the year."""
    season_lengths: dict[str, Positive] = Field(default_factory=dict)
    """By season, as shares of the year with a sum of 1. By default they are equally long."""
    by_season: dict[str, StockSeason] = Field(default_factory=dict)
    """By season, the biology and movement that differ in it."""
    recruit_areas: Shares = ()
    """The areas in which recruits settle, or each one's share. By default all, by their size."""
    recruit_seasons: Shares = ()
    """The seasons at whose start recruits arrive, or each one's share. By default the first."""
    spawning_seasons: Shares = ()
    """The seasons in which SSB is counted, or each one's share in it. By default the first."""
    movement: Movement = Field(default_factory=dict)
    """From each area, the share of its fish that is in each area after the end of a season, by age
    and year. The shares include those that stay, and sum to 1. Fish of other areas stay."""
    attraction: dict[str, tuple[Annotated[CatchabilityChange, Slot()], ...]] = Field(
        default_factory=dict
    )
    """By area, changes that multiply the odds that a fish moves to it or stays in it. They take
    the forms of catchability's changes."""
    attracts_recruits: bool = True
    """Whether `attraction` also multiplies the odds that a recruit settles in an area."""

    @property
    def sexes(self) -> tuple[str, ...]:
        """Their names, or none for a stock of one sex."""
        return () if self.male is None else SEXES

    @property
    def is_divided(self) -> bool:
        """Whether it has more than one sex, area or season."""
        return max(len(self.sexes), len(self.areas), len(self.seasons)) > 1

    @property
    def parts(self) -> list[list[Part]]:
        """By season and sex."""
        sexes = (False, True) if self.sexes else (False,)
        return [[Part(season, is_male) for is_male in sexes] for season in self.seasons or ("",)]

    @property
    def sizes(self) -> Floats:
        """Each area's share of the whole range."""
        return _summing_to_one([self.area_sizes.get(name, 1.0) for name in self.areas])

    @property
    def lengths(self) -> Floats:
        """Each season's share of the year."""
        return _summing_to_one([self.season_lengths.get(name, 1.0) for name in self.seasons])

    @property
    def season_edges(self) -> Floats:
        """The start of each season, and then the end of the year, as shares of the year."""
        return np.append(0.0, self.lengths.cumsum()).round(12)

    def check_structure(self, years: Integers, ages: Integers) -> None:
        """Raise OptionError if these keys do not suit each other, or these years and ages."""
        self._check_sexes(years, ages)
        self._check_sizes("area", self.areas, "area_sizes")
        self._check_sizes("season", self.seasons, "season_lengths")
        total = sum(self.season_lengths.values())
        if self.season_lengths and not math.isclose(total, 1, abs_tol=0.011):
            raise OptionError("season_lengths", f"sums to {total:g}; give shares with a sum of 1")
        check_shares("recruit_areas", self.recruit_areas, self.areas, "area", years, ages)
        for key in ("recruit_seasons", "spawning_seasons"):
            check_shares(key, getattr(self, key), self.seasons, "season", years, ages)
        self.check_parts_of(self)
        self._check_movement(self.movement, years, ages)
        for name, season in self.by_season.items():
            with OptionError.within("by_season", name):
                self._check_movement(season.movement, years, ages)
        self._check_attraction(years)

    def check_parts_of(self, owner: Any) -> None:
        """Refuse a table of a stock or gear for a season or a sex that the stock lacks."""
        check_names("by_season", list(owner.by_season), self.seasons, "season")
        for path, _ in tables_of(owner):
            if path[-1] == "male" and len(path) != 2 and not self.sexes:
                raise OptionError(path, "needs a stock of two sexes; add stock.male = {}")

    def _check_sexes(self, years: Integers, ages: Integers) -> None:
        for key, unset in (("female_share", 0.5), ("spawners", "both")):
            if not self.sexes and getattr(self, key) != unset:
                raise OptionError(key, "needs a stock of two sexes; add stock.male = {}")
        check_age_values("female_share", self.female_share, ages, int(years[0]))
        if any(share in (0, 1) for share in rows_of(self.female_share)):
            raise OptionError("female_share", "should be above 0 and below 1")

    def _check_sizes(self, kind: str, names: tuple[str, ...], key: str) -> None:
        check_names(f"{kind}s", names, names, kind)
        given = list(getattr(self, key))
        check_names(key, given, names, kind)
        for name in (name for name in names if given and name not in given):
            raise OptionError(key, f"lacks the {kind} '{name}'; give a value for each")

    def _check_movement(self, movement: Movement, years: Integers, ages: Integers) -> None:
        check_names("movement", list(movement), self.areas, "area")
        with OptionError.within("movement"):
            for source, shares in movement.items():
                if not shares:
                    raise OptionError(source, "is empty; give shares with a sum of 1")
                check_shares(source, shares, self.areas, "area", years, ages)

    def _check_attraction(self, years: Integers) -> None:
        check_names("attraction", list(self.attraction), self.areas, "area")
        for area, changes in self.attraction.items():
            for position, change in enumerate(changes):
                with OptionError.within("attraction", area, position):
                    if _follows_effort(change):
                        raise OptionError((), "cannot follow effort here; use another change")
                    change.check(years)
        moves = self.movement or any(season.movement for season in self.by_season.values())
        if any(self.attraction.values()) and not (moves or self.attracts_recruits):
            cause = "has no effect, since no fish move and attracts_recruits is false"
            raise OptionError("attraction", f"{cause}; add stock.movement")


def _follows_effort(change: CatchabilityChange) -> bool:
    return change.check_effort([getattr(change, "fleet", None)])


def _summing_to_one(values: list[float]) -> Floats:
    given = np.array(values or [1.0])
    return np.asarray(given / given.sum())
