"""The batch contract, and the adapter for plug-ins that take one replicate."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.contracts.variables import STORED, AdviceStatus
from mse.loop import adapter
from mse.loop.batch import Batch
from mse.loop.manager import Manager
from operating_models.simulation.yearly_cycle import AgeStructuredSimulation
from procedures import CatchAtAge, ConstantF, HockeyStick, estimate_from, estimates_from
from tests.generator.running import distance
from tests.generator.studies import draw_study
from tests.support import FITTED, NOISY, PERFECT_MSY, data_sets, history, only, run, study

BATCHED = ("perfect", "shortcut", "catch_at_age", "imputed_prior")
DRAWN = [
    seed
    for seed in range(1000, 1100)
    if draw_study(seed)["procedures"]["only"].get("assessment", {}).get("model") in BATCHED
]
CLOSING = {"model": "hockey_stick", "target": "F40%", "limit": 0.42, "trigger": 0.5}


def simulate(built, replicates):
    model = built.crossed_scenarios[0].model
    record = Batch("", replicates, model, built.procedures, built.years, built.seed, True).run()
    return {name: record[name][0] for name in (*STORED, "first_error") if name in record}


@pytest.mark.parametrize("seed", DRAWN)
def test_a_replicate_is_the_same_in_any_batch_and_through_the_adapter(seed, monkeypatch):
    built = mse.Study.model_validate(draw_study(seed))
    together, alone = simulate(built, range(3)), simulate(built, range(2, 3))
    for name in alone.keys() - {"first_error"}:
        assert_array_equal(together[name][2:], alone[name], err_msg=name)
    monkeypatch.setattr(Manager, "_assesses_batches", lambda *_: False)
    one_by_one = simulate(built, range(3))
    assert distance(together, one_by_one) < 1e-5
    assert together["first_error"] == one_by_one["first_error"]


@pytest.mark.parametrize("assessment", ["perfect", "shortcut", "catch_at_age"])
@pytest.mark.parametrize("data_lag", [1, {"default": 2, "survey": 1}])
def test_closures_in_some_replicates_need_no_second_asking(assessment, data_lag, monkeypatch):
    """The loop would hide a fault in batching by splitting the batch, and only run more slowly."""
    monkeypatch.setattr(adapter, "FAULTS", ())
    procedure = {"assessment": assessment, "rule": CLOSING, "data_lag": data_lag}
    closed = run(NOISY, only(procedure), replicates=12)["tac"].to_numpy()[:, 12:] == 0
    assert (closed.any(axis=0) & ~closed.all(axis=0)).any()


class SurveyScaled(mse.BatchAssessment):
    """Numbers are the survey's shares at age, times a known total."""

    sizes: ClassVar[list[int]] = []

    def assess_batch(self, data, context):
        self.sizes.append(data.size)
        if 5 in context.replicates:
            raise ValueError("replicate 5 is awkward")
        numbers = 3000 * data.indices["survey"].composition + 1
        return estimates_from(data, numbers, np.full(numbers.shape, 0.2))


class ShareOfSsb(mse.BatchRule):
    def advise_batch(self, estimates, data, context):
        return np.where(context.replicates == 2, -1, 0.1 * estimates.ssb[:, -1])


class ShareOfSsbAlone(mse.Rule):
    def advise(self, estimate, data, context):
        return mse.Advice(catch=-1 if context.replicate == 2 else 0.1 * estimate.ssb[-1])


@pytest.mark.parametrize("rule", [ShareOfSsb(), ShareOfSsbAlone()])
@pytest.mark.parametrize("is_alone", [False, True])
def test_a_users_batch_gives_the_tac_worked_by_hand(rule, is_alone, monkeypatch):
    if is_alone:
        monkeypatch.setattr(Manager, "_assesses_batches", lambda *_: False)
    SurveyScaled.sizes.clear()
    record = simulate(study(NOISY, only({"assessment": SurveyScaled(), "rule": rule})), range(8))
    assert max(SurveyScaled.sizes) == (1 if is_alone else 8)
    for member, data in enumerate(data_sets(8)):
        numbers = 3000 * data.indices["survey"].composition[-1] + 1
        ssb = numbers @ (data.biology.weight[-1] * data.biology.maturity[-1])
        wanted = data.fleets["trawl"].catch[-1] if member in (2, 5) else 0.1 * ssb
        assert record["tac"][member, 12] == pytest.approx(wanted)
    failures = {2: AdviceStatus.RULE_FAILED, 5: AdviceStatus.FIT_FAILED}
    assert record["advice_status"][:, 12].tolist() == [failures.get(n, 0) for n in range(8)]
    assert str(record["first_error"]).startswith("replicate 2, advice for 13, rule: ValueError")


