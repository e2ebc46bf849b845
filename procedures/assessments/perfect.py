"""The perfect-information reference."""

from dataclasses import replace

import numpy as np

from mse.contracts.assumptions import BIOLOGY
from mse.contracts.estimate import Estimate
from mse.contracts.procedure import Assessment, Context
from mse.core.errors import InputError
from mse.data.observations import Observations
from mse.population.forecast import Forecast
from mse.population.reference_points import ReferencePoints


class Perfect(Assessment):
    """Knows the true stock and reference points at the start of the advice year, with no lag.

    It does not know that year's implementation error, or anything of the later years for which
    its advice stands. Any `assume` replaces the biology of its forecast and reference points.
    """

    uses_truth = True
    takes_as_known = BIOLOGY

    def assess(self, data: Observations, context: Context) -> Estimate:
        if context.truth is None:
            raise InputError("the 'perfect' assessment works only inside a simulation")
        truth = context.truth
        if not self.assume.given or not isinstance(forecast := truth.forecast, Forecast):
            return truth
        points = forecast.reference_points
        tables = self.assume.biology(np.array([forecast.year]), len(forecast.numbers))
        schedule = points.schedule._replace(**{key: rows[0] for key, rows in tables.items()})
        assumed = ReferencePoints(schedule, points.curve)
        return replace(truth, forecast=replace(forecast, reference_points=assumed))
