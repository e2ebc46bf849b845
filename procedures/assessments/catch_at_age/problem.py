"""From observations and options to the arrays that the kernels fit."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from mse.arrays import Flags, Floats
from mse.contracts.observations import Biology, FleetData, IndexData, Observations
from mse.study.parameters import ByYear
from procedures.assessments.catch_at_age.arrays import Design, Samples, State
from procedures.assessments.catch_at_age.catchability import Ignored, density_dependence
from procedures.assessments.catch_at_age.options import BIOLOGY, CatchAtAgeOptions
from procedures.assessments.catch_at_age.series import POWER, RATE, Series
from procedures.assessments.catch_at_age.structure import GearPattern, Structure, build_structure
from procedures.assessments.catch_at_age.weighting.options import Component
from procedures.imputation.predictive import JointPrior

SMALLEST_SD = 0.005
"""Data stated to be exact still need a finite weight."""


@dataclass(frozen=True)
class Tuning:
    """What a fit holds fixed, and an outer search may change."""

    weights: Mapping[Component, float] = field(default_factory=dict)
    variance: float = 1.0
    """Multiplies the variance of every normal component."""
    hyperparameters: Mapping[tuple[str, str], float] = field(default_factory=dict)
    """By gear and name."""
    priors: Mapping[str, JointPrior] = field(default_factory=dict)
    """By gear, on a power and a trend that have no prior of their own."""


@dataclass(frozen=True)
class Problem:
    data: Observations
    biology: Biology
    """As assumed, which may differ from the data's."""
    gears: dict[str, GearPattern]
    structure: Structure
    stated: Samples
    """As totals and age counts, with no weights."""
    lognormal: tuple[int, ...]
    """The gears whose ages are lognormal."""
    tuning: Tuning = field(default_factory=Tuning)

    def tuned(self, tuning: Tuning) -> Self:
        return replace(self, tuning=tuning)

    def centred(self, parameters: Floats, state: State | None) -> Self:
        """With the weak prior around `parameters`, and log abundance around that of `state`."""
        stated = self.stated._replace(centre=parameters)
        if state is not None:
            stated = stated._replace(log_reference=state.log_abundance.mean(axis=1))
        return replace(self, stated=stated)

    @property
    def has_powers(self) -> bool:
        return bool(self.structure.design.power_columns.max() >= 0)

    @cached_property
    def observed(self) -> Floats:
        """Numbers by gear, year and age, and NaN where not known."""
        stated = self.stated
        counted = (stated.counts * stated.total_weight).sum(axis=2)
        known = (stated.total_precision > 0) & (counted > 0)
        per_count = np.exp(stated.log_total) / np.where(known, counted, np.nan)
        return np.where(stated.sampled > 0, stated.counts * per_count[:, :, None], np.nan)

    @cached_property
    def samples(self) -> Samples:
        stated, tuning = self.stated, self.tuning
        if not (self.lognormal or tuning.weights or tuning.variance != 1):
            return stated
        total, ages = (self._weights(part)[:, None] for part in ("total", "ages"))
        precision = stated.total_precision / tuning.variance
        at_age = np.zeros(stated.counts.shape, dtype=bool)
        at_age[list(self.lognormal)] = self.observed[list(self.lognormal)] > 0
        by_age = at_age.any(axis=2)
        return stated._replace(
            total_precision=np.where(by_age, 0.0, precision * total),
            counts=stated.counts * np.where(by_age, 0.0, ages)[:, :, None],
            log_at_age=np.log(np.where(at_age, self.observed, 1.0)),
            at_age_precision=at_age * (precision * ages)[:, :, None],
        )

    @cached_property
    def series(self) -> tuple[Series | None, ...]:
        tuned, known = [], self.tuning.hyperparameters
        weights = self._weights("catchability") / self.tuning.variance
        for name, own, weight in zip(self.gears, self.structure.series, weights, strict=True):
            values = {key: value for (gear, key), value in known.items() if gear == name}
            tuned.append(own.tuned(values, weight) if own and (values or weight != 1) else own)
        return tuple(tuned)

    @cached_property
    def design(self) -> Design:
        design = self.structure.design
        if not all(map(operator.is_, self.series, self.structure.series)):
            design = self.structure.design_with(self.series)
        if not self.tuning.priors:
            return design
        precision, mean = design.precision.copy(), design.mean.copy()
        for name, series, columns in zip(
            self.gears, self.series, self.structure.series_columns, strict=True
        ):
            if series and (prior := self.tuning.priors.get(name)):
                own = [series.named_parameters[key] for key in (POWER, RATE)]
                precision[columns[own, None], columns[own]] += np.linalg.inv(prior.covariance)
                mean[columns] += series.along(own) @ prior.mean
        return design._replace(precision=precision, mean=mean)

    def _weights(self, part: str) -> Floats:
        return np.array([self.tuning.weights.get(Component(g, part), 1.0) for g in self.gears])


