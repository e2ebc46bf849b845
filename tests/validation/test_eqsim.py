"""Stochastic reference points against ICES's EqSim, and on fits of other kinds."""

import time

import pytest

import mse
from tests.reproduce.parts import refpoints as saithe


def test_saithe_has_the_published_points_within_a_minute(reference_data, tmp_path):
    start = time.process_time()
    found = mse.refpoints(reference_data / saithe.STOCK, tmp_path, **saithe.SETTINGS)
    assert time.process_time() - start < 60
    ours = saithe.values_of(found)
    assert saithe.agrees(ours), ours
    for name in ("Median catch at Fmsy", "Fp10", "Fp50", "Its share of replicates"):
        assert ours[name] == pytest.approx(saithe.PUBLISHED[name], rel=0.05), name


def test_tables_of_a_fit_give_the_points_of_our_own_fit_of_the_same_model(reference_data):
    cod = reference_data / "ices_mse" / "cod_2018"
    options = {"replicates": 100, "f_grid": (0, 0.9, 7), "blim": 107_000, "fbar_ages": (2, 4)}
    ours = mse.refpoints(cod, **options)
    sam = cod / "results" / "sam"
    theirs = mse.refpoints(
        cod, numbers=sam / "numbers_at_age.csv", f_at_age=sam / "f_at_age.csv", **options
    )
    assert ours.projection.pools.has_discards
    for name in ("f_msy_lower", "f_msy_upper", "f_p05"):
        assert ours[name] == pytest.approx(theirs[name], rel=0.02), name
