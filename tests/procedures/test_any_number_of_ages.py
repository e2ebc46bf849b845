"""The kernels take ages eight at a time, so these stocks end before, at and after such a group."""

from dataclasses import fields, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.procedures.test_derivatives import POWER, WHITE, check_derivatives
from tests.support import NOISY, fit, observed

OPTIONS = {
    "catchability": {"trawl": [POWER, WHITE]},
    "likelihood": {"survey": "lognormal"},
    "recruitment": {"model": "beverton_holt", "sd": 0.5},
}


def data_with(ages):
    rising = np.linspace(0.2, 1, ages).tolist()
    selectivity = {"model": "at_age", "values": rising}
    data, _ = observed(
        NOISY,
        stock={"weight": rising, "maturity": rising, "natural_mortality": 0.15},
        fleets={"trawl": {"selectivity": selectivity}},
        indices={"survey": {"selectivity": selectivity, "timing": [0.25, 0.75], "unit": "numbers"}},
    )
    return data


@pytest.mark.parametrize("ages", [7, 8, 9, 17])
def test_the_projection_is_that_worked_by_hand(ages):
    data = data_with(ages)
    estimate = fit(data, **OPTIONS)
    assert estimate.converged
    numbers, f = estimate.numbers, estimate.f_at_age["trawl"]
    z = f + 0.15
    survivors = (numbers * np.exp(-z))[:-1]
    assert_allclose(numbers[1:, 1:-1], survivors[:, :-2], rtol=1e-12)
    assert_allclose(numbers[1:, -1], survivors[:, -2:].sum(axis=1), rtol=1e-12)
    catch = numbers * f / z * (1 - np.exp(-z)) * data.fleets["trawl"].weight
    assert_allclose(estimate.fitted_totals["trawl"], catch.sum(axis=1), rtol=1e-12)
    mean_alive = (np.exp(-0.25 * z) - np.exp(-0.75 * z)) / (0.5 * z)
    met = (numbers * mean_alive * estimate.selectivity["survey"]).sum(axis=1)
    index = estimate.catchability["survey"] * met
    assert_allclose(estimate.fitted_totals["survey"], index, rtol=1e-12)


@pytest.mark.parametrize("ages", [8, 11])
def test_gradient_and_hessian(ages):
    check_derivatives(data_with(ages), OPTIONS)


def test_the_order_of_arrays_in_memory_changes_nothing():
    def by_column(record):
        tables = {field.name: getattr(record, field.name) for field in fields(record)}
        changed = {name: np.asfortranarray(t) for name, t in tables.items() if np.ndim(t) == 2}
        return replace(record, **changed)

    data = data_with(9)
    turned = replace(
        data,
        biology=by_column(data.biology),
        fleets={"trawl": by_column(data.fleets["trawl"])},
        indices={"survey": by_column(data.indices["survey"])},
    )
    assert not turned.fleets["trawl"].composition.flags.c_contiguous
    assert_array_equal(fit(turned, **OPTIONS).numbers, fit(data, **OPTIONS).numbers)
