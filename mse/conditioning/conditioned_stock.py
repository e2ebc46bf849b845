"""One fit made into an operating model, with the checks of it."""

from dataclasses import dataclass, replace
from typing import Self

from threadpoolctl import threadpool_limits

from mse.conditioning import trial_checks
from mse.conditioning.assessed_stock import AssessedStock
from mse.conditioning.choices import Choices
from mse.conditioning.default_rule import Management, default_management
from mse.conditioning.fitted_model import FittedModel
from mse.conditioning.setups import (
    ConditionedModel,
    OperatingModelSetup,
    RuleSetup,
    operating_model_setup,
    rule_setup,
    setup_of,
)
from mse.conditioning.source import SourceFit
from mse.conditioning.trial import Trial, reference_points_of
from mse.conditioning.uncertainty import DRAWS, FitDraws
from mse.core.errors import InputError
from mse.population.reference_points import ReferencePoints
from mse.study.loading import problems_in


@dataclass(frozen=True)
class ConditionedStock:
    fitted: FittedModel
    setup: OperatingModelSetup
    rules: RuleSetup
    model: ConditionedModel
    points: ReferencePoints
    """Of the projection, in the best fit."""
    management: Management
    trial: Trial
    replicates: int
    cautions: list[str]
    """For the study to repeat."""
    notes: list[str]

    @classmethod
    def of(cls, source: SourceFit, choices: Choices) -> Self:
        stock = _with_corrected_catches(source) if choices.correct_catches else source.stock
        fitted = FittedModel.of(stock, source.stated, choices, bool(source.drawn))
        setup, rules = operating_model_setup(fitted), rule_setup(fitted)
        replicates = choices.replicates or len(source.drawn) or DRAWS
        with threadpool_limits(1), problems_in("the conditioned operating model"):
            draws = FitDraws(fitted, source.drawn) if source.drawn else None
            if stock.estimate.objective:
                draws = FitDraws.of(fitted, stock.estimate.objective, replicates)
            model = setup.conditioned(fitted, draws)
            points = reference_points_of(model.best_fit, rules)
            management = default_management(
                fitted.recruitment, points, choices.limit, fitted.recent_f
            )
            trial = Trial.of(fitted, model.keys, rules, management)
        # A run finds the reference points that are not defined for itself.
        cautions = [
            *stock.warnings,
            *choices.warnings(fitted.recruitment),
            *trial_checks.departures(trial, fitted),
        ]
        notes = [*choices.notes(fitted.recruitment), *management.notes]
        notes += trial_checks.of_unfished_ssb(points.ssb0, fitted)
        if not draws:
            notes.append("The fit comes with no uncertainty, so all replicates share its history.")
        notes += model.notes
        return cls(
            fitted, setup, rules, model, points, management, trial, replicates, cautions, notes
        )

    def reported(self, notes: list[str], warnings: list[str]) -> AssessedStock:
        """The fit, with all that conditioning has to say of it and these further remarks."""
        stock = self.fitted.stock
        undefined = trial_checks.undefined_reference_points(self.trial)
        return replace(
            stock,
            data=replace(stock.data, notes=(*stock.data.notes, *notes, *self.notes)),
            warnings=(*self.cautions, *undefined, *warnings),
        )


def _with_corrected_catches(source: SourceFit) -> AssessedStock:
    setup = None if source.is_adopted else setup_of(type(source.stock.assessment))
    if not (corrected := setup and setup.with_corrected_catches(source.stock)):
        raise InputError("--correct-catches: the fit estimates no catch multipliers; leave it out")
    return corrected
