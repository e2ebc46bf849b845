"""The observations: catch at age, indices, effort, and series of total catch."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats, Integers
from mse.data.observations import FleetData, IndexData
from procedures.assessments.state_space.equations import predictions
from procedures.assessments.state_space.equations.errors import (
    Cells,
    Errors,
    add_errors,
    standardised,
)
from procedures.assessments.state_space.equations.population import Population, level
from procedures.assessments.state_space.equations.predictions import Catchability, Prediction
from procedures.assessments.state_space.equations.samples import Samples, logs_of
from procedures.assessments.state_space.equations.spreads import SD_BOUNDS, log_sds
from procedures.assessments.state_space.graph.expression import Expression, fixed, known
from procedures.assessments.state_space.options import CatchSeries, StateSpaceOptions
from procedures.imputation.predictive import JointPriors


class Series(NamedTuple):
    """Yearly residuals that are not a gear's main observations."""

    name: str
    residuals: Integers
    """The nodes, by year, with -1 where there is no observation."""


class ObservedGear(NamedTuple):
    prediction: Prediction
    samples: Samples
    errors: Errors
    catchability: Catchability | None


@dataclass
class ObservationTerms:
    """Mutable: each `add_` puts a term in the objective, and keeps what the outputs need of it."""

    population: Population
    options: StateSpaceOptions
    joint_priors: dict[str, JointPriors]
    gears: dict[str, ObservedGear]
    series: list[Series]

    def add_catch(self, name: str, samples: Samples, log_multipliers: Expression) -> None:
        """reported catch = the true catch / its multiplier."""
        data = self.population.data
        log_fish, is_covered = predictions.log_catch(self.population, name)
        prediction = Prediction(log_fish - log_multipliers, is_covered)
        plus_group = data.fleets[name].plus_group
        last = data.ages[-1] if plus_group is None else plus_group
        ages = list(range(data.ages[0], (last if samples.has_age.any() else data.ages[0]) + 1))
        errors = self._add_samples(name, data.fleets[name], prediction, samples, ages)
        self.gears[name] = ObservedGear(prediction, samples, errors, self._add_effort(name))

    def add_index(self, name: str, samples: Samples) -> None:
        index = self.population.data.indices[name]
        first, last = index.ages[0], index.ages[1] if index.plus_group is None else index.plus_group
        ages = list(range(first, last + 1)) if samples.has_age.any() else [first]
        prediction, catchability = predictions.log_index(
            self.population, self.options, name, samples, ages, self.joint_priors.get(name)
        )
        errors = self._add_samples(name, index, prediction, samples, ages)
        self.gears[name] = ObservedGear(prediction, samples, errors, catchability)

    def add_catch_series(self, name: str, series: CatchSeries) -> None:
        """An index has a catchability and an sd of its own. A total has neither: its variance is
        the sum over ages and fleets of (share of the total x sd of the catch)^2."""
        builder, data = self.population.builder, self.population.data
        by_year = dict(enumerate(series.values, start=series.first_year))
        observed, is_seen = logs_of(np.array([[by_year.get(y, 0.0) for y in data.years.tolist()]]))
        total = variance = fixed(0.0)
        has_fish = np.zeros(len(data.years), bool)
        for fleet in (fleet for fleet in data.fleets if fleet in self.gears):
            weight, share = data.fleets[fleet].weight, data.fleets[fleet].landed_share
            if series.measures == "landings" and share is not None:
                weight = weight * share
            log_weight, has_weight = logs_of(weight)
            log_fish, is_covered = predictions.log_catch(self.population, fleet)
            logs, is_counted = log_fish + known(log_weight), is_covered & has_weight
            errors = self.gears[fleet].errors
            log_sd = errors.log_sd[
                :, np.searchsorted(errors.ages, data.ages).clip(max=len(errors.ages) - 1)
            ]
            total += (builder.exp(logs * is_counted) * is_counted).sum()
            variance += (builder.exp((logs + log_sd) * (2.0 * is_counted)) * is_counted).sum()
            has_fish |= is_counted.any(axis=1)
        if not (is_seen := is_seen & has_fish).any():
            return
        log_total = builder.log(total + 1.0 * ~has_fish)
        residuals = known(observed) - log_total
        if series.measures == "catch_index":
            residuals -= builder.estimated([level(f"catch_series.{name}.catchability")])
            log_sd = log_sds(builder, [f"catch_series.{name}.sd"], "estimate")
        else:
            log_sd = builder.log(variance + 1.0 * ~has_fish) * 0.5 - log_total
            residuals, log_sd = standardised(builder, residuals, log_sd, is_seen), fixed(0.0)
        self._add_series(name, residuals, log_sd, is_seen)

    def _add_samples(
        self,
        name: str,
        gear: FleetData | IndexData,
        prediction: Prediction,
        samples: Samples,
        gear_ages: list[int],
    ) -> Errors:
        """Numbers at age where there are any. A year without them gives its total instead."""
        builder, data = self.population.builder, self.population.data
        log_fish, is_covered = prediction
        sampling, is_known = self.options.sampling_of(name), self.options.has_known_precision(name)
        sd = samples.stated_sd[:, None]
        is_counted = is_covered & samples.has_weight
        has_total = samples.has_total & is_counted.any(axis=1)
        if not samples.has_age.any():
            total = builder.log_sum(log_fish + known(samples.log_weight), is_counted)[:, None]
            observed, is_seen = known(samples.log_total[..., None]), has_total[:, None]
            scale = self._scale(name, sd, is_seen)
            cells = Cells(observed, total, is_seen, is_seen & False, gear_ages, gear_ages, scale)
            return add_errors(builder, name, sampling, is_known, cells)
        if has_total.any():
            weighed = (log_fish + known(samples.log_weight))[has_total]
            residuals = known(samples.log_total[:, has_total]) - builder.log_sum(
                weighed, is_counted[has_total]
            )
            self._add_stated(f"{name} (total)", residuals, samples.stated_sd, has_total)
        predicted = predictions.pooled(builder, log_fish, is_covered, gear.plus_group, data.ages[0])
        if isinstance(gear, FleetData) and gear.covers_unsampled_ages:
            predicted += self._log_raising(gear, prediction, samples)[:, None]
        is_seen = samples.has_age & is_covered
        columns = np.flatnonzero(is_seen.any(axis=0))
        if gear.variance_at_age is not None and name not in self.options.assume.sd:
            sd = np.sqrt(gear.variance_at_age[0][:, columns])
        observed, is_seen = known(samples.log_at_age[..., columns]), is_seen[:, columns]
        ages, scale = data.ages[columns].tolist(), self._scale(name, sd, is_seen)
        is_missing = is_covered[:, columns] & ~is_seen & is_seen.any(axis=1, keepdims=True)
        cells = Cells(observed, predicted[:, columns], is_seen, is_missing, ages, gear_ages, scale)
        return add_errors(builder, name, sampling, is_known, cells)

    def _scale(self, name: str, stated: Floats, is_seen: Flags) -> Floats:
        """The stated sds over their median, which also fills their gaps.

        They stand as they are if they are known, or if another gear has the same parameter.
        """
        options, gear = self.options, self.population.data.gears[name]
        stated = stated * np.ones(is_seen.shape)
        given = stated[is_seen & (stated > 0)]
        if not options.has_known_precision(name):
            is_even = gear.variance_at_age is None and (given == given[:1]).all()
            if is_even or not len(given) or options.sampling_of(name).precision == "equal":
                return np.ones(is_seen.shape)
        usual = np.median(given) if len(given) else SD_BOUNDS[0]
        is_absolute = options.has_known_precision(name) or options.shares_sd(name)
        return np.where(stated > 0, stated, usual) / (1.0 if is_absolute else usual)

    def _log_raising(
        self, fleet: FleetData, prediction: Prediction, samples: Samples
    ) -> Expression:
        """The whole catch was divided among the sampled ages, which raised them by this factor."""
        builder, ages = self.population.builder, self.population.data.ages
        weighed = prediction.log_fish + known(samples.log_weight)
        is_counted = prediction.is_covered & samples.has_weight
        is_sampled = fleet.composition[0] >= 0
        if fleet.plus_group is not None:
            is_sampled |= ages >= fleet.plus_group
        return builder.log_sum(weighed, is_counted) - builder.log_sum(
            weighed, is_counted & is_sampled
        )

    def _add_effort(self, name: str) -> Catchability | None:
        effort, fleet = self.population.data.fleets[name].effort, self.population.fleets[name]
        if effort is None or self.options.ignores(name):
            return None
        observed, is_seen = logs_of(effort)
        if not (is_seen := is_seen & fleet.is_open).any():
            return None
        predicted, catchability = predictions.log_effort(
            self.population, self.options, name, is_seen, self.joint_priors.get(name)
        )
        given = self.options.sampling_of(name).effort_sd
        log_sd = log_sds(self.population.builder, [f"observations.{name}.effort_sd"], given)
        self._add_series(f"{name} (effort)", known(observed) - predicted, log_sd, is_seen)
        catchability.drift.parts["effort_sd"] = log_sd[0]
        return catchability

    def _add_stated(self, name: str, residuals: Expression, sd: Floats, is_seen: Flags) -> None:
        """`residuals` are those of the years that are seen."""
        builder, nodes = self.population.builder, np.full(len(is_seen), -1)
        logs = np.log(np.fmax(sd[is_seen], SD_BOUNDS[0]))
        nodes[is_seen] = builder.normal(residuals, fixed(logs), np.arange(len(logs)))
        self.series.append(Series(name, nodes))

    def _add_series(
        self, name: str, residuals: Expression, log_sd: Expression, is_seen: Flags
    ) -> None:
        nodes = np.full(len(is_seen), -1)
        nodes[is_seen] = self.population.builder.normal(residuals[is_seen], log_sd, 0)
        self.series.append(Series(name, nodes))
