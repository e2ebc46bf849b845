"""From observations and options to a problem."""

import math
from dataclasses import replace

import numpy as np

from mse.core.arrays import Flags, Floats, as_floats
from mse.data.observations import Biology, FleetData, IndexData, Observations
from procedures.assessments.catch_at_age.design.parameter_layout import (
    GearPattern,
    Structure,
    build_structure,
)
from procedures.assessments.catch_at_age.fitting.model_inputs import SPAWNERS, Problem
from procedures.assessments.catch_at_age.kernels.records import Samples
from procedures.assessments.catch_at_age.kernels.tabulation import fleet_years, tabulate
from procedures.assessments.catch_at_age.options import CatchAtAgeOptions
from procedures.assessments.catch_at_age.processes.catchability import (
    Ignored,
    Prior,
    density_dependence,
)

# Of log theta, which has no finite best value when the samples are multinomial.
_THETA_PRIOR = Prior(0.0, 2.0)


def build_problem(options: CatchAtAgeOptions, data: Observations) -> Problem:
    biology = _assumed_biology(options, data)
    sources = data.gears
    if options.recruitment.is_inside:
        sources[SPAWNERS] = spawners = _spawners(data, biology)
    stated = np.zeros((4, len(sources), len(data.years)))
    tables, timing = np.empty((2, *stated.shape[1:], len(data.ages))), np.empty((2, len(sources)))
    (totals, sd, sample_size, level_offset), (composition, weight) = stated, tables
    gears, lognormal = {}, []
    for gear, (name, source) in enumerate(sources.items()):
        if isinstance(source, FleetData):
            totals[gear], sd[gear], timing[:, gear] = source.catch, source.catch_sd, (0, 1)
            gears[name] = _fleet_pattern(options, data, name, gear, level_offset[gear])
        else:
            ignored = isinstance(options.catchability_of(name)[0], Ignored)
            totals[gear], sd[gear] = np.nan if ignored else source.values, source.sd
            timing[:, gear] = source.timing
            gears[name] = _index_pattern(options, data, name, source, gear, totals[gear] > 0)
        if name in options.assume.sd:
            sd[gear] = options.assume.sd[name]
        sample_size[gear] = options.assume.sample_size.get(name, source.sample_size)
        if options.likelihood.get(name) in ("lognormal", "multivariate_logistic"):
            # The counts then serve only to carry the shares.
            sample_size[gear] = 100.0
            lognormal += [gear] * (options.likelihood[name] == "lognormal")
        gears[name] = _with_extras(gears[name], options, data, biology, name)
        composition[gear] = source.composition
        if source.plus_group is not None:
            gears[name] = _with_plus_group(gears[name], source.plus_group)
            # The older ages are sampled too, but counted with the plus group.
            head = source.plus_group - data.ages[0]
            composition[gear, :, head + 1 :] = 0 * composition[gear, :, head, None]
        weight[gear] = data.weight_in(source, biology)
    if options.recruitment.is_inside:
        before = biology.m_before_spawning - spawners.timing[0]
        weight[-1] *= np.exp(-before * biology.natural_mortality)

    years, ages = (range(axis[0], axis[-1] + 1) for axis in (data.years, data.ages))
    structure = build_structure(years, ages, tuple(gears.values()))
    covers = np.zeros(len(gears), bool)
    covers[: len(data.fleets)] = [fleet.covers_unsampled_ages for fleet in data.fleets.values()]
    offset, log_total, precision, total_weight, counts, sampled, blank, pull = tabulate(
        stated,
        tables,
        covers,
        structure.selectivity_offset,
        structure.has_level,
        structure.offset_pull,
    )
    pull += structure.prior_pull
    if options.recruitment.log_penalty:
        pull[structure.design.recruit_columns] += options.recruitment.log_penalty
    samples = Samples(
        fleet_count=len(data.fleets),
        natural_mortality=as_floats(biology.natural_mortality),
        start=timing[0],
        duration=timing[1] - timing[0],
        offset=offset,
        log_total=log_total,
        total_precision=precision,
        total_weight=total_weight,
        counts=counts,
        sampled=sampled,
        log_at_age=blank,
        at_age_precision=blank,
        abundance_weight=_abundance_weight(data, biology, gears, structure, weight)
        if structure.has_powers
        else blank,
        log_reference=np.zeros(len(gears)),
        pull=pull,
        centre=np.zeros(len(pull)),
    )
    problem = Problem(
        data, biology, gears, structure, samples, tuple(lognormal), options.recruitment
    )
    initial = options.initial_numbers
    return replace(problem, initial_numbers=initial) if initial and initial.sd else problem


