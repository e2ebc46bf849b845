"""Every analytic derivative against finite differences, for every option."""

from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse import Context
from mse.core.jit import kernel
from mse.data.observations import pooled
from procedures import CatchAtAge
from procedures.assessments.catch_at_age.options import Likelihood
from procedures.assessments.catch_at_age.outputs.objective import derivatives_at
from procedures.assessments.shared.kernels import cholesky
from tests.support import NOISY, SECOND_FLEET, observed

WHITE, WALK = {"model": "white_noise", "sd": 0.2}, {"model": "random_walk", "sd": 0.1}
BLOCKS = {"model": "blocks", "every": 5}
AR1 = {"model": "ar1", "sd": 0.3, "autocorrelation": 0.8}
TREND = {"model": "trend", "rate": {"normal": [0.02, 0.01]}}
POWER = {"model": "density_dependence", "power": {"normal": [0.4, 0.3]}}
PENALTIES = {"curvature_penalty": 0.5, "dome_penalty": 2, "time_penalty": 3}
CONSTRAINED = {"model": "constrained", "known": {3: 1, 5: 0.8}, "priors": {1: [0.1, 0.5]}}
SLOPE = {"lognormal": [2, 0.3]}
OPTIONS = {
    "constant": {},
    "white noise": {"catchability": {"trawl": WHITE, "survey": WHITE}},
    "random walk": {"catchability": {"trawl": WALK, "survey": WALK, "cpue": WALK}},
    "blocks": {"catchability": {"trawl": BLOCKS, "survey": {"model": "blocks", "years": [7]}}},
    "combined": {"catchability": {"trawl": [BLOCKS, WHITE, WALK]}},
    "ignored": {"catchability": {"trawl": "ignored", "spawners": "ignored"}},
    "ar1 and trend": {"catchability": {"trawl": [AR1, "trend"], "survey": TREND}},
    "power": {"catchability": {"trawl": POWER, "survey": POWER | {"abundance": "numbers"}}},
    "power with errors": {
        "catchability": {"trawl": [POWER | {"abundance": "biomass"}, WHITE], "cpue": [POWER, WALK]},
        "assume": {"effort_sd": {"trawl": 0.1}},
    },
    "power of changing selectivity": {
        "catchability": {"trawl": [POWER, WHITE], "survey": POWER},
        "selectivity": {"trawl": {"model": "at_age", "walk_sd": 0.2}},
    },
    "lognormal and weights": {
        "catchability": {"trawl": WHITE},
        "likelihood": {"trawl": "lognormal", "survey": "lognormal"},
        "weighting": {"weights": {"trawl": {"ages": 0.1, "catchability": 3}, "cpue": {"total": 2}}},
    },
    "curves": {
        "catchability": {"trawl": [POWER, WHITE]},
        "selectivity": {
            "trawl": {"model": "logistic", "blocks": {"years": [7]}},
            "seine": "dome",
            "survey": "logistic",
        },
    },
    "splines and penalties": {
        "catchability": {"trawl": [POWER, WALK]},
        "catchability_prior": {"survey": {"lognormal": [0.01, 0.5]}},
        "selectivity": {
            "trawl": {"model": "spline", "knots": 4, "blocks": {"every": 1}, **PENALTIES},
            "seine": {"model": "bicubic", "knots": 3, "every": 4, **PENALTIES},
            "survey": {"model": "spline", "knots": 3, "over": "length", "dome_penalty": 5},
        },
    },
    "other age likelihoods": {
        "catchability": {"trawl": [POWER, WHITE]},
        "likelihood": {
            "trawl": "multivariate_logistic",
            "seine": "multivariate_logistic",
            "survey": "dirichlet_multinomial",
        },
        "weighting": {"weights": {"seine": {"ages": 2}}},
    },
    "stock and recruitment": {"recruitment": {"model": "beverton_holt", "sd": 0.5}},
    "variance partition": {
        "recruitment": {"model": "beverton_holt", "partition": {"index": "survey"}},
        "likelihood": {"survey": "multivariate_logistic"},
    },
    "mean recruitment": {"recruitment": {"model": "mean", "sd": 0.5, "sd_by_year": {5: 0.2}}},
    "priors on the first year": {
        "initial_numbers": {"sd": 0.3, "log_penalty": 1},
        "f_prior": {"seine": {"first": {"lognormal": [0.2, 0.5]}, "step_sd": 0.4, "highest": 0.15}},
        "selectivity": {"trawl": "logistic"},
    },
    "given first numbers": {"initial_numbers": {"sd": 0.3, "around": [0, 700, 500, 300, 900]}},
    "constraints": {
        "selectivity": {
            "survey": {"model": "constrained", "known": {2: 1}, "highest": 1},
            "seine": {"model": "dome", "age50": 0.5, "age50_limits": [0, 2]},
            "trawl": {
                "model": "periods",
                "periods": [
                    {"starts": [1, 10], "selectivity": CONSTRAINED},
                    {"starts": [5], "selectivity": {"model": "logistic", "slope": SLOPE}},
                ],
            },
        }
    },
    "effort error": {"assume": {"effort_sd": {"trawl": 0.2}}},
    "selectivity": {
        "selectivity": {
            "trawl": {"model": "at_age", "flat_from": 3, "walk_sd": 0.2},
            "seine": {"model": "fixed", "values": [1, 0.8, 0.3, 0.1, 0]},
            "survey": {"model": "at_age", "blocks": {"every": 6}},
        }
    },
}


