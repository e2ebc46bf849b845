"""From a fit to an `Estimate`. What the loop does not need is computed only when asked for."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial

import numpy as np

from mse.arrays import Flags, Floats
from mse.contracts.estimate import Estimate, FitStatus
from mse.population.forecast import Forecast
from mse.population.recruitment import StockRecruit
from mse.population.reference_points import (
    ReferencePoints,
    Schedule,
    summary_f,
    unfished_ssb_per_recruit,
)
from procedures.assessments.catch_at_age.fit import Fit
from procedures.assessments.catch_at_age.options import CatchAtAgeOptions


class _OnDemand(Mapping[str, Floats]):
    def __init__(self, names: Iterable[str], compute: Callable[[str], Floats]) -> None:
        self._names, self._compute = list(names), compute

    def __getitem__(self, name: str) -> Floats:
        if name not in self._names:
            raise KeyError(name)
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._compute(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def summarise(fit: Fit, status: FitStatus, options: CatchAtAgeOptions) -> Estimate:
    problem, state = fit.problem, fit.optimum.state
    ssb = fit.spawning_biomass_at_age.sum(axis=1)
    with_catchability = [
        name for name, series in zip(problem.gears, problem.structure.series, strict=True) if series
    ]
    quantities = ["ssb", "biomass", "recruits", "fbar"]
    quantities += [f"catchability.{name}" for name in with_catchability]
    return Estimate(
        status=status,
        years=problem.data.years,
        ssb=ssb,
        biomass=(state.numbers * problem.biology.weight).sum(axis=1),
        recruits=state.numbers[:, 0],
        fbar=fit.fbar,
        forecast=_forecast(fit, ssb, options) if status == FitStatus.CONVERGED else None,
        biology=problem.biology,
        numbers=state.numbers,
        f_at_age=dict(zip(problem.data.fleets, state.rate, strict=False)),
        selectivity=_OnDemand(problem.gears, partial(_selectivity, fit)),
        catchability=_OnDemand(with_catchability, partial(_catchability, fit)),
        fitted_totals=_OnDemand(problem.gears, partial(_fitted_total, fit)),
        fitted_compositions=_OnDemand(problem.gears, partial(_fitted_composition, fit)),
        log_standard_errors=_OnDemand(
            quantities if fit.optimum.converged else [], partial(_log_standard_error, fit)
        ),
        details=fit,
    )


def _forecast(fit: Fit, ssb: Floats, options: CatchAtAgeOptions) -> Forecast:
    data, state = fit.problem.data, fit.optimum.state
    schedule = _recent_schedule(fit, options.recent_years)
    first_age = int(data.ages[0])
    # The last year's recruits are left out: at most one sample has seen them.
    lag = min(first_age, len(ssb) - 1)
    recruits = state.numbers[lag : max(len(ssb) - 1, lag + 1), 0].copy()
    model = options.recruitment
    slope = model.slope(unfished_ssb_per_recruit(schedule)) if model.steepness else None
    curve = StockRecruit.fit(model.model, ssb[: len(recruits)], recruits, slope)
    numbers = np.zeros(len(data.ages))
    numbers[1:] = state.survivors[-1, :-1]
    numbers[-1] += state.survivors[-1, -1]
    return Forecast(
        year=int(data.years[-1]) + 1,
        numbers=numbers,
        first_age=first_age,
        past_ssb=ssb,
        recent_f=float(fit.fbar[-1]),
        reference_points=ReferencePoints(schedule, curve),
    ).with_expected_recruits()


def _recent_schedule(fit: Fit, count: int) -> Schedule:
    data, biology = fit.problem.data, fit.problem.biology
    means = np.array([table[-count:] for table in vars(biology).values()]).mean(axis=1)
    # A closure says nothing of the pattern of fishing, so it comes from the last fished years.
    fished = np.flatnonzero(fit.fbar > 0)[-count:]
    f = fit.optimum.state.rate[: len(data.fleets), fished].sum(axis=1)
    f /= summary_f(f.sum(axis=0), data.ages, data.fbar_ages)
    weight = np.array([fleet.weight[-count:] for fleet in data.fleets.values()]).mean(axis=1)
    return Schedule(
        **dict(zip(vars(biology), means, strict=True)),
        selectivity=f.sum(axis=0),
        selected_weight=(f * weight).sum(axis=0),
    )


def _position(fit: Fit, name: str) -> int:
    return list(fit.problem.gears).index(name)


def _linked(fit: Fit, name: str) -> Flags:
    return np.frombuffer(fit.problem.gears[name].linked, dtype=bool)


def _log_net_rate(fit: Fit, gear: int) -> Floats:
    """log rate without log effort, by year and age. It is finite in closed years too."""
    structure, design = fit.problem.structure, fit.problem.structure.design
    terms = design.values[gear] * fit.optimum.parameters[design.columns[gear]]
    return np.asarray(terms.sum(axis=2) + structure.selectivity_offset[gear])


def _selectivity(fit: Fit, name: str) -> Floats:
    log_rate = _log_net_rate(fit, _position(fit, name))
    return np.asarray(np.exp(log_rate - log_rate.max(axis=1, keepdims=True)))


def _catchability(fit: Fit, name: str) -> Floats:
    gear, linked = _position(fit, name), _linked(fit, name)
    series = fit.problem.structure.series[gear]
    assert series is not None
    catchability = np.full(len(linked), np.nan)
    catchability[linked] = np.exp(series.smoother @ _log_net_rate(fit, gear)[linked].max(axis=1))
    return catchability


def _fitted_total(fit: Fit, name: str) -> Floats:
    gear = _position(fit, name)
    total = (fit.problem.samples.total_weight[gear] * fit.optimum.state.predicted[gear]).sum(axis=1)
    has_scale = name in fit.problem.data.fleets or _linked(fit, name)
    return np.where(has_scale, total, np.nan)


def _fitted_composition(fit: Fit, name: str) -> Floats:
    gear = _position(fit, name)
    sampled = fit.problem.samples.sampled[gear] > 0
    fish = np.where(sampled, fit.optimum.state.predicted[gear], np.nan)
    return np.asarray(fish / np.nansum(fish, axis=1, keepdims=True))


def _log_standard_error(fit: Fit, quantity: str) -> Floats:
    data, optimum = fit.problem.data, fit.optimum
    d_log_numbers = optimum.d_log_numbers[: len(data.years)]
    if quantity == "ssb":
        return fit.log_ssb_error(slice(None))
    if quantity == "biomass":
        return fit.log_sum_error(optimum.state.numbers * fit.problem.biology.weight, d_log_numbers)
    if quantity == "recruits":
        return np.sqrt(fit.variances(d_log_numbers[:, 0]))
    if quantity == "fbar":
        if data.fbar_ages is None:
            d_fbar = optimum.d_z[np.arange(len(data.years)), fit.f_at_age.argmax(axis=1)]
        else:
            d_fbar = summary_f(optimum.d_z.swapaxes(1, 2), data.ages, data.fbar_ages)
        return np.sqrt(fit.variances(d_fbar)) / fit.fbar
    return _log_catchability_error(fit, quantity.removeprefix("catchability."))


def _log_catchability_error(fit: Fit, name: str) -> Floats:
    gear, linked = _position(fit, name), _linked(fit, name)
    series, design = fit.problem.structure.series[gear], fit.problem.structure.design
    assert series is not None
    years = np.flatnonzero(linked)
    peak = gear, years, _log_net_rate(fit, gear)[years].argmax(axis=1)
    gradients = np.zeros((len(years), len(fit.optimum.parameters)))
    rows = np.arange(len(years))[:, None]
    np.add.at(gradients, (rows, design.columns[peak]), design.values[peak])
    errors = np.full(len(linked), np.nan)
    errors[years] = np.sqrt(fit.variances(series.smoother @ gradients) + series.smoothing_variance)
    return errors
