"""The perfect-information reference."""

from mse.contracts.estimate import Estimate
from mse.contracts.observations import Observations
from mse.contracts.procedure import Assessment, Context
from mse.errors import InputError


class Perfect(Assessment):
    """Knows the true stock and reference points at the start of the advice year, with no lag."""

    uses_truth = True

    def assess(self, data: Observations, context: Context) -> Estimate:
        if context.truth is None:
            raise InputError("the 'perfect' assessment works only inside a simulation")
        return context.truth
