"""The state-space model's answers to `mse assess` and `mse condition`."""

from collections.abc import Iterator
from copy import deepcopy

import numpy as np

from mse.conditioning.assessed_stock import AssessedStock
from mse.conditioning.fitted_model import FittedModel
from mse.conditioning.setups import AssessmentSetup, Proposal, StudyAssessments, Table
from mse.contracts.procedure import Assessment
from mse.core.errors import InputError
from mse.core.plugins.slots import describe_plugin
from mse.data.observations import Observations
from mse.study.loading import problems_in
from mse.study.scenarios import merge
from procedures.assessments.state_space.model import StateSpace
from procedures.real_stocks.catch_at_age import CatchAtAgeSetup
from procedures.real_stocks.corrected_catches import with_corrected_catches
from procedures.real_stocks.sam_options import sam_options
from procedures.real_stocks.study_assessments import assumed_curve, by_catchability

_FEWEST_AGED_YEARS = 8
_NOT_IN_STUDIES = ("forecast", "prior", "gears", "fixed", "abundance", "correct_abundance_error")


class StateSpaceSetup(AssessmentSetup):
    model = "state_space"

    def covers(self, assessment: type[Assessment]) -> bool:
        return issubclass(assessment, StateSpace)

    def suitability(self, data: Observations) -> float:
        """It estimates the variances that such data do not state, given enough years of ages."""
        aged_years = [(fleet.composition > 0).any(axis=1).sum() for fleet in data.fleets.values()]
        return 1.1 * bool(data.has_assumed_precision and np.min(aged_years) >= _FEWEST_AGED_YEARS)

    def defaults(self, data: Observations) -> Iterator[Proposal]:
        stated, warnings = self._beside_the_data(data)
        if stated:
            yield stated
        note = "The assessment is state_space, with its default settings."
        words = "the state-space model's defaults"
        yield Proposal({"model": self.model}, words, (note,), warnings)
        for other in CatchAtAgeSetup().defaults(data):
            yield other._replace(words=f"catch_at_age and {other.words}", warnings=warnings)

    def of_sam(self, data: Observations) -> Proposal:
        assert data.sam_settings
        options, path = sam_options(data), data.sam_settings.config.path
        with problems_in(path):
            StateSpace(**{k: v for k, v in options.items() if k != "model"}).check(data.layout())
        notes = [f"The assessment is state_space, with the settings of {path.name}."]
        notes += [
            f"'{name}' is not in {path.name}, so it has the default settings."
            for name in data.indices
            if name not in options["observations"]
        ]
        if 1 in data.sam_settings.config.numbers("fixVarToWeight") and not any(
            table.get("precision") for table in options["observations"].values()
        ):
            notes.append(
                f"{path.name} takes weights as variances, but holds none, so all variances are "
                "estimated. Give the assessors' with --variances."
            )
        return Proposal(options, f"the settings of {path.name}", tuple(notes))

    def completed(self, options: Table, data: Observations) -> Proposal:
        fields = StateSpace.model_fields
        # As `mse assess` writes one: it has every option, apart from those that are off.
        is_complete = all(key in options for key in fields if fields[key].default is not None)
        stated, warnings = (None, ()) if is_complete else self._beside_the_data(data)
        if stated is None:
            return Proposal({"model": self.model} | options, warnings=warnings)
        base = _without_overruled(stated.options, options)
        note = f"The model file is laid over {stated.words}; --file cfg=none leaves those out."
        return Proposal({"model": self.model} | merge(base, options), notes=(note,))

    def mends(self, data: Observations) -> list[str]:
        return [
            "a --model file with fewer variances to estimate, such as survival.sd = 0.1",
            'a --model file with model = "catch_at_age"',
        ]

    def with_corrected_catches(self, stock: AssessedStock) -> AssessedStock | None:
        if isinstance(stock.assessment, StateSpace) and stock.assessment.catch_multipliers:
            return with_corrected_catches(stock, stock.assessment)
        return None

    def in_study(self, fitted: FittedModel, tracking: list[str]) -> StudyAssessments:
        assessment = fitted.stock.assessment
        if not isinstance(assessment, StateSpace):
            return CatchAtAgeSetup().in_study(fitted, tracking)
        options = describe_plugin(assessment, defaults=False)
        options = {key: value for key, value in options.items() if key not in _NOT_IN_STUDIES}
        shared = [
            [name for name in names if not name.startswith("catchability.")]
            for names in options.pop("same", ())
        ]
        if shared := [names for names in shared if len(names) > 1]:
            options["same"] = shared
        is_left_open = (
            assessment.forecast_curve is None and assessment.recruitment.model == "random_walk"
        )
        if is_left_open and (curve := assumed_curve(fitted, {})):
            options["forecast_curve"] = curve
        notes = [
            f"The operating model keeps the recent catchability at age of '{name}', and not the "
            "powers of its numbers. The scenario 'hyperstable' has a power of abundance."
            for name, sampling in assessment.observations.items()
            if sampling.power_groups
        ]
        notes += [
            f"'{name}' is not in the fit, so it does not go on into the projection."
            for name in fitted.stock.data.indices
            if assessment.ignores(name)
        ]
        return StudyAssessments(by_catchability(options, fitted, tracking), tuple(notes))

    def _beside_the_data(self, data: Observations) -> tuple[Proposal | None, tuple[str, ...]]:
        """Or else a warning that says why they cannot be used."""
        if data.sam_settings is None:
            return None, ()
        try:
            return self.of_sam(data), ()
        except InputError as error:
            path = data.sam_settings.config.path
            cause = str(error).removeprefix(f"{path}: ").partition("; ")[0]
            return None, (f"this is not the assessors' model in {path.name}, because its {cause}",)


def _without_overruled(stated: Table, options: Table) -> Table:
    """Less SAM's groups of parameters that the user's options do away with."""
    base = deepcopy({key: value for key, value in stated.items() if key != "model"})

    def given(*path: str) -> object:
        found: object = options
        for key in path:
            found = found.get(key) if isinstance(found, dict) else None
        return found

    gone = [f"{key}.sd" for key in ("recruitment", "survival") if given(key, "sd")]
    gone += [f"fishing.{name}.sd" for name in base["fishing"] if given("fishing", name, "sd")]
    for gear, table in base["observations"].items():
        overruled = []
        if given("observations", gear, "precision") == "known" or given("assume", "sd", gear):
            overruled += ["sd", "link"]
        if given("observations", gear, "correlation") not in (None, "ar"):
            overruled.append("correlation")
        for key in overruled:
            table.pop(f"{key}_groups", None)
        overruled += ["sd"] if given("observations", gear, "sd") else []
        gone += [f"observations.{gear}.{key}" for key in overruled]
    shared = [[n for n in names if not n.startswith(tuple(gone))] for names in base.pop("same", ())]
    return base | {"same": [names for names in shared if len(names) > 1]}
