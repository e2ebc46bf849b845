"""The simulation against a slow model that was written from the manual's equations alone."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from tests.operating_models.divided.cases import draw_case, simulated
from tests.operating_models.divided.plain_model import PlainModel

SEEDS = range(24)
TOLERANCE = {"rtol": 1e-7, "atol": 1e-9}


@cache
def both(seed):
    """After the history, a year under effort, one under a TAC, and one under a TAC on landings."""
    table = draw_case(seed)
    simulation, plain = simulated(table | {"areas_as_fleets": False}), PlainModel(table)
    study, last = plain.run_history().study, plain.years[-1]
    fleets, is_managed = study.fleets.values(), last.is_managed
    effort = last.f[:, 0, 0] / [study.catchability(fleet, last.year) for fleet in fleets]
    effort *= np.where(is_managed, 1.2, 1.0)
    shares = is_managed * np.array([0.7, 0.3, 0.0][: len(effort)])
    shares /= shares.sum()
    for basis in (None, "removals", "landings"):
        year = plain.years[-1].year + 1
        f = effort * [study.catchability(fleet, year) for fleet in fleets]
        if basis is None:
            simulation.advance(mse.Orders(np.full(1, np.nan), effort[None]))
            plain.advance(f, f * np.nan)
        else:
            simulation.advance(mse.Orders(np.full(1, 80.0), np.nan * effort[None], basis, shares))
            plain.advance(np.where(is_managed, np.nan, f), 80 * shares, counted=basis)
    return simulation, plain


def first_member(simulation):
    return {name: values[0] for name, values in simulation.record().items()}


@pytest.mark.parametrize("seed", SEEDS)
def test_the_stock_and_its_catches(seed):
    simulation, plain = both(seed)
    record, expected = first_member(simulation), [year.record() for year in plain.years]
    numbers = [year.numbers for year in plain.years]
    assert_allclose(record["numbers_by_area_and_sex"], numbers, **TOLERANCE)
    for name in expected[0]:
        assert_allclose(record[name], [own[name] for own in expected], err_msg=name, **TOLERANCE)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_fleets_catch_and_effort(seed):
    simulation, plain = both(seed)
    record, study = first_member(simulation), plain.study
    for row, year in enumerate(plain.years):
        for gear, fleet in enumerate(study.fleets.values()):
            catchability = study.catchability(fleet, year.year)
            effort = (year.f * year.effort_share)[gear].sum(axis=0) / catchability
            assert_allclose(record["local_catchability"][row, gear], catchability)
            assert_allclose(record["fleet_catch"][row, gear], year.removals[gear].sum())
            assert_allclose(record["effort"][row, gear], effort.sum())
            if "areas" in study.stock:
                assert_allclose(record["effort_by_area"][row, gear], effort, **TOLERANCE)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_biology_that_assessments_are_told(seed):
    simulation, plain = both(seed)
    told = simulation.observe(0, 9999).biology
    for row, year in enumerate(plain.years):
        numbers, true = year.numbers.sum(axis=(0, 1)), year.record()
        assert_allclose(told.natural_mortality[row], year.pooled_m)
        assert_allclose(numbers @ told.weight[row], true["biomass"])
        before = told.f_before_spawning[row] * year.pooled_f
        before += told.m_before_spawning[row] * year.pooled_m
        spawners = numbers * told.weight[row] * told.maturity[row] * np.exp(-before)
        assert_allclose(spawners, year.spawners.sum(axis=(0, 1, 2)), **TOLERANCE)


def parts_of(study, name, fleet_name, is_split):
    """The areas of each gear that the data show, by its name there."""
    if not (is_split and fleet_name):
        return {name: None}
    fished = study.fleets[fleet_name].get("areas", study.areas)
    covered = study.table["indices"].get(name, {}).get("areas", fished)
    return {f"{name}_{area}": [area] for area in covered} if len(fished) > 1 else {name: None}


@pytest.mark.parametrize("seed", SEEDS)
def test_observations_without_error(seed):
    simulation, plain = both(seed)
    study, is_split = plain.study, plain.study.table["areas_as_fleets"]
    data = (simulated(study.table) if is_split else simulation).observe(0, 9999)
    years, seen = plain.years[: len(data.years)], set()
    for gear, name in enumerate(study.fleets):
        for part, areas in parts_of(study, name, name, is_split).items():
            _compare_fleet(data.fleets[part], years, gear, areas or study.areas)
            seen.add(part)
    for name, index in study.table["indices"].items():
        for part, areas in parts_of(study, name, index.get("fleet"), is_split).items():
            values = [
                study.catchability(index, y.year) * y.index_value(index, areas) for y in years
            ]
            met = np.array([year.met_by(index, areas).sum(axis=(0, 1)) for year in years])
            assert_allclose(data.indices[part].values, values, err_msg=part, **TOLERANCE)
            shares = np.nan_to_num(data.indices[part].composition)
            assert_allclose(shares, met / met.sum(axis=1)[:, None], err_msg=part, **TOLERANCE)
            seen.add(part)
    assert seen == set(data.gears)


def _compare_fleet(seen, years, gear, areas):
    study = years[0].study
    covered, fleet = np.isin(study.areas, areas), list(study.fleets.values())[gear]
    killed, removals, landings = (
        np.array([getattr(year, key)[gear][:, covered].sum(axis=(0, 1, 2)) for year in years])
        for key in ("killed", "removals", "landings")
    )
    effort = [
        (year.f * year.effort_share)[gear][:, covered].sum() / study.catchability(fleet, year.year)
        for year in years
    ]
    assert_allclose(seen.catch, (killed if seen.unit == "numbers" else removals).sum(axis=1))
    assert_allclose(seen.catch_at_age(), killed, **TOLERANCE)
    assert_allclose(seen.weight * killed, removals, **TOLERANCE)
    assert_allclose(seen.counted("landings"), landings.sum(axis=1))
    assert_allclose(seen.effort, effort)


@pytest.mark.parametrize("seed", SEEDS)
def test_pooled_catchability(seed):
    simulation, plain = both(seed)
    study, stored = plain.study, first_member(simulation)
    data, survey = simulation.observe(0, 9999), plain.study.table["indices"]["survey"]
    start, end = data.indices["survey"].timing
    for row, year in enumerate(plain.years):
        for gear, fleet in enumerate(study.fleets.values()):
            per_effort = year.pooled_f_by_fleet[gear] / stored["effort"][row, gear]
            wanted = per_effort.max() / _peak(year, fleet, year.killed[gear].sum(axis=1))
            assert_allclose(stored["catchability"][row, gear], wanted, err_msg=f"fleet {gear}")
        z = year.pooled_m + year.pooled_f
        left = np.exp(-start * z)
        if end > start:
            left = (left - np.exp(-end * z)) / ((end - start) * z)
        pooled, met = year.numbers.sum(axis=(0, 1)) * left, year.met_by(survey)
        if survey["unit"] == "ssb":
            ages = np.isin(study.ages, survey.get("ages", study.ages))
            per_fish = data.biology.weight[row] * data.biology.maturity[row] * ages
            working = [part for part in np.ndindex(met.shape[:2]) if met[part].any()]
            selectivity = np.max([study.selectivity(survey, year.year, *own) for own in working], 0)
            wanted = year.index_value(survey) / (pooled * per_fish * selectivity).sum()
        else:
            wanted = (met.sum(axis=(0, 1)) / pooled).max() / _peak(year, survey, met)
        wanted *= study.catchability(survey, year.year)
        assert_allclose(stored["catchability"][row, len(study.fleets)], wanted, err_msg="survey")


def _peak(year, gear, met):
    """The highest selectivity in the seasons of its work. `met` is by season, sex and age."""
    study, peak = year.study, 0.0
    is_covered = np.isin(study.ages, gear.get("ages", study.ages))
    for season, sex in np.ndindex(met.shape[:2]):
        _, dead = study.fates(gear, year.year, season, sex)
        selectivity = dead * study.selectivity(gear, year.year, season, sex)
        peak = max(peak, (selectivity * is_covered * met[season].any()).max())
    return peak


def test_the_cases_hold_every_option():
    drawn = str([draw_case(seed) for seed in SEEDS])
    words = "female_share spawners area_sizes season_lengths recruit_areas recruit_seasons"
    words += " spawning_seasons by_season density_dependence reference abundance trend drift"
    words += " distribution follows_catch_rates bycatch retention length_logistic catch effort"
    assert [word for word in words.split() if f"'{word}'" not in drawn] == []
    for setting in ("'areas_as_fleets': True", "'attracts_recruits': False", "'first_age': 0"):
        assert setting in drawn
