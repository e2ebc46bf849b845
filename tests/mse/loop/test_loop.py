import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse import Advice, Assessment, Estimate, FitStatus, Rule
from mse.execution.planning import plan
from tests.support import FITTED, NOISY, PERFECT_MSY, SECOND_FLEET, nested, only, run, study

SEEN = []


class Scripted(Rule):
    """Advises the listed catches in turn. It keeps count, so it also shows that state is kept."""

    needs_estimate = False
    catches: list[object]
    _calls: int = 0

    def advise(self, estimate, data, context):
        SEEN.append((data, context))
        self._calls += 1
        catch = self.catches[min(self._calls, len(self.catches)) - 1]
        if catch == "raise":
            raise ZeroDivisionError("on purpose")
        return Advice(catch=float(catch))


class FailsIn(Assessment):
    year: int
    how: str

    def assess(self, data, context):
        assert context.truth is None
        estimate = mse.Procedure(assessment="catch_at_age").assessment.assess(data, context)
        if context.year != self.year:
            return estimate
        if self.how == "raise":
            raise KeyError("on purpose")
        return {
            "not converged": Estimate(
                years=data.years, ssb=estimate.ssb, status=FitStatus.NOT_CONVERGED
            ),
            "nan": Estimate(years=data.years, ssb=estimate.ssb * np.nan),
            "wrong years": Estimate(years=data.years + 1, ssb=estimate.ssb),
            "nothing": None,
        }[self.how]


def scripted(*catches, **options):
    SEEN.clear()
    return only({"rule": Scripted(catches=list(catches))}, **options)


@pytest.mark.parametrize("lag", [1, 3])
def test_later_data_and_the_truth_are_out_of_sight(lag):
    run(NOISY, scripted(100, data_lag=lag))
    assert [context.year for _, context in SEEN] == list(range(13, 19))
    for data, context in SEEN:
        assert data.years[-1] == context.year - lag
        assert len(data.indices["survey"].values) == len(data.biology.weight) == context.year - lag
        assert context.truth is None


def test_the_change_limit_counts_from_the_advice_in_force():
    results = run(scripted(1e4, 0, interval=3, tac_change_limit=0.2), years={"projection": 9})
    last = float(results.catch.sel(year=12))
    assert_allclose(results.tac[12:] / last, [1.2] * 3 + [0.96] * 3 + [0.768] * 3)
    assert results.advice_status[12:].values.tolist() == [0, -1, -1] * 3


def test_a_closed_fishery_can_reopen_under_a_limit_on_increases():
    results = run(scripted(0, 50, 500, tac_change_limit={"up": 0.1}))
    assert_allclose(results.tac[12:16], [0, 50, 55, 60.5])


def test_each_source_has_its_own_lag():
    run(NOISY, scripted(100, data_lag={"default": 2, "survey": 1, "ages": {"trawl": 3}}))
    for data, context in SEEN:
        fleet, survey = data.fleets["trawl"], data.indices["survey"]
        series = survey.values, survey.composition[:, 0], fleet.catch, fleet.effort
        last = [data.years[np.isfinite(own)][-1] for own in (*series, fleet.composition[:, 0])]
        assert [context.year - year for year in last] == [1, 1, 2, 2, 3]


def test_advice_waits_for_the_management_lag():
    results = run(scripted(10, 20, management_lag=2, interval=2))
    assert [(data.years[-1], context.year) for data, context in SEEN] == [(12, 15), (14, 17)]
    assert_allclose(results.tac[12:], [float(results.catch[11])] * 2 + [10, 10, 20, 20])


def test_agreed_catches_are_taken_exactly_before_any_advice():
    results = run(NOISY, scripted(10, agreed_catches=[70, 50], tac_change_limit=0.5))
    assert_allclose(results.catch[12:14], [70, 50])
    assert_allclose(results.tac[14:17], [25, 12.5, 10])
    assert SEEN[0][1].past_advice == {13: Advice(catch=70), 14: Advice(catch=50)}


