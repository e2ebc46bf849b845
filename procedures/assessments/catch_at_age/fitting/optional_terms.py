"""The arguments of the objective, with the terms that only some models have."""

from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.batches import with_batch_axis
from mse.population.reference_points import unfished_ssb_per_recruit
from procedures.assessments.catch_at_age.design.parameter_layout import ParameterLayout
from procedures.assessments.catch_at_age.fitting.model_inputs import ModelInputs
from procedures.assessments.catch_at_age.kernels.records import (
    Curves,
    DispersedAges,
    EstimatedSds,
    InitialPrior,
    Model,
    PlusGroups,
    Samples,
    StockRecruitTerm,
    UncommonTerms,
)
from procedures.assessments.catch_at_age.processes.priors import InitialNumbers
from procedures.assessments.catch_at_age.processes.selectivity_base import Curve
from procedures.assessments.shared.catchability.estimators import Prior
from procedures.assessments.shared.recent_years import mean_schedule


class Terms(NamedTuple):
    """As kernels take them, so with an axis of replicates even for one."""

    model: Model
    stock_recruit: StockRecruitTerm | None
    uncommon: UncommonTerms | None


def terms_of(inputs: ModelInputs) -> Terms:
    samples, uncommon = inputs.as_batch(inputs.weighted), None
    stock_recruit = (
        _stock_recruit(inputs, samples) if inputs.options.recruitment.is_inside else None
    )
    if _has_uncommon_terms(inputs):
        samples, uncommon = _with_uncommon_terms(inputs, samples)
    model = Model(inputs.layout.design, inputs.as_batch(inputs.known), samples, inputs.penalties)
    return Terms(model, stock_recruit, uncommon)


def pooled_groups(counts: Floats, sampled: Floats) -> Integers:
    """An age with no fish joins the next older one that has some, or else the oldest that has."""
    ages = counts.shape[-1]
    present = np.where(counts > 0, np.arange(ages), ages)
    older = np.minimum.accumulate(present[..., ::-1], axis=-1)[..., ::-1]
    oldest = np.where(counts > 0, np.arange(ages), -1).max(axis=-1, keepdims=True)
    return np.ascontiguousarray(np.where(sampled > 0, np.minimum(older, oldest), -1))


def _has_uncommon_terms(inputs: ModelInputs) -> bool:
    layout, initial = inputs.layout, inputs.options.initial_numbers
    if layout.curves or layout.has_limits or (initial and initial.sd):
        return True
    return any(
        pattern.scalars or pattern.selectivity.dome_weight or pattern.plus_group is not None
        for name, pattern in inputs.gears.items()
        if name in inputs.data.gears
    )


def _with_uncommon_terms(inputs: ModelInputs, samples: Samples) -> tuple[Samples, UncommonTerms]:
    """The data that those terms take are set to zero in the samples."""
    layout, patterns = inputs.layout, list(inputs.gears.values())
    sd_columns = _columns_of(layout, "sd")
    logistic = _columns_of(layout, "multivariate_logistic")
    dirichlet = _columns_of(layout, "dirichlet_multinomial")
    has_sd = (sd_columns >= 0)[:, None]
    is_dispersed = (np.maximum(logistic, dirichlet) >= 0)[:, None, None]
    plus_groups, at_age_precision = _plus_groups(inputs, samples)
    uncommon = UncommonTerms(
        estimated_sds=EstimatedSds(sd_columns, samples.total_precision * has_sd),
        dispersed_ages=DispersedAges(
            logistic_columns=logistic,
            logistic_weights=inputs.weights_of("ages"),
            dirichlet_columns=dirichlet,
            counts=samples.counts * is_dispersed,
            groups=pooled_groups(samples.counts, samples.sampled),
        ),
        plus_groups=plus_groups,
        curves=_curves(layout.curves),
        initial_prior=_initial_prior(inputs.options.initial_numbers, len(inputs.data.ages)),
        dome_weights=np.array(
            [p.selectivity.dome_weight * (p.selectivity_of == n) for n, p in enumerate(patterns)]
        ),
        limits=layout.limits,
    )
    rest = samples._replace(
        total_precision=samples.total_precision * ~has_sd,
        counts=samples.counts * ~is_dispersed,
        at_age_precision=at_age_precision,
    )
    return rest, uncommon


