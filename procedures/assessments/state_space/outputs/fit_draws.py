"""The draws behind a rule's stochastic forecast, for a whole batch of fits at once."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mse.contracts.batch import BatchContext
from mse.core.arrays import Floats, Integers
from mse.core.draws import Draws
from mse.data.batch import ObservationBatch
from mse.population.drawn_forecast import DrawnForecast
from mse.population.fit_draws import FitDraws
from mse.population.forecast import Forecast
from mse.population.recruitment import StockRecruit
from procedures.assessments.shared.history import History
from procedures.assessments.shared.recent_years import mean_schedule
from procedures.assessments.state_space.fitting.fit import Fit
from procedures.assessments.state_space.graph.expression import Expression
from procedures.assessments.state_space.kernels.records import Optima
from procedures.assessments.state_space.kernels.uncertainty import fill_covariances
from procedures.assessments.state_space.options import StateSpaceOptions

Gather = Callable[[Callable[[Fit], Any]], Any]
"""It applies a function to each group's fit, and joins the results in the batch's order."""


def with_draws(
    central: Forecast[Floats],
    options: StateSpaceOptions,
    history: History,
    gathered: Gather,
    context: BatchContext,
) -> Forecast[Floats]:
    """The forecast of a batch, with the `statistic` that the options ask for."""
    statistic, data = options.forecast.statistic, history.data
    if statistic == "deterministic":
        return central
    assert isinstance(data, ObservationBatch)
    years, ages = max(len(central.open_years), 1), len(data.ages)
    loadings = gathered(lambda fit: _loadings(fit, years))
    streams = Draws(context.seed, context.replicates, np.array([context.year]))
    no_fishing, first_age = np.zeros((data.size, ages)), int(data.ages[0])
    first, last = np.subtract(data.fbar_ages or (0, 0), first_age).tolist()
    pool = recruit_pool(options, data, history.numbers[..., 0])
    draws = FitDraws(
        count=options.forecast.draws,
        keys=streams.keys("forecast")[:, 0],
        last_year=int(data.years[-1]),
        first_age=first_age,
        numbers=history.numbers[:, -years:],
        number_loadings=loadings[:, :years],
        f=history.f[:, :, -1],
        f_loadings=loadings[:, years:],
        fbar_ages=data.fbar_ages and slice(first, last + 1),
        is_managed=tuple(data.is_managed.tolist()),
        biology=mean_schedule(data.biology, slice(-1, None), no_fishing, no_fishing),
        past_ssb=history.ssb,
        survival_sd=gathered(lambda fit: _exp_of(fit, fit.equations.survival_log_sd)),
        recruit_pool=pool,
    )
    if pool is None:
        sd, slope, beta = gathered(_recruitment_terms).T
        model = options.recruitment.model
        assert model != "random_walk"
        curve = (
            StockRecruit(model, slope)
            if model == "mean"
            else StockRecruit(model, slope / beta, 1 / beta)
        )
        draws = replace(draws, curve=curve, recruit_sd=sd)
    return DrawnForecast.around(central, draws, statistic)


def recruit_pool(
    options: StateSpaceOptions, data: ObservationBatch, recruits: Floats
) -> Floats | None:
    """Those of `recruits`, whose last axis is the years, that draws resample. None if none are."""
    count = options.forecast.recruitment_years
    if not isinstance(count, int):
        return recruits[..., options.forecast.positions("recruitment_years", data.years)]
    if options.recruitment.model != "random_walk":
        return None
    return recruits[..., : years_with_catch(data)][..., -count:]


def years_with_catch(data: ObservationBatch) -> int:
    is_known = np.any([np.isfinite(fleet.catch[0]) for fleet in data.fleets.values()], axis=0)
    return int(np.flatnonzero(is_known)[-1]) + 1


def _exp_of(fit: Fit, expression: Expression) -> Floats:
    return np.exp(expression.at(fit.optima.values))


def _recruitment_terms(fit: Fit) -> Floats:
    return np.stack([_exp_of(fit, term) for term in fit.equations.recruitment], axis=-1)


def _loadings(fit: Fit, years: int) -> Floats:
    """Rows of the Cholesky factor of the states' covariance, by replicate, table, age and normal.

    The tables are the log numbers of the last years, and then each fleet's last log F.
    """
    population, problem = fit.equations.population, fit.problem
    ages, unfished = len(fit.data.ages), -1
    tables: list[Integers] = list(population.log_numbers.nodes[-years:, :, 0])
    for fleet in population.fleets.values():
        has_states = fleet.is_fished.any()
        tables.append(fleet.log_f.nodes[-1, :, 0] if has_states else np.full(ages, unfished))
    all_nodes = problem.model.graph.states.astype(np.int64)
    states = np.flatnonzero(np.isin(all_nodes, tables))
    covariances = np.tile(np.eye(len(states)), (fit.data.size, 1, 1))
    work = problem.workspace()
    optima = _with_hessians(fit) if fit.options.forecast.curvature == "exact" else fit.optima
    fill_covariances(
        problem.model, work, problem.limits, problem.constants, optima, states, covariances
    )
    if not np.isfinite(covariances).all():
        raise ValueError("the last year's states have no covariance to draw from")
    # Groups may have different numbers of states, so each is padded to the most there can be.
    factor = np.zeros((fit.data.size, len(states) + 1, len(tables) * ages))
    factor[:, :-1, : len(states)] = np.linalg.cholesky(covariances)
    row_of = {node: row for row, node in enumerate(all_nodes[states].tolist())} | {unfished: -1}
    return factor[:, [[row_of[node] for node in table.tolist()] for table in tables]]


def _with_hessians(fit: Fit) -> Optima:
    """In place of the search's curvature, which depends on the path that it took."""
    curvature = fit.optima.curvature.copy()
    for member in np.flatnonzero(fit.optima.converged).tolist():
        found = fit.member(member).uncertainty
        if found.is_minimum:
            inverse_root = np.linalg.inv(found.root)
            curvature[member][np.ix_(found.is_free, found.is_free)] = inverse_root.T @ inverse_root
    return fit.optima._replace(curvature=curvature)
