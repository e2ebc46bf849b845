"""Seeded round trips through each format, and clean refusals of damaged files."""

import re
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mse
from mse.readers.detect import read_fit
from mse.readers.lowestoft.writing import write_lowestoft
from mse.readers.tidy import write_tidy
from tests.mse.formats import asap_text, iscam_text, report_sso
from tests.support import NOISY, SECOND_FLEET, nested, observed


def made_up(seed, fleets=1, indices=1, first_age=1):
    rng = np.random.default_rng(seed)
    years, ages = 1950 + rng.integers(50) + np.arange(rng.integers(3, 9)), rng.integers(3, 7)

    def table(low=0.1, high=2.0):
        return rng.uniform(low, high, (len(years), ages))

    def sampled():
        counts = table()
        shares = {"composition": counts / counts.sum(axis=1, keepdims=True)}
        return shares | {"sample_size": rng.integers(10, 200, len(years)).astype(float)}

    def index():
        values, own, timing = 10 ** table(-4, 7)[:, 0], sampled(), float(rng.uniform(0, 0.9))
        values[1], own["composition"][1] = np.nan, np.nan
        span = first_age, first_age + ages - 1
        return mse.IndexData(
            values=values,
            unit="numbers",
            sd=table(0.1, 0.6)[:, 0],
            timing=(timing,) * 2,
            ages=span,
            **own,
        )

    def fleet():
        return mse.FleetData(
            catch=table(10, 1e6)[:, 0],
            unit="biomass",
            catch_sd=table(0.02, 0.2)[:, 0],
            weight=table(),
            **sampled(),
        )

    timing = np.full((len(years), ages), rng.uniform())
    life = {"natural_mortality": table(), "weight": table(), "maturity": table(0, 1)}
    return mse.Observations(
        years=years,
        ages=first_age + np.arange(ages),
        biology=mse.Biology(**life, f_before_spawning=timing, m_before_spawning=timing),
        fleets={f"fleet é{n}": fleet() for n in range(fleets)},
        indices={f"survey {n + 1}": index() for n in range(indices)},
    )


def assert_same(read, written, skipping=()):
    assert (read.years.tolist(), read.ages.tolist()) == (
        written.years.tolist(),
        written.ages.tolist(),
    )
    assert list(read.indices) == list(written.indices)
    for ours, theirs in zip(
        *((d.biology, *d.gears.values()) for d in (read, written)), strict=True
    ):
        for key, values in vars(theirs).items():
            if key not in skipping and (values is None or isinstance(values, str)):
                assert getattr(ours, key) == values, key
            elif key not in skipping:
                assert_allclose(getattr(ours, key), values, rtol=1e-12, err_msg=key)


def read_text(text, name="stock.dat"):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, name).write_text(text, encoding="utf-8")
        fit = read_fit(Path(folder, name))
        return fit or mse.read_data(Path(folder, name))


SEEDS = st.integers(0, 2**32)
PRECISION = ("sd", "catch_sd", "sample_size")


@given(SEEDS, st.integers(1, 3), st.integers(1, 3))
def test_asap(seed, fleets, indices):
    data = made_up(seed, fleets, indices)
    read = read_text(asap_text(data))
    assert_same(read, data, ["covers_unsampled_ages"])
    assert list(read.fleets) == list(data.fleets)


def test_asap_blocks_discards_and_an_index_over_the_year():
    data = made_up(3)
    (fleet,), years, ages = data.fleets.values(), len(data.years), len(data.ages)
    youngest = np.c_[np.ones(years), np.zeros((years, ages - 1)), fleet.catch]
    read = read_text(asap_text(data, [[1, 1] + [2] * (years - 2)], youngest, months=[-1]))
    (both,), stated = read.fleets.values(), read.stated_selectivity["fleet é0"]
    assert_allclose([both.catch, both.landings], [2 * fleet.catch, fleet.catch])
    extra = both.catch_at_age() - fleet.catch_at_age()
    assert_allclose(extra * fleet.weight, youngest[:, :-1] * fleet.catch[:, None], atol=1e-6)
    assert (stated["blocks"], stated["shared"]) == ({"years": [data.years[2]]}, [ages - 1, ages])
    assert read.indices["survey 1"].timing == (0, 1)


