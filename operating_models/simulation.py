"""A batch of replicates of the age-structured model, moving forward a year at a time."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mse.contracts.estimate import Estimate
from mse.contracts.operating_model import Orders, Simulation, Years
from mse.contracts.procedure import TacBasis
from mse.core.arrays import Floats
from mse.core.draws import Draws
from mse.data.observations import Observations
from mse.population.reference_points import is_within_search, summary_f
from operating_models.age_structured import AgeStructured
from operating_models.arrays import Population
from operating_models.initial import fleet_mix, initial_population
from operating_models.kernels import dynamics, reference_points
from operating_models.sampling import Sampler
from operating_models.setting import Setting
from operating_models.targeting import copied
from operating_models.truth import true_estimate

# Age-0 recruits depend on this year's SSB, which depends on F, which depends on them.
_AGE_ZERO_PASSES = 12
# A trace of landings gives a fleet that discards everything its usual part of F under their TAC.
_LEAST_LANDED = 1e-30


@dataclass
class AgeStructuredSimulation(Simulation):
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
        setting = self.setting
        if setting.targeting:
            setting = replace(setting, gears=copied(setting.gears))
        return replace(self, setting=setting, population=population, sampler=self.sampler.copy())

    def advance(self, orders: Orders | None) -> None:
        """One year under management or, with None, under the fleets' history."""
        setting, population, year = self.setting, self.population, self.year
        own_parents = setting.renewal.first_age == 0 and year > 0
        for repeat in range(_AGE_ZERO_PASSES if own_parents else 1):
            if repeat:
                dynamics.recruit(setting.renewal, population, year, year)
            if own_parents or year == 0:
                self._take_stock()
            counted = setting.gears.selected_weight[:, year, : len(setting.model.fleets)].copy()
            if orders is None:
                self._follow_history()
            else:
                if orders.basis == "landings":
                    counted *= np.maximum(setting.gears.landed_share[:, year], _LEAST_LANDED)
                self._aim_at_tac(orders, counted)
                self._spend_effort(orders.effort)
            dynamics.fish(setting.life, setting.gears, population, year, counted)
        setting.catching.settle(population, year)
        self.sampler.sample(population, year)
        self.year += 1
        if known := setting.model.stock.known_numbers.get(setting.years.first + self.year):
            self._replace_survivors(np.array(known))
        dynamics.recruit(setting.renewal, population, self.year, year)
        if self.year < population.ssb.shape[1]:
            self._take_stock()

    def _replace_survivors(self, known: Floats) -> None:
        """The difference is process error, which an unfished stock would have met too."""
        survivors = self.population.numbers[:, self.year]
        factor = self.population.process_error[:, self.year]
        np.divide(known, survivors, out=factor, where=survivors > 0)
        self.population.arrivals[:, self.year] = np.where(survivors > 0, 0.0, known)
        survivors[:] = known

    def _take_stock(self) -> None:
        setting, year = self.setting, self.year
        if setting.targeting:
            biomass = self.population.numbers[:, year] * setting.life.weight[:, year]
            setting.targeting.aim(setting.gears, biomass, year)
        dynamics.take_stock(setting.life, setting.gears, self.population, year)

    def _follow_history(self) -> None:
        for position, fleet in enumerate(self.setting.model.fleets.values()):
            cell = slice(None), self.year, position
            value = self.setting.history[cell]
            if fleet.history.driver == "catch":
                self.population.intended_catch[cell] = value
            elif fleet.history.driver == "effort":
                self.population.f[cell] = self._f_at(position, value)
            else:
                self.population.f[cell] = value

    def _aim_at_tac(self, orders: Orders, counted: Floats) -> None:
        setting, population, fleets = self.setting, self.population, self.setting.model.fleets
        given = np.array([fleet.share for fleet in fleets.values()], dtype=float)
        tac, given = orders.catch, given if orders.shares is None else orders.shares
        if len(given) == 1:
            shares = np.ones(1)
        elif np.isnan(given[0]):
            mix = fleet_mix(population.f[:, : setting.years.history])[:, -1].copy()
            shares = dynamics.share_by_mix(
                setting.life, setting.gears, population, self.year, counted, mix, tac
            )
        else:
            shares = given / given.sum()
        by_reports = [fleet.tac_applies_to == "reported_catch" for fleet in fleets.values()]
        allowed = tac[:, None] * shares / np.where(by_reports, setting.reporting[:, self.year], 1)
        allowed *= setting.implementation[:, self.year]
        population.intended_catch[:, self.year] = (
            tac[:, None] * shares if orders.is_exact else allowed
        )

    def _spend_effort(self, allowed: Floats) -> None:
        """Where a TAC applies instead, this leaves NaN for the catch equation to replace."""
        gears, effort = self.setting.gears, allowed * self.setting.implementation[:, self.year]
        for fleet, max_f in enumerate(gears.max_f):
            highest = max_f / gears.selectivity[:, self.year, fleet].max(axis=1).clip(min=1e-100)
            f = self._f_at(fleet, effort[:, fleet])
            self.population.f[:, self.year, fleet] = np.minimum(f, highest)

    def _f_at(self, fleet: int, effort: Floats) -> Floats:
        catching = self.setting.catching
        return catching.f_at(
            fleet, catching.before_effort(self.population, self.year, fleet), effort
        )

    def observe(self, member: int, last_year: int) -> Observations:
        count = min(last_year - self.setting.years.first + 1, self.year)
        return self.sampler.observations(member, count)

    def observe_all(
        self, members: int, last_year: int, basis: TacBasis
    ) -> tuple[Mapping[str, Floats], Mapping[str, Floats]]:
        return self.sampler.series(min(last_year - self.setting.years.first + 1, self.year), basis)

    def truth(self, member: int) -> Estimate:
        return true_estimate(self.setting, self.population, self.year, member)

    def record(self) -> Mapping[str, Floats]:
        setting, population = self.setting, self.population
        fleets = population.f.shape[2]
        catch = population.f * population.exposed[:, :, :fleets]
        landings = population.landings if setting.has_discards else catch
        schedule = setting.schedule(fleet_mix(population.f), (slice(None), slice(None)))
        schedules = np.ascontiguousarray(np.stack(schedule, axis=2))
        points = reference_points.yearly_reference_points(schedules, setting.renewal)
        points[:3, ~is_within_search(points[0])] = np.nan
        no_fleet = np.full_like(population.exposed[:, :, fleets:], np.nan)
        return {
            "numbers_at_age": population.numbers[:, :-1],
            "f_at_age": population.f_at_age,
            "ssb": population.ssb,
            "biomass": population.biomass,
            "recruits": population.numbers[:, :-1, 0],
            "catch": catch.sum(axis=2),
            "catch_shortfall": population.shortfall.sum(axis=2),
            "landings": landings.sum(axis=2),
            "discards": (catch - landings).sum(axis=2),
            "dynamic_ssb0": dynamics.unfished_ssb(setting.life, setting.renewal, population),
            "fishing_mortality": summary_f(
                population.f_at_age, setting.ages, setting.model.stock.fbar_ages
            ),
            "catchability": population.catchability,
            "fleet_catch": np.concatenate([catch, no_fleet], axis=2),
            "effort": np.concatenate([population.effort, no_fleet], axis=2),
            **dict(zip(reference_points.NAMES, points, strict=True)),
        }

    def true_parameters(self) -> Mapping[str, Floats]:
        model, catching, found = self.setting.model, self.setting.catching, {}
        for gear, name in enumerate((*model.fleets, *model.indices)):
            found[f"catchability.{name}.density_dependence.power"] = catching.power(gear)
            years = self.sampler.sampled_years(gear)
            found[f"catchability.{name}.trend.rate"] = catching.trend(gear, years)
        return found
