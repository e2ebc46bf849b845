"""From what the gears met in a year to that year's samples."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mse.core.arrays import Floats
from operating_models.observation.design import SamplingDesign, Stated
from operating_models.observation.encounters import Encounters
from operating_models.observation.errors import RealData
from operating_models.observation.means import StatedMeans
from operating_models.observation.samples import Samples, UnagedSample
from operating_models.options.gears import Fleet, Index


@dataclass
class Sampler:
    """Mutable: it writes to `samples`. A `gear` is a position among the fleets and indices."""

    design: SamplingDesign
    samples: Samples
    means: StatedMeans | None

    @classmethod
    def start(cls, design: SamplingDesign, means: StatedMeans | None) -> Self:
        replicates, years, gears, ages = design.stated.reported_weight.shape
        return cls(design, Samples.empty(replicates, years, len(design.fleets), gears, ages), means)

    def copy(self, is_divided: bool) -> Self:
        """Only a divided stock writes to what is stated, so others share it."""
        design = self.design
        if is_divided:
            design = replace(design, stated=design.stated.copy())
        return replace(self, design=design, samples=self.samples.copy())

    def state(self, year: int, values: Stated) -> None:
        """A divided stock's pooled values of this year."""
        self.design.stated.write(year, values)
        if self.means:
            self.means.restate(self.design.stated, year)

    def sample(self, met: Encounters) -> None:
        fleets = self.design.fleets
        for gear, fleet in enumerate(fleets.values()):
            self._sample_fleet(met, gear, fleet)
        for gear, index in enumerate(self.design.indices.values(), start=len(fleets)):
            self._sample_index(met, gear, index)

    def _sample_fleet(self, met: Encounters, gear: int, fleet: Fleet) -> None:
        """catch = f x reporting x sum over ages of numbers met x weight, with error."""
        errors, year = self.design.errors[gear], met.year
        cell = slice(None), year, gear
        if errors.real:
            self.samples.carried_residual[:, gear] *= errors.autocorrelation
        if errors.is_sampled[year]:
            rate = met.f[:, gear] * self.design.reporting[cell]
            self.samples.totals[cell] = self._take(met, gear, rate, fleet.sample_size > 0)
            self.samples.effort[cell] = met.effort[:, gear] * errors.effort[:, year]
        if errors.real:
            self._use_real(errors.real, year, gear)
            if year < len(errors.real.effort):
                self.samples.effort[cell] = errors.real.effort[year]
        self._weigh_catch(met, gear, fleet)

    def _sample_index(self, met: Encounters, gear: int, index: Index) -> None:
        """index = catchability x sum over ages of numbers met x weight, with error."""
        errors, year = self.design.errors[gear], met.year
        if errors.real:
            self.samples.carried_residual[:, gear] *= errors.autocorrelation
        if errors.is_sampled[year]:
            rate = met.catchability[:, gear]
            if index.fleet is not None:
                # With no fishing there is no catch to take a rate or an age sample from.
                fleet = list(self.design.fleets).index(index.fleet)
                rate = np.where(met.f[:, fleet] > 0, rate, 0.0)
            totals = self._take(met, gear, rate, index.sample_size > 0)
            self.samples.totals[:, year, gear] = np.where(rate > 0, totals, np.nan)
        if errors.real:
            self._use_real(errors.real, year, gear)

    def _take(self, met: Encounters, gear: int, rate: Floats, is_aged: bool) -> Floats:
        """The total of `rate` x the numbers met, with error. The fish are set aside for ageing."""
        errors, year = self.design.errors[gear], met.year
        fish = rate[:, None] * met.numbers[:, gear]
        if errors.at_age is not None:
            fish *= errors.at_age[:, year]
        totals: Floats = (fish * self.design.stated.reported_weight[:, year, gear]).sum(axis=1)
        if errors.at_age is None:
            totals *= errors.total[:, year]
        has_real_ages = errors.real is not None and year < len(errors.real.composition)
        if is_aged and not has_real_ages:
            self.samples.ages.add(year, gear, UnagedSample(errors.age_sampler, fish, year))
        if errors.real:
            return self._conditioned(totals, errors.real.totals, year, gear)
        return totals

    def _conditioned(self, totals: Floats, real_totals: Floats, year: int, gear: int) -> Floats:
        """Simulated totals, with their errors conditioned on the real ones so far."""
        residual = self.samples.carried_residual[:, gear]
        if year < len(real_totals) and real_totals[year] > 0:
            residual[totals > 0] = np.log(real_totals[year] / totals[totals > 0])
        return np.asarray(totals * np.exp(residual))

    def _use_real(self, real: RealData, year: int, gear: int) -> None:
        if year < len(real.totals):
            self.samples.totals[:, year, gear] = real.totals[year]
        if year < len(real.composition):
            self.samples.ages.add(year, gear, real.composition[year])

    def _weigh_catch(self, met: Encounters, gear: int, fleet: Fleet) -> None:
        """The reported removals by weight, and landings as their true share of them."""
        cell = slice(None), met.year, gear
        removals = self.samples.totals[cell]
        if fleet.catch_unit == "numbers":
            removals = removals * self._mean_weight(met, gear)
        self.samples.removals[cell] = self.samples.landings[cell] = removals
        if fleet.discards:
            true_removals = np.maximum(met.f[:, gear] * met.exposed[:, gear], 1e-300)
            self.samples.landings[cell] *= met.landings[:, gear] / true_removals

    def _mean_weight(self, met: Encounters, gear: int) -> Floats:
        """Of a fish in the age sample. A year without one takes the true mean."""
        cell = slice(None), met.year, gear
        weight, numbers = self.design.stated.catch_weight[cell], met.numbers[:, gear]
        sampled = np.nansum(self.samples.ages.table()[cell] * weight, axis=1)
        true = (numbers * weight).sum(axis=1) / np.maximum(numbers.sum(axis=1), 1e-300)
        return np.asarray(np.where(sampled > 0, sampled, true))