@given(SEEDS, st.integers(1, 3))
def test_iscam(seed, first_age):
    data = made_up(seed, first_age=first_age)
    read = read_text(iscam_text(data))
    assert_same(
        read, replace(data, biology=read.biology), [*PRECISION, "weight", "covers_unsampled_ages"]
    )
    assert_allclose(read.biology.weight, data.biology.weight)
    assert_allclose(read.biology.maturity[0], 1 / (1 + np.exp(-(data.ages - 2.5) / 0.5)))


@given(SEEDS, st.integers(1, 3), st.integers(0, 3))
def test_lowestoft(seed, indices, first_age):
    data = made_up(seed, 1, indices, first_age)
    with tempfile.TemporaryDirectory() as folder:
        write_lowestoft(data, Path(folder))
        for path in (folder, Path(folder, "index.txt")):
            assert_same(mse.read_data(path), data, PRECISION)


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


@pytest.mark.parametrize("seasons", [1, 2])
def test_a_report_with_sexes_and_seasons_collapses_to_its_own_totals(tmp_path, seasons):
    text, ssb, catch = report_sso(seasons)
    (tmp_path / "Report.sso").write_text(text, encoding="utf-8")
    notes = mse.condition(tmp_path, tmp_path / "out").notes
    perfect = {"assessment": "perfect", "rule": {"model": "constant_f", "target": 0.1}}
    study = mse.load_study(tmp_path / "out" / "study.toml", replicates=1, procedures={"p": perfect})
    history = mse.run(study, workers=1, progress=False).dataset.isel(scenario=0).squeeze()
    assert_allclose([history.ssb[:10], history.catch[:10]], [ssb, catch], rtol=1e-5)
    assert study.crossed_scenarios[0].model.stock.recruitment.steepness == 0.7
    assert any("a survey is assumed" in note for note in notes)


def test_a_report_with_areas_is_refused():
    with pytest.raises(mse.InputError, match="has several areas"):
        read_text(report_sso(areas=2)[0], "Report.sso")


TEXTS = {"asap.dat": asap_text(made_up(1, 2, 2)), "iscam.dat": iscam_text(made_up(1))}
TEXTS["Report.sso"] = report_sso()[0]


@pytest.mark.parametrize("name", TEXTS)
@given(share=st.floats(0, 1))
def test_a_truncated_file_is_refused(name, share):
    text = TEXTS[name]
    end = max(text.rfind("-23456"), text.rfind("\n999"), len(text) - 3 if "sso" in name else 0)
    with pytest.raises(mse.InputError, match=re.escape(name)):
        read_text(text[: int(share * end)], name)


@pytest.mark.parametrize("name", TEXTS)
@given(data=st.data())
def test_a_garbled_file_is_refused_cleanly_or_read_whole(name, data):
    words = re.split(r"(\s+)", TEXTS[name])
    junk = st.sampled_from(
        ["", "x", "0", "-1", "1e99", "1e999", "9999999999", "0.5", "3", "1 1", "#"]
    )
    for _ in range(data.draw(st.integers(1, 3))):
        words[2 * data.draw(st.integers(0, len(words) // 2))] = data.draw(junk)
    try:
        read = read_text("".join(words), name)
        outcome = np.isfinite(getattr(read, "data", read).biology.weight).all()
    except mse.InputError as refusal:
        outcome = name in str(refusal)
    assert outcome


def test_a_value_too_many_is_caught_where_the_positions_fail():
    with pytest.raises(
        mse.InputError, match=r"line \d+: '.*' in the .* a missing or extra value above"
    ):
        read_text(TEXTS["asap.dat"].replace("# Catch\n", "# Catch\n1 "))
