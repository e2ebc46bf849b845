import pytest

import mse
from tests.support import ROOT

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
    reference = [s for s in ours.crossed_scenarios if not ours.metrics.is_robustness(s.levels)]
    assert list(paper.crossed_scenarios) == reference
    assert paper.procedures["random_walk"] == ours.procedures["random_walk"]
