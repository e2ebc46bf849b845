"""Tables, written and read again."""

import tempfile
from pathlib import Path

import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mse
from mse.readers.tidy import write_tidy
from tests.mse.readers.support import PRECISION, SEEDS, assert_same, made_up
from tests.support import NOISY, SECOND_FLEET, nested, observed


@given(SEEDS, st.integers(1, 3), st.integers(0, 2))
def test_tidy_tables(seed, fleets, indices):
    data = made_up(seed, fleets, indices)
    with tempfile.TemporaryDirectory() as folder:
        write_tidy(data, Path(folder))
        assert_same(mse.read_data(folder), data)


def test_tidy_tables_keep_all_that_a_procedure_sees(tmp_path):
    keys = {
        "stock": {"fbar_ages": [2, 4], "length": {"model": "from_weight", "a": 1e-5, "b": 3}},
        "fleets": {"=seine": SECOND_FLEET | {"retention": 0.7, "sampled_ages": [2, 5]}},
        "indices": {"cpue": {"fleet": "=seine"}},
        "complex": {"stocks": {"a": {}}, "abundance_sd": 0.1, "abundance_autocorrelation": 0.5},
    }
    data = observed(NOISY, keys, nested("fleets.trawl.catch_unit", "numbers"))[0]
    write_tidy(data, tmp_path)
    read = mse.read_data(tmp_path)
    assert_same(read, data)
    assert (read.fbar_ages, read.companions.abundance_autocorrelation) == ((2, 4), 0.5)
    assert_allclose(
        [read.length.sum(), read.companions.cpue.sum()],
        [data.length.sum(), data.companions.cpue.sum()],
    )


@given(SEEDS, st.booleans())
def test_plain_tables(seed, is_wide):
    data = made_up(seed)
    (fleet,), (index,), life = data.fleets.values(), data.indices.values(), data.biology
    tables = vars(life) | {"catch_at_age": fleet.catch_at_age(), "catch_weight": fleet.weight}
    tables["index_at_age"] = index.composition * index.values[:, None]
    with tempfile.TemporaryDirectory() as folder:
        for name, values in tables.items():
            table = pd.DataFrame(values, pd.Index(data.years, name="year"), data.ages).reset_index()
            table = table if is_wide else table.melt("year", var_name="age")
            table.assign(series="survey 1").to_csv(Path(folder, f"{name}.csv"), index=False)
        assert_same(mse.read_data(folder), data, [*PRECISION, "timing"])
