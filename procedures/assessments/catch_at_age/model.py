"""The assessment that studies name `catch_at_age`."""

import numpy as np

from mse.contracts.estimate import Estimate, FitStatus
from mse.contracts.observations import Observations
from mse.contracts.procedure import Context
from procedures.assessments.catch_at_age.options import CatchAtAgeOptions
from procedures.assessments.catch_at_age.problem import build_problem


class CatchAtAge(CatchAtAgeOptions):
    """Statistical catch at age, by penalised likelihood (after Wilberg & Bence 2006)."""

    def assess(self, data: Observations, context: Context) -> Estimate:
        from procedures.assessments.catch_at_age.estimate import summarise
        from procedures.assessments.catch_at_age.fit import Fit, attempts

        earlier = context.previous.details if context.previous else None
        fits = attempts(
            build_problem(self, data),
            earlier if isinstance(earlier, Fit) else None,
            self.max_iterations,
        )
        # A fit that has run away may overflow. Its verdict says so, and it is not used.
        with np.errstate(all="ignore"):
            for fit in fits:
                if fit.optimum.converged:
                    bounded = fit.log_ssb_error(slice(-1, None))[0] <= self.max_standard_error
                    status = FitStatus.CONVERGED if bounded else FitStatus.UNDETERMINED
                    return summarise(fit, status, self)
            return summarise(fit, FitStatus.NOT_CONVERGED, self)
