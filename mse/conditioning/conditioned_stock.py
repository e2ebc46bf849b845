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
from mse.conditioning.structure import with_structure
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
    limit_factor: float = 1.0
    """In a set of models, its limit over the usual fit's."""
    structure: str = ""
    """What it keeps of the fit's sexes, areas and seasons, in words that follow its name."""

    @classmethod
    def of(cls, source: SourceFit, choices: Choices, usual: Self | None = None) -> Self:
        """A model of a set takes the rule and the limit of the `usual` fit, as its study does."""
        stock = _with_corrected_catches(source) if choices.correct_catches else source.stock
        fitted, structure, replayed = with_structure(stock, source, choices)
        setup, rules = operating_model_setup(fitted), rule_setup(fitted)
        replicates = choices.replicates or len(source.drawn) or DRAWS
        with threadpool_limits(1), problems_in("the conditioned operating model"):
            draws = FitDraws(fitted, source.drawn) if source.drawn else None
            if stock.estimate.objective:
                draws = FitDraws.of(fitted, stock.estimate.objective, replicates)
            model = replayed or setup.conditioned(fitted, draws)
            points = reference_points_of(fitted, model.best_fit, rules)
            limit_factor = usual._scale_of(fitted) if usual and choices.limit is None else 1.0
            if usual:
                management = usual.management.with_limit_times(limit_factor)
            else:
                management = default_management(
                    fitted.recruitment, points, choices.limit, fitted.recent_f
                )
            trial = Trial.of(fitted, model.keys, rules, management)
        # A run finds the reference points that are not defined for itself.
        cautions = [
            *stock.warnings,
            *choices.warnings(fitted.recruitment),
            *(() if usual else choices.of_limit(fitted.recruitment)),
            *trial_checks.departures(trial, fitted),
        ]
        notes = [f"The operating model {structure}"] if structure else []
        notes += [*choices.notes(fitted.recruitment), *management.notes]
        notes += trial_checks.of_unfished_ssb(points.ssb0, fitted)
        if not draws:
            notes.append("The fit comes with no uncertainty, so all replicates share its history.")
        notes += model.notes
        parts = fitted, setup, rules, model, points, management, trial
        return cls(*parts, replicates, cautions, notes, limit_factor, structure)

    def _scale_of(self, other: FittedModel) -> float:
        """Its mean SSB over ours. A limit that is a share of unfished SSB needs no scaling."""
        ratio = other.stock.estimate.ssb.mean() / self.fitted.stock.estimate.ssb.mean()
        return (
            float(f"{ratio:.3g}") if self.management.metrics["relative_to"] == "absolute" else 1.0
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
