"""Assessors' own tables, against the same files as pandas reads them."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse


def test_icelandic_haddock_in_taf_tables(reference_data):
    folder = reference_data / "corpus" / "icelandic_haddock_taf"
    with pytest.raises(mse.InputError, match=r"--natural-mortality 0\.2"):
        mse.read_data(folder)
    data = mse.read_data(folder, natural_mortality=0.2)

    def table(name):
        frame = pd.read_csv(folder / f"{name}.csv", index_col="Year").rename(columns=int)
        return frame.reindex(index=data.years, columns=data.ages)

    catch = (table("catage") * table("wcatch")).sum(axis=1, min_count=1)
    assert_allclose(data.fleets["fishery"].catch, catch)
    assert_allclose(data.biology.weight, table("wstock"))
    assert_allclose(data.biology.maturity, table("maturity"))
    assert list(data.indices) == ["survey_smb", "survey_smh"]
    for name, index in data.indices.items():
        assert_allclose(index.composition * index.values[:, None], table(name))


def test_irish_sea_plaice_in_long_tables(reference_data):
    folder = reference_data / "lowestoft" / "plaice_irish_sea_csv"
    data = mse.read_data(folder)
    numbers = pd.read_csv(folder / "tuning_catch_at_age.csv").groupby(["fleet", "year"])["value"]
    effort = pd.read_csv(folder / "tuning_effort.csv", index_col=["fleet", "year"])["effort"]
    rates = numbers.sum() / effort
    assert len(data.indices) == 4
    for name, index in data.indices.items():
        assert_allclose(index.values, rates[name].reindex(data.years))