def test_the_estimates_of_a_batch_are_those_of_each_replicate():
    simulation = history(NOISY, replicates=3)
    data, truth = simulation.observe_batch(12), simulation.truth_batch()
    f = simulation.record()["f_at_age"][:, :12]
    estimates = estimates_from(data, truth.numbers, f)
    assert_allclose(estimates.ssb, truth.ssb)
    for member in range(3):
        alone = estimate_from(simulation.observe(member, 12), truth.numbers[member], f[member])
        assert estimates.forecast.catch_at(0.3)[member] == alone.forecast.catch_at(0.3)
    changed = replace(estimates, ssb=2 * estimates.ssb, details=["a", "b", "c"]).member(2)
    assert_allclose(changed.ssb, 2 * alone.ssb)
    assert changed.details == "c"
    assert changed.forecast.effort_at(0.3) == pytest.approx(alone.forecast.effort_at(0.3))
    with pytest.raises(ValueError, match=r"the numbers have shape \(12, 5\); give \(3, 12, 5\)"):
        estimates_from(data, truth.numbers[0], f)


class Misshapen(SurveyScaled):
    field: str

    def assess_batch(self, data, context):
        estimates = super().assess_batch(data, context)
        name, wrong = {
            "ssb": ("ssb", estimates.ssb[0]),
            "one status": ("status", 0),
            "flags": ("status", np.ones(data.size, bool)),
            "unknown status": ("status", np.full(data.size, 9)),
            "parameters": ("parameters", {"q": np.ones(data.size)}),
            "catchability": ("catchability", {"survey": np.ones(data.size)}),
            "details": ("details", dict.fromkeys("ab")),
        }[self.field]
        return replace(estimates, **{name: wrong})


@pytest.mark.parametrize(
    "field",
    ["ssb", "one status", "flags", "unknown status", "parameters", "catchability", "details"],
)
def test_values_that_are_not_by_replicate_are_refused(field):
    built = study(NOISY, only(FITTED | {"assessment": Misshapen(field=field)}))
    assert "each replicate" in str(simulate(built, range(2))["first_error"])


class Halved(CatchAtAge):
    def assess(self, data, context):
        estimate = super().assess(data, context)
        return replace(estimate, ssb=estimate.ssb / 2)


class Switched(HockeyStick):
    """Its `if` would fail on a batch."""

    def ramp(self, forecast):
        return 0.5 if super().ramp(forecast) > 0 else 0.0


def test_a_subclass_of_a_built_in_model_keeps_its_changes():
    plain = run(NOISY, only(FITTED), replicates=2)
    halved = run(NOISY, only(FITTED | {"assessment": Halved()}), replicates=2)
    assert_allclose(halved["estimated_ssb"], plain["estimated_ssb"] / 2, rtol=1e-6)
    switched = run(NOISY, only(PERFECT_MSY, rule=Switched(target=0.4, trigger=0.5)), replicates=2)
    constant = run(NOISY, only(PERFECT_MSY, rule=ConstantF(target=0.2)), replicates=2)
    assert_allclose(switched["tac"], constant["tac"])


class Remembering(mse.Rule):
    _calls: int = 0

    def advise(self, estimate, data, context):
        self._calls += 1
        last_seen = context.previous.years[-1] if context.previous else 0
        return mse.Advice(catch=100 * self._calls + float(last_seen))


def test_a_rule_for_one_replicate_keeps_its_state_beside_a_batched_fit():
    tacs = run(NOISY, only(FITTED, rule=Remembering()), replicates=3)["tac"].to_numpy()
    assert_array_equal(tacs[:, 12:15], [[100, 212, 313]] * 3)


