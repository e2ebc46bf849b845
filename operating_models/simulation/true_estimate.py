"""The truth in the form of an `Estimate`, for reference procedures."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mse.contracts.batch import EstimateBatch
from mse.contracts.estimate import Estimate, FitStatus
from mse.contracts.operating_model import Years
from mse.core.arrays import Floats, ratio
from mse.core.batches import picked, plain
from mse.population.fleets import Fleets
from mse.population.forecast import Forecast
from mse.population.reference_points import ReferencePoints, Schedule, summary_f
from operating_models.equilibrium.equilibria import Equilibria
from operating_models.equilibrium.points import DividedPoints
from operating_models.fishery.catchability import StockTotals
from operating_models.fishery.dynamics import Fishery
from operating_models.pooling.view import Pooled
from operating_models.population.dynamics import Population
from operating_models.simulation.schedule import true_schedule

Members = int | slice
"""One replicate, or all of them."""


@dataclass(frozen=True)
class Truth:
    """As at the start of the year at position `year`."""

    population: Population
    fishery: Fishery
    pooled: Pooled
    years: Years
    year: int
    mix: Floats
    """Of f, by replicate and fleet, in which the fleets will take a TAC."""
    equilibria: Equilibria | None
    """Of a divided stock."""

    def estimate(self, member: int) -> Estimate:
        fields = self._fields(member)
        fields["forecast"] = replace(fields["forecast"], effort_model=partial(self._effort, member))
        return Estimate(**fields)

    def estimates(self, earlier: ReferencePoints[Floats] | None) -> EstimateBatch:
        """Of every replicate. It keeps the `earlier` reference points if nothing has changed them,
        because their searches cost more than the rest of a year."""
        fields = self._fields(slice(None))
        forecast = fields["forecast"]
        if earlier and not self.equilibria and _are_same(earlier, forecast.reference_points):
            fields["forecast"] = replace(forecast, reference_points=earlier)
        status = np.full(len(forecast.numbers), FitStatus.CONVERGED.value)
        return EstimateBatch(status=status, describe=self.estimate, **fields)

    @property
    def _described(self) -> int:
        """The year after the last has numbers, but takes the last one's biology and gears."""
        return min(self.year, len(self.years.all) - 1)

    def _fields(self, members: Members) -> dict[str, Any]:
        """Copies, so that no procedure can change the truth."""
        population, reporting = self.population, self.fishery.reporting
        past, so_far = (members, slice(self.year)), slice(self.year)
        managed_f = self.pooled.f_at_age(self.fishery.is_managed[reporting.fleet_owner], so_far)
        fbar = summary_f(managed_f[members], population.ages, population.fbar_ages)
        ssb, numbers = population.state.ssb[past].copy(), population.numbers_at_age(so_far)[members]
        catchability = np.moveaxis(self.pooled.catchability[past], -1, 0).copy()
        return {
            "years": self.years.all[so_far],
            "ssb": ssb,
            "biomass": population.state.biomass[past].copy(),
            "recruits": numbers[..., 0],
            "fbar": fbar,
            "numbers": numbers,
            "catchability": dict(zip(reporting.names, catchability, strict=True)),
            "forecast": self._forecast(members, ssb, plain(fbar[..., -1])),
        }

    def _forecast(self, members: Members, past_ssb: Floats, recent_f: Any) -> Forecast[Any]:
        population, cell = self.population, (members, self._described)
        mix = self._pooled_f(self.mix)[members]
        removed_weight = None
        if self.fishery.has_discards:
            removed_weight = true_schedule(
                population, self.pooled, mix, cell, False
            ).selected_weight
        points = self._reference_points(members, mix)
        forecast = Forecast(
            year=self.years.first + self.year,
            numbers=population.numbers_at_age(self.year)[members],
            first_age=population.recruitment.first_age,
            past_ssb=past_ssb,
            recent_f=recent_f,
            reference_points=points,
            mean_recruits=plain(
                population.state.recruits[members, : self.year].copy().mean(axis=-1)
            ),
            removed_weight=removed_weight,
            fleets=self._fleets(mix, cell) if mix.shape[-1] > 1 else None,
        )
        if forecast.first_age > 0:
            return forecast
        # Until this year's spawning, age 0 holds a guess from last year's SSB.
        last_ssb = past_ssb[..., -1]
        guessed, spawned = points.curve.recruits(last_ssb), points.curve.recruits(forecast.ssb)
        change = np.divide(spawned, guessed, out=np.ones(np.shape(guessed)), where=last_ssb > 0)
        return forecast.with_recruits(forecast.numbers[..., 0] * change)

    def _reference_points(self, members: Members, mix: Floats) -> ReferencePoints[Any]:
        year, bycatch_f = self._described, None
        schedule = true_schedule(self.population, self.pooled, mix, (members, year))
        schedule = Schedule(*map(np.copy, schedule))
        if not self.fishery.is_managed.all():
            f = self._pooled_f(self.fishery.coming_bycatch_f(self.population, year))
            bycatch_f = picked(
                (f[..., None] * self.pooled.fleets.selectivity[:, year]).sum(axis=1), members
            )
        curve = self.population.curves(self.year).picked(members)
        if self.equilibria is None:
            return ReferencePoints(schedule, curve, bycatch_f)
        whole, fleets = self.equilibria, self.pooled.fleets
        true_f = ratio(fleets.effort_share[:, year], fleets.f_ratio[:, year])
        if isinstance(members, int):
            whole, true_f = whole.picked(np.array([members])), true_f[[members]]
        reporting = self.fishery.reporting
        return DividedPoints(
            schedule, curve, bycatch_f, whole=whole, reporting=reporting, true_f=true_f
        )

    def _pooled_f(self, f: Floats) -> Floats:
        """From the f of the study's fleets to that of the reported ones, by replicate."""
        owners = self.fishery.reporting.fleet_owner
        return np.asarray(f[:, owners] * self.pooled.fleets.f_ratio[:, self._described])

    def _effort(self, member: int, fished: Forecast, f: float) -> dict[str, float]:
        """Each fleet's effort for the summary F `f`, at its true catchability."""
        population, fishery, year = self.population, self.fishery, self._described
        totals = fishery.stock_totals(population)
        if fished.first_age == 0 and year == self.year:
            totals = self._totals_with_recruits(member, fished.numbers[0])
        fleets = self.pooled.fleets
        pattern = self._pooled_f(self.mix)[member] @ fleets.selectivity[member, year]
        f_by_fleet = (
            f * self.mix[member] / summary_f(pattern, population.ages, population.fbar_ages)
        )
        effort = {}
        for position, fleet in enumerate(fishery.reporting.fleet_owner.tolist()):
            catchability = fishery.catchability.before_effort(totals, year, fleet)
            wanted = np.full_like(catchability, f_by_fleet[fleet])
            whole = fishery.catchability.effort_at(fleet, catchability, wanted)[member]
            effort[fishery.reporting.names[position]] = float(
                whole * fleets.effort_share[member, year, position]
            )
        return effort

    def _totals_with_recruits(self, member: int, recruits: float) -> StockTotals:
        """Copies of the totals, with these recruits in one replicate."""
        cell, fleets = (member, self.year), self.pooled.fleets
        added = recruits - self.population.state.recruits[cell]
        abundance, biomass, available = map(np.copy, self.fishery.stock_totals(self.population))
        abundance[cell] += added
        biomass[cell] += added * self.pooled.life.weight[cell][0]
        selected = fleets.f_ratio[cell] * fleets.selected_weight[cell][:, 0]
        np.add.at(available[cell], self.fishery.reporting.fleet_owner, added * selected)
        return StockTotals(abundance, biomass, available)

    def _fleets(self, mix: Floats, cell: tuple[Members, int]) -> Fleets:
        fleets = self.pooled.fleets
        return Fleets(
            names=self.fishery.reporting.names[: mix.shape[-1]],
            f=mix,
            selectivity=fleets.selectivity[cell].copy(),
            weight=fleets.weight[cell].copy(),
            landed_share=fleets.landed_share[cell].copy(),
            ages=self.population.ages,
            fbar_ages=self.population.fbar_ages,
        ).at(1.0)


def _are_same(one: ReferencePoints[Floats], other: ReferencePoints[Floats]) -> bool:
    has_same_curve = np.array_equal(one.curve.level, other.curve.level)
    return has_same_curve and np.array_equal(one.rows, other.rows)
