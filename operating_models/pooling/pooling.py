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
from operating_models.pooling.kernels.losses import count_losses
from operating_models.pooling.view import Pooled, PooledFleets
from operating_models.population.dynamics import Population
from operating_models.population.records import LifeHistory


class Parts(NamedTuple):
    """Mutable: what results store by part, beyond the population's own. By replicate and year."""

    catch: Floats
    """Of the managed fleets, by season, area and sex."""
    effort: Floats
    """By fleet and area."""


class _Sums(NamedTuple):
    """`Met` by reported gear, for each unit of its `share` of its owner's effort or average."""

    share: Floats
    numbers: Floats
    weight: Floats
    landed: Floats
    lost: Floats
    """These two are by fleet. `count_losses` defines the second."""


@dataclass(frozen=True)
class Pooling:
    """It writes to `view` and `parts`. Their tables are by reported gear, as are its own."""

    view: Pooled
    parts: Parts
    usual: Stated
    """The plain means over sexes and seasons, which stand in where a gear meets no fish."""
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
        self, population: Population, fishery: Fishery, year: int
    ) -> tuple[Encounters, Stated]:
        """Fill in a year whose effort is settled. Return what is sampled, and what is stated."""
        state, reporting = fishery.state, fishery.reporting
        owners, fleets = reporting.fleet_owner, slice(reporting.fleet_count)
        sums = self._sums(population, fishery, year)
        f = state.f[:, year, owners] * sums.share[:, fleets]
        numbers = population.numbers_at_age(year)
        spared = (numbers * np.exp(-natural_mortality(population, year)))[:, None]
        lost = ratio(sums.lost, spared)
        f_at_age = -np.log1p(-(f[..., None] * lost).sum(axis=1).clip(max=1 - 1e-15))
        life = pooled_biology(population, year, f_at_age, self._last_f_share(population, year))
        for table, values in zip(self.view.life, life, strict=True):
            table[:, year] = values
        z = (life.natural_mortality + f_at_age)[:, None]
        start, end = self.periods.T[..., None]
        alive = numbers[:, None] * np.exp(-start * z) * _mean_survival((end - start) * z)
        efficiency = ratio(sums.numbers, alive)
        efficiency[:, fleets] = lost / _mean_survival(f_at_age)[:, None]
        stated = self._stated(population, sums, life, year)
        selectivity = _stated_selectivity(fishery, year)
        factor = ratio(efficiency.max(axis=2), (selectivity * (alive > 0)).max(axis=2))
        pooled_ssb = (selectivity * alive * (life.weight * life.maturity)[:, None]).sum(axis=2)
        factor = np.where(self.counts_ssb, ratio(sums.weight.sum(axis=2), pooled_ssb), factor)
        local = state.catchability[:, year, reporting.owner]
        # A gear that meets no fish, as in a closed area, keeps its last catchability.
        last = self.view.catchability[:, year - 1] if year else local
        self.view.catchability[:, year] = np.where(factor > 0, local * factor, last)
        scale, is_met = factor[:, fleets, None], (factor[..., None] * alive)[:, fleets]
        pooled_selectivity = ratio(
            efficiency[:, fleets], scale * (is_met > 0), selectivity[:, fleets]
        )
        usual_weight = pooled_selectivity * stated.catch_weight
        selected_weight = ratio(sums.weight[:, fleets], is_met, usual_weight)
        pooled = PooledFleets(
            f=f * factor[:, fleets],
            f_ratio=(sums.share * factor)[:, fleets],
            effort_share=sums.share[:, fleets],
            catch=f * sums.weight[:, fleets].sum(axis=2),
            landings=f * sums.landed.sum(axis=2),
            selectivity=pooled_selectivity,
            selected_weight=selected_weight,
            weight=ratio(selected_weight, pooled_selectivity, stated.catch_weight),
            landed_share=stated.landed_share,
        )
        for table, values in zip(self.view.fleets, pooled, strict=True):
            table[:, year] = values
        encounters = Encounters(
            year=year,
            numbers=sums.numbers,
            exposed=sums.weight.sum(axis=2),
            catchability=local * (sums.share > 0),
            f=f,
            effort=state.effort[:, year, owners] * sums.share[:, fleets],
            landings=pooled.landings,
        )
        return encounters, stated

    def _sums(self, population: Population, fishery: Fishery, year: int) -> _Sums:
        met, reporting, state = fishery.met, fishery.reporting, fishery.state
        lost, catch = np.zeros_like(met.landed), np.zeros_like(self.parts.catch[:, year], order="C")
        managed_f = np.ascontiguousarray(state.f[:, year] * fishery.is_managed)
        count_losses(population.stock, fishery.gears, met.spread, managed_f, year, lost, catch)
        by_area = met.spread.sum(axis=2)
        self.parts.catch[:, year] = catch
        self.parts.effort[:, year] = state.effort[:, year, :, None] * by_area[:, : lost.shape[1]]
        share = (by_area[:, reporting.owner] * reporting.covers).sum(axis=2)
        share = np.where(reporting.is_split, share, share > 0)

        def summed(table: Floats) -> Floats:
            gears = reporting.owner < table.shape[1]
            total = (table[:, reporting.owner[gears]] * reporting.covers[gears, :, None]).sum(
                axis=2
            )
            return ratio(total, share[:, gears, None])

        return _Sums(share, *map(summed, (met.numbers, met.weight, met.landed, lost)))

    def _stated(self, population: Population, sums: _Sums, life: LifeHistory, year: int) -> Stated:
        """Weights are those of the mean fish that each gear met."""
        usual, fleets = self.usual, slice(sums.lost.shape[1])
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


def _stated_selectivity(fishery: Fishery, year: int) -> Floats:
    """By reported gear and age: the highest in either sex and in any season of its work."""
    gears = fishery.gears
    is_working = (gears.coverage.sum(axis=2) > 0).T[:, None, :, None]
    return np.asarray(
        (gears.selectivity[:, year] * is_working).max(axis=(1, 2))[:, fishery.reporting.owner]
    )


def _mean_survival(z: Floats) -> Floats:
    """(1 - exp(-Z)) / Z."""
    return ratio(-np.expm1(-z), z, 1.0)