def test_the_floor_and_the_cap():
    assert_allclose(run(scripted(0, 45, 99, tac_floor=20, tac_cap=60)).tac[12:15], [20, 45, 60])


def test_an_allocation_divides_the_tac():
    results = run(
        scripted(80, allocation={"trawl": 0.25, "seine": 0.75}), fleets={"seine": SECOND_FLEET}
    )
    assert_allclose(results.fleet_catch[12:, :2], [[20, 60]] * 6)


def test_the_failure_policies():
    assert_allclose(run(scripted(80, "raise", on_failure=0.5)).tac[12:15], [80, 40, 20])
    failing = only(FITTED, assessment=FailsIn(year=15, how="raise"), on_failure="last_estimate")
    results, unbroken = run(failing), run(only(FITTED))
    assert results.advice_status.sel(year=15) == 1
    assert results.tac[14] != results.tac[13]
    assert_allclose(results.tac[14], unbroken.tac[14], rtol=0.02)


@pytest.mark.parametrize(("basis", "counted"), [("removals", "catch"), ("landings", "landings")])
def test_discards_balance_and_the_tac_has_its_basis(basis, counted):
    discarding = {"retention": 0.6, "discard_mortality": 0.5}
    results = run(nested("fleets.trawl", discarding), scripted(80, tac_basis=basis))
    assert_allclose(results[counted][12:], 80)
    assert_allclose(results.landings + results.discards, results.catch)
    assert_allclose(results.discards / results.landings, 0.4 * 0.5 / 0.6)
    assert_allclose(SEEN[-1][0].fleets["trawl"].landings, results.landings[:17])


@pytest.mark.parametrize("basis", ["removals", "landings"])
def test_a_rule_reaches_its_f_on_either_basis(basis):
    discarding = nested("fleets.trawl", {"retention": [0, 0.5, 1, 1, 1], "discard_mortality": 0.8})
    results = run(discarding, only(PERFECT_MSY, tac_basis=basis))
    assert_allclose(results.fishing_mortality[12:], results.f_msy[12:], rtol=1e-6)


def test_a_survey_may_skip_years_and_stop():
    run(scripted(100), nested("indices.survey", {"start": 2, "every": 3, "skip": [8], "end": 15}))
    data = SEEN[-1][0]
    assert data.years[np.isfinite(data.indices["survey"].values)].tolist() == [2, 5, 11, 14]


def test_each_replicate_has_its_own_state():
    assert_array_equal(run(scripted(10, 20, 30), replicates=3).tac[:, 12:15], [[10, 20, 30]] * 3)


@pytest.mark.parametrize("bad", ["raise", "nan", "inf", -1])
def test_bad_advice_falls_back_is_counted_and_spares_the_others(bad):
    procedures = {"bad": {"rule": Scripted(catches=[80, bad, 60])}, "good": PERFECT_MSY}
    results = mse.run(study(procedures=procedures), workers=1, progress=False)
    data = results.dataset.squeeze(drop=True)
    assert_allclose(data.tac.sel(procedure="bad")[12:15], [80, 80, 60])
    assert_array_equal(data.ssb.sel(procedure="good"), run().ssb)
    assert results.metrics.query("metric == 'fallbacks'")["value"].tolist() == [1 / 6, 0]
    assert "replicate 0, advice for 14, rule" in results.warnings()[0]
    assert "Fallbacks" in results.headline()


