"""A batch of replicates of the age-structured model, moving forward a year at a time."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mse.arrays import Floats
from mse.contracts.estimate import Estimate
from mse.contracts.observations import Observations
from mse.contracts.operating_model import Years
from mse.population.forecast import Forecast
from mse.population.reference_points import ReferencePoints, summary_f
from mse.simulation.draws import Draws
from operating_models.age_structured import AgeStructured
from operating_models.arrays import Population
from operating_models.initial import fleet_mix, initial_population
from operating_models.kernels import dynamics, reference_points
from operating_models.processes.catchability import Abundance
from operating_models.sampling import Sampler
from operating_models.setting import Setting

# Age-0 recruits depend on this year's SSB, which depends on F, which depends on them.
_AGE_ZERO_PASSES = 12


@dataclass
class AgeStructuredSimulation:
    setting: Setting
    population: Population
    sampler: Sampler
    year: int = 0
    """The position of the coming year."""

    @classmethod
    def through_history(cls, model: AgeStructured, years: Years, draws: Draws) -> Self:
        setting = Setting.draw(model, years, draws)
        simulation = cls(setting, initial_population(setting, draws), Sampler(setting, draws))
        for _ in range(years.history):
            simulation.advance(None)
        return simulation

    def copy(self) -> Self:
        population = Population(*(array.copy() for array in self.population))
        return replace(self, population=population, sampler=self.sampler.copy())

    def advance(self, tac: Floats | None) -> None:
        """One year under a TAC or, with None, under the fleets' history."""
        setting, population, year = self.setting, self.population, self.year
        fleets, gears = len(setting.model.fleets), len(setting.feedbacks)
        own_parents = setting.renewal.first_age == 0 and year > 0
        for repeat in range(_AGE_ZERO_PASSES if own_parents else 1):
            if repeat:
                dynamics.recruit(setting.renewal, population, year, year)
            dynamics.take_stock(setting.life, setting.gears, population, year)
            self._update_catchability(range(fleets))
            if tac is None:
                self._follow_history()
            else:
                self._aim_at(tac)
            dynamics.fish(setting.life, setting.gears, population, year)
        self._update_catchability(range(fleets, gears))
        self.sampler.sample(population, year)
        dynamics.recruit(setting.renewal, population, year + 1, year)
        self.year += 1

    def _update_catchability(self, gears: range) -> None:
        setting, population, past = self.setting, self.population, slice(self.year + 1)
        catchability = population.catchability[:, self.year]
        for gear in gears:
            if feedbacks := setting.feedbacks[gear]:
                totals = population.abundance[:, past], population.biomass[:, past]
                abundance = Abundance(*totals, population.available[:, past, gear])
                effect = np.exp(sum(feedback(abundance) for feedback in feedbacks))
                catchability[:, gear] = setting.catchability[:, self.year, gear] * effect
            catchability[:, gear] = catchability[:, setting.catchability_of[gear]]

    def _follow_history(self) -> None:
        for position, fleet in enumerate(self.setting.model.fleets.values()):
            cell = slice(None), self.year, position
            value = self.setting.history[cell]
            if fleet.history.driver == "catch":
                self.population.intended_catch[cell] = value
            elif fleet.history.driver == "effort":
                self.population.f[cell] = value * self.population.catchability[cell]
            else:
                self.population.f[cell] = value

    def _aim_at(self, tac: Floats) -> None:
        setting, population = self.setting, self.population
        given = np.array([fleet.share for fleet in setting.model.fleets.values()], dtype=float)
        if len(given) == 1:
            shares = np.ones(1)
        elif np.isnan(given[0]):
            mix = fleet_mix(population.f[:, : setting.years.history])[:, -1].copy()
            shares = dynamics.share_by_mix(
                setting.life, setting.gears, population, self.year, mix, tac
            )
        else:
            shares = given / given.sum()
        allowed = tac[:, None] * shares
        population.intended_catch[:, self.year] = allowed * setting.implementation[:, self.year]

    def observe(self, member: int, last_year: int) -> Observations:
        count = min(last_year - self.setting.years.first + 1, self.year)
        return self.sampler.observations(member, count)

    def truth(self, member: int) -> Estimate:
        setting, population, past = self.setting, self.population, slice(self.year)
        model = setting.model
        fbar = summary_f(population.f_at_age[member, past], setting.ages, model.stock.fbar_ages)
        ssb, numbers = population.ssb[member, past].copy(), population.numbers[member, past].copy()
        catchability = population.catchability[member, past].T.copy()
        return Estimate(
            years=setting.years.all[past],
            ssb=ssb,
            biomass=population.biomass[member, past].copy(),
            recruits=numbers[:, 0],
            fbar=fbar,
            numbers=numbers,
            catchability=dict(zip((*model.fleets, *model.indices), catchability, strict=True)),
            forecast=self._true_forecast(member, ssb, float(fbar[-1])),
        )

    def _true_forecast(self, member: int, past_ssb: Floats, recent_f: float) -> Forecast:
        setting, population = self.setting, self.population
        mix = fleet_mix(population.f[member : member + 1, : self.year])[0, -1]
        schedule = setting.schedule(mix, (member, min(self.year, population.ssb.shape[1] - 1)))
        curve = setting.curve(member)
        forecast = Forecast(
            year=setting.years.first + self.year,
            numbers=population.numbers[member, self.year].copy(),
            first_age=setting.renewal.first_age,
            past_ssb=past_ssb,
            recent_f=recent_f,
            reference_points=ReferencePoints(schedule, curve),
        )
        if forecast.first_age == 0 and past_ssb[-1] > 0:
            # Until this year's spawning, age 0 holds a guess from last year's SSB.
            forecast.numbers[0] *= curve.recruits(forecast.ssb) / curve.recruits(past_ssb[-1])
        return forecast

    def record(self) -> Mapping[str, Floats]:
        setting, population = self.setting, self.population
        fleets = population.f.shape[2]
        catch = population.f * population.exposed[:, :, :fleets]
        missed = population.intended_catch - catch
        schedule = setting.schedule(fleet_mix(population.f), (slice(None), slice(None)))
        schedules = np.ascontiguousarray(np.stack(schedule, axis=2))
        points = reference_points.yearly_reference_points(schedules, setting.renewal)
        no_fleet = np.full_like(population.exposed[:, :, fleets:], np.nan)
        effort = population.f / population.catchability[:, :, :fleets]
        return {
            "ssb": population.ssb,
            "biomass": population.biomass,
            "recruits": population.numbers[:, :-1, 0],
            "catch": catch.sum(axis=2),
            "catch_shortfall": np.where(missed > 1e-9 * catch, missed, 0.0).sum(axis=2),
            "fishing_mortality": summary_f(
                population.f_at_age, setting.ages, setting.model.stock.fbar_ages
            ),
            "catchability": population.catchability,
            "fleet_catch": np.concatenate([catch, no_fleet], axis=2),
            "effort": np.concatenate([effort, no_fleet], axis=2),
            **dict(zip(reference_points.NAMES, points, strict=True)),
        }
