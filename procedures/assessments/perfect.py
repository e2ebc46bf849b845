"""The perfect-information reference."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from mse.contracts.assumptions import BIOLOGY
from mse.contracts.batch import BatchAssessment, BatchContext, EstimateBatch
from mse.contracts.estimate import Estimate
from mse.contracts.procedure import Context
from mse.core.errors import InputError
from mse.data.batch import ObservationBatch
from mse.data.observations import Observations
from mse.population.forecast import Forecast
from mse.population.reference_points import ReferencePoints

Truth = TypeVar("Truth", Estimate, EstimateBatch)


class Perfect(BatchAssessment):
    """Knows the true stock and reference points at the start of the advice year, with no lag.

    It does not know that year's implementation error, or anything of the later years for which
    its advice stands. Any `assume` replaces the biology of its forecast and reference points.
    """

    uses_truth = True
    needs_data = False
    takes_as_known = BIOLOGY

    def assess(self, data: Observations, context: Context) -> Estimate:
        return self._as_assumed(_given(context.truth))

    def assess_batch(self, data: ObservationBatch, context: BatchContext) -> EstimateBatch:
        return self._as_assumed(_given(context.truth))

    def _as_assumed(self, truth: Truth) -> Truth:
        if not self.assume.given or not isinstance(truth.forecast, Forecast):
            return truth
        forecast: Forecast[Any] = truth.forecast
        points, shape = forecast.reference_points, forecast.numbers.shape
        tables = self.assume.biology(np.array([forecast.year]), shape[-1])
        by_age = {key: np.full(shape, rows[0]) for key, rows in tables.items()}
        # Built anew, since the truth's own points may rest on more than their schedule.
        assumed = ReferencePoints(
            points.schedule._replace(**by_age), points.curve, points.bycatch_f
        )
        return replace(truth, forecast=replace(forecast, reference_points=assumed))


def _given(truth: Truth | None) -> Truth:
    if truth is None:
        raise InputError("the 'perfect' assessment works only inside a simulation")
    return truth
