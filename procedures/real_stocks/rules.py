"""The rules with which a real stock's study starts."""

from mse.conditioning.default_rule import Management
from mse.conditioning.fitted_model import FittedModel
from mse.conditioning.setups import RuleSetup, Table


class HockeyStickSetup(RuleSetup):
    def suitability(self, fitted: FittedModel) -> float:
        return 1.0

    def first_rule(self, management: Management) -> Table:
        return {
            "model": "hockey_stick",
            "target": management.target,
            "trigger": management.trigger,
            "relative_to": management.metrics["relative_to"],
        }

    def constant_f(self, f: float) -> Table:
        return {"model": "constant_f", "target": f}

    def with_perfect_information(self, rule: Table) -> Table:
        return {"assessment": {"model": "perfect"}, "rule": rule}
