"""The observation model: from the true population to the data that a procedure sees."""

from copy import copy
from typing import Self

import numpy as np

from mse.contracts.observations import Biology, FleetData, IndexData, Observations
from mse.simulation.draws import Draws
from operating_models.arrays import Population
from operating_models.kernels.sampling import multinomial_shares
from operating_models.setting import Setting


class Sampler:
    """Holds the samples so far, by replicate, year and gear. Errors are lognormal with median 1."""

    def __init__(self, setting: Setting, draws: Draws) -> None:
        self._setting, model = setting, setting.model
        self._years = draws.years
        self._fleet_count = len(model.fleets)
        fleets = [(draws.within("fleets", name), fleet) for name, fleet in model.fleets.items()]
        indices = [(draws.within("indices", name), index) for name, index in model.indices.items()]
        streams = [stream for stream, _ in (*fleets, *indices)]
        self._sizes = [fleet.sample_size for _, fleet in fleets]
        self._sizes += [index.sample_size for _, index in indices]
        self._sd = np.hstack(
            [stream.value("catch_sd", fleet.catch_sd) for stream, fleet in fleets]
            + [stream.value("sd", index.sd) for stream, index in indices]
        )
        self._effort_sd = np.hstack([s.value("effort_sd", fleet.effort_sd) for s, fleet in fleets])
        noise = float(model.observation_error)
        deviates = np.stack([stream.normal("totals") for stream in streams], axis=2)
        self._total_error = np.exp(noise * self._sd[:, None] * deviates)
        deviates = np.stack([stream.normal("effort") for stream, _ in fleets], axis=2)
        self._effort_error = np.exp(noise * self._effort_sd[:, None] * deviates)
        self._age_keys = [stream.keys("ages").T.copy() for stream in streams]
        self._in_numbers = [fleet.catch_unit == "numbers" for _, fleet in fleets]
        self._in_numbers += [False] * len(indices)
        self._spans = [(0, np.inf)] * len(fleets) + [
            (index.start or 0, np.inf if index.end is None else index.end) for _, index in indices
        ]
        self._totals = np.full(self._total_error.shape, np.nan)
        self._effort = np.full(self._effort_error.shape, np.nan)
        self._compositions = np.full(setting.gears.selectivity.shape, np.nan)

    def copy(self) -> Self:
        twin = copy(self)
        twin._totals, twin._effort = self._totals.copy(), self._effort.copy()
        twin._compositions = self._compositions.copy()
        return twin

    def sample(self, population: Population, year: int) -> None:
        f, catchability = population.f[:, year], population.catchability[:, year]
        self._effort[:, year] = f / catchability[:, : f.shape[1]] * self._effort_error[:, year]
        for gear, size in enumerate(self._sizes):
            if not self._spans[gear][0] <= self._years[year] <= self._spans[gear][1]:
                continue
            rate = (f if gear < self._fleet_count else catchability)[:, gear]
            fish = rate[:, None] * population.encountered[:, year, gear]
            total = (
                fish.sum(axis=1)
                if self._in_numbers[gear]
                else rate * population.exposed[:, year, gear]
            )
            self._totals[:, year, gear] = total * self._total_error[:, year, gear]
            if size and self._setting.model.observation_error:
                shares = multinomial_shares(fish, self._age_keys[gear][year], size)
                self._compositions[:, year, gear] = shares
            elif size:
                with np.errstate(invalid="ignore"):
                    self._compositions[:, year, gear] = fish / fish.sum(axis=1, keepdims=True)

    def observations(self, member: int, count: int) -> Observations:
        """The first `count` years, as copies: a view would lead back to later years."""
        setting, model, ages = self._setting, self._setting.model, self._setting.ages
        totals, compositions = self._totals[member, :count], self._compositions[member, :count]
        fleets = {
            name: FleetData(
                catch=totals[:, gear].copy(),
                unit=fleet.catch_unit,
                catch_sd=np.full(count, self._sd[member, gear]),
                weight=setting.catch_weight[member, :count, gear].copy(),
                composition=compositions[:, gear].copy(),
                sample_size=np.full(count, float(fleet.sample_size)),
                effort=self._effort[member, :count, gear].copy() if fleet.reports_effort else None,
                effort_sd=float(self._effort_sd[member, gear]),
            )
            for gear, (name, fleet) in enumerate(model.fleets.items())
        }
        indices = {
            name: IndexData(
                values=totals[:, gear].copy(),
                unit=index.unit,
                sd=np.full(count, self._sd[member, gear]),
                timing=index.period,
                ages=index.ages or (int(ages[0]), int(ages[-1])),
                composition=compositions[:, gear].copy(),
                sample_size=np.full(count, float(index.sample_size)),
                fleet=index.fleet,
            )
            for gear, (name, index) in enumerate(model.indices.items(), start=len(fleets))
        }
        biology = {
            key: table[member, :count].copy() for key, table in setting.life._asdict().items()
        }
        return Observations(
            years=self._years[:count].copy(),
            ages=ages.copy(),
            biology=Biology(**biology),
            fleets=fleets,
            indices=indices,
            fbar_ages=model.stock.fbar_ages,
        )