def build_problem(options: CatchAtAgeOptions, data: Observations) -> Problem:
    biology = _assumed_biology(options, data)
    sources: dict[str, FleetData | IndexData] = {**data.fleets, **data.indices}
    shape = (len(sources), len(data.years))
    totals, sd, sample_size = np.empty(shape), np.empty(shape), np.empty(shape)
    level_offset, timing = np.zeros(shape), np.empty((2, len(sources)))
    composition, weight = np.empty((2, *shape, len(data.ages)))
    gears, lognormal = {}, []
    for gear, (name, source) in enumerate(sources.items()):
        if isinstance(source, FleetData):
            totals[gear], sd[gear], timing[:, gear] = source.catch, source.catch_sd, (0, 1)
            gears[name] = _fleet_pattern(options, data, name, gear, level_offset[gear])
        else:
            ignored = isinstance(options.catchability_of(name)[0], Ignored)
            totals[gear], sd[gear] = np.nan if ignored else source.values, source.sd
            timing[:, gear] = source.timing
            gears[name] = _index_pattern(options, data, name, gear, totals[gear] > 0)
        if name in options.assume.sd:
            sd[gear] = options.assume.sd[name]
        sample_size[gear] = options.assume.sample_size.get(name, source.sample_size)
        if options.likelihood.get(name) == "lognormal":
            # The counts then serve only to carry the shares.
            sample_size[gear] = 100.0
            lognormal.append(gear)
        composition[gear] = source.composition
        weight[gear] = data.weight_in(source, biology)

    years, ages = (range(axis[0], axis[-1] + 1) for axis in (data.years, data.ages))
    structure = build_structure(years, ages, tuple(gears.values()))
    offset = level_offset[:, :, None] + structure.selectivity_offset[:, None, :]
    covered = offset > -np.inf
    sampled = covered & (composition >= 0)
    shares = np.where(sampled, composition, 0.0)
    in_total = np.where(sampled.any(axis=2, keepdims=True), sampled, covered)
    has_total = totals > 0
    per_share = np.fmax(sample_size, 0) / np.maximum(shares.sum(axis=2), np.finfo(float).eps)
    samples = Samples(
        fleet_count=len(data.fleets),
        natural_mortality=np.array(biology.natural_mortality, dtype=float, order="C"),
        start=timing[0],
        duration=timing[1] - timing[0],
        offset=offset,
        log_total=np.log(np.where(has_total, totals, 1.0)),
        total_precision=np.where(has_total, np.maximum(sd, SMALLEST_SD) ** -2, 0.0),
        total_weight=np.where(in_total, weight, 0.0),
        counts=shares * per_share[:, :, None],
        sampled=sampled.astype(float),
        log_at_age=np.zeros(offset.shape),
        at_age_precision=np.zeros(offset.shape),
        abundance_weight=_abundance_weight(data, biology, gears, structure, weight),
        log_reference=np.zeros(len(gears)),
        pull=structure.offset_pull @ np.where(structure.has_level, level_offset, 0.0).ravel(),
        centre=np.zeros(len(structure.inverse_gram)),
    )
    return Problem(data, biology, gears, structure, samples, tuple(lognormal))


def _assumed_biology(options: CatchAtAgeOptions, data: Observations) -> Biology:
    assumed = {}
    for key in BIOLOGY:
        values = getattr(options.assume, key)
        if isinstance(values, ByYear):
            assumed[key] = values.table(data.years, len(data.ages))
        elif values is not None:
            assumed[key] = np.full((len(data.years), len(data.ages)), values)
    return replace(data.biology, **assumed) if assumed else data.biology


def _abundance_weight(
    data: Observations,
    biology: Biology,
    gears: dict[str, GearPattern],
    structure: Structure,
    unit_weight: Floats,
) -> Floats:
    """What one fish adds to the abundance that a gear depends on, before estimated selectivity."""
    weight = np.ones(unit_weight.shape)
    for gear, (name, pattern) in enumerate(gears.items()):
        dependence = density_dependence(pattern.catchability)
        if dependence and dependence.abundance == "biomass":
            weight[gear] = biology.weight
        elif dependence and dependence.abundance == "available":
            own = data.fleets[name].weight if name in data.fleets else unit_weight[gear]
            weight[gear] = own * np.exp(structure.selectivity_offset[gear])
    return weight


def _fleet_pattern(
    options: CatchAtAgeOptions, data: Observations, name: str, gear: int, level_offset: Floats
) -> GearPattern:
    """Also fills `level_offset`: log effort where F follows it, minus infinity where closed."""
    fleet, catchability = data.fleets[name], options.catchability_of(name)
    fished = fleet.catch != 0
    linked = np.zeros_like(fished)
    if fleet.effort is not None and not isinstance(catchability[0], Ignored):
        linked = fished & (fleet.effort > 0)
        level_offset[linked] = np.log(fleet.effort[linked])
    level_offset[~fished] = -np.inf
    free = fished & ~linked
    ages = int(data.ages[0]), int(data.ages[-1])
    return GearPattern(
        catchability=catchability,
        selectivity=options.selectivity_of(name, ages, is_ssb=False),
        selectivity_of=gear,
        ages=ages,
        effort_sd=options.assume.effort_sd.get(name, fleet.effort_sd),
        linked=linked.tobytes(),
        free=free.tobytes(),
        unknown=(free & np.isnan(fleet.catch)).tobytes(),
    )


def _index_pattern(
    options: CatchAtAgeOptions, data: Observations, name: str, gear: int, observed: Flags
) -> GearPattern:
    index, no_years = data.indices[name], bytes(len(data.years))
    return GearPattern(
        catchability=options.catchability_of(name),
        selectivity=options.selectivity_of(name, index.ages, index.unit == "ssb"),
        selectivity_of=list(data.fleets).index(index.fleet) if index.fleet else gear,
        ages=index.ages,
        effort_sd=0.0,
        linked=observed.tobytes(),
        free=no_years,
        unknown=no_years,
    )
