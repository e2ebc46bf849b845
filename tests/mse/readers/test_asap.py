"""ASAP3 files: what is read, and what is said of the rest."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mse
from tests.mse.readers.asap_files import FIXED, FREE, asap_text, block
from tests.mse.readers.support import SEEDS, assert_same, made_up, read_text

DATA = made_up(3)
(FLEET,), (INDEX,) = DATA.fleets.values(), DATA.indices.values()
YEARS, AGES = FLEET.weight.shape


def read(**changes):
    """The data, their fleet and index, and all notes."""
    data = read_text(asap_text(DATA, **changes))
    return data, *data.gears.values(), " ".join(data.notes)


def survey_rows():
    return np.c_[
        DATA.years, INDEX.values, np.full(YEARS, 0.3), INDEX.composition, INDEX.sample_size
    ]


@given(SEEDS, st.integers(1, 3), st.integers(1, 3))
def test_a_round_trip(seed, fleets, indices):
    data = made_up(seed, fleets, indices)
    read = read_text(asap_text(data))
    assert_same(read, data, ["covers_unsampled_ages"])
    assert list(read.fleets) == list(data.fleets)


def test_blocks_discards_and_an_index_over_the_year():
    youngest = np.c_[np.ones(YEARS), np.zeros((YEARS, AGES - 1)), FLEET.catch]
    data, both, index, _ = read(blocks=[[1, 1] + [2] * (YEARS - 2)], discards=youngest, months=[-1])
    stated = data.stated_selectivity["fleet é0"]
    assert_allclose([both.catch, both.landings], [2 * FLEET.catch, FLEET.catch])
    extra = both.catch_at_age() - FLEET.catch_at_age()
    assert_allclose(extra * FLEET.weight, youngest[:, :-1] * FLEET.catch[:, None], atol=1e-6)
    assert (stated["blocks"], stated["shared"]) == ({"years": [DATA.years[2]]}, [AGES - 1, AGES])
    assert index.timing == (0, 1)


def test_discards_without_ages_follow_the_release_proportions():
    released = np.zeros((YEARS, AGES))
    released[:, :2] = 0.75, 0.5
    discards = np.c_[np.zeros((YEARS, AGES)), FLEET.catch]
    cvs = {"catch_cvs": np.full((YEARS, 1), 0.3), "discard_cvs": np.full((YEARS, 1), 0.3)}
    _, both, _, notes = read(discards=discards, released=released, release_mortality=[1], **cvs)
    per_landed = both.catch_at_age() / FLEET.catch_at_age() - 1
    assert_allclose(per_landed[:, 0], 3 * per_landed[:, 1])
    assert_allclose(per_landed[:, 2:], 0, atol=1e-9)
    # Two equal halves with independent errors.
    assert_allclose(both.catch_sd, math.sqrt(math.log(1.09) / 2))
    assert f"discards have no ages in {YEARS} years" in notes


def test_discards_that_asap_neither_fits_nor_kills_are_left_out():
    discards = np.c_[FLEET.composition, np.full(YEARS, 7)]
    _, fleet, _, notes = read(discards=discards, catch_lambdas=[[1], [0]])
    assert_allclose(fleet.catch, FLEET.catch)
    assert "has discards of up to 7, but with a lambda of 0" in notes


@pytest.mark.parametrize("link", [0, -1, -2, -999])
def test_any_link_below_one_is_none(link):
    assert read(links=[link])[2].fleet is None


@pytest.mark.parametrize("cv", [0, -999])
def test_a_cv_of_zero_or_less_is_a_hundred(cv):
    rows = survey_rows()
    rows[0, 2] = cv
    _, fleet, index, notes = read(surveys=rows, catch_cvs=np.full((YEARS, 1), cv))
    assert_allclose([index.sd[0], *fleet.catch_sd], math.sqrt(math.log(10_001)))
    assert "'survey 1': 1 years have a CV of 0 or less" in notes


def test_a_lambda_scales_the_variance():
    _, fleet, index, notes = read(index_lambdas=[4], catch_lambdas=[[0.25], [0]])
    assert_allclose([index.sd, fleet.catch_sd], [INDEX.sd / 2, FLEET.catch_sd * 2])
    assert "'survey 1' has a lambda of 4" in notes


def test_a_fleet_counts_only_its_own_ages():
    _, fleet, _, notes = read(fleet_ages=[[2], [AGES]])
    older = FLEET.composition[:, 1:]
    assert_allclose(fleet.composition[:, 1:], older / older.sum(axis=1, keepdims=True))
    assert np.isnan(fleet.composition[:, 0]).all()
    assert not fleet.weight[:, 0].any()
    assert f"has ages 2 to {AGES}" in notes


def test_an_index_of_biomass_has_its_own_weights():
    _, _, index, _ = read(units=[[1], [1]], index_weights=[2])
    fish = INDEX.composition / FLEET.weight
    assert_allclose(index.weight, FLEET.weight)
    assert_allclose(index.composition, fish / fish.sum(axis=1, keepdims=True))


def test_index_rows_are_placed_by_their_year():
    rows = survey_rows()[::-1].copy()
    rows[np.isnan(rows[:, 1]), 0] = 0
    assert_allclose(read(surveys=rows)[2].values, INDEX.values)
    rows[0, 0] = DATA.years[0]
    with pytest.raises(mse.InputError, match=r"line \d+: .* repeats a year"):
        read(surveys=rows)


def test_an_index_that_is_switched_off_may_hold_anything():
    data = made_up(3, indices=2)
    junk = {"index_ages": [[1, -1], [AGES, 0]], "months": [4, 99], "index_forms": [1, 0]}
    found = read_text(asap_text(data, is_used=[1, 0], **junk))
    assert list(found.indices) == ["survey 1"]
    assert "so skipped: 'survey 2'" in " ".join(found.notes)


def test_a_block_that_returns_keeps_its_parameters():
    blocks = [[1, 2] + [1] * (YEARS - 2)]
    rows = [block([(0.5, FREE, 4, 1)] + [(0.8, FIXED)] * (AGES - 1))]
    rows.append(block([(1, FREE)] * AGES, logistic=[(2.5, FIXED), (0.5, FREE, 1, 1)]))
    data = read(blocks=blocks, forms=[1, 2], selectivity=np.vstack(rows))[0]
    at_age, logistic = data.stated_model["selectivity"]["fleet é0"]["periods"]
    sd = math.sqrt(math.log(2))
    assert (at_age["starts"], logistic["starts"]) == (DATA.years[[0, 2]].tolist(), [DATA.years[1]])
    assert at_age["selectivity"]["known"] == {str(age): 0.8 for age in range(2, AGES + 1)}
    assert at_age["selectivity"]["priors"]["1"] == pytest.approx([0.5, sd / 2], rel=1e-5)
    assert logistic["selectivity"]["age50"] == 2.5
    assert logistic["selectivity"]["slope"]["lognormal"] == pytest.approx([2, sd], rel=1e-5)


def test_what_is_not_used_is_named_with_its_value():
    notes = read(scaler=[2, 0.3], curve_guesses=[0, 4500, 1], highest_f=[5, 1])[-1]
    assert "the prior on unfished SSB, 4500 with a CV of 0.3 and a lambda of 2" in notes
    assert "the flag to ignore the initial guesses" in notes


def test_a_file_without_its_heading_is_known_by_its_counts():
    assert_allclose(read(heading="# no heading")[1].catch, FLEET.catch)


def test_fish_at_an_age_that_cannot_be_selected_are_noted():
    notes = read(index_selectivity=block([(0, FIXED)] + [(1, FIXED)] * (AGES - 1)))[-1]
    assert "'survey 1' has selectivity fixed at 0 at age 1, so its fish there are left out" in notes


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").replace(" ", "\t").encode("cp1252"),
        lambda text: ("# A title, 2020\n" + text.replace(" ", ", ")).encode("utf-8-sig"),
    ],
)
def test_a_file_that_was_saved_another_way(tmp_path, saved):
    (tmp_path / "stock.dat").write_bytes(saved(asap_text(DATA)))
    (fleet,) = mse.read_data(tmp_path).fleets.values()
    assert_allclose(fleet.catch_at_age(), FLEET.catch_at_age())
