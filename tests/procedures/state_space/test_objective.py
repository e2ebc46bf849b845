"""Each option's objective, against its equations worked separately, and its gradient."""

from dataclasses import replace

import numpy as np
import pytest

from tests.procedures.state_space.by_hand import Stock, correlated, laplace, normal, states_of
from tests.state_space_stocks import fit, fleet_of, index_of, simulated, with_gear

TRUTH = simulated(3, years=12, ages=3, walk_sd=0.15)
DATA = replace(TRUTH.data, indices={"spring": TRUTH.data.indices["spring"]})
YEARS, WEIGHT = len(DATA.years), DATA.biology.weight
TRAWL, SPRING = DATA.fleets["trawl"], DATA.indices["spring"]
NOISE = np.exp(np.random.default_rng(0).normal(0, 0.2, (YEARS, 3)))
NO_AGES = np.full((YEARS, 3), np.nan)
Q = "catchability.spring"


def drifting(*parts, **options):
    return {"catchability": {"spring": list(parts)}, **options}


def walk(stock):
    x = stock.states[f"{Q}.random_walk"][:, 0]
    steps = normal(np.diff(x), stock.found[f"{Q}.random_walk.sd"])
    prior = normal(np.log(stock.found[f"{Q}.random_walk.sd"] / 0.1), 0.5)
    return {"spring": stock.index("spring", x), "walk": steps + prior}


def ar1_and_noise(stock):
    x, noise = (stock.states[f"{Q}.{name}"][:, 0] for name in ("ar1", "white_noise"))
    rho = stock.found[f"{Q}.ar1.autocorrelation"]
    covariance = 0.2**2 * rho ** np.abs(np.subtract.outer(DATA.years, DATA.years))
    effects = correlated([x], covariance) + normal(noise, 0.1) + normal(rho - 0.5, 0.2)
    return {"spring": stock.index("spring", x + noise), "effects": effects}


def blocks_and_trend(stock):
    levels = np.array([stock.found[f"{Q}.blocks.{year}"] for year in (1981, 1987)])
    drift = levels.repeat(6) + 0.03 * np.arange(YEARS)
    level_prior = normal(np.log(stock.found["observations.spring.catchability.2"] / 1e-3), 0.4)
    return {"spring": stock.index("spring", drift), "priors": normal(levels, 0.3) + level_prior}


def imputed_prior(stock):
    power, rate = stock.found[f"{Q}.density_dependence.power"], stock.found[f"{Q}.trend.rate"]
    drift = rate * np.arange(YEARS) - power * np.log((stock.numbers * WEIGHT).sum(axis=1))
    covariance = np.array([[0.1**2, 0.4 * 0.1 * 0.01], [0.4 * 0.1 * 0.01, 0.01**2]])
    prior = correlated(np.array([[power - 0.3, rate - 0.02]]), covariance)
    return {"spring": stock.index("spring", drift), "prior": prior}


def available_abundance(stock):
    q = np.array([stock.found[f"observations.spring.catchability.{age}"] for age in (1, 2, 2)])
    available = (stock.numbers * q / np.sqrt(q[0] * q[1])).sum(axis=1)
    return {"spring": stock.index("spring", -0.4 * np.log(available))}


def ar_errors_with_gaps(stock):
    rho, sd = (stock.found[f"observations.spring.{key}.1"] for key in ("correlation", "sd"))
    matrix = sd**2 * rho ** np.abs(np.subtract.outer(DATA.ages, DATA.ages))
    return {"spring": correlated(stock.index_misses("spring"), matrix)}


VARIANCES = 0.05 * NOISE**3


def known_variances(stock):
    return {"spring": normal(stock.index_misses("spring"), np.sqrt(VARIANCES))}


def relative_weights(stock):
    sds = (
        np.sqrt(VARIANCES) / np.median(np.sqrt(VARIANCES)) * stock.found["observations.spring.sd.1"]
    )
    return {"spring": normal(stock.index_misses("spring"), sds)}


def mean_recruits(stock):
    means = np.where(
        DATA.years < 1986, *(stock.found[f"recruitment.mean.{y}"] for y in (1981, 1986))
    )
    return {"recruitment": normal(np.log(stock.numbers[:, 0] / means)[1:], 0.5)}


def no_plus_group(stock):
    misses = np.log(stock.numbers[1:, 1:] / stock.alive(1.0)[:-1, :-1])
    return {"survival": normal(misses, stock.found["survival.sd.2"])}


def second_fleet(stock):
    return {"net": stock.f_process("net") + stock.catch("net")}


