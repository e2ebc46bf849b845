"""One replicate's part of a batch's records. Each shares the batch's memory."""

from mse.core.jit import inner_kernel
from procedures.assessments.catch_at_age.kernels.records import (
    KnownRates,
    Model,
    Penalties,
    Residuals,
    Samples,
)
from procedures.assessments.catch_at_age.kernels.workspace import Point, State


@inner_kernel
def model_of(batch: Model, member: int) -> Model:
    samples, penalties = batch.samples, batch.penalties
    return Model(
        batch.design,
        known_of(batch.known, member),
        Samples(
            samples.log_total[member],
            samples.total_precision[member],
            samples.total_weight[member],
            samples.counts[member],
            samples.sampled[member],
            samples.log_at_age[member],
            samples.at_age_precision[member],
        ),
        Penalties(
            penalties.precision,
            penalties.mean,
            penalties.log_recruit_weight,
            penalties.centre[member],
            _residuals_of(penalties.f_steps, member),
            _residuals_of(penalties.imputed_prior, member),
        ),
        member,
    )


@inner_kernel
def known_of(batch: KnownRates, member: int) -> KnownRates:
    return KnownRates(
        batch.natural_mortality[member],
        batch.offset[member],
        batch.abundance_weight[member],
        batch.log_reference[member],
    )


@inner_kernel
def point_of(batch: Point, member: int) -> Point:
    states = batch.state
    state = State(
        states.numbers[member],
        states.z[member],
        states.survivors[member],
        states.rate[member],
        states.mean_alive[member],
        states.predicted[member],
        states.power[member],
        states.log_abundance[member],
        states.abundance_share[member],
    )
    return Point(batch.position[member], batch.parameters[member], state)


@inner_kernel
def _residuals_of(batch: Residuals, member: int) -> Residuals:
    return Residuals(batch.columns, batch.values[member], batch.offset[member])
