"""The observation model: from the true population to the data that a procedure sees."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import cache, partial
from typing import Self

import numpy as np

from mse.contracts.procedure import TacBasis
from mse.core.arrays import Flags, Floats
from mse.core.draws import Draws
from mse.data.observations import Biology, FleetData, IndexData, Observations
from operating_models.age_sampling import AgeSampler
from operating_models.arrays import Population
from operating_models.gears import Fleet, Index
from operating_models.processes.changes import autocorrelated
from operating_models.setting import Setting


@dataclass(frozen=True)
class _Errors:
    """One gear's errors, drawn for all years. Each is a lognormal factor with median 1."""

    stated_sd: Floats
    """By replicate and year."""
    stated_size: Floats
    autocorrelation: Floats
    """By replicate, and 0 if there are no errors."""
    effort_sd: Floats
    total: Floats
    effort: Floats
    at_age: Floats | None
    ages: AgeSampler
    sampled: Flags
    """By year."""
    real: dict[str, Floats]
    """By key of `Observed`, then historical year."""

    @classmethod
    def draw(cls, gear: Fleet | Index, setting: Setting, draws: Draws) -> Self:
        carried = draws.value("error_autocorrelation", gear.error_autocorrelation)

        def factors(process: str, sd: Floats) -> Floats:
            deviates = autocorrelated(draws.normal(process), carried)
            return np.exp(setting.model.observation_error * sd * deviates)

        years = draws.years
        if isinstance(gear, Fleet):
            sd, effort_sd = (draws.value(k, getattr(gear, k)) for k in ("catch_sd", "effort_sd"))
            sampled = np.ones(len(years), dtype=bool)
        else:
            sd, effort_sd = draws.value("sd", gear.sd), draws.value("effort_sd", 0.0)
            sampled = gear.is_sampled(years)
        at_age = None
        if gear.age_errors == "lognormal":
            at_age = np.stack([factors(f"age {age}", sd) for age in setting.ages], axis=2)
        total, effort = factors("totals", sd), factors("effort", effort_sd)
        ages = AgeSampler.draw(gear, setting.ages, setting.model.observation_error, draws)
        stated_sd, stated_size, real = (
            sd * np.ones(len(years)),
            np.full(len(years), 1.0 * gear.sample_size),
            {},
        )
        if observed := gear.observed:
            keys = "totals", "composition", "effort"
            real = {key: own for key in keys if (own := observed.known(key)) is not None}
            sampled[: len(observed.totals)] = np.isfinite(real["totals"])[: len(years)]
            observed.state("sd", stated_sd)
            observed.state("sample_size", stated_size)
        return cls(
            stated_sd=stated_sd,
            stated_size=stated_size,
            autocorrelation=carried[:, 0] * setting.model.observation_error,
            effort_sd=effort_sd[:, 0],
            total=total,
            effort=effort,
            at_age=at_age,
            ages=ages,
            sampled=sampled,
            real=real,
        )


