"""Made-up stocks, for round trips through each format."""

import tempfile
from pathlib import Path

import numpy as np
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mse
from mse.readers.detect import read_fit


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


def admb_text(*parts):
    lines = []
    for part in parts:
        rows = [[part]] if isinstance(part, str) else np.atleast_2d(np.asarray(part, dtype=float))
        lines += [" ".join(map(str, row)) for row in np.nan_to_num(rows, nan=-999).tolist()]
    return "\n".join(lines) + "\n"
