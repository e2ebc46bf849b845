import pytest

import mse
from tests.support import ROOT, nested, only, run, study

RUNS = ROOT / "runs"


@pytest.mark.parametrize("path", sorted(RUNS.glob("*.toml")), ids=lambda path: path.stem)
def test_every_shipped_study_runs(path):
    loaded = mse.load_study(path, replicates=2)
    brief = {"peels": 1}  # a posterior takes seconds, and has its own tests
    procedures = {n: dict(p) | {"checks": p.checks and brief} for n, p in loaded.procedures.items()}
    results = mse.run(loaded.updated(procedures=procedures), workers=1, progress=False)
    assert results.warnings() == []
    assert results.estimation_error["converged"].mean() > 0.95


def test_the_estimators_meet_the_papers_scenarios():
    paper, ours = (
        mse.load_study(RUNS / f"{name}.toml")
        for name in ("wilberg_bence_2006", "catchability_estimators")
    )
    assert len(paper.crossed_scenarios) == 45
    assert paper.crossed_scenarios == ours.crossed_scenarios
    assert paper.procedures["random_walk"] == ours.procedures["random_walk"]


FACTORS = {
    "survey": {"with": {}, "noisy": nested("indices.survey.sd", 1)},
    "effort": {"low": {}, "high": nested("fleets.trawl.history.scale", 2)},
}


def test_an_interaction_changes_only_its_scenarios():
    when = {"survey": "noisy", "effort": ["high"]}
    built = study(scenarios=FACTORS, interactions=[{"when": when, **nested("stock.maturity", 1)}])
    changed = [s.name for s in built.crossed_scenarios if s.model.stock.maturity == 1]
    assert changed == ["noisy/high"]


def test_a_procedure_outside_its_scenarios_is_marked_not_applicable():
    anywhere = {"assessment": "catch_at_age"}
    procedures = {"all": anywhere, "some": anywhere | {"only_in": {"survey": "with"}}}
    built = study(scenarios=FACTORS, procedures=procedures, years={"projection": 0})
    table = mse.run(built, workers=1, progress=False).estimation_error
    skipped = (table.procedure == "some") & (table.survey == "noisy")
    assert skipped.sum() == 10
    assert (table.applicable == ~skipped).all()
    assert (table.mare.isna() == skipped).all()
    with pytest.raises(ValueError, match="did you mean 'with'"):
        run(only(anywhere, only_in={"survey": "wth"}), scenarios=FACTORS, years={"projection": 0})
