"""A divided stock's year, summed over its sexes, areas and seasons for each reported gear."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from mse.core.arrays import Flags, Floats, ratio
from operating_models.fishery.dynamics import Fishery
from operating_models.observation.design import Stated
from operating_models.observation.encounters import Encounters
from operating_models.pooling.biology import (
    natural_mortality,
    pooled_biology,
    sex_shares,
    time_of_spawning,
)
from operating_models.pooling.efficiency import Efficiency, pooled_f
from operating_models.pooling.kernels.losses import count_losses
from operating_models.pooling.sums import Sums
from operating_models.pooling.view import Pooled, PooledFleets
from operating_models.population.dynamics import Population
from operating_models.population.records import LifeHistory


class Parts(NamedTuple):
    """Mutable: what results store by part, beyond the population's own. By replicate and year."""

    catch: Floats
    """Of the managed fleets, by season, area and sex."""
    effort: Floats
    """By fleet and area."""


@dataclass(frozen=True)
class Pooling:
    """It writes to `view` and `parts`. Their tables are by reported gear, as are its own."""

    view: Pooled
    parts: Parts
    periods: Floats
    """The start and end that each gear's data state."""
    counts_numbers: Flags
    counts_ssb: Flags
    lengths: Floats | None
    """By replicate, year, sex and age, at the start of the year."""

    @staticmethod
    def empty_tables(fishery: Fishery, ages: int) -> tuple[Pooled, Parts]:
        replicates, years, fleets, seasons, areas = fishery.state.spread.shape
        by_fleet = replicates, years, fishery.reporting.fleet_count
        view = Pooled(
            LifeHistory(*np.zeros((5, replicates, years, ages))),
            PooledFleets(*np.zeros((5, *by_fleet)), *np.zeros((4, *by_fleet, ages))),
            np.zeros((replicates, years, len(fishery.reporting.names))),
        )
        sexes = fishery.gears.selectivity.shape[3]
        catch = np.zeros((replicates, years, seasons, areas, sexes))
        return view, Parts(catch, np.zeros((replicates, years, fleets, areas)))

    def copy(self) -> Self:
        return replace(self, view=self.view.copy(), parts=Parts(*(t.copy() for t in self.parts)))

    def pool(
        self, population: Population, fishery: Fishery, usual: Stated, year: int
    ) -> tuple[Encounters, Stated]:
        """Fill in a year whose effort is settled. Return what is sampled, and what is stated.

        `usual` has plain means over the sexes and seasons, for ages at which a gear meets no fish.
        """
        sums = Sums.of(fishery, self._count_losses(population, fishery, year), year)
        numbers, natural = population.numbers_at_age(year), natural_mortality(population, year)
        f = pooled_f(sums, numbers * np.exp(-natural))
        life = pooled_biology(population, year, f, self._last_f_share(population, year))
        stated = self._stated(population, sums, life, usual, year)
        efficiency = Efficiency.of(fishery, sums, (numbers, natural, f), self.periods, year)
        factor = efficiency.factor(sums, stated, self.counts_ssb)
        local = fishery.state.catchability[:, year, fishery.reporting.owner]
        # A gear that meets no fish, as in a closed area, keeps its last catchability.
        last = self.view.catchability[:, year - 1] if year else local
        catchability = np.where(factor > 0, local * factor, last)
        self.view.write(year, Pooled(life, efficiency.fleets(sums, stated, factor), catchability))
        return sums.encounters(fishery, year), stated

    def _count_losses(self, population: Population, fishery: Fishery, year: int) -> Floats:
        """The `lost` of `count_losses`. The year's `parts` are filled in on the way."""
        spread, state = fishery.met.spread, fishery.state
        lost, catch = np.zeros(fishery.met.landed.shape), np.zeros(self.parts.catch[:, year].shape)
        managed_f = np.ascontiguousarray(state.f[:, year] * fishery.is_managed)
        count_losses(population.stock, fishery.gears, spread, managed_f, year, lost, catch)
        self.parts.catch[:, year] = catch
        by_area = spread[:, : len(fishery.fleets)].sum(axis=2)
        self.parts.effort[:, year] = state.effort[:, year, :, None] * by_area
        return lost

    def _stated(
        self, population: Population, sums: Sums, life: LifeHistory, usual: Stated, year: int
    ) -> Stated:
        """Weights are those of the mean fish that each gear met."""
        fleets = sums.fleets
        weight = ratio(sums.weight, sums.numbers, usual.reported_weight[:, year])
        catch_weight = ratio(
            sums.weight[:, fleets], sums.numbers[:, fleets], usual.catch_weight[:, year]
        )
        length = None
        if self.lengths is not None:
            length = (self.lengths[:, year] * sex_shares(population, year)).sum(axis=1)
        return Stated(
            reported_weight=np.where(self.counts_numbers[:, None], 1.0, weight),
            catch_weight=catch_weight,
            landed_share=ratio(sums.landed, sums.weight[:, fleets], usual.landed_share[:, year]),
            biology=life._asdict(),
            length=length,
        )

    def _last_f_share(self, population: Population, year: int) -> Floats:
        if year > 0:
            return self.view.life.f_before_spawning[:, year - 1]
        return time_of_spawning(population, population.life.f_before_spawning, year)
