"""The catch-at-age family's answers to `mse assess` and `mse condition`."""

from collections.abc import Iterator

from mse.conditioning.fitted_model import FittedModel
from mse.conditioning.setups import AssessmentSetup, Proposal, StudyAssessments, Table
from mse.contracts.procedure import Assessment
from mse.data.observations import Observations
from procedures.assessments.catch_at_age.options import CatchAtAgeOptions
from procedures.real_stocks.default_options import default_models
from procedures.real_stocks.study_assessments import study_assessments
from procedures.real_stocks.user_options import laid_over


class CatchAtAgeSetup(AssessmentSetup):
    model = "catch_at_age"

    def covers(self, assessment: type[Assessment]) -> bool:
        return issubclass(assessment, CatchAtAgeOptions)

    def suitability(self, data: Observations) -> float:
        return 1.0

    def defaults(self, data: Observations) -> Iterator[Proposal]:
        for default in default_models(data):
            options, notes = laid_over(default, {})
            yield Proposal(options, default.words, tuple(notes))

    def completed(self, options: Table, data: Observations) -> Proposal:
        whole, notes = laid_over(next(default_models(data)), options)
        return Proposal(whole, notes=tuple(notes))

    def mends(self, data: Observations) -> list[str]:
        prior = (
            "a --model file with a prior on a survey's catchability, which sets the stock's size: "
            "catchability_prior.NAME.lognormal = [median, sd]"
        )
        fixed = (
            "a --model file that fixes a selectivity: "
            'selectivity.NAME = { model = "fixed", values = [...] }'
        )
        return [prior, fixed] if data.indices else [fixed]

    def in_study(self, fitted: FittedModel, tracking: list[str]) -> StudyAssessments:
        return study_assessments(fitted, tracking)