def effort(stock):
    mean_f = stock.f["trawl"][:, 1]  # fbar is that of age 2
    expected = mean_f / stock.found["observations.trawl.catchability"]
    misses = np.log(stock.data.fleets["trawl"].effort / expected)
    return {"effort": normal(misses, stock.found["observations.trawl.effort_sd"])}


def total_without_ages(stock):
    return {"total": normal(np.log(TRAWL.catch[5] / (stock.caught() * WEIGHT)[5].sum()), 0.1)}


def of_total(per_fish):
    def terms(stock):
        expected = stock.found["observations.total.catchability.1"] * per_fish(stock).sum(axis=1)
        misses = np.log(stock.data.indices["total"].values / expected)
        return {"total": normal(misses, stock.found["observations.total.sd.1"])}

    return terms


def with_total(**fields):
    values = 1e-3 * (TRUTH.numbers * WEIGHT).sum(axis=1) * NOISE[:, 0]
    usual = {"values": values, "composition": NO_AGES, "timing": (0.2, 0.4)}
    return with_gear(DATA, "total", SPRING, **usual | fields)


def catch_series(measures):
    def terms(stock):
        parts = stock.caught() * WEIGHT * (LANDED if measures == "landings" else 1)
        misses = np.log(SERIES / parts.sum(axis=1))
        if measures == "catch_index":
            misses -= np.log(stock.found["catch_series.s.catchability"])
            return {"series": normal(misses, stock.found["catch_series.s.sd"])}
        shares = parts / parts.sum(axis=1, keepdims=True)
        sd = stock.found["observations.trawl.sd.1"] * np.sqrt((shares**2).sum(axis=1))
        return {"series": normal(misses, sd)}

    series = {"measures": measures, "first_year": 1981, "values": SERIES.tolist()}
    return with_gear(DATA, "trawl", landed_share=LANDED), {"catch_series": {"s": series}}, terms


def unsampled_age(stock):
    weighed = stock.caught() * WEIGHT
    raised = stock.caught() * (weighed.sum(axis=1) / weighed[:, :2].sum(axis=1))[:, None]
    misses = np.log(stock.data.fleets["trawl"].catch_at_age() / raised)
    return {"catch": normal(misses, stock.found["observations.trawl.sd.1"])}


def without(table, *cells):
    table = table.copy()
    for cell in cells:
        table[cell] = np.nan
    return table


SERIES, LANDED = TRAWL.catch * NOISE[:, 1] ** 0.3, np.ones((YEARS, 1)) * [0.4, 0.9, 1.0]
CLOSED = {"catch": TRAWL.catch * (DATA.years != 1986), "composition": without(TRAWL.composition, 5)}
GAPS = index_of(without(SPRING.values[:, None] * SPRING.composition, (2, 1), (4, 0)), 0.2, (1, 3))
SPAWNING = replace(
    DATA.biology, f_before_spawning=0 * WEIGHT + 0.2, m_before_spawning=0 * WEIGHT + 0.3
)
WITH_VARIANCES = with_gear(DATA, "spring", variance_at_age=VARIANCES)
AR1 = {"model": "ar1", "sd": 0.2, "autocorrelation": {"normal": [0.5, 0.2]}}
CASES = {
    "defaults": (DATA, {}, lambda _: {}),
    "walk": (DATA, drifting({"model": "random_walk", "sd": {"lognormal": [0.1, 0.5]}}), walk),
    "ar1 and noise": (DATA, drifting(AR1, {"model": "white_noise", "sd": 0.1}), ar1_and_noise),
    "blocks and a trend": (
        DATA,
        drifting(
            {"model": "blocks", "every": 6, "sd": 0.3},
            {"model": "trend", "rate": 0.03},
            catchability_prior={"spring": {"lognormal": [1e-3, 0.4]}},
        ),
        blocks_and_trend,
    ),
    "imputed prior": (
        DATA,
        {
            "prior": {"power": [0.3, 0.1], "trend": [0.02, 0.01], "correlation": 0.4},
            "abundance": "biomass",
        },
        imputed_prior,
    ),
    "known power": (
        DATA,
        drifting({"model": "density_dependence", "power": 0.4}),
        available_abundance,
    ),
    "ar errors with gaps": (
        with_gear(DATA, "spring", GAPS),
        {"observations": {"spring": {"correlation": "ar"}}},
        ar_errors_with_gaps,
    ),
    "known variances": (
        WITH_VARIANCES,
        {"observations": {"spring": {"precision": "known"}}},
        known_variances,
    ),
    "relative weights": (WITH_VARIANCES, {}, relative_weights),
    "assumed sd": (
        WITH_VARIANCES,
        {"assume": {"sd": {"spring": 0.4}}},
        lambda stock: {"spring": normal(stock.index_misses("spring"), 0.4)},
    ),
    "mean recruits": (
        DATA,
        {"recruitment": {"model": "mean", "sd": 0.5, "new_mean_in": [1986]}},
        mean_recruits,
    ),
    "no plus group": (
        DATA,
        {"survival": {"plus_group": False}, "max_standard_error": 1e6},
        no_plus_group,
    ),
    "second fleet": (
        with_gear(DATA, "net", fleet_of(TRAWL.catch_at_age() * NOISE / 3, WEIGHT)),
        {},
        second_fleet,
    ),
    "an unsampled age in the catch": (
        with_gear(
            DATA,
            "trawl",
            composition=without(TRAWL.composition, (..., 2)),
            covers_unsampled_ages=True,
        ),
        {},
        unsampled_age,
    ),
    "closure": (with_gear(DATA, "trawl", **CLOSED), {}, lambda _: {}),
    "effort": (with_gear(DATA, "trawl", effort=TRUTH.f[:, 1] * NOISE[:, 2] * 50), {}, effort),
    "a total without ages": (
        with_gear(DATA, "trawl", composition=without(TRAWL.composition, 5)),
        {},
        total_without_ages,
    ),
    "numbers": (with_total(), {}, of_total(lambda stock: stock.alive(0.3))),
    "biomass of known selectivity": (
        with_total(unit="biomass"),
        {"observations": {"total": {"selectivity": [0, 0.5, 1]}}},
        of_total(lambda stock: stock.alive(0.3) * WEIGHT * [0, 0.5, 1]),
    ),
    "ssb at spawning": (
        replace(with_total(unit="ssb"), biology=SPAWNING),
        {},
        of_total(
            lambda s: s.numbers * np.exp(-0.2 * s.f["trawl"] - 0.06) * WEIGHT * SPAWNING.maturity
        ),
    ),
    "ssb at another time": (
        with_total(unit="ssb"),
        {},
        of_total(lambda stock: stock.alive(0.3) * WEIGHT * SPAWNING.maturity),
    ),
    **{measures: catch_series(measures) for measures in ("catch_index", "catch", "landings")},
}


