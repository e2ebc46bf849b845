"""Where and when the gears work, and how management moves the fleets."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from mse.core.arrays import Flags, Floats, Integers
from mse.core.draws import Draws
from operating_models.options.coverage import areas_of, periods_of
from operating_models.options.gears import Fleet
from operating_models.options.model import AgeStructuredOptions
from operating_models.options.shares import yearly_shares


class Timetable(NamedTuple):
    """These fields of `Gears`."""

    start: Floats
    duration: Floats
    coverage: Floats
    fleet_of: Integers

    @classmethod
    def of(cls, model: AgeStructuredOptions) -> Self:
        stock, fleets, gears = model.stock, list(model.fleets), model.gears.values()
        periods = np.array([periods_of(gear, stock, model.fleets) for gear in gears])
        is_working, edges = ~np.isnan(periods[..., 0]), stock.season_edges
        start, end = np.nan_to_num(periods).transpose(2, 0, 1)
        time = np.where(end > start, end - start, 1.0) * is_working
        covers = np.array([_mask(areas_of(gear, stock, model.fleets), model) for gear in gears])
        followed = [*fleets, *(index.fleet for index in model.indices.values())]
        return cls(
            start=np.ascontiguousarray((start - edges[:-1]) * is_working / np.diff(edges)),
            duration=np.where(is_working, (end - start) / np.diff(edges), 1.0).copy(order="C"),
            coverage=np.ascontiguousarray(time[:, :, None] * covers[:, None, :]),
            fleet_of=np.array([fleets.index(name) if name else -1 for name in followed]),
        )


class Reporting(NamedTuple):
    """By reported gear: how it follows from the study's gears. The fleets come first."""

    names: tuple[str, ...]
    owner: Integers
    covers: Flags
    """By area too."""
    is_split: Flags
    fleet_count: int
    splits_fleets: bool

    @classmethod
    def of(cls, model: AgeStructuredOptions) -> Self:
        reported, gears = model.reported, list(model.gears)
        return cls(
            names=tuple(gear.name for gear in reported),
            owner=np.array([gears.index(gear.owner) for gear in reported]),
            covers=np.array([_mask(gear.areas, model) for gear in reported]),
            is_split=np.array([gear.is_split for gear in reported]),
            fleet_count=sum(isinstance(gear.options, Fleet) for gear in reported),
            splits_fleets=any(gear.is_split for gear in reported),
        )

    @property
    def fleet_owner(self) -> Integers:
        return self.owner[: self.fleet_count]

    def by_fleet_and_area(self, values: Floats) -> Floats:
        """Of reported fleets that each fish one area. They are the last axis of `values`."""
        table = np.zeros((*values.shape[:-1], self.fleet_owner[-1] + 1, self.covers.shape[1]))
        table[..., self.fleet_owner, self.covers[: self.fleet_count].argmax(axis=1)] = values
        return table


@dataclass(frozen=True)
class Grounds:
    """The fleets' stated shares of effort."""

    seasons: Floats
    areas: Floats
    """These two are by year, fleet, and season or area."""
    following: Floats
    """The power with which each fleet follows catch rates, by replicate."""

    @classmethod
    def draw(cls, model: AgeStructuredOptions, draws: Draws) -> Self:
        stock, years, fleets = model.stock, draws.years, model.fleets
        seasons = [
            yearly_shares(f.seasons, stock.seasons, stock.lengths, years) for f in fleets.values()
        ]
        areas = [yearly_shares(f.areas, stock.areas, stock.sizes, years) for f in fleets.values()]
        powers = [
            draws.within("fleets", name).value("follows_catch_rates", fleet.follows_catch_rates)
            for name, fleet in fleets.items()
        ]
        return cls(np.stack(seasons, axis=1), np.stack(areas, axis=1), np.hstack(powers))

    def spread(self, year: int, areas: Floats | None = None) -> Floats:
        """By replicate, fleet, season and area, with any `areas` in place of the stated shares."""
        shares = self.areas[year] if areas is None else areas
        spread = np.empty((*self.following.shape, self.seasons.shape[2], self.areas.shape[2]))
        spread[:] = self.seasons[year][..., None] * shares[..., None, :]
        return spread


def _mask(areas: tuple[str, ...], model: AgeStructuredOptions) -> list[bool]:
    return [area in areas for area in model.stock.areas] or [True]
