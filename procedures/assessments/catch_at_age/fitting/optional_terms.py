"""Setting up the terms that only some models have, and their starting values."""

import math
from itertools import product, zip_longest
from typing import TYPE_CHECKING

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.population.reference_points import Schedule, unfished_ssb_per_recruit
from procedures.assessments.catch_at_age.kernels.records import Extras, Samples, StockRecruitTerms
from procedures.assessments.catch_at_age.processes.catchability import Prior
from procedures.assessments.catch_at_age.processes.selectivity import Curve

if TYPE_CHECKING:
    from procedures.assessments.catch_at_age.fitting.model_inputs import Problem

# A parameter with a prior this narrow starts at its mean.
_NARROW_SD = 0.1


def split_extras(
    problem: "Problem", samples: Samples, age_weights: Floats
) -> tuple[Samples, Extras]:
    """Move the data that have an estimated dispersion from `samples` to the extras."""
    structure = problem.structure
    sd, logistic, dirichlet = (
        np.array([own.get(name, -1) for own in structure.scalar_columns])
        for name in ("sd", "multivariate_logistic", "dirichlet_multinomial")
    )
    has_sd, has_ages = (sd >= 0)[:, None], (np.maximum(logistic, dirichlet) >= 0)[:, None, None]
    widest = max((len(curve.ages) for curve in structure.curves), default=0)
    columns, ages = (
        np.zeros((len(structure.curves), widest), int),
        np.zeros((len(structure.curves), widest + 1)),
    )
    for row, curve in enumerate(structure.curves):
        columns[row, : len(curve.ages)], ages[row, : len(curve.ages)] = curve.positions, curve.ages
        ages[row, -1] = curve.unit_age
    sizes = [(len(curve.ages), 2 * curve.limbs) for curve in structure.curves]
    patterns = enumerate(problem.gears.values())
    plus_groups, pooled_precision, at_age_precision = _plus_groups(problem, samples)
    initial_precision, initial_mean = _initial_prior(problem)
    extras = Extras(
        sd_columns=sd,
        total_precision=samples.total_precision * has_sd,
        logistic_columns=logistic,
        logistic_weights=age_weights,
        groups=pooled_groups(samples.counts, samples.sampled),
        dirichlet_columns=dirichlet,
        counts=samples.counts * has_ages,
        dome_weights=np.array(
            [p.selectivity.dome_weight * (p.selectivity_of == n) for n, p in patterns]
        ),
        recruitment=_stock_recruit_terms(problem, samples, sd),
        curve_columns=columns,
        curve_ages=ages,
        curve_sizes=np.array(sizes, dtype=np.int64).reshape(-1, 2),
        curve_priors=np.array([_curve_priors(own) for own in structure.curves]).reshape(-1, 4, 2),
        limits=structure.limits,
        plus_groups=plus_groups,
        plus_group_precision=pooled_precision,
        initial_precision=initial_precision,
        initial_mean=initial_mean,
        initial_log_penalty=problem.initial_numbers.log_penalty if problem.initial_numbers else 0.0,
    )
    rest = samples._replace(
        total_precision=samples.total_precision * ~has_sd,
        counts=samples.counts * ~has_ages,
        at_age_precision=at_age_precision,
    )
    return rest, extras


def _plus_groups(problem: "Problem", samples: Samples) -> tuple[Integers, Floats, Floats]:
    """Their positions, their lognormal precision, and the precision that is left at other ages."""
    heads, pooled = np.full(len(problem.gears), -1), np.zeros(samples.log_total.shape)
    rest = samples.at_age_precision.copy()
    for gear, pattern in enumerate(problem.gears.values()):
        if pattern.plus_group is not None:
            heads[gear] = head = pattern.plus_group - problem.data.ages[0]
            pooled[gear], rest[gear, :, head] = rest[gear, :, head], 0.0
    return heads, pooled, rest


def _initial_prior(problem: "Problem") -> tuple[Floats, Floats]:
    ages, prior = len(problem.data.ages), problem.initial_numbers
    precision = np.full(ages, prior.sd**-2 if prior and prior.sd else 0.0)
    if prior is None or prior.around is None:
        return precision, np.zeros(0)
    around = np.array(prior.around)
    return precision * (around > 0), np.log(np.where(around > 0, around, 1.0))


