"""From a fit to an `Estimate`, or to a batch's. What the loop does not need is left for later."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.contracts.batch import BatchContext, EstimateBatch
from mse.contracts.estimate import Estimate, FitStatus
from mse.contracts.procedure import Context
from mse.core.arrays import Floats
from mse.core.on_demand import Deferred, OnDemand
from mse.data.batch import ObservationBatch
from mse.data.observations import Observations
from mse.population.forecast import Forecast
from mse.readers.shared.index_kinds import spawning_time
from procedures.assessments.shared.history import CatchabilityModel, History
from procedures.assessments.state_space.fitting.batches import Group
from procedures.assessments.state_space.fitting.fit import Fit
from procedures.assessments.state_space.options import StateSpaceOptions
from procedures.assessments.state_space.outputs import gears
from procedures.assessments.state_space.outputs.fit_draws import with_draws
from procedures.assessments.state_space.outputs.notes import catch_series_warnings, notes_on
from procedures.assessments.state_space.outputs.objective import MarginalObjective
from procedures.assessments.state_space.outputs.parameters import parameters_of
from procedures.assessments.state_space.outputs.standard_errors import log_standard_error
from procedures.assessments.state_space.outputs.stochastic_forecast import (
    forecast_table,
    shortfall_warnings,
)
from procedures.assessments.state_space.outputs.verdict import statuses

if TYPE_CHECKING:  # it needs SciPy, which a study's workers otherwise do without
    from procedures.assessments.state_space.outputs.residuals import OneStep

_SAM_INTERVAL = 2.0


def summarise(
    fit: Fit, given: Observations | None = None, context: Context | None = None
) -> Estimate:
    """Of a fit of one replicate. Its data may be `given`, to save taking them from their batch.

    Only with a context, which keys the draws, can its forecast be stochastic.
    """
    data, options, status = given or fit.observations, fit.options, FitStatus(int(statuses(fit)[0]))
    history = History(data, data.biology, *(table[0] for table in fit.stock))
    is_usable, has_optimum = status == FitStatus.CONVERGED, bool(fit.optima.converged[0])
    used, tracked = list(fit.equations.gears), list(gears.tracked(fit))
    quantities = ["ssb", "biomass", "recruits", "fbar", *(f"catchability.{n}" for n in tracked)]
    quantities += ["weighted_fbar"] * (data.fbar_weights is not None)

    def by_gear(names: Iterable[str], compute: Callable[[Fit, str], Any]) -> OnDemand[Any]:
        return OnDemand(names, partial(compute, fit))

    def forecast() -> Forecast:
        catchability = partial(gears.catchability_in, fit, history)
        with np.errstate(all="ignore"):
            central = _forecast(history, options, catchability)
            if context is None or options.forecast.statistic == "deterministic":
                return central
            in_batch = History(fit.data, fit.data.biology, *fit.stock)
            terms = BatchContext.of_one(context)
            drawn = with_draws(central.picked(None), options, in_batch, lambda of: of(fit), terms)
            return replace(drawn.picked(0), effort_model=central.effort_model)

    @cache
    def one_step() -> "OneStep":
        from procedures.assessments.state_space.outputs.residuals import one_step_ahead

        return one_step_ahead(fit)

    @cache
    def table(name: str) -> dict[str, list[Any]]:
        return forecast_table(fit) if name == "forecast" else one_step().table(data)

    warnings = list(catch_series_warnings(data, options))
    if is_usable and options.forecast.catch:
        warnings += shortfall_warnings(options.forecast.catch, table("forecast"))

    return Estimate(
        status=status,
        years=data.years,
        ssb=history.ssb,
        biomass=history.biomass,
        recruits=history.numbers[:, 0],
        fbar=history.fbar,
        forecast=forecast if is_usable else None,
        biology=data.biology,
        numbers=history.numbers,
        f_at_age=dict(zip(data.fleets, history.f, strict=True)),
        selectivity=by_gear(data.gears, gears.selectivity),
        catchability=OnDemand(tracked, lambda name: gears.catchability(fit, name)[0]),
        timing=_timings(data, options),
        catchability_process=by_gear(tracked, gears.catchability_process),
        fitted_totals=by_gear(data.gears, gears.fitted_total),
        fitted_compositions=by_gear(data.gears, gears.fitted_composition),
        residuals=OnDemand(used if has_optimum else [], lambda name: one_step().residuals[name]),
        residual_sds=OnDemand(used if has_optimum else [], lambda name: one_step().sds[name]),
        error_covariance=by_gear(used, gears.error_covariance),
        survival_sd=np.exp(fit.value_of(fit.equations.survival_log_sd)),
        log_standard_errors=OnDemand(
            quantities if has_optimum else [], cache(partial(log_standard_error, fit, history))
        ),
        interval_errors=_SAM_INTERVAL,
        objective=MarginalObjective(fit, summarise) if has_optimum else None,
        parameters=Deferred(partial(parameters_of, fit)) if is_usable else {},
        tables=OnDemand(["one_step_residuals", "forecast"] if is_usable else [], table),
        notes=tuple(notes_on(fit)) if has_optimum else (),
        warnings=tuple(warnings),
        details=fit.warm_starts()[0] if has_optimum else None,
    )


def _forecast(
    history: History, options: StateSpaceOptions, catchability: CatchabilityModel | None
) -> Forecast[Any]:
    return history.forecast(
        options.curve, options.recent_years, catchability, choices=options.forecast
    )


def _timings(data: Observations, options: StateSpaceOptions) -> dict[str, tuple[float, float]]:
    given = {name: options.sampling_of(name).timing for name in data.indices}
    return {
        name: spawning_time(data) if isinstance(timing, str) else (timing, timing)
        for name, timing in given.items()
        if timing is not None
    }


def summarise_batch(
    data: ObservationBatch, groups: list[Group], context: BatchContext
) -> EstimateBatch:
    options = groups[0].fit.options
    order = np.argsort(np.concatenate([group.members for group in groups]))
    places = [(group.fit, n) for group in groups for n in range(len(group.members))]

    def gathered(of: Callable[[Fit], Any]) -> Any:
        return np.concatenate([of(group.fit) for group in groups])[order]

    def describe(position: int) -> Estimate:
        fit, member = places[order[position]]
        with np.errstate(all="ignore"):
            return summarise(fit.member(member))

    def catchability(name: str) -> Floats:
        def of(fit: Fit) -> Floats:
            unknown = np.full((fit.data.size, len(data.years)), np.nan)
            return gears.catchability(fit, name) if name in gears.tracked(fit) else unknown

        with np.errstate(all="ignore"):
            return np.asarray(gathered(of))

    def parameters() -> dict[str, Floats]:
        tables: dict[str, Floats] = {}
        for position in np.flatnonzero(status == FitStatus.CONVERGED).tolist():
            for name, found in describe(position).parameters.items():
                tables.setdefault(name, np.full((data.size, 2), np.nan))[position] = found
        return tables

    status = gathered(statuses)
    numbers, f = gathered(lambda fit: fit.stock[0]), gathered(lambda fit: fit.stock[1])
    history = History(data, data.biology, numbers, f)
    forecast = None
    if (status == FitStatus.CONVERGED).any():
        forecast = with_draws(
            _forecast(history, options, None), options, history, gathered, context
        )
    starts = [start for group in groups for start in group.fit.warm_starts()]
    tracked = [name for name in data.gears if any(name in gears.tracked(g.fit) for g in groups)]
    return EstimateBatch(
        status=status,
        years=data.years,
        ssb=history.ssb,
        biomass=history.biomass,
        recruits=numbers[..., 0],
        fbar=history.fbar,
        numbers=numbers,
        catchability=OnDemand(tracked, cache(catchability)),
        forecast=forecast,
        parameters=Deferred(parameters),
        details=[starts[position] for position in order],
        describe=describe,
    )
