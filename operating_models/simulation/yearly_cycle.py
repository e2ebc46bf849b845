"""A batch of replicates of the age-structured model, moving forward a year at a time."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from mse.contracts.batch import EstimateBatch
from mse.contracts.estimate import Estimate
from mse.contracts.operating_model import BatchSimulation, Orders, Years
from mse.contracts.procedure import TacBasis
from mse.contracts.variables import OBSERVED_INDEX
from mse.core.arrays import Floats
from mse.core.draws import Draws
from mse.data.batch import ObservationBatch
from mse.data.observations import Observations
from mse.population.reference_points import ReferencePoints
from operating_models.equilibrium.equilibria import Equilibria
from operating_models.fishery.dynamics import Fishery
from operating_models.observation.encounters import Encounters
from operating_models.observation.observations import (
    catches_and_indices,
    observation_batch,
    observations,
    observed_indices,
)
from operating_models.observation.sampler import Sampler
from operating_models.options.model import AgeStructuredOptions
from operating_models.options.stock import Stock
from operating_models.pooling.pooling import Pooling
from operating_models.pooling.view import Pooled
from operating_models.population.dynamics import Population
from operating_models.simulation.drawing import draw_parts
from operating_models.simulation.foresight import expected_pattern, intend_pattern
from operating_models.simulation.true_estimate import Truth
from operating_models.simulation.true_points import divided_points, undivided_points
from operating_models.simulation.true_record import true_parts, true_totals

_AGE_ZERO_REPEATS = 11
_SHOWING = ("observe", "observe_batch", "observe_all")


@dataclass
class AgeStructuredSimulation(BatchSimulation):
    """Mutable, as are its parts."""

    years: Years
    stock: Stock
    population: Population
    fishery: Fishery
    sampler: Sampler
    catch_weight: Floats
    pooling: Pooling | None
    """These two are as in `Drawn`."""
    year: int = 0
    """The position of the coming year."""
    _last_orders: Orders | None = None
    _truth: Truth | None = None
    _last_reference_points: ReferencePoints[Floats] | None = None
    _historical_points: dict[int, Floats] = field(default_factory=dict)

    @classmethod
    def through_history(cls, model: AgeStructuredOptions, years: Years, draws: Draws) -> Self:
        simulation = cls(years, model.stock, *draw_parts(model, years, draws))
        simulation._open_year()
        for _ in range(years.history):
            simulation.advance(None)
        return simulation

    def advance(self, orders: Orders | None) -> None:
        """One year under management or, with None, under the fleets' history."""
        population, fishery, year = self.population, self.fishery, self.year
        self._fish_and_spawn(orders)
        if population.recruitment.first_age == 0 and year > 0:
            self._settle_age_zero(orders)
        fishery.encounter(population, year)
        fishery.settle_effort(population, year)
        self.sampler.sample(self._pooled_encounters())
        population.grow_older(year)
        self._recruit_next_year()
        self.year, self._last_orders, self._truth = year + 1, orders, None
        if self.year < self.years.history + self.years.projection:
            self._open_year()

    def _recruit_next_year(self) -> None:
        """Fish of age 0 are settled only within their own year, and older recruits before it."""
        population, year = self.population, self.year
        if population.recruitment.first_age == 0:
            population.refit_after(year)
        population.recruit(year + 1, last_spawned=year)
        if population.recruitment.first_age > 0:
            population.refit_after(year + 1)

    def _open_year(self) -> None:
        self.population.take_stock(self.year)
        self.population.attract(self.year)
        self.fishery.respond_to_stock(self.population, self.year)

    def _fish_and_spawn(self, orders: Orders | None) -> None:
        self.fishery.set_f(self.population, self.year, orders)
        self.fishery.fish(self.population, self.year)
        self.population.spawn(self.year)

    def _settle_age_zero(self, orders: Orders | None) -> None:
        """Age-0 recruits depend on this year's SSB, which depends on F, which depends on them."""
        recruits = self.population.state.recruits[:, self.year]
        for _ in range(_AGE_ZERO_REPEATS):
            before = recruits.copy()
            self.population.recruit(self.year, last_spawned=self.year)
            self._open_year()
            if (recruits == before).all():
                return
            self._fish_and_spawn(orders)

    def _pooled_encounters(self) -> Encounters:
        if self.pooling:
            encounters, stated = self.pooling.pool(
                self.population, self.fishery, self.sampler.design.stated, self.year
            )
            self.sampler.state(self.year, stated)
            return encounters
        state, year = self.fishery.state, self.year
        return Encounters(
            year=year,
            numbers=self.fishery.met.numbers[:, :, 0],
            exposed=state.exposed[:, year],
            catchability=state.catchability[:, year],
            f=state.f[:, year],
            effort=state.effort[:, year],
            landings=state.landings[:, year],
        )

    def copy(self) -> Self:
        return replace(
            self,
            population=self.population.copy(),
            fishery=self.fishery.copy(),
            sampler=self.sampler.copy(self.pooling is not None),
            pooling=self.pooling and self.pooling.copy(),
            _truth=None,
        )

    def observe(self, member: int, last_year: int) -> Observations:
        count = self._years_sampled(last_year)
        return observations(self.sampler.design, self.sampler.samples, member, count)

    def observe_batch(self, last_year: int) -> ObservationBatch:
        count = self._years_sampled(last_year)
        return observation_batch(self.sampler.design, self.sampler.samples, count)

    def observe_all(
        self, members: int, last_year: int, basis: TacBasis
    ) -> tuple[Mapping[str, Floats], Mapping[str, Floats]]:
        count = self._years_sampled(last_year)
        return catches_and_indices(self.sampler.design, self.sampler.samples, count, basis)

    def _years_sampled(self, last_year: int) -> int:
        return min(last_year - self.years.first + 1, self.year)

    def truth(self, member: int) -> Estimate:
        return self._true_stock().estimate(member)

    def truth_batch(self) -> EstimateBatch:
        truth = self._true_stock().estimates(self._last_reference_points)
        self._last_reference_points = truth.forecast.reference_points if truth.forecast else None
        return truth

    def _true_stock(self) -> Truth:
        if self._truth is None:
            # Without fixed shares, the fleets aim at their last historical mix, whatever they did.
            mix, equilibria = self.fishery.last_historical_mix, None
            if self.pooling:
                mix, equilibria = self._foresee(self.pooling)
            parts = self.population, self.fishery, self.pooled
            self._truth = Truth(*parts, self.years, self.year, mix, equilibria)
        return self._truth

    def _foresee(self, pooling: Pooling) -> tuple[Floats, Equilibria]:
        """Pool a trial of the coming year, which the year itself will overwrite."""
        population, fishery = self.population, self.fishery
        year = min(self.year, len(self.years.all) - 1)
        pattern = expected_pattern(population, fishery, year, self._last_orders)
        if year == self.year:
            intend_pattern(fishery, year, pattern)
            fishery.fish(population, year)
            population.spawn(year)
            fishery.encounter(population, year)
            fishery.settle_effort(population, year)
            pooling.pool(population, fishery, self.sampler.design.stated, year)
        return pattern.mix, Equilibria.of(population, fishery.gears, pattern, year)

    @property
    def pooled(self) -> Pooled:
        """The true stock and fleets, with one sex, one area and one season."""
        if self.pooling:
            return self.pooling.view
        return Pooled.of_undivided(self.population, self.fishery, self.catch_weight)

    def record(self) -> Mapping[str, Floats]:
        population, fishery, pooled = self.population, self.fishery, self.pooled
        record = true_totals(population, fishery, pooled)
        if self.pooling:
            record |= true_parts(self.stock, population, fishery, self.pooling.parts)
            record |= divided_points(population, fishery, self._historical_points)
        else:
            record |= undivided_points(population, fishery, pooled)
        # A subclass that changes what procedures see must record that itself.
        if all(
            getattr(type(self), name) is vars(AgeStructuredSimulation)[name] for name in _SHOWING
        ):
            record[OBSERVED_INDEX] = observed_indices(self.sampler.design, self.sampler.samples)
        return record

    def true_parameters(self) -> Mapping[str, Floats]:
        """Where fish move, the gears' own trends and powers are not those of the pooled data."""
        catchability, reporting = self.fishery.catchability, self.fishery.reporting
        found: dict[str, Floats] = {}
        if len(self.stock.areas) > 1:
            return found
        for gear, name in enumerate(reporting.names):
            is_sampled = self.sampler.design.errors[gear].is_sampled
            found[f"catchability.{name}.density_dependence.power"] = catchability.power(gear)
            found[f"catchability.{name}.trend.rate"] = catchability.trend(gear, is_sampled)
        return found