def _with_plus_group(pattern: GearPattern, age: int) -> GearPattern:
    return pattern._replace(plus_group=age, selectivity=pattern.selectivity.flat_beyond(age))


def _assumed_biology(options: CatchAtAgeOptions, data: Observations) -> Biology:
    assumed = options.assume.biology(data.years, len(data.ages))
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
    fleet, catchability = data.fleets[name], options.catchability_of(name)
    is_linked = fleet.effort is not None and not isinstance(catchability[0], Ignored)
    effort = as_floats(fleet.effort) if fleet.effort is not None and is_linked else np.zeros(0)
    linked, free, unknown = fleet_years(as_floats(fleet.catch), effort, level_offset)
    ages = int(data.ages[0]), int(data.ages[-1])
    return GearPattern(
        catchability=catchability,
        selectivity=options.selectivity_of(name, ages, is_ssb=False),
        selectivity_of=gear,
        ages=ages,
        effort_sd=options.assume.effort_sd.get(name, fleet.effort_sd),
        linked=linked.tobytes(),
        free=free.tobytes(),
        unknown=unknown.tobytes(),
        assumed_years=fleet.assumed_years,
        f_prior=options.f_prior.get(name) if options.f_prior else None,
    )


def _index_pattern(
    options: CatchAtAgeOptions,
    data: Observations,
    name: str,
    index: IndexData,
    gear: int,
    observed: Flags,
) -> GearPattern:
    no_years = bytes(len(data.years))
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


def _with_extras(
    pattern: GearPattern,
    options: CatchAtAgeOptions,
    data: Observations,
    biology: Biology,
    name: str,
) -> GearPattern:
    recruitment, likelihood = options.recruitment, options.likelihood.get(name)
    scalars: dict[str, Prior | None] = {}
    if likelihood in ("multivariate_logistic", "dirichlet_multinomial"):
        scalars[likelihood] = _THETA_PRIOR if likelihood == "dirichlet_multinomial" else None
    if recruitment.partition and recruitment.partition.index == name:
        scalars["sd"] = None
    if name == SPAWNERS:
        known = Prior.of(math.log(recruitment.sd)) if recruitment.sd else None
        scalars = {"asymptote": None, "steepness": None, "recruitment_sd": known}
    if pattern.selectivity.uses_lengths:
        # Equally spaced knots do not depend on the unit, so the cube root of weight can stand in.
        lengths = np.cbrt(biology.weight) if data.length is None else data.length
        pattern = pattern._replace(lengths=lengths.astype(float).tobytes())
    if prior := options.catchability_prior.get(name):
        median, sd = prior.lognormal
        pattern = pattern._replace(level_prior=Prior(math.log(median), sd))
    return pattern._replace(scalars=tuple(scalars.items())) if scalars else pattern


def _spawners(data: Observations, biology: Biology) -> IndexData:
    """A gear has one timing, so the share of F before spawning is its mean over years and ages."""
    unknown, timing = np.full(len(data.years), np.nan), float(biology.f_before_spawning.mean())
    return IndexData(
        values=unknown,
        unit="ssb",
        sd=unknown,
        timing=(timing, timing),
        ages=(int(data.ages[0]), int(data.ages[-1])),
        composition=np.full(biology.weight.shape, np.nan),
        sample_size=unknown,
    )
