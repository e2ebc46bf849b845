"""Stocks that follow the state-space model, simulated with none of the product's code."""

from dataclasses import dataclass, replace

import numpy as np

import mse
from procedures import StateSpace

SDS = {"recruits": 0.4, "survival": 0.1, "f": 0.12, "catch": 0.15, "spring": 0.25, "autumn": 0.3}
F_CORRELATION = 0.7
TIMING = {"spring": 0.2, "autumn": 0.75}


@dataclass(frozen=True)
class Simulated:
    data: mse.Observations
    numbers: np.ndarray
    f: np.ndarray

    @property
    def ssb(self):
        return (self.numbers * self.data.biology.weight * self.data.biology.maturity).sum(axis=1)


def fleet_of(caught, weight, **fields):
    total, years = np.nansum(caught * weight, axis=1), len(caught)
    usual = {"catch_sd": np.full(years, 0.1), "sample_size": np.full(years, 100.0)}
    shares = caught / np.nansum(caught, axis=1, keepdims=True)
    return mse.FleetData(
        catch=total, unit="biomass", weight=weight, composition=shares, **usual | fields
    )


def index_of(seen, timing, ages, **fields):
    total, years = np.nansum(seen, axis=1), len(seen)
    usual = {"sd": np.full(years, 0.3), "sample_size": np.full(years, 50.0), "unit": "numbers"}
    shares = seen / total[:, None]
    return mse.IndexData(
        values=total, timing=(timing, timing), ages=ages, composition=shares, **usual | fields
    )


def simulated(seed, years=40, ages=6, walk_sd=0.0, f_sd=SDS["f"], recruit_sd=SDS["recruits"]):
    """Under the model's default structure. The spring survey's catchability may walk."""
    rng, age = np.random.default_rng(seed), np.arange(ages)
    distances = np.abs(age[:-1, None] - age[:-1])
    steps = rng.multivariate_normal(np.zeros(ages - 1), f_sd**2 * F_CORRELATION**distances, years)
    f = 0.45 / (1 + np.exp(2 - 1.5 * age[:-1])) * np.exp(steps.cumsum(axis=0))
    f = np.column_stack([f, f[:, -1]])
    z, numbers = f + 0.2, np.zeros((years, ages))
    numbers[0] = 1e5 * np.exp(-0.5 * age)
    for year in range(1, years):
        alive = numbers[year - 1] * np.exp(-z[year - 1])
        numbers[year] = [numbers[year - 1, 0], *alive[:-2], alive[-2:].sum()]
        numbers[year] *= np.exp(rng.normal(0, [recruit_sd] + [SDS["survival"]] * (ages - 1)))

    def with_error(expected, name):
        return expected * np.exp(rng.normal(0, SDS[name], expected.shape))

    ones = np.ones((years, ages))
    weight, q = ones * 0.3 * (1 + age) ** 1.3, 1e-3 * np.minimum(0.4 + 0.3 * age, 1)
    q[-1] = q[-2]
    walk = np.exp(rng.normal(0, walk_sd, (years, 1)).cumsum(axis=0))
    indices = {
        name: index_of(
            with_error(q * drift * numbers * np.exp(-TIMING[name] * z), name),
            TIMING[name],
            (1, ages),
        )
        for name, drift in (("spring", walk), ("autumn", 1.0))
    }
    biology = mse.Biology(
        natural_mortality=0.2 * ones,
        weight=weight,
        maturity=ones * np.clip(age / 3, 0, 1),
        f_before_spawning=0 * ones,
        m_before_spawning=0 * ones,
    )
    caught = with_error(numbers * f / z * (1 - np.exp(-z)), "catch")
    data = mse.Observations(
        years=np.arange(1981, 1981 + years),
        ages=age + 1,
        biology=biology,
        fleets={"trawl": fleet_of(caught, weight)},
        indices=indices,
        fbar_ages=(2, ages - 1),
    )
    return Simulated(data, numbers, f)


def fit(data, previous=None, **options):
    assessment = StateSpace(**options)
    assessment.check_with_assumptions(data.layout())
    context = mse.Context(year=int(data.years[-1]) + 1, previous=previous)
    return assessment.assess(assessment.as_assumed(data), context)


def with_gear(data, name, gear=None, **fields):
    """With a new gear, or with these fields of one replaced."""
    gear = replace(gear or data.gears[name], **fields)
    kind = "fleets" if isinstance(gear, mse.FleetData) else "indices"
    return replace(data, **{kind: {**getattr(data, kind), name: gear}})


def covers_last_ssb(seed, **keys):
    """Whether the interval that the product reports holds the truth. None if the fit fails."""
    stock = simulated(seed, **keys)
    estimate = fit(stock.data)
    if not estimate.converged:
        return None
    miss = abs(np.log(estimate.ssb[-1] / stock.ssb[-1]))
    return bool(miss <= estimate.interval_errors * estimate.log_standard_errors["ssb"][-1])


def estimated_walk_sd(seed, walk_sd):
    """Its value and standard error, or None if the fit fails."""
    walk = {"spring": {"model": "random_walk", "sd": "estimate"}}
    estimate = fit(simulated(seed, walk_sd=walk_sd).data, catchability=walk)
    return estimate.parameters.get("catchability.spring.random_walk.sd")