def _columns_of(layout: ParameterLayout, scalar: str) -> Integers:
    return np.array([columns.get(scalar, -1) for columns in layout.scalar_columns])


def _plus_groups(inputs: ModelInputs, samples: Samples) -> tuple[PlusGroups, Floats]:
    """With the lognormal precision that is left at the other ages."""
    heads, of_heads = np.full(len(inputs.gears), -1), np.zeros(samples.log_total.shape)
    rest = samples.at_age_precision.copy()
    for gear, pattern in enumerate(inputs.gears.values()):
        if pattern.plus_group is not None:
            heads[gear] = head = pattern.plus_group - inputs.data.ages[0]
            of_heads[:, gear] = rest[:, gear, :, head]
            rest[:, gear, :, head] = 0.0
    return PlusGroups(heads, of_heads), rest


def _initial_prior(prior: InitialNumbers | None, ages: int) -> InitialPrior:
    if prior is None or not prior.sd:
        return InitialPrior(np.zeros(0), np.zeros(0), 0.0)
    precision, mean = np.full(ages, prior.sd**-2), np.zeros(0)
    if prior.around is not None:
        around = np.array(prior.around)
        precision, mean = precision * (around > 0), np.log(np.where(around > 0, around, 1.0))
    return InitialPrior(precision, mean, float(prior.log_penalty))


def _curves(curves: tuple[Curve, ...]) -> Curves:
    widest = max((len(curve.ages) for curve in curves), default=0)
    tables = Curves(
        columns=np.zeros((len(curves), widest), np.int64),
        ages=np.zeros((len(curves), widest + 1)),
        sizes=np.zeros((len(curves), 2), np.int64),
        priors=np.zeros((len(curves), 4, 2)),
    )
    for row, curve in enumerate(curves):
        count = len(curve.ages)
        tables.columns[row, :count], tables.ages[row, :count] = curve.positions, curve.ages
        tables.ages[row, -1] = curve.unit_age
        tables.sizes[row] = count, 2 * curve.limbs
        tables.priors[row] = _curve_priors(curve)
    return tables


def _curve_priors(curve: Curve) -> list[tuple[float, float]]:
    """Means and precisions, for two limbs. The weak priors stop a knife edge, or a limb beyond
    the ages, from running off."""
    weak = (Prior(curve.unit_age, 10.0), Prior(0.0, 3.0)) * 2
    priors = [given or usual for given, usual in zip_longest(curve.priors, weak)]
    return [(prior.mean, prior.sd**-2) for prior in priors]


def _stock_recruit(inputs: ModelInputs, samples: Samples) -> StockRecruitTerm:
    options, data = inputs.options.recruitment, inputs.data
    no_fishing = np.zeros((*data.batch_shape, len(data.ages)))
    schedule = mean_schedule(inputs.biology, slice(None), no_fishing, no_fishing)
    column, offset, prior = -1, np.zeros(inputs.count), (1.0, 1.0, 1.0, 1.0)
    if options.partition:
        gear = list(inputs.gears).index(options.partition.index)
        column, precision = (
            inputs.layout.scalar_columns[gear]["sd"],
            samples.total_precision[:, gear],
        )
        log_sds = -np.log(np.where(precision > 0, precision, 1.0)) / 2
        offset = log_sds.sum(axis=1) / np.maximum((precision > 0).sum(axis=1), 1)
        prior = (*options.partition.precision, *options.partition.share)
    return StockRecruitTerm(
        columns=np.array(list(inputs.layout.scalar_columns[-1].values()), np.int64),
        # The mean needs no spawners, so it holds for the first recruits too.
        lag=int(data.ages[0]) if options.has_curve_inside else 0,
        relative_precision=options.relative_precision(data.years),
        log_unfished=np.log(with_batch_axis(unfished_ssb_per_recruit(schedule), 0)),
        correction=float(options.bias_correction),
        steepness_prior=options.beta,
        partition_column=column,
        partition_offset=offset,
        partition_prior=prior,
    )
