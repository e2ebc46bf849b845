"""Finding the optimum, and the quantities that follow from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.core.batches import plain, with_batch_axis
from mse.data.observations import pooled
from mse.population.recruitment import StockRecruit
from procedures.assessments.catch_at_age.fitting import starts
from procedures.assessments.catch_at_age.fitting.model_inputs import ModelInputs, Tuning
from procedures.assessments.catch_at_age.fitting.optional_terms import Terms, terms_of
from procedures.assessments.catch_at_age.fitting.search import Curvature, Optimum, Searcher
from procedures.assessments.catch_at_age.fitting.uncertainty import Uncertainty
from procedures.assessments.catch_at_age.fitting.warm_starts import (
    EarlierFit,
    WarmStart,
    by_earlier_fit,
)
from procedures.assessments.catch_at_age.kernels.search import GRADIENT_TOLERANCE, WARM
from procedures.assessments.shared.history import History

# Cold starts are tried in this order, each from a cohort analysis with this terminal F.
_TERMINAL_FS = (0.3, 1.0, 0.1)


@dataclass(frozen=True)
class Fit:
    """Of one replicate or a batch. One replicate's is the `Estimate.details` of this model."""

    inputs: ModelInputs
    terms: Terms
    """The inputs, as the kernels took them."""
    optimum: Optimum
    curvature: Curvature | None = None
    """If the search has left it. Otherwise it is found again when wanted."""
    tables: Mapping[str, Mapping[str, Sequence[object]]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def member(self, position: int) -> "Fit":
        inputs = self.inputs.member(position)
        return Fit(inputs, terms_of(inputs), self.optimum.member(position))

    def refit(self, tuning: Tuning, max_iterations: int) -> "Fit":
        """It starts near its optimum, and goes closer, because its Hessian will be compared."""
        inputs = self.inputs.tuned(tuning)
        searcher, tolerance = Searcher(inputs), GRADIENT_TOLERANCE / 100
        searcher.search(
            self.optimum.position, max_iterations, starts_near=True, tolerance=tolerance
        )
        return Fit(inputs, searcher.terms, searcher.optimum(), searcher.curvature())

    def failed(self) -> Self:
        return replace(self, optimum=self.optimum._replace(converged=False))

    def warm_starts(self) -> list[WarmStart]:
        """One for each replicate."""
        inputs, state = self.inputs, self.optimum.state
        earlier = EarlierFit(
            gears=tuple(inputs.gears),
            first_year=int(inputs.data.years[0]),
            layout=inputs.layout,
            numbers=with_batch_axis(state.numbers, 2),
            rate=with_batch_axis(state.rate, 3),
            power=with_batch_axis(state.power, 1),
            position=with_batch_axis(self.optimum.position, 1),
        )
        return [WarmStart(earlier, row) for row in range(inputs.count)]

    @cached_property
    def history(self) -> History:
        data, state = self.inputs.data, self.optimum.state
        f = state.rate[..., : len(data.fleets), :, :]
        return History(data, self.inputs.biology, state.numbers, f)

    @cached_property
    def uncertainty(self) -> Uncertainty:
        """For one replicate."""
        curvature = self.curvature
        if curvature is None:
            curvature = Searcher(self.inputs, self.terms).curvature_at(self.optimum.position, 0)
        curves = (
            self.terms.uncommon.curves
            if self.inputs.layout.curves and self.terms.uncommon
            else None
        )
        return Uncertainty(self.inputs.layout.design, self.optimum, curvature, curves)

    def position_variances(self, slopes: Floats, wanted: Flags) -> Floats:
        """`Curvature.variances` by replicate, and NaN for those that are not wanted."""
        if not self.inputs.data.batch_shape:
            return self.uncertainty.curvature.variances(slopes[0])[None]
        searcher, variances = Searcher(self.inputs, self.terms), np.full(slopes.shape[:2], np.nan)
        for member in np.flatnonzero(wanted).tolist():
            curvature = searcher.curvature_at(self.optimum.position, member)
            variances[member] = curvature.variances(slopes[member])
        return variances

    @cached_property
    def stock_recruit(self) -> StockRecruit[Any] | None:
        """The curve inside the fit, if there is one."""
        if not self.inputs.options.recruitment.has_curve_inside:
            return None
        term, parameters = self.terms.stock_recruit, self.optimum.parameters
        assert term is not None
        asymptote, odds = (np.exp(parameters[..., column]) for column in term.columns[:2])
        unfished = np.exp(term.log_unfished).reshape(self.inputs.data.batch_shape)
        scale = asymptote * unfished / (1 + 5 * odds)
        return StockRecruit("beverton_holt", plain(asymptote), plain(scale))

    def log_selectivity(self, gear: int) -> Floats:
        """By year and age, on the scale of the gear's level."""
        layout = self.inputs.layout
        # Years are kept last in memory, because NumPy is slow to reduce a short last axis.
        columns, values = (table[gear].T for table in layout.selectivity)
        logs = np.add.reduce(self.optimum.parameters.take(columns, axis=-1) * values, axis=-3)
        logs += layout.selectivity_offset[gear].T
        return np.asarray(logs.swapaxes(-1, -2))

    def series_parameters(self, gear: int) -> Floats:
        return self.optimum.parameters.take(self.inputs.layout.series_columns[gear], axis=-1)

    def spread(self, gear: int, rows: Floats) -> Floats:
        """Rows over a series' parameters, as rows over all of them."""
        wide = np.zeros((len(rows), len(self.inputs.layout.mean)))
        wide[:, self.inputs.layout.series_columns[gear]] = rows
        return wide

    def sampled_fish(self, gear: int) -> Floats:
        """Predicted numbers by year and age, with any plus group of the gear's own summed."""
        plus_group = list(self.inputs.gears.values())[gear].plus_group
        predicted = self.optimum.state.predicted[..., gear, :, :]
        return pooled(predicted, self.inputs.data.ages, plus_group, 0.0)


def first_fit(inputs: ModelInputs, earlier: Sequence[object]) -> Fit:
    """For each replicate, the first start that converges, or else the last that was tried.

    An element of `earlier` gives a warm start if it comes from a fit to the same stock.
    """
    cold = starts.cold_parameters(inputs, _TERMINAL_FS[0])
    inputs = _centred_on(inputs, cold)
    searcher, max_iterations = Searcher(inputs), inputs.options.max_iterations
    warm = by_earlier_fit([_warm_start(details) for details in earlier], inputs)
    powers = starts.prior_powers(inputs)
    if warm:
        has_start = np.zeros(inputs.count, bool)
        has_start[np.concatenate([group.members for group in warm])] = True
        position = starts.warm_position(inputs, warm)
        searcher.search(position, max_iterations, has_start, patience=WARM)
    is_cold = ~searcher.converged
    for attempt, terminal_f in enumerate(_TERMINAL_FS):
        if searcher.converged.all():
            break
        parameters = starts.cold_parameters(inputs, terminal_f) if attempt else cold
        position = starts.cold_position(inputs, parameters, powers)
        searcher.search(position, max_iterations)
    if inputs.layout.has_powers:
        # Where a prior on a power is far from the truth, there may be an optimum near each.
        wanted = is_cold & searcher.converged & powers.any(axis=1)
        if wanted.any():
            searcher.improve(starts.cold_position(inputs, cold, 0 * powers), max_iterations, wanted)
    return Fit(inputs, searcher.terms, searcher.optimum(), searcher.curvature())


def _centred_on(inputs: ModelInputs, cold: Floats) -> ModelInputs:
    """The weak prior and log abundance are centred on the cold start, so that an earlier fit
    cannot move the optimum."""
    known = inputs.known
    if inputs.layout.has_powers:
        log_abundance = starts.state_at(inputs, cold).log_abundance.mean(axis=-1)
        known = known._replace(log_reference=log_abundance.reshape(known.log_reference.shape))
    return replace(inputs, known=known, centre=cold.reshape(*inputs.data.batch_shape, -1))


def _warm_start(details: object) -> WarmStart | None:
    start = details.warm_starts()[0] if isinstance(details, Fit) else details
    return start if isinstance(start, WarmStart) else None
