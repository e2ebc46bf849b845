"""The assessment that studies name `surplus_production`."""

from mse.contracts.estimate import Estimate
from mse.contracts.procedure import Context
from mse.data.observations import Observations
from procedures.assessments.surplus_production.options import ProductionOptions


class SurplusProduction(ProductionOptions):
    """Catch is taken as exact, and every index and every fleet's CPUE follows one biomass."""

    def assess(self, data: Observations, context: Context) -> Estimate:
        from procedures.assessments.surplus_production.solve import estimate

        return estimate(self, self.as_assumed(data), context)
