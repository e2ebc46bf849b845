"""What a batch of catch-at-age fits reports, and how it starts from earlier ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse import BatchContext, Context, FitStatus
from mse.execution.planning import plan
from procedures import CatchAtAge, ImputedPrior
from procedures.assessments.catch_at_age.outputs.objective import derivatives_at
from tests.support import FITTED, NOISY, PERFECT_MSY, history, study

WHITE = {"model": "white_noise", "sd": 0.2}
CURVES = {
    "selectivity": {"trawl": "logistic"},
    "recruitment": {"model": "beverton_holt", "sd": 0.5},
}
PRIOR = {"power": [0.3, 0.2], "trend": [0.01, 0.02], "correlation": -0.4}
TREND = CatchAtAge(catchability={"trawl": [WHITE, "trend"]}, **CURVES)


@pytest.fixture(scope="module")
def simulation():
    return history(NOISY, replicates=4)


def assessed(model, data, earlier=None):
    context = BatchContext(year=13, replicates=np.arange(data.size), previous_details=earlier)
    return model.assess_batch(data, context)


@pytest.mark.parametrize(
    "model",
    [TREND, ImputedPrior(prior=PRIOR, **CURVES), ImputedPrior(prior=PRIOR, fixed=True)],
)
def test_parameters_are_those_of_each_replicate_alone(simulation, model):
    tables = dict(assessed(model, simulation.observe_batch(12)).parameters)
    for member in range(4):
        alone = model.assess(simulation.observe(member, 12), Context(year=13)).parameters
        assert list(tables) == list(alone) != []
        assert_allclose([rows[member] for rows in tables.values()], list(alone.values()), 1e-9)


def test_a_standard_error_is_that_of_the_inverse_hessian(simulation):
    estimates = assessed(TREND, simulation.observe_batch(12))
    for member in range(4):
        fit = estimates.member(member).details
        rate, error = estimates.parameters["catchability.trawl.trend.rate"][member]
        (column,) = np.flatnonzero(fit.optimum.position == rate)
        hessian = derivatives_at(fit.terms, fit.optimum.position, has_hessian=True).hessian
        assert error == pytest.approx(np.linalg.inv(hessian)[column, column] ** 0.5)


def test_a_replicate_without_a_usable_fit_has_no_parameters(simulation):
    data = simulation.observe_batch(12)
    first = assessed(ImputedPrior(prior=PRIOR), data)
    errors = [first.member(member).log_standard_errors["ssb"][-1] for member in range(4)]
    estimates = assessed(ImputedPrior(prior=PRIOR, max_standard_error=np.median(errors)), data)
    is_usable = estimates.status == FitStatus.CONVERGED
    assert is_usable.sum() == 2
    for name, rows in estimates.parameters.items():
        assert_array_equal(rows[is_usable], first.parameters[name][is_usable])
        assert np.isnan(rows[~is_usable]).all()
    assert_array_equal(first.parameters["prior.catchability.trawl.trend.rate"], [[0.01, 0.02]] * 4)


def test_each_replicate_starts_from_its_own_earlier_fit(simulation):
    """One batch may hold starts from several years, and a replicate that has none."""
    older = assessed(TREND, simulation.observe_batch(9)).details
    newer = assessed(TREND, simulation.observe_batch(11).picked(np.array([2, 3]))).details
    starts, data = [None, older[1], older[2], newer[1]], simulation.observe_batch(12)
    together = assessed(TREND, data, starts)
    for member, start in enumerate(starts):
        alone = assessed(TREND, data.picked(np.array([member])), [start])
        assert_array_equal(together.ssb[member], alone.ssb[0])
    cold = assessed(TREND, data)
    assert_allclose(together.ssb, cold.ssb, rtol=1e-3)
    assert (together.ssb != cold.ssb).any(axis=1).tolist() == [False, True, True, True]


def test_a_fitted_procedure_has_batches_of_its_own_and_the_others_share():
    shortcut, other = PERFECT_MSY | {"assessment": "shortcut"}, FITTED | {"interval": 2}
    procedures = {"a": FITTED, "b": other, "c": PERFECT_MSY, "d": shortcut}
    batches = plan(study(procedures=procedures, replicates=120))
    sizes = [(len(batch.procedures), len(batch.replicates)) for batch in batches]
    assert sizes == [(1, 20)] * 12 + [(2, 120)]


def test_values_that_are_computed_on_demand_show_when_printed(simulation):
    estimate = TREND.assess(simulation.observe(0, 12), Context(year=13))
    assert repr(estimate.parameters["recruitment.r0"]) in str(estimate.parameters)
    assert repr(estimate.catchability["survey"]) in str(estimate.catchability)