@pytest.mark.parametrize("case", CASES)
def test_the_objective_is_laplaces_approximation_to_the_stated_density(case):
    data, options, terms_of = CASES[case]
    estimate = fit(data, **options)
    assert estimate.converged
    found = {name: each.value for name, each in estimate.parameters.items()}

    def joint(states):
        stock = Stock(data, states, found)
        terms = terms_of(stock)
        usual = {
            "f": stock.f_process,
            "survival": stock.survival,
            "recruitment": stock.recruitment,
            "catch": stock.catch,
            "spring": lambda: stock.index("spring"),
        }
        return sum(terms.values()) + sum(term() for key, term in usual.items() if key not in terms)

    value, slope = laplace(joint, *states_of(estimate))
    objective = estimate.objective
    assert objective.evaluate(objective.mode).value == pytest.approx(value, abs=2e-3)
    assert slope < 0.02


LINKED = {"link_groups": [[1, 2]], "correlation": "unstructured", "power_groups": [[2, 3]]}
WITHOUT_HAND_VALUES = {
    "ricker": (DATA, {"recruitment": {"model": "ricker"}}),
    "beverton_holt": (DATA, {"recruitment": {"model": "beverton_holt"}}),
    "link, unstructured errors and a power": (
        with_gear(DATA, "spring", GAPS),
        {"observations": {"spring": LINKED}},
    ),
    "compound symmetry": (
        DATA,
        {"fishing": {"trawl": {"groups": "each", "correlation": "compound_symmetric"}}},
    ),
}


@pytest.mark.parametrize("case", [*CASES, *WITHOUT_HAND_VALUES])
def test_the_gradient_is_that_of_the_objective(case):
    data, options = (CASES | WITHOUT_HAND_VALUES)[case][:2]
    objective = fit(data, **options).objective
    sds = np.sqrt(1 / objective.hessian.diagonal()).clip(max=0.01)
    position = objective.mode + 0.1 * sds * np.random.default_rng(1).normal(size=len(sds))
    differences = [
        (objective.evaluate(position + step).value - objective.evaluate(position - step).value) / 2
        for step in np.diag(0.01 * sds)
    ]
    assert 0.01 * sds * objective.evaluate(position).gradient == pytest.approx(
        differences, rel=2e-3, abs=1e-9
    )


def test_priors_are_left_out_of_the_likelihood_for_aic():
    objective = (estimate := fit(DATA, survival={"sd": {"lognormal": [0.2, 0.3]}})).objective
    found = objective.evaluate(objective.mode)
    prior = normal(np.log(estimate.parameters["survival.sd.2"].value / 0.2), 0.3)
    assert found.value - found.likelihood == pytest.approx(prior)
