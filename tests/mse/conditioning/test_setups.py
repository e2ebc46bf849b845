"""Another package's models serve a real stock, with no change to `mse`."""

import tomllib

import pytest

import mse
from mse.core.errors import FitError
from tests.support import NOISY, observed

GUEST = """
from mse.conditioning.setups import AssessmentSetup, Proposal, StudyAssessments
from mse.core.toml_text import Section
from mse import Assessment
from operating_models import AgeStructured
from operating_models.real_stocks.age_structured import AgeStructuredSetup
from procedures import CatchAtAge
from procedures.real_stocks.rules import HockeyStickSetup

class Second(Assessment):
    steps: int = 100
    label: str = ""

    def assess(self, data, context):
        return CatchAtAge(max_iterations=self.steps).assess(data, context)

class SecondSetup(AssessmentSetup):
    model = "second"

    def covers(self, assessment):
        return issubclass(assessment, Second)

    def suitability(self, data):
        return 2 if len(data.years) > 11 else 0

    def defaults(self, data):
        yield Proposal({"model": "second", "steps": 1}, "one step")
        yield Proposal({"model": "second", "steps": 99}, "many steps", ("It took its time.",))

    def mends(self, data):
        return ["more steps"]

    def in_study(self, fitted, tracking):
        return StudyAssessments({"plain": {"model": "second"}, "named": {"label": tracking[-1]}})

class Regions(AgeStructured):
    regions: int

class RegionsSetup(AgeStructuredSetup):
    file_names = ("regions.toml", *AgeStructuredSetup.file_names)

    def suitability(self, fitted):
        return 2

    def conditioned(self, fitted, draws):
        whole = super().conditioned(fitted, draws)
        keys = {"operating_model": "regions", "regions": 3}
        file = [Section((), {"include": "fitted_stock.toml"} | keys)]
        return whole._replace(
            keys=whole.keys | keys,
            best_fit=whole.best_fit | keys,
            files={"regions.toml": file} | whole.files,
        )

class FlatSetup(HockeyStickSetup):
    def suitability(self, fitted):
        return 2

    def first_rule(self, management):
        return {"model": "constant_f", "target": management.target}
"""
ENTRY_POINTS = """
[fishery_mse.assessment]
second = guest:Second
[fishery_mse.assessment_setup]
second = guest:SecondSetup
[fishery_mse.operating_model]
regions = guest:Regions
[fishery_mse.operating_model_setup]
regions = guest:RegionsSetup
[fishery_mse.rule_setup]
flat = guest:FlatSetup
"""


@pytest.fixture
def data(install):
    install({"__init__.py": GUEST}, ENTRY_POINTS)
    return observed(NOISY)[0]


def model_file(folder, text):
    (folder / "given.toml").write_text(text, "utf-8")
    return folder / "given.toml"


def test_the_most_suitable_setup_gives_the_default_and_its_fallback(data, tmp_path):
    stock = mse.assess(data, tmp_path / "out", peels=0)
    written = tomllib.loads((tmp_path / "out" / "model.toml").read_text("utf-8"))
    assert (written["model"], written["steps"]) == ("second", 99)
    assert stock.warnings[0].startswith("this fit is with many steps, because with one step")
    assert "It took its time." in stock.notes


def test_a_setup_may_decline(data):
    short, _ = observed(
        NOISY, {"years": {"history": 11}, "fleets": {"trawl": {"history": {"values": [4] * 11}}}}
    )
    assert type(mse.assess(short, peels=0).assessment).__name__ == "CatchAtAge"


def test_a_model_file_goes_to_the_setup_of_the_assessment_that_it_names(data, tmp_path):
    named = mse.assess(data, model=model_file(tmp_path, 'model = "catch_at_age"'), peels=0)
    assert named.assessment.selectivity["trawl"].walk_sd == 0.1
    unnamed = mse.assess(data, model=model_file(tmp_path, "steps = 98"), peels=0)
    assert unnamed.assessment.steps == 98


@pytest.mark.parametrize(
    ("options", "mend", "other"),
    [
        ("steps = 1", "more steps", "catchability_prior"),
        ('model = "catch_at_age"\nmax_iterations = 1', "catchability_prior", "more steps"),
    ],
)
def test_a_failure_suggests_the_keys_of_the_model_that_failed(data, tmp_path, options, mend, other):
    with pytest.raises(FitError, match=mend) as failure:
        mse.assess(data, model=model_file(tmp_path, options), peels=0)
    assert other not in str(failure.value)


def test_the_study_has_each_setups_keys(data, tmp_path, monkeypatch):
    monkeypatch.setattr("mse.conditioning.trial.REPLICATES", 2)
    monkeypatch.setattr("mse.report.conditioning_page.embedded", lambda *_: "")
    mse.condition(data, tmp_path / "out")
    study = mse.load_study(tmp_path / "out" / "study.toml")
    assert {scenario.model.regions for scenario in study.crossed_scenarios} == {3}
    assert list(study.procedures) == ["plain", "named", "perfect"]
    assert study.procedures["named"].assessment.label == "survey"
    assert {type(procedure.rule).__name__ for procedure in study.procedures.values()} == {
        "ConstantF"
    }
