"""Finding the optimum, and the quantities that follow from it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from mse.core.arrays import Flags, Floats, as_floats
from mse.data.observations import pooled
from mse.population.recruitment import StockRecruit
from procedures.assessments.catch_at_age.fitting.model_inputs import Problem, Tuning
from procedures.assessments.catch_at_age.fitting.optional_terms import start_extras
from procedures.assessments.catch_at_age.kernels import starts
from procedures.assessments.catch_at_age.kernels.curves import curve_derivatives
from procedures.assessments.catch_at_age.kernels.population import (
    empty_state,
    log_selectivity,
    project,
)
from procedures.assessments.catch_at_age.kernels.records import Design, Samples, State
from procedures.assessments.catch_at_age.kernels.search import Optimum, minimise
from procedures.assessments.catch_at_age.kernels.uncertainty import log_sum_gradients, variances
from procedures.assessments.shared.history import History

# Cold starts are tried in this order, each from a cohort analysis with this terminal F.
_TERMINAL_FS = (0.3, 1.0, 0.1)


@dataclass(frozen=True)
class Fit:
    """An `Estimate.details` of the catch-at-age model."""

    problem: Problem
    optimum: Optimum
    tables: Mapping[str, Mapping[str, Sequence[object]]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def refit(self, tuning: Tuning, max_iterations: int) -> "Fit":
        problem = self.problem.tuned(tuning)
        return Fit(
            problem, minimise(self.optimum.position, *problem.arguments, max_iterations, True)
        )

    def failed(self) -> Self:
        return replace(self, optimum=self.optimum._replace(converged=False))

    @cached_property
    def history(self) -> History:
        data, state = self.problem.data, self.optimum.state
        return History(data, self.problem.biology, state.numbers, state.rate[: len(data.fleets)])

    @cached_property
    def stock_recruit(self) -> StockRecruit | None:
        """The curve inside the fit, if there is one."""
        if (extras := self.problem.extras) is None or not self.problem.recruitment.has_curve_inside:
            return None
        asymptote, odds, _ = np.exp(self.optimum.parameters[extras.recruitment.columns])
        scale = asymptote * np.exp(extras.recruitment.log_unfished) / (1 + 5 * odds)
        return StockRecruit("beverton_holt", float(asymptote), float(scale))

    def log_selectivity(self, gear: int) -> Floats:
        """By year and age, on the scale of the gear's level."""
        structure, design = self.problem.structure, self.problem.design
        terms = design.columns[gear], design.values[gear], structure.level_basis[gear]
        return log_selectivity(self.optimum.parameters, *terms, structure.selectivity_offset[gear])

    def sampled_fish(self, gear: int) -> Floats:
        """Predicted numbers by year and age, with any plus group of the gear's own summed."""
        plus_group = list(self.problem.gears.values())[gear].plus_group
        return pooled(self.optimum.state.predicted[gear], self.problem.data.ages, plus_group, 0.0)

    def d_log_sampled(self, gear: int) -> Floats:
        """Of `sampled_fish`, by year, age and parameter."""
        slopes, ages = self.d_log_predicted(gear), self.problem.data.ages
        if (plus_group := list(self.problem.gears.values())[gear].plus_group) is not None:
            head = int(plus_group - ages[0])
            fish = self.optimum.state.predicted[gear][:, head:]
            shares = fish / fish.sum(axis=1, keepdims=True).clip(1e-300)
            slopes[:, head] = np.einsum("ya,yap->yp", shares, slopes[:, head:])
        return slopes

    def series_parameters(self, gear: int) -> Floats:
        return self.optimum.parameters[self.problem.structure.series_columns[gear]]

    def spread(self, gear: int, rows: Floats) -> Floats:
        """Rows over a series' parameters, as rows over all of them."""
        wide = np.zeros((len(rows), len(self.optimum.parameters)))
        wide[:, self.problem.structure.series_columns[gear]] = rows
        return wide

    def d_log_rate(self, gear: int) -> Floats:
        """By year, age and parameter."""
        design, size = self.problem.design, len(self.optimum.parameters)
        years, ages, _ = np.indices(design.columns[gear].shape)
        slopes = np.zeros((*years.shape[:2], size))
        np.add.at(slopes, (years, ages, design.columns[gear]), design.values[gear])
        return np.asarray(slopes + self.optimum.sensitivities.feedback[:, gear, :1, :size])

    def d_log_predicted(self, gear: int) -> Floats:
        samples, state, of = self.problem.samples, self.optimum.state, self.optimum.sensitivities
        z = np.maximum(samples.duration[gear] * state.z, 1e-6)
        by_z = samples.duration[gear] * (1 / np.expm1(z) - 1 / z) - samples.start[gear]
        of_fish = of.log_numbers[:-1] + by_z[:, :, None] * of.z
        return np.asarray(self.d_log_rate(gear) + of_fish[..., : len(self.optimum.parameters)])

    @property
    def last_log_ssb_error(self) -> float:
        return float(self.log_ssb_error(len(self.history.ssb) - 1)[0])

    def log_ssb_error(self, first_year: int = 0) -> Floats:
        """The standard error of log SSB, from the year at this position on."""
        return self.log_sum_error(
            self.history.ssb_at_age, self.problem.biology.f_before_spawning, first_year
        )

    def log_sum_error(self, parts: Floats, f_before: Floats, first_year: int = 0) -> Floats:
        """That of the log of a sum over ages, of numbers that have met this share of their F."""
        of = self.optimum.sensitivities
        gradients = log_sum_gradients(parts, as_floats(f_before), of.log_numbers, of.z, first_year)
        return np.sqrt(self.variances(gradients))

    def variances(self, gradients: Floats) -> Floats:
        """Of quantities with these gradients over the parameters."""
        if (extras := self.problem.extras) is not None and len(extras.curve_sizes):
            gradients = gradients.copy()
            for row, curve in enumerate(self.problem.structure.curves):
                slopes = curve_derivatives(extras, row, self.optimum.position)[:-1, :, 1:3]
                own = gradients[:, curve.positions] @ slopes.reshape(len(slopes), -1)
                gradients[:, curve.positions] = 0.0
                gradients[:, curve.positions[: 2 * curve.limbs]] = own
        return self.position_variances(gradients)

    def position_variances(self, gradients: Floats) -> Floats:
        return variances(self.optimum.factor, np.ascontiguousarray(gradients))


