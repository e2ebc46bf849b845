"""What `mse assess` says of a fit that converged but may be far off, and of one that failed."""

from dataclasses import replace

import numpy as np
import pytest

import mse
from mse.core.errors import FitError
from mse.readers.tidy import write_tidy
from procedures import CatchAtAge
from tests.support import EFFORT, MATURITY, WEIGHT, nested, observed

LONG = {
    "years": {"history": 24},
    "fleets": {"trawl": {"history": {"values": EFFORT * 2}, "reports_effort": False}},
}
DATA, TRUTH = observed(LONG)


def with_index(factors, data=DATA):
    survey = data.indices["survey"]
    return replace(data, indices={"survey": replace(survey, values=survey.values * factors)})


def warnings_of(data, peels=0, **options):
    model = CatchAtAge(selectivity={"trawl": {"model": "at_age", "flat_from": 3}} | options)
    return mse.assess(data, model=model, peels=peels).warnings


def test_a_sound_fit_has_no_warning():
    assert mse.assess(DATA).warnings == ()


def test_spawners_that_no_gear_sees():
    dome = {"model": "at_age", "values": [0.4, 1, 1, 0.1, 0.05]}
    gears = {
        "fleets": {"trawl": {"selectivity": dome}},
        "indices": {"survey": {"selectivity": dome}},
    }
    data, truth = observed(LONG, gears)
    fixed = dome | {"model": "fixed"}
    (warning,) = warnings_of(data, trawl=fixed, survey=fixed)
    mature = truth.numbers[:24] * WEIGHT * MATURITY
    shares = mature[:, 3:].sum(axis=1) / mature.sum(axis=1)
    assert warning.startswith(f"{max(shares.mean(), shares[-10:].mean()):.0%} of the SSB")
    assert "in ages from 4 on, which no gear sees" in warning


def test_a_catch_that_is_mostly_of_ages_that_are_not_sampled():
    data, truth = observed(LONG, nested("fleets.trawl.sampled_ages", [4, 5]))
    (warning,) = warnings_of(data, trawl={"model": "fixed", "values": [0.1, 0.5, 1, 1, 1]})
    f = truth.f_at_age["all"]
    caught = (truth.numbers[:24] * f / (f + 0.3) * (1 - np.exp(-f - 0.3)) * WEIGHT).sum(axis=0)
    assert warning.startswith(f"the fit puts {caught[:3].sum() / caught.sum():.0%} of the catch")


def test_an_index_that_scatters_three_times_its_sd():
    (warning,) = warnings_of(with_index(np.exp(0.6 * (-1.0) ** np.arange(24))))
    assert warning.startswith("the fit to 'survey' (3.0) is bad")


def test_an_index_that_drifts_away_from_the_others():
    drifting = with_index(np.exp(0.05 * np.arange(24))).indices["survey"]
    steady = replace(DATA.indices["survey"], sd=np.full(24, 0.02))
    (warning,) = warnings_of(replace(DATA, indices={"survey": steady, "creeping": drifting}))
    # exp(0.05 x 23) is 3.16, of which the fit absorbs a little.
    assert warning.startswith("the fit to 'creeping' (3.1) is bad: from first year to last")


def test_a_stock_whose_size_is_vague():
    vague = replace(DATA.indices["survey"], sd=np.full(24, 2.0), sample_size=np.full(24, 1.0))
    trawl = replace(DATA.fleets["trawl"], sample_size=np.full(24, 3.0))
    stock = mse.assess(replace(DATA, fleets={"trawl": trawl}, indices={"survey": vague}), peels=0)
    last = stock.estimates().iloc[-1]
    assert f"the last SSB could be {last.ssb_high / last.ssb:.2g} times" in stock.warnings[0]


def test_a_large_retrospective_is_printed_and_on_the_page(command, tmp_path):
    hidden = {"changes": [{"model": "step", "year": 17, "factor": 0.25}]}
    write_tidy(observed(LONG, nested("fleets.trawl.reporting", hidden))[0], tmp_path)
    status, printed, _ = command("assess . --out fit")
    assert status == 0
    assert "Warning: the retrospective is large: Mohn's rho of SSB is +0." in printed
    for name in ("report.html", "notes.txt"):
        assert "the retrospective is large" in (tmp_path / "fit" / name).read_text(encoding="utf-8")


def test_a_stock_without_age_samples_is_fitted_with_a_warning(tmp_path):
    unaged = {"fleets": {"trawl": {"sample_size": 0}}, "indices": {"survey": {"sample_size": 0}}}
    stock = mse.condition(observed(LONG, unaged)[0], tmp_path)
    assert stock.warnings[0].startswith("there are no age samples")
    assert np.corrcoef(stock.estimate.ssb, TRUTH.ssb[:24])[0, 1] > 0.9
    assert mse.load_study(tmp_path / "study.toml").cautions[0] == stock.warnings[0]


def test_a_failed_fit_says_what_was_tried_and_what_to_try(monkeypatch):
    assess = CatchAtAge.assess

    def hurried(self, *given):
        return assess(self.model_copy(update={"max_iterations": 1}), *given)

    monkeypatch.setattr(CatchAtAge, "assess", hurried)
    two = replace(DATA, indices=dict.fromkeys(("spring", "autumn"), DATA.indices["survey"]))
    with pytest.raises(FitError) as failure:
        mse.assess(two)
    tried, mends = str(failure.value).split("What to try next:")
    assert tried.count("  - with ") == 4
    assert "with constant logistic selectivity, the fit did not converge" in tried
    assert "--index with fewer indices, such as the longest, 'spring'" in mends


def test_a_fall_back_from_the_files_settings_is_a_warning():
    stock = mse.assess(replace(DATA, stated_model={"max_iterations": 1}), peels=0)
    assert stock.warnings == (
        "this fit is with changing selectivity at age, because with the file's own settings, the "
        "fit did not converge",
    )


def test_a_model_file_whose_table_has_other_ages_is_refused(tmp_path):
    rows = "".join(f"{age},0.3\n" for age in range(5))
    (tmp_path / "m.csv").write_text(f"age,value\n{rows}", encoding="utf-8")
    (tmp_path / "model.toml").write_text('assume.natural_mortality.file = "m.csv"', "utf-8")
    with pytest.raises(mse.InputError, match="has ages 0 to 4, and the stock 1 to 5"):
        mse.assess(DATA, model=tmp_path / "model.toml")
