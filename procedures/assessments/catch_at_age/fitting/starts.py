"""Where the search starts. Arrays here have an axis of replicates, even for one."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from mse.core.arrays import Floats
from mse.core.batches import with_batch_axis
from procedures.assessments.catch_at_age.design.parameter_layout import ParameterLayout
from procedures.assessments.catch_at_age.fitting.model_inputs import ModelInputs
from procedures.assessments.catch_at_age.fitting.warm_starts import WarmGroup
from procedures.assessments.catch_at_age.kernels import starts
from procedures.assessments.catch_at_age.kernels.population import project_all
from procedures.assessments.catch_at_age.kernels.starts import Guess
from procedures.assessments.catch_at_age.kernels.workspace import State, empty_points
from procedures.assessments.catch_at_age.processes.selectivity_base import Curve

# A parameter with a prior this narrow starts at its mean.
_NARROW_SD = 0.1


def cold_parameters(inputs: ModelInputs, terminal_f: float) -> Floats:
    """From a rough cohort analysis, with no density dependence."""
    known = inputs.as_batch(inputs.known)
    fish = np.empty(known.offset.shape)
    starts.fill_fish_at_age(inputs.as_batch(inputs.stated), known.offset, fish)
    guess = Guess(np.empty(known.natural_mortality.shape), np.empty(fish.shape))
    starts.fill_from_cohorts(inputs.layout.design, known, fish, terminal_f, guess)
    return _nearest_parameters(inputs, guess)


def state_at(inputs: ModelInputs, parameters: Floats) -> State:
    points = empty_points(inputs.layout.design, inputs.count)
    points.parameters[:] = parameters
    project_all(inputs.layout.design, inputs.as_batch(inputs.known), points)
    return points.state


def cold_position(inputs: ModelInputs, parameters: Floats, powers: Floats) -> Floats:
    return _position(inputs, _with_powers(inputs, parameters, powers), [])


def warm_position(inputs: ModelInputs, earlier: Sequence[WarmGroup]) -> Floats:
    """It means nothing for a replicate that has no earlier fit."""
    cold = state_at(inputs, with_batch_axis(inputs.centre, 1))
    fitted = Guess(np.empty(cold.numbers.shape), np.empty(cold.rate.shape))
    known_years, powers = np.zeros(inputs.count, np.int64), np.zeros(cold.power.shape)
    for fit, rows, members in earlier:
        known_years[members] = years = min(fit.numbers.shape[1], len(inputs.data.years))
        fitted.numbers[members, :years] = fit.numbers[rows, :years]
        fitted.rate[members, :, :years] = fit.rate[rows, :, :years]
        powers[members] = fit.power[rows]
    guess = Guess(cold.numbers, cold.rate)
    starts.carry_forward(fitted, known_years, inputs.layout.has_level, guess)
    parameters = _with_powers(inputs, _nearest_parameters(inputs, guess), powers)
    return _position(inputs, parameters, earlier)


def _nearest_parameters(inputs: ModelInputs, guess: Guess) -> Floats:
    """By least squares on the log scale."""
    layout, design = inputs.layout, inputs.layout.design
    moments, parameters = np.zeros((2, inputs.count, len(layout.mean)))
    starts.add_moments(design, layout.has_level, np.log(guess.rate) - inputs.known.offset, moments)
    for columns, solver in layout.least_squares:
        # One product for each replicate, so that its rounding does not depend on the batch.
        parameters[:, columns] = (solver @ moments.take(columns, axis=1)[:, :, None])[:, :, 0]
    parameters[:, design.initial_columns] = np.log(guess.numbers[:, 0])
    parameters[:, design.recruit_columns] = np.log(guess.numbers[:, :, 0])
    return parameters


def prior_powers(inputs: ModelInputs) -> Floats:
    """By replicate and gear: the means of their priors."""
    columns, powers = (
        inputs.layout.design.power_columns,
        np.zeros((inputs.count, len(inputs.gears))),
    )
    for gear, name in enumerate(inputs.gears):
        if columns[gear] >= 0:
            imputed = inputs.tuning.priors.get(name)
            powers[:, gear] = imputed.mean[..., 0] if imputed else inputs.layout.mean[columns[gear]]
    return powers


def _with_powers(inputs: ModelInputs, parameters: Floats, powers: Floats) -> Floats:
    """From a start with no density dependence, one with these powers and much the same rates."""
    if not (inputs.layout.has_powers and powers.any()):
        return parameters
    state, columns = state_at(inputs, parameters), inputs.layout.design.power_columns
    rate = state.rate * np.exp(powers[:, :, None] * state.log_abundance)[..., None]
    moved = _nearest_parameters(inputs, Guess(state.numbers, rate))
    moved[:, columns[columns >= 0]] = powers[:, columns >= 0]
    return np.where(powers.any(axis=1, keepdims=True), moved, parameters)


def _position(inputs: ModelInputs, parameters: Floats, earlier: Sequence[WarmGroup]) -> Floats:
    """With the parameters that set no rate, and curves in place of free log selectivities.

    They are an earlier fit's where it has them. Otherwise dispersions start at 1.
    """
    layout, recruitment = inputs.layout, inputs.options.recruitment
    if not (layout.curves or any(layout.scalar_columns)):
        return parameters
    position = parameters.copy()
    if recruitment.is_inside:
        asymptote, steepness, log_sd = layout.scalar_columns[-1].values()
        recruits = np.exp(parameters.take(layout.design.recruit_columns, axis=1))
        position[:, asymptote] = np.log(1.3 * recruits.mean(axis=1))
        position[:, steepness] = np.log(recruitment.beta[0] / recruitment.beta[1])
        position[:, log_sd] = np.log(recruitment.usual_sd)
    lacks_curves = np.full(inputs.count, bool(layout.curves))
    for fit, rows, members in earlier:
        for columns, before in zip(layout.scalar_columns, fit.layout.scalar_columns, strict=True):
            for name in columns.keys() & before.keys():
                position[members, columns[name]] = fit.position[rows, before[name]]
        if _has_same_curves(layout, fit.layout):
            lacks_curves[members] = False
            for curve, was in zip(layout.curves, fit.layout.curves, strict=True):
                position[members[:, None], curve.positions] = fit.position[rows][:, was.positions]
    for member in np.flatnonzero(lacks_curves):
        for curve in layout.curves:
            cells = member, curve.positions
            position[cells] = _nearest_curve(curve, position[cells])
    return position


def _has_same_curves(layout: ParameterLayout, other: ParameterLayout) -> bool:
    def forms(curves: tuple[Curve, ...]) -> list[object]:
        return [(c.unit_age, c.limbs, c.priors, c.age_limits) for c in curves]

    return forms(layout.curves) == forms(other.curves)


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
    position = np.zeros(len(logs))
    position[: 2 * curve.limbs] = choices[(misses**2 @ weights).argmin()]
    for slot, prior in enumerate(curve.priors[: len(position)]):
        if prior and prior.sd < _NARROW_SD:
            position[slot] = prior.mean
    return position
