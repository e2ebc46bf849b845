"""Fish are conserved, two areas settle where algebra says, and reporting changes no fish."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.study.scenarios import merge
from tests.operating_models.divided.cases import HISTORY, PROJECTION, draw_case, simulated
from tests.operating_models.divided.plain_study import PlainStudy
from tests.support import history

WITH_AREAS = [seed for seed in range(100, 120) if "areas" in draw_case(seed)["stock"]]
WANDERING = {"attraction": {"bay": [{"model": "random_walk", "sd": 0.5}]}}


def fish_on(simulation, catch, years=PROJECTION):
    replicates = len(simulation.record()["ssb"])
    no_effort = np.full((replicates, len(simulation.observe(0, 9999).fleets)), np.nan)
    for _ in range(years):
        simulation.advance(mse.Orders(np.full(replicates, catch), no_effort))
    return simulation


@pytest.mark.parametrize("seed", WITH_AREAS[:8])
def test_only_death_changes_the_number_of_fish_in_a_cohort(seed):
    table = merge(draw_case(seed), {"stock": WANDERING})
    for fleet in table["fleets"].values():
        fleet["history"]["values"] = 0.0
    study = PlainStudy(table)
    numbers = simulated(table).record()["numbers_by_area_and_sex"][0, :HISTORY]
    assert np.ptp(np.log(numbers[:, 0, 0, -1] / numbers[:, :, 0, -1].sum(axis=1))) > 0.01
    for sex in range(len(study.sexes)):
        m = sum(
            length * study.biology("natural_mortality", study.first, season, sex)
            for season, length in enumerate(study.length)
        )
        total = numbers[:, :, sex].sum(axis=1)
        survivors = total[:-1] * np.exp(-m)
        survivors[:, -2] += survivors[:, -1]
        # Recruits may arrive late, and so escape some of their first year's mortality.
        start = int("recruit_seasons" in table["stock"])
        assert_allclose(total[1:, start + 1 :], survivors[:, start:-1], rtol=1e-12)


@pytest.mark.parametrize("start", [{}, {"numbers": [1000, 5000]}])
def test_two_areas_settle_at_the_equilibrium_worked_by_hand(start):
    """Recruits settle in the north, and the fleet fishes the south, a quarter of the range.

    With a and b the survival in each area, and n and s the adults there:

        n = 0.7 a (R + n) + 0.1 b s
        s = 0.3 a (R + n) + 0.9 b s
    """
    stock = {
        "weight": [1.0, 2.0],
        "maturity": [0, 1],
        "natural_mortality": 0.4,
        "recruitment": {"model": "mean", "r0": 1000},
        "areas": ["north", "south"],
        "area_sizes": {"north": 3, "south": 1},
        "recruit_areas": ["north"],
        "movement": {"north": {"north": 0.7, "south": 0.3}, "south": {"north": 0.1, "south": 0.9}},
        "initial": start,
    }
    flat = {"model": "at_age", "values": [1, 1]}
    fleet = {"selectivity": flat, "areas": ["south"], "history": {"driver": "f", "values": 0.05}}
    gears = {"fleets": {"trawl": fleet}, "indices": {"survey": {"selectivity": flat}}}
    gears["indices"]["survey"] |= {"areas": ["south"], "unit": "numbers"}
    record = history(gears, stock=stock, years={"history": 60, "projection": 0}).record()
    a, b = np.exp(-0.4), np.exp(-0.4 - 4 * 0.05)
    determinant = (1 - 0.7 * a) * (1 - 0.9 * b) - 0.03 * a * b
    north = 1000 * (0.7 * a * (1 - 0.9 * b) + 0.03 * a * b) / determinant
    south = 1000 * 0.3 * a / determinant
    pooled_f = np.log(a * (north + south) / (a * north + b * south))
    expected = {
        "ssb_by_area": [2 * north, 2 * south],
        "catch_by_area": [0, 2 * south * 0.2 / 0.6 * (1 - b)],
        "fishing_mortality": pooled_f,
        "ssb0": 2 * 1000 * a / (1 - a),
        "catchability": [0.05 * pooled_f / 0.05, 0.01 * 4 * south / (north + south)],
    }
    for name, value in expected.items():
        settled = record[name][0, -1 if start else 0 :]
        assert_allclose(settled, [value] * len(settled), rtol=1e-8, err_msg=name)


def with_luck(seed):
    stock = {"recruitment": {"sd": 0.5}, "survival_sd": 0.1, **WANDERING}
    luck = {"observation_error": True, "implementation": {"sd": 0.2}, "stock": stock}
    table = merge(draw_case(seed), luck)
    del table["stock"]["recruitment"]["deviations"]
    return table


@pytest.mark.parametrize("seed", WITH_AREAS[:8])
def test_areas_as_fleets_leaves_the_truth_unchanged(seed):
    pooled, split = (
        fish_on(simulated(with_luck(seed) | {"areas_as_fleets": choice}), 80.0).record()
        for choice in (False, True)
    )
    by_gear = {"catchability", "local_catchability", "observed_index"}
    summed = {"fleet_catch", "effort", "effort_by_area"}
    for name in pooled.keys() - by_gear:
        one, other = (
            np.nansum(own[name], axis=2) if name in summed else own[name] for own in (pooled, split)
        )
        assert_allclose(other, one, rtol=1e-9, err_msg=name)


@pytest.mark.parametrize("seed", WITH_AREAS[8:])
def test_a_replicate_does_not_depend_on_its_batch(seed):
    together, alone = (
        fish_on(simulated(with_luck(seed), replicates), 80.0) for replicates in (range(5), [3])
    )
    record = together.record()
    assert np.ptp(record["ssb"][:, -1]) > 0
    for name, values in alone.record().items():
        assert_array_equal(record[name][3], values[0], err_msg=name)
    seen, expected = together.observe(3, 9999), alone.observe(0, 9999)
    for name, part in ({"biology": expected.biology} | expected.gears).items():
        for key, values in vars(part).items():
            assert_array_equal(getattr(seen.gears.get(name, seen.biology), key), values, key)