class Sampler:
    """Holds the samples so far, by replicate, year and gear."""

    def __init__(self, setting: Setting, draws: Draws) -> None:
        self._setting, self._years, model = setting, draws.years, setting.model
        self._gears: list[Fleet | Index] = [*model.fleets.values(), *model.indices.values()]
        places = [*(("fleets", n) for n in model.fleets), *(("indices", n) for n in model.indices)]
        self._errors = [
            _Errors.draw(gear, setting, draws.within(*place))
            for gear, place in zip(self._gears, places, strict=True)
        ]
        self._companions = None
        if model.complex:
            self._companions = model.complex.sample(
                draws.within("complex"), model.observation_error
            )
        self._compositions = np.full(setting.gears.selectivity.shape, np.nan)
        # By year and gear. A sample is aged only if asked for, and then once for all copies.
        self._unaged: dict[tuple[int, int], Callable[[], Floats]] = {}
        self._totals = np.full(self._compositions.shape[:3], np.nan)
        self._effort = np.full(setting.reporting.shape, np.nan)
        # By weight, whatever the unit of the totals.
        self._removals, self._landings = self._effort.copy(), self._effort.copy()
        # By replicate and gear: what is left of the last real total's log residual, beyond the
        # error drawn for its year. With it, an autocorrelated error goes on from the real one.
        self._surprise = np.zeros(self._totals[:, 0].shape)

    def copy(self) -> Self:
        twin = copy(self)
        samples = "_totals", "_effort", "_compositions", "_removals", "_landings"
        for name in (*samples, "_unaged", "_surprise"):
            setattr(twin, name, getattr(self, name).copy())
        return twin

    def sampled_years(self, gear: int) -> Flags:
        return self._errors[gear].sampled

    def sample(self, population: Population, year: int) -> None:
        for position, (gear, errors) in enumerate(zip(self._gears, self._errors, strict=True)):
            if errors.real:
                self._surprise[:, position] *= errors.autocorrelation
            if errors.sampled[year]:
                self._simulate(population, year, position)
            for key, real in errors.real.items():
                if year < len(real) and (key != "effort" or isinstance(gear, Fleet)):
                    samples = {"totals": self._totals, "effort": self._effort}
                    samples.get(key, self._compositions)[:, year, position] = real[year]
            if isinstance(gear, Fleet):
                self._weigh(population, gear, year, position)

    def _simulate(self, population: Population, year: int, position: int) -> None:
        setting, gear, errors = self._setting, self._gears[position], self._errors[position]
        cell = slice(None), year, position
        rate = population.catchability[cell]
        if isinstance(gear, Fleet):
            rate = population.f[cell] * setting.reporting[cell]
            self._effort[cell] = population.effort[cell] * errors.effort[:, year]
        elif gear.fleet is not None:
            # With no fishing there is no catch to take a rate or an age sample from.
            fleet = list(setting.model.fleets).index(gear.fleet)
            rate = np.where(population.f[:, year, fleet] > 0, rate, 0.0)
        fish, total_error = rate[:, None] * population.encountered[cell], errors.total[:, year]
        if errors.at_age is not None:
            fish, total_error = fish * errors.at_age[:, year], np.ones(1)
        totals = (fish * setting.reported_weight[cell]).sum(axis=1) * total_error
        if errors.real:
            totals = self._continued(totals, year, position)
        self._totals[cell] = (
            totals if isinstance(gear, Fleet) else np.where(rate > 0, totals, np.nan)
        )
        if gear.sample_size and year >= len(errors.real.get("composition", ())):
            self._unaged[year, position] = cache(partial(errors.ages.shares, fish, year))

    def _continued(self, totals: Floats, year: int, position: int) -> Floats:
        """Simulated totals, with their errors conditioned on the real ones so far."""
        real, surprise = self._errors[position].real["totals"], self._surprise[:, position]
        if year < len(real) and real[year] > 0:
            surprise[totals > 0] = np.log(real[year] / totals[totals > 0])
        return np.asarray(totals * np.exp(surprise))

    def _age_samples(self) -> None:
        while self._unaged:
            (year, position), shares = self._unaged.popitem()
            self._compositions[:, year, position] = shares()

    def _weigh(self, population: Population, fleet: Fleet, year: int, position: int) -> None:
        cell = slice(None), year, position
        removals = self._totals[cell]
        if fleet.catch_unit == "numbers":
            self._age_samples()
            weight, met = self._setting.catch_weight[cell], population.encountered[cell]
            sampled = np.nansum(self._compositions[cell] * weight, axis=1)
            # A year without an age sample still has a catch by weight.
            true = (met * weight).sum(axis=1) / np.maximum(met.sum(axis=1), 1e-300)
            removals = removals * np.where(sampled > 0, sampled, true)
        self._removals[cell] = self._landings[cell] = removals
        if fleet.retention != 1:
            true = np.maximum(population.f[cell] * population.exposed[cell], 1e-300)
            self._landings[cell] *= population.landings[cell] / true

    def series(self, count: int, basis: TacBasis) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """Views of the first `count` years."""
        model, catch = (
            self._setting.model,
            self._landings if basis == "landings" else self._removals,
        )
        indices = enumerate(model.indices, start=len(model.fleets))
        return (
            {name: catch[:, :count, gear] for gear, name in enumerate(model.fleets)},
            {name: self._totals[:, :count, gear] for gear, name in indices},
        )

    def observations(self, member: int, count: int) -> Observations:
        """The first `count` years, as copies: a view would lead back to later years."""
        self._age_samples()
        setting, model, ages = self._setting, self._setting.model, self._setting.ages
        totals, compositions = self._totals[member, :count], self._compositions[member, :count]
        fleets = {
            name: FleetData(
                catch=totals[:, gear].copy(),
                unit=fleet.catch_unit,
                catch_sd=self._errors[gear].stated_sd[member, :count].copy(),
                weight=setting.catch_weight[member, :count, gear].copy(),
                composition=compositions[:, gear].copy(),
                sample_size=self._errors[gear].stated_size[:count].copy(),
                effort=self._effort[member, :count, gear].copy() if fleet.reports_effort else None,
                effort_sd=float(self._errors[gear].effort_sd[member]),
                landings=None
                if fleet.retention == 1
                else self._landings[member, :count, gear].copy(),
                landed_share=None
                if fleet.retention == 1
                else setting.gears.landed_share[member, :count, gear].copy(),
                covers_unsampled_ages=fleet.sampled_ages is not None,
                plus_group=fleet.plus_group,
            )
            for gear, (name, fleet) in enumerate(model.fleets.items())
        }
        indices = {
            name: IndexData(
                values=totals[:, gear].copy(),
                unit=index.unit,
                sd=self._errors[gear].stated_sd[member, :count].copy(),
                timing=index.period,
                ages=index.ages or (int(ages[0]), int(ages[-1])),
                composition=compositions[:, gear].copy(),
                sample_size=self._errors[gear].stated_size[:count].copy(),
                fleet=index.fleet,
                weight=None
                if index.weight is None
                else setting.reported_weight[member, :count, gear].copy(),
                plus_group=index.plus_group,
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
            companions=self._companions[member].until(self._years[count - 1])
            if self._companions
            else None,
            length=None if setting.length is None else setting.length[member, :count].copy(),
            fbar_ages=model.stock.fbar_ages,
        )
