"""A rule that needs no assessment."""

from mse.contracts.estimate import Estimate
from mse.contracts.observations import Observations
from mse.contracts.procedure import Advice, Context, Rule
from mse.study.options import NonNegative


class ConstantCatch(Rule):
    """The same TAC every year."""

    needs_estimate = False
    catch: NonNegative

    def advise(self, estimate: Estimate | None, data: Observations, context: Context) -> Advice:
        return Advice(catch=self.catch)