def _curve_priors(curve: Curve) -> list[tuple[float, float]]:
    """Means and precisions, for two limbs. The weak priors stop a knife edge, or a limb beyond
    the ages, from running off."""
    weak = (Prior(curve.unit_age, 10.0), Prior(0.0, 3.0)) * 2
    priors = [given or usual for given, usual in zip_longest(curve.priors, weak)]
    return [(prior.mean, prior.sd**-2) for prior in priors]


def pooled_groups(counts: Floats, sampled: Floats) -> Integers:
    """An age with no fish joins the next older one that has some, or else the oldest that has."""
    ages = counts.shape[-1]
    present = np.where(counts > 0, np.arange(ages), ages)
    older = np.minimum.accumulate(present[..., ::-1], axis=-1)[..., ::-1]
    oldest = np.where(counts > 0, np.arange(ages), -1).max(axis=-1, keepdims=True)
    return np.ascontiguousarray(np.where(sampled > 0, np.minimum(older, oldest), -1))


def _stock_recruit_terms(
    problem: "Problem", samples: Samples, sd_columns: Integers
) -> StockRecruitTerms:
    options, own = problem.recruitment, problem.structure.scalar_columns[-1]
    means = {key: table.mean(axis=0) for key, table in vars(problem.biology).items()}
    unfished = np.zeros(len(problem.data.ages))
    column, offset, prior = -1, 0.0, np.ones(4)
    if options.partition:
        gear = list(problem.gears).index(options.partition.index)
        stated = samples.total_precision[gear][samples.total_precision[gear] > 0]
        column, offset = (
            int(sd_columns[gear]),
            -float(np.log(stated).sum()) / max(2 * len(stated), 1),
        )
        prior = np.array([*options.partition.precision, *options.partition.share])
    schedule = Schedule(**means, selectivity=unfished, selected_weight=unfished)
    return StockRecruitTerms(
        columns=np.array(list(own.values()) if options.is_inside else [], dtype=np.int64),
        # The mean needs no spawners, so it holds for the first recruits too.
        lag=int(problem.data.ages[0]) if options.has_curve_inside else 0,
        relative_precision=options.relative_precision(problem.data.years),
        log_unfished=math.log(unfished_ssb_per_recruit(schedule)),
        correction=float(options.bias_correction),
        steepness_prior=np.array(options.beta),
        partition_column=column,
        partition_offset=offset,
        partition_prior=prior,
    )


def start_extras(problem: "Problem", parameters: Floats) -> Floats:
    """A position to start from, given free log selectivities. Dispersions start at 1."""
    position, structure = parameters.copy(), problem.structure
    for curve in structure.curves:
        position[curve.positions] = 0.0
        position[curve.positions[: 2 * curve.limbs]] = _nearest_curve(
            curve, parameters[curve.positions]
        )
        for column, prior in zip(curve.positions, curve.priors, strict=False):
            if prior and prior.sd < _NARROW_SD:
                position[column] = prior.mean
    if problem.recruitment.is_inside:
        recruits = np.exp(parameters[structure.design.recruit_columns])
        (alpha, beta), sd = problem.recruitment.beta, problem.recruitment.usual_sd
        start = np.log([1.3 * recruits.mean(), alpha / beta, sd])
        position[list(structure.scalar_columns[-1].values())] = start
    return position


def _nearest_curve(curve: Curve, logs: Floats) -> Floats:
    """On a grid. Ages that are hardly selected count for less, because their logs are noisy."""
    ages = np.append(curve.ages, curve.unit_age)
    limbs = np.array(list(product(np.linspace(ages.min(), ages.max(), 9), (-0.7, 0.2, 1.0))))
    z = np.exp(limbs[:, 1:]) * (ages - limbs[:, :1])
    shapes, choices = -np.logaddexp(0, -z), limbs
    if curve.limbs == 2:
        rising, falling = np.nonzero(limbs[:, :1] < limbs[:, 0])
        shapes = shapes[rising] - np.logaddexp(0, z[falling])
        choices = np.hstack([limbs[rising], limbs[falling]])
    weights = np.exp(np.append(logs, 0.0) / 2)
    misses = shapes - np.append(logs, 0.0)
    misses -= (misses @ weights / weights.sum())[:, None]
    return np.asarray(choices[(misses**2 @ weights).argmin()])
