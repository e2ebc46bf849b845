import pytest

import mse
from tests.support import nested, only, run, study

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