def test_a_simulation_that_changes_what_one_replicate_sees_is_asked_for_each():
    class Doubling(AgeStructuredSimulation):
        def observe(self, member, last_year):
            data = super().observe(member, last_year)
            trawl = replace(data.fleets["trawl"], catch=2 * data.fleets["trawl"].catch)
            return replace(data, fleets={"trawl": trawl})

    built, estimated = study(NOISY, only(FITTED), replicates=2), []
    layout = built.crossed_scenarios[0].model.layout(built.years)
    for kind in (AgeStructuredSimulation, Doubling):
        simulation = kind(**vars(history(NOISY, replicates=2)))
        manager = Manager(built.procedures["only"], built.years, layout, built.seed, range(2))
        manager.start(simulation)
        manager.decide(13, simulation)
        estimated.append(manager.record["estimated_ssb"][:, 11])
    assert_allclose(estimated[1], 2 * estimated[0], rtol=1e-4)


def test_a_batch_holds_no_view_of_the_simulation_and_refuses_unlike_replicates():
    data = history(NOISY, replicates=2).observe_batch(8)
    parts = [data, data.biology, *data.gears.values()]
    arrays = [a for part in parts for a in vars(part).values() if isinstance(a, np.ndarray)]
    assert len(arrays) > 10
    assert all(array.base is None for array in arrays)
    data.indices["survey"].values[1, 3] = np.nan
    assert [group.tolist() for group in data.alike()] == [[0], [1]]
    context = mse.BatchContext(year=9, replicates=np.arange(2))
    with pytest.raises(ValueError, match="need different treatment"):
        CatchAtAge().assess_batch(data, context)


class HalfTac(ConstantF):
    def advise_batch(self, estimates, data, context):
        assert context.previous_details is None
        return super().advise_batch(estimates, data, context) / 2


class HalfSsb(CatchAtAge):
    def assess_batch(self, data, context):
        estimates = super().assess_batch(data, context)
        return replace(estimates, ssb=estimates.ssb / 2)


@pytest.mark.parametrize("is_alone", [False, True])
def test_a_subclass_that_changes_only_the_batch_method_keeps_that_on_both_paths(
    is_alone, monkeypatch
):
    plain = run(NOISY, only(FITTED), replicates=2)
    if is_alone:
        monkeypatch.setattr(Manager, "_assesses_batches", lambda *_: False)
    halved = run(
        NOISY, only({"assessment": HalfSsb(), "rule": HalfTac(target="F40%")}), replicates=2
    )
    assert_allclose(halved["tac"][:, 12], plain["tac"][:, 12] / 2)
    assert_allclose(halved["estimated_ssb"][:, 11], plain["estimated_ssb"][:, 11] / 2)
    assert (halved["advice_status"][:, 12:] == AdviceStatus.GIVEN).all()


class CutsInPlace(mse.BatchRule):
    needs_estimate = False

    def advise_batch(self, estimates, data, context):
        last = context.past_advice.get(context.year - 1)
        tacs = last.catch if last else data.fleets["trawl"].catch[:, -1]
        tacs *= 0.9
        if 3 in context.replicates:
            raise ValueError("replicate 3 is awkward")
        return tacs


def test_asking_again_does_not_meet_what_the_first_call_changed():
    record = simulate(study(only({"rule": CutsInPlace()})), range(4))
    wanted = record["catch"][0, 11] * 0.9 ** np.arange(1, 7)
    assert_allclose(record["tac"][:3, 12:], [wanted] * 3)


class LastReplicate(mse.BatchRule):
    def advise_batch(self, estimates, data, context):
        return np.full(data.size, 0.1 * estimates.ssb[-1, -1])


class ByPosition(mse.BatchRule):
    _last: object = 0.0

    def advise_batch(self, estimates, data, context):
        self._last = self._last / 2 + 0.05 * estimates.ssb[:, -1]
        return self._last


@pytest.mark.parametrize("rule", [LastReplicate, ByPosition])
def test_the_check_finds_a_batch_that_mixes_its_replicates(rule):
    problem = mse.check_plugin(rule).problems["repeats itself"]
    assert "the first axis is the replicates" in problem
