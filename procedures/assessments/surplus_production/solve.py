"""From observations to a fitted biomass trajectory."""

import math

import numpy as np

from mse.contracts.estimate import Estimate, Estimated, FitStatus
from mse.contracts.procedure import Context
from mse.core.arrays import Floats
from mse.data.delays import delay_of
from mse.data.observations import Observations
from mse.population.biomass import BiomassForecast, CatchSplit, Production
from procedures.assessments.shared.allowed_fishing import last_uptake
from procedures.assessments.surplus_production.indices import BiomassIndex, biomass_indices
from procedures.assessments.surplus_production.kernels import search
from procedures.assessments.surplus_production.options import ProductionOptions

# K has a prior around 10 times the largest catch, with this log-scale sd.
_CAPACITY_SD = 2.0


def estimate(options: ProductionOptions, data: Observations, context: Context) -> Estimate:
    split = CatchSplit.of(data)
    indices = biomass_indices(options, data)
    inputs = _inputs(options, list(indices.values()), _catches(data, split, context).sum(axis=0))
    converged, _, position, information = _best_fit(inputs, context.previous)
    biomass = search.trajectory(inputs, position)
    covariance: Floats = np.asarray(np.linalg.pinv(information))
    errors = _log_biomass_errors(inputs, position, biomass, covariance)
    ends = np.cumsum([index.known.sum() for index in indices.values()])
    ratios = np.split(search.log_ratios(inputs, biomass), ends[:-1])
    parameters, catchability, fitted = {}, {}, {}
    for (name, index), log_ratios in zip(indices.items(), ratios, strict=True):
        parameters[name] = index.filter.to_parameters @ log_ratios
        catchability[name] = np.full(len(data.years), np.nan)
        catchability[name][index.known] = np.exp(index.filter.series.smoother @ parameters[name])
        if name in data.indices:
            fitted[name] = catchability[name] * (biomass[:-1] + index.timing * np.diff(biomass))

    def per_effort(year: int) -> dict[str, float]:
        """A fleet that is idle has no part in F, and so is given no effort."""
        summary_q = dict.fromkeys(data.fleets, math.inf)
        for name, share in split.of_removals.items():
            if share:
                log_q = indices[name].filter.series.forecaster(year) @ parameters[name]
                summary_q[name] = math.exp(log_q) / share
        return summary_q

    values = np.exp(position)
    harvest = inputs.catch / biomass[:-1]
    spreads = values * np.sqrt(np.abs(np.diag(covariance)))
    if not converged:
        status = FitStatus.NOT_CONVERGED
    elif errors[-1] <= options.max_standard_error:
        status = FitStatus.CONVERGED
    else:
        status = FitStatus.UNDETERMINED
    start = len(data.years)
    if not options.forecast.follows_advice:
        # The fit took any later catch from the advice.
        start -= max(delay_of(data, fleet.catch) for fleet in data.fleets.values())
    return Estimate(
        status=status,
        years=data.years,
        ssb=biomass[:-1],
        biomass=biomass[:-1],
        fbar=harvest,
        forecast=BiomassForecast(
            year=int(data.years[0]) + start,
            ssb=float(biomass[start]),
            recent_f=float(harvest[start - 1]),
            reference_points=Production(f_msy=values[0], ssb0=values[1], shape=options.shape),
            catchability=per_effort,
            fleets=split,
            follows_advice=options.forecast.follows_advice,
        ),
        catchability=catchability,
        fitted_totals=fitted,
        log_standard_errors=dict.fromkeys(("ssb", "biomass", "fbar"), errors),
        parameters={
            f"production.{name}": Estimated(values[n], spreads[n])
            for n, name in enumerate(("f_at_msy", "capacity", "initial_depletion"))
        },
        details=position,
    )


def _best_fit(
    inputs: search.Inputs, previous: Estimate | None
) -> tuple[bool, float, Floats, Floats]:
    """Of searches from the prior, from a larger stock and from the last fit, the converged one
    with the least squares."""
    starts = [inputs.prior_mean + np.array([0, shift, 0]) for shift in (0.0, 1.5)]
    if previous is not None and isinstance(previous.details, np.ndarray):
        starts.append(previous.details)
    fits = [search.minimise(inputs, start) for start in starts]
    converged = [fit for fit in fits if fit[0]]
    return min(converged or fits, key=lambda fit: fit[1])


def _log_biomass_errors(
    inputs: search.Inputs, position: Floats, biomass: Floats, covariance: Floats
) -> Floats:
    """By the delta method: sqrt(g' covariance g), where g is the slope of a year's log biomass."""
    moved = [search.trajectory(inputs, shifted)[:-1] for shifted in position + 1e-6 * np.eye(3)]
    slopes = np.log(moved / biomass[:-1]) / 1e-6
    return np.asarray(np.sqrt(np.abs((slopes * (covariance @ slopes)).sum(axis=0))))


def _catches(data: Observations, split: CatchSplit, context: Context) -> Floats:
    """Removals by fleet and year. A year that is not known takes what was allowed in it: its TAC,
    or its effort at the last catch rate. Without advice it takes the year before."""
    catches = np.array([fleet.catch_biomass() for fleet in data.fleets.values()])
    names = list(data.fleets)
    for position, year in np.argwhere(np.isnan(catches)):
        name = names[position]
        advice = context.past_advice.get(int(data.years[year]))
        catch = catches[position]
        effort = data.fleets[name].effort
        if advice and advice.allowed_catch is not None:
            taken = last_uptake(data, context) * advice.allowed_catch
            catch[year] = taken * split.removals_for_tac(context)[name]
        elif advice and advice.effort and effort is not None and (effort[:year] > 0).any():
            last = np.flatnonzero(effort[:year] > 0)[-1]
            catch[year] = advice.effort[name] * catch[last] / effort[last]
        else:
            catch[year] = catch[year - 1] if year else 0.0
    return catches


def _inputs(
    options: ProductionOptions, indices: list[BiomassIndex], catch: Floats
) -> search.Inputs:
    from scipy.linalg import block_diag

    capacity = 10 * max(catch.max(), 1e-100), _CAPACITY_SD
    medians, sds = np.array(
        [options.f_msy.lognormal, capacity, options.initial_depletion.lognormal]
    ).T
    return search.Inputs(
        catch=catch,
        shape=options.shape,
        log_index=np.log(np.concatenate([index.values[index.known] for index in indices])),
        year=np.concatenate([np.flatnonzero(index.known) for index in indices]),
        timing=np.concatenate(
            [np.full(index.known.sum(), float(index.timing)) for index in indices]
        ),
        whitener=np.ascontiguousarray(block_diag(*(index.filter.whitener for index in indices))),
        prior_mean=np.log(medians),
        prior_sd=sds.copy(),
    )