@pytest.fixture(scope="module")
def awkward_data():
    """Two fleets, three kinds of index, a closure, and gaps of every kind."""
    seine = SECOND_FLEET | {"reports_effort": False, "catch_unit": "numbers"}
    seine["history"] = {"driver": "f", "values": [0.1] * 4 + [0] + [0.2] * 7}
    indices = {
        "survey": {"timing": [0.3, 0.6], "ages": [1, 4], "start": 3},
        "cpue": {"fleet": "trawl"},
        "spawners": {"unit": "ssb", "timing": 0.2},
    }
    stock = {"f_before_spawning": 0.3, "m_before_spawning": 0.2, "fbar_ages": [2, 4]}
    data, _ = observed(NOISY, stock=stock, fleets={"seine": seine}, indices=indices)
    data.fleets["trawl"].effort[6] = np.nan
    data.fleets["trawl"].catch[[6, 8]] = np.nan
    data.fleets["trawl"].composition[2] = np.nan
    data.fleets["trawl"].composition[3, 0] = np.nan
    data.fleets["seine"].catch[-1] = np.nan
    data.indices["survey"].values[7] = np.nan
    data.fleets["trawl"].composition[5, [0, 2, 4]] = 0
    return data


def derivatives(terms, position, exact=1.0):
    found = derivatives_at(terms, position, has_hessian=True, is_exact=bool(exact))
    return found.value, found.gradient, found.hessian


def differences(function, point, step=1e-5):
    moves = step * np.eye(len(point))
    return np.array(
        [(function(point + move) - function(point - move)) / (2 * step) for move in moves]
    )


@pytest.mark.parametrize("name", OPTIONS)
def test_gradient_and_hessian(awkward_data, name):
    check_derivatives(awkward_data, OPTIONS[name])


@pytest.mark.parametrize("likelihood", get_args(Likelihood))
def test_derivatives_with_a_plus_group_below_the_oldest_age(awkward_data, likelihood):
    def with_plus_group(gear, **keys):
        composition = pooled(gear.composition, awkward_data.ages, 3)
        return replace(gear, composition=composition, plus_group=3, **keys)

    fleets, indices = dict(awkward_data.fleets), dict(awkward_data.indices)
    fleets["trawl"] = with_plus_group(fleets["trawl"])
    indices["survey"] = with_plus_group(indices["survey"], ages=(1, 5))
    options = {"likelihood": dict.fromkeys(("trawl", "survey"), likelihood)}
    check_derivatives(replace(awkward_data, fleets=fleets, indices=indices), options)


def check_derivatives(data, options):
    fit = CatchAtAge(**options).assess(data, Context(year=13)).details
    assert fit.optimum.converged
    is_known = derivatives(fit.terms, fit.optimum.position)[2].diagonal() > 1e5
    point = np.random.default_rng(1).normal(fit.optimum.position, 0.3 * ~is_known)
    _, gradient, matrix = derivatives(fit.terms, point)
    for position, analytic in enumerate((gradient, matrix)):
        numeric = differences(lambda x, at=position: derivatives(fit.terms, x)[at], point)
        assert_allclose(analytic, numeric, rtol=1e-5, atol=1e-4)
    assert np.linalg.eigvalsh(derivatives(fit.terms, point, exact=0.0)[2]).min() > 0


@pytest.mark.parametrize(
    ("name", "fbar_ages"),
    [("random walk", (2, 4)), ("power of changing selectivity", None), ("curves", None)],
)
def test_standard_errors_are_those_of_the_delta_method(awkward_data, name, fbar_ages):
    model = CatchAtAge(**OPTIONS[name])
    estimate = model.assess(replace(awkward_data, fbar_ages=fbar_ages), Context(year=13))
    optimum = estimate.details.optimum
    covariance = np.linalg.inv(derivatives(estimate.details.terms, optimum.position)[2])

    def logs(position):
        at = estimate.objective.estimate_at(position)
        return np.log([at.ssb, at.biomass, at.recruits, at.fbar, at.catchability["survey"]])

    slopes = differences(logs, optimum.position)
    expected = np.sqrt(np.einsum("iqy,ij,jqy->qy", slopes, covariance, slopes))
    names = ["ssb", "biomass", "recruits", "fbar", "catchability.survey"]
    assert_allclose([estimate.log_standard_errors[name] for name in names], expected, rtol=1e-5)
    assert optimum.last_log_ssb_error == pytest.approx(expected[0, -1], rel=1e-5)


@kernel
def solve(matrix, vector):
    if not cholesky.factorise(matrix):
        return False
    cholesky.solve_lower(matrix, vector)
    cholesky.solve_upper(matrix, vector)
    return True


@pytest.mark.parametrize("size", [1, 2, 5, 6, 23])
def test_cholesky_agrees_with_lapack(size):
    root = np.random.default_rng(size).normal(size=(size, size + 2))
    matrix, vector = root @ root.T, root[:, 0].copy()
    padded = np.pad(matrix, [(0, 0), (0, -size % 8)])
    factor = padded.copy()
    assert solve(factor, vector)
    assert_allclose(np.tril(factor[:, :size]), np.linalg.cholesky(matrix), atol=1e-12)
    assert_allclose(vector, np.linalg.solve(matrix, root[:, 0]))
    assert not solve(padded - 1.01 * np.linalg.eigvalsh(matrix)[0] * np.eye(*padded.shape), vector)