def first_fit(problem: Problem, earlier: Fit | None, max_iterations: int) -> Fit:
    """The first start that converges, or else the last that was tried."""
    cold = starts.cold_start(*_for_starts(problem), _TERMINAL_FS[0])
    # The weak prior is centred on the first cold start, so `earlier` cannot move the optimum.
    problem.centre_on(cold, _state(problem, cold) if problem.has_powers else None)
    for start in _starts(problem, earlier):
        optimum = minimise(start, *problem.arguments, max_iterations, False)
        if optimum.converged:
            break
    return Fit(problem, optimum)


def _starts(problem: Problem, earlier: Fit | None) -> Iterator[Floats]:
    if earlier is not None and _continues(problem, earlier.problem):
        state = earlier.optimum.state
        warm = starts.warm_start(*_for_starts(problem), state.numbers, state.rate)
        yield _position(problem, _with_powers(problem, warm, state.power), earlier)
    yield _position(problem, _with_powers(problem, problem.samples.centre), None)
    for terminal_f in _TERMINAL_FS[1:]:
        start = starts.cold_start(*_for_starts(problem), terminal_f)
        yield _position(problem, _with_powers(problem, start), None)


def _for_starts(problem: Problem) -> tuple[Design, Samples, Flags, Floats]:
    structure = problem.structure
    return structure.design, problem.stated, structure.has_level, structure.inverse_gram


def _position(problem: Problem, parameters: Floats, earlier: Fit | None) -> Floats:
    if problem.extras is None:
        return parameters
    position, own = start_extras(problem, parameters), problem.structure
    if earlier is not None:
        old, values = earlier.problem.structure, earlier.optimum.position
        for columns, before in zip(own.scalar_columns, old.scalar_columns, strict=True):
            for name in columns.keys() & before.keys():
                position[columns[name]] = values[before[name]]
        if [curve[2:] for curve in own.curves] == [curve[2:] for curve in old.curves]:
            for curve, was in zip(own.curves, old.curves, strict=True):
                position[curve.positions] = values[was.positions]
    return position


def _state(problem: Problem, parameters: Floats) -> State:
    state = empty_state(problem.samples)
    project(parameters, problem.design, problem.samples, state)
    return state


def _with_powers(problem: Problem, parameters: Floats, powers: Floats | None = None) -> Floats:
    """From a start with no density dependence, one with these powers and much the same rates.

    By default they are the means of their priors.
    """
    if not problem.has_powers:
        return parameters
    columns = problem.design.power_columns
    powers = np.where(columns < 0, 0.0, problem.design.mean[columns]) if powers is None else powers
    if not powers.any():
        return parameters
    state = _state(problem, parameters)
    rate = state.rate * np.exp(powers[:, None] * state.log_abundance)[:, :, None]
    moved = starts.nearest_parameters(*_for_starts(problem), state.numbers, rate)
    moved[columns[columns >= 0]] = powers[columns >= 0]
    return moved


def _continues(problem: Problem, earlier: Problem) -> bool:
    return bool(
        list(problem.gears) == list(earlier.gears)
        and problem.data.years[0] == earlier.data.years[0]
        and len(problem.data.ages) == len(earlier.data.ages)
    )
