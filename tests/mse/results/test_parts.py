"""Results by area, sex and season, in studies whose scenarios are divided in different ways."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mse
from mse.contracts.variables import OPTIONAL, PARTS
from mse.execution.planning import plan, result_bytes
from tests.mse.report.reading import write_run
from tests.support import FITTED, NOISY, PERFECT_MSY, nested, only, study

# No fish move and the fleet fishes evenly, so each part keeps its share of the recruits.
NORTH_SOUTH = {"areas": ["north", "south"], "recruit_areas": {"north": 0.7, "south": 0.3}}
SEXES = {"male": {}, "female_share": 0.6}
SOUTH_EAST = {"areas": ["east", "south"], "recruit_areas": {"east": 0.1, "south": 0.9}}
SEASONS = {"seasons": ["wet", "dry"]}
SCENARIOS = {
    "simple": {},
    "areas": {"stock": NORTH_SOUTH},
    "sexes": {"stock": SEXES},
    "all": {"stock": SOUTH_EAST | SEXES | SEASONS, "areas_as_fleets": True},
}
CATCHING = {"rule": {"model": "constant_catch", "catch": 100}}
BY_AREA = CATCHING | {"only_in": {"form": ["areas"]}}
PROCEDURES = {
    "plain": CATCHING,
    "shared": BY_AREA | {"area_shares": {"north": 0.8, "south": 0.2}},
    "closing": BY_AREA | {"closed_areas": ["south"]},
    "revising": PERFECT_MSY
    | {"only_in": {"form": ["all"]}, "revision": {"season": "dry", "initial_share": 0.5}},
}


def mixed(scenarios=SCENARIOS, procedures=PROCEDURES, **keys):
    keys = {"replicates": 3, "store_ages": True} | keys
    stock = {"stock": NOISY["stock"]}
    return study(stock, scenarios={"form": scenarios}, procedures=procedures, **keys)


def in_memory(built):
    return mse.run(built, workers=1, progress=False)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_run(mixed(), folder := tmp_path_factory.mktemp("parts"))
    return folder


@pytest.fixture(scope="module")
def stored(folder):
    return xr.load_dataset(folder / "results.nc")


def test_each_part_is_stored_under_its_own_name(stored):
    assert [stored[part].values.tolist() for part in PARTS] == [
        ["north", "south", "east"],
        ["female", "male"],
        ["wet", "dry"],
    ]
    found, nan = stored.sel(procedure="plain"), np.nan
    by_area = xr.DataArray(
        [[nan] * 3, [0.7, 0.3, nan], [nan] * 3, [nan, 0.9, 0.1]], dims=("scenario", "area")
    )
    by_sex = xr.DataArray([[nan] * 2] * 2 + [[0.6, 0.4]] * 2, dims=("scenario", "sex"))
    expected = {f"{n}_by_area": found[n] * by_area for n in ("ssb", "biomass", "recruits", "catch")}
    expected |= {f"{name}_by_sex": found[name] * by_sex for name in ("ssb", "biomass", "catch")}
    numbers = found["numbers_at_age"]
    expected |= {
        "numbers_by_area": numbers * by_area,
        "numbers_by_sex": numbers * by_sex,
        "numbers_by_area_and_sex": numbers * by_area * by_sex,
    }
    for name, values in expected.items():
        assert_allclose(found[name], values.transpose(*found[name].dims), rtol=1e-6, err_msg=name)
    divided = found.sel(scenario="all")
    assert_allclose(divided["catch_by_season"].sum("season"), divided["catch"])
    effort = divided["effort_by_area"].sel(gear="trawl_east", year=1, replicate=0)
    assert_allclose(effort, [nan, 0, divided["effort"].sel(gear="trawl_east", year=1)[0]])


def test_advice_by_part_is_stored_only_for_the_procedures_that_give_it(stored):
    found = stored.sel(scenario="areas", year=15, replicate=1)
    nan = np.nan
    assert_allclose(found["tac_by_area"][:3], [[nan] * 3, [80, 20, nan], [nan] * 3])
    assert_allclose(found["area_closed"][:3], [[nan] * 3, [0, 0, nan], [0, 1, nan]])
    assert_allclose(found["catch_by_area"][1:3], [[80, 20, nan], [100, 0, nan]], atol=1e-5)
    has_first_tac = stored["initial_tac"].notnull().any(["scenario", "replicate", "year"])
    assert has_first_tac.values.tolist() == [False, False, False, True]


def test_a_simple_study_gains_nothing():
    found = in_memory(study(store_ages=True)).dataset
    assert not {*OPTIONAL, *PARTS} & {*found.variables, *found.dims}
    without_ages = in_memory(study({"stock": SEXES})).dataset
    by_sex = {"ssb_by_sex", "biomass_by_sex", "catch_by_sex", "local_catchability"}
    assert OPTIONAL.keys() & without_ages.keys() == by_sex
    assert set(PARTS) & set(without_ages.dims) == {"sex"}


def test_a_run_is_extended_from_a_file_with_other_areas(stored, tmp_path, monkeypatch):
    monkeypatch.setattr("mse.storage.pieces._OPTIONAL_CELLS_AT_ONCE", 1)
    first = {"all": SCENARIOS["all"], "more": {"stock": {"areas": ["west", "north"]}}}
    write_run(mixed(first, {"plain": CATCHING}, replicates=2), tmp_path)
    ran, run = [], mse.loop.batch.Batch.run
    monkeypatch.setattr("mse.report.page.write_figures", lambda *_: None)
    monkeypatch.setattr("mse.loop.batch.Batch.run", lambda batch: ran.append(batch) or run(batch))
    found = mse.run(mixed(), tmp_path, workers=1, progress=False, update=True).dataset
    assert range(2, 3) in [batch.replicates for batch in ran]
    xr.testing.assert_equal(found, stored)


def test_a_replay_shows_the_advice_by_area_and_the_revision(folder, stored):
    shared = mse.replay(folder, "areas", "shared", 1, 15)
    assert shared.advice == pytest.approx({"TAC": 100, "TAC in north": 80, "TAC in south": 20})
    assert "The advice closes 'south'." in mse.replay(folder, "areas", "closing", 1, 15).notes
    run = stored.sel(scenario="all", procedure="revising", replicate=2, year=15)
    advice = mse.replay(folder, "all", "revising", 2, 15).advice
    assert advice == {"TAC": run["tac"], "TAC before its revision": run["initial_tac"]}
    assert advice["TAC"] == pytest.approx(2 * advice["TAC before its revision"], rel=0.05)


def test_a_metric_can_judge_one_area():
    def in_south(results, years):
        return results["catch_by_area"].sel(area="south", year=years).mean("year")

    def in_each(results, years):
        return results["catch_by_area"].sel(year=years).mean("year")

    keys = only(CATCHING), {"stock": NORTH_SOUTH}
    metrics = in_memory(study(*keys, metrics={"own": {"south": in_south}})).metrics
    values = metrics.set_index("metric")["value"]
    assert (values["south"], values["yield"]) == pytest.approx((30, 100))
    with pytest.raises(mse.InputError, match=r"metrics\.own\.each: .* still by area"):
        in_memory(study(*keys, metrics={"own": {"each": in_each}}))


def test_a_finely_divided_stock_has_smaller_batches_and_is_refused_if_too_large(monkeypatch):
    names = [f"part{number}" for number in range(50)]
    fine = {"stock": {"areas": names, "seasons": names} | SEXES}
    built = mixed({"simple": {}, "fine": fine}, {"plain": CATCHING}, replicates=500)
    sizes = dict.fromkeys(built.scenario_keys, 0)
    for batch in plan(built):
        sizes[batch.scenario] = max(sizes[batch.scenario], len(batch.replicates))
    tables = 8 * 18 * (2 * 50 * 2 * 5 * 3 + 50 * 50)
    simple, divided = sizes.values()
    assert simple == 500
    assert 2**25 < divided * 2 * tables < 2**28
    assert result_bytes(built) > 8 * 2 * 500 * 18 * 50 * 2 * 5
    monkeypatch.setattr("mse.core.machine.memory.total_memory", lambda: tables)
    with pytest.raises(mse.InputError, match="stock: one replicate of scenario 'fine' needs"):
        in_memory(built)


@pytest.mark.parametrize("areas_as_fleets", [False, True])
def test_estimates_are_judged_against_the_pooled_catchability(areas_as_fleets):
    """The stock leaves the survey's area, and a constant catchability misses that."""
    leaving = {"attraction": {"south": [{"model": "trend", "rate": 0.1}]}}
    layers = {"stock": NORTH_SOUTH | leaving}, nested("indices.survey.areas", ["north"])
    years = {"history": 12, "projection": 0}
    results = in_memory(study(*layers, only(FITTED), years=years, areas_as_fleets=areas_as_fleets))
    run = results.dataset.squeeze(["scenario", "procedure", "replicate"])
    assert_allclose(run["local_catchability"].sel(gear="survey"), 0.01)
    true = run["catchability"]
    assert true.sel(gear="survey")[-1] < 0.85 * true.sel(gear="survey")[0]
    by_hand = float(abs(true.mean("year") / true - 1).mean()) * 100
    errors = results.estimation_error.set_index("quantity")["mare"]
    assert errors["catchability_series"] == pytest.approx(by_hand)


def test_monitoring_knows_each_area_as_a_fleet():
    keys = NOISY, only(CATCHING), {"stock": NORTH_SOUTH}
    results = in_memory(study(*keys, replicates=60, areas_as_fleets=True))
    usual = results.index_ranges.query("year <= 13").set_index(["index", "year"])["median"]
    assert usual["trawl_north", 12] / usual["trawl_south", 12] == pytest.approx(7 / 3, rel=0.15)
    usual["trawl_south", 13] /= 5
    found = mse.monitor(results, usual.rename("value").to_frame()).table
    statuses = dict(zip(found["index"], found["status"], strict=True))
    assert statuses == {"trawl_north": "inside", "trawl_south": "below", "survey": "inside"}