@pytest.mark.parametrize("how", ["raise", "not converged", "nan", "wrong years", "nothing"])
@pytest.mark.parametrize("year", [13, 15])
def test_a_failed_fit_is_never_used_and_never_dropped(how, year):
    built = study(
        NOISY, only(FITTED, assessment=FailsIn(year=year, how=how)), observation_error=False
    )
    results = mse.run(built, workers=1, progress=False)
    data = results.dataset.squeeze(drop=True)
    before = data.sel(year=year - 1)
    assert before.fit_status == (1 if how == "not converged" else 3)
    assert np.isnan(before.estimated_ssb)
    assert data.tac.sel(year=year) == (before.catch if year == 13 else before.tac)
    assert results.metrics.query("metric == 'failed_fits'")["value"].item() == pytest.approx(1 / 6)
    assert results.estimation_error["converged"].tolist() == pytest.approx([5 / 6] * 5)


def test_a_catch_in_numbers_falls_back_to_its_weight():
    results = run(scripted("raise"), nested("fleets.trawl.catch_unit", "numbers"))
    assert float(results.tac[12]) == pytest.approx(float(results.catch[11]))


def test_the_schedule_changes_no_deviate():
    outcomes = []
    for interval in (1, 3):
        results = run(NOISY, scripted(100, interval=interval))
        outcomes.append((results, next(data for data, context in SEEN if context.year == 16)))
    (yearly, yearly_data), (triennial, triennial_data) = outcomes
    assert_array_equal(yearly.recruits, triennial.recruits)
    assert_array_equal(
        yearly_data.indices["survey"].values, triennial_data.indices["survey"].values
    )
    assert len(np.unique(triennial.catch[12:].round(6))) == 6


def test_a_plug_ins_random_numbers_are_keyed_by_replicate_and_year():
    draws = []
    for interval in (1, 2):
        run(scripted(100, interval=interval), replicates=2)
        draws.append(
            {(context.replicate, context.year): context.rng.random() for _, context in SEEN}
        )
    assert len(set(draws[0].values())) == 12
    assert draws[1].items() <= draws[0].items()


WANDERING = nested(
    "fleets.trawl.catchability.changes",
    [{"model": "random_walk", "sd": 0.1}, {"model": "density_dependence", "power": 0.3}],
)


def test_any_split_of_replicates_gives_the_same_bits():
    built = study(NOISY, WANDERING, only(FITTED), fleets={"seine": SECOND_FLEET}, replicates=11)
    whole = plan(built, size=11)[0].run()
    for size in (1, 4):
        parts = [batch.run() for batch in plan(built, size=size)]
        for name in ("ssb", "tac", "catchability", "estimated_ssb", "f_msy"):
            assert_array_equal(np.concatenate([part[name] for part in parts], axis=1), whole[name])


def test_other_procedures_and_scenarios_change_nothing():
    alone = run(NOISY, WANDERING, only(FITTED), replicates=3)
    other = FITTED | {"assessment": {"model": "catch_at_age", "catchability": {"trawl": "ignored"}}}
    crowded = run(
        NOISY,
        WANDERING,
        procedures={"first": PERFECT_MSY, "second": other, "only": FITTED},
        scenarios={"m": {"high": nested("stock.natural_mortality", 0.4), "same": {}}},
        replicates=3,
    )
    same = crowded.sel(procedure="only", scenario="same", drop=True)
    xr.testing.assert_equal(
        same.drop_dims("factor", errors="ignore"), alone.drop_dims("factor", errors="ignore")
    )


def test_one_worker_and_two_give_identical_results():
    procedures = {"fitted": FITTED, "perfect": PERFECT_MSY}
    built = study(NOISY, WANDERING, procedures=procedures, replicates=60)
    one, two = (mse.run(built, workers=workers, progress=False).dataset for workers in (1, 2))
    xr.testing.assert_identical(one, two)


def test_a_study_with_no_projection_is_an_estimation_experiment():
    built = study(only({"assessment": "catch_at_age"}), years={"projection": 0}, replicates=2)
    results = mse.run(built, workers=1, progress=False)
    assert results.dataset.fit_status.values[0, 0, 0].tolist() == [-1] * 11 + [0]
    assert results.metrics.empty
    assert (results.estimation_error["mare"] < 0.01).all()
