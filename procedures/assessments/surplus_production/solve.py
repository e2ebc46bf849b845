"""From observations to a fitted biomass trajectory."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mse.contracts.estimate import Estimate, Estimated, FitStatus
from mse.contracts.procedure import Context
from mse.core.arrays import Flags, Floats
from mse.core.errors import InputError
from mse.data.observations import Observations
from mse.population.biomass import BiomassForecast, CatchSplit, Production
from procedures.assessments.catch_at_age.design.catchability_series import Series
from procedures.assessments.catch_at_age.processes.catchability import Estimators, Ignored
from procedures.assessments.shared.allowed_fishing import last_uptake
from procedures.assessments.surplus_production.kernels import search
from procedures.assessments.surplus_production.model import SurplusProduction

# K has a prior around 10 times the largest catch, with this log-scale sd.
_CAPACITY_SD = 2.0


class _Filter(NamedTuple):
    """A series' catchability, integrated out. Both act on log index - log biomass."""

    series: Series
    whitener: Floats
    to_parameters: Floats


class _Source(NamedTuple):
    values: Floats
    known: Flags
    timing: float
    filter: _Filter


def estimate(options: SurplusProduction, data: Observations, context: Context) -> Estimate:
    split, earlier = CatchSplit.of(data), context.previous and context.previous.details
    sources, catches = _sources(options, data), _catches(data, split, context)
    inputs = _inputs(options, list(sources.values()), catches.sum(axis=0))
    starts = [inputs.prior_mean + np.array([0, shift, 0]) for shift in (0.0, 1.5)]
    found = [search.minimise(inputs, start) for start in starts]
    if isinstance(earlier, np.ndarray):
        found.append(search.minimise(inputs, earlier))
    converged, _, position, information = min(found, key=lambda own: (not own[0], own[1]))

    biomass, covariance = search.trajectory(inputs, position), np.linalg.pinv(information)
    moved = [search.trajectory(inputs, own)[:-1] for own in position + 1e-6 * np.eye(3)]
    slopes = np.log(moved / biomass[:-1]) / 1e-6
    errors = np.sqrt(np.abs((slopes * (covariance @ slopes)).sum(axis=0)))
    ends = np.cumsum([source.known.sum() for source in sources.values()])
    ratios = np.split(search.log_ratios(inputs, biomass), ends[:-1])
    parameters, catchability, fitted = {}, {}, {}
    for (name, source), own in zip(sources.items(), ratios, strict=True):
        parameters[name] = source.filter.to_parameters @ own
        catchability[name] = np.full(len(data.years), np.nan)
        catchability[name][source.known] = np.exp(source.filter.series.smoother @ parameters[name])
        if name in data.indices:
            fitted[name] = catchability[name] * (biomass[:-1] + source.timing * np.diff(biomass))

    def per_effort(year: int) -> dict[str, float]:
        """A fleet that is idle has no part in F, and so is given no effort."""
        summary_q = dict.fromkeys(data.fleets, math.inf)
        for name, share in split.of_removals.items():
            if share:
                log_q = sources[name].filter.series.forecaster(year) @ parameters[name]
                summary_q[name] = math.exp(log_q) / share
        return summary_q

    values, harvest = np.exp(position), inputs.catch / biomass[:-1]
    spreads = values * np.sqrt(np.abs(np.diag(covariance)))
    status = (
        FitStatus.CONVERGED if errors[-1] <= options.max_standard_error else FitStatus.UNDETERMINED
    )
    return Estimate(
        status=status if converged else FitStatus.NOT_CONVERGED,
        years=data.years,
        ssb=biomass[:-1],
        biomass=biomass[:-1],
        fbar=harvest,
        forecast=BiomassForecast(
            year=int(data.years[-1]) + 1,
            ssb=float(biomass[-1]),
            recent_f=float(harvest[-1]),
            reference_points=Production(f_msy=values[0], ssb0=values[1], shape=options.shape),
            catchability=per_effort,
            fleets=split,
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


def _catches(data: Observations, split: CatchSplit, context: Context) -> Floats:
    """Removals by fleet and year. A year that is not known takes what was allowed in it: its TAC,
    or its effort at the last catch rate. Without advice it takes the year before."""
    catches = np.array([fleet.catch_biomass() for fleet in data.fleets.values()])
    names = list(data.fleets)
    for position, year in np.argwhere(np.isnan(catches)):
        name, advice = names[position], context.past_advice.get(int(data.years[year]))
        own, effort = catches[position], data.fleets[name].effort
        if advice and advice.catch is not None:
            taken = last_uptake(data, context) * advice.catch
            own[year] = taken * split.removals_for_tac(context)[name]
        elif advice and advice.effort and effort is not None and (effort[:year] > 0).any():
            last = np.flatnonzero(effort[:year] > 0)[-1]
            own[year] = advice.effort[name] * own[last] / effort[last]
        else:
            own[year] = own[year - 1] if year else 0.0
    return catches


def _sources(options: SurplusProduction, data: Observations) -> dict[str, _Source]:
    """A fleet's CPUE follows the biomass at the start of the year, so its F is q x effort."""
    raw = {name: (own.values, own.sd, sum(own.timing) / 2) for name, own in data.indices.items()}
    for name, fleet in data.fleets.items():
        if fleet.effort is not None:
            cpue = fleet.catch_biomass() / np.where(fleet.effort > 0, fleet.effort, np.nan)
            raw[name] = cpue, np.hypot(fleet.catch_sd, fleet.effort_sd), 0.0
    sources = {}
    for name, (values, sds, timing) in raw.items():
        parts, known = options.catchability_of(name), values > 0
        if known.sum() > 1 and not isinstance(parts[0], Ignored):
            sd = options.sd.get(name, max(float(sds[known].mean()), 0.005))
            own = _filter(parts, tuple(data.years[known].tolist()), sd)
            sources[name] = _Source(values, known, timing, own)
    if not sources:
        raise InputError("no index or CPUE has two years above zero; add one")
    return sources


@lru_cache(maxsize=256)
def _filter(parts: Estimators, years: tuple[int, ...], sd: float) -> _Filter:
    series = Series.build(parts, np.array(years), sd)
    yearly, precision = series.yearly, series.precision
    effects = -np.linalg.pinv(precision[yearly:, yearly:]) @ precision[yearly:, :yearly]
    to_parameters = np.vstack([np.eye(yearly), effects])
    return _Filter(series, series.whitener @ to_parameters, to_parameters)


def _inputs(options: SurplusProduction, sources: list[_Source], catch: Floats) -> search.Inputs:
    from scipy.linalg import block_diag

    capacity = 10 * max(catch.max(), 1e-100), _CAPACITY_SD
    medians, sds = np.array(
        [options.f_msy.lognormal, capacity, options.initial_depletion.lognormal]
    ).T
    return search.Inputs(
        catch=catch,
        shape=options.shape,
        log_index=np.log(np.concatenate([own.values[own.known] for own in sources])),
        year=np.concatenate([np.flatnonzero(own.known) for own in sources]),
        timing=np.concatenate([np.full(own.known.sum(), float(own.timing)) for own in sources]),
        whitener=np.ascontiguousarray(block_diag(*(own.filter.whitener for own in sources))),
        prior_mean=np.log(medians),
        prior_sd=sds.copy(),
    )
