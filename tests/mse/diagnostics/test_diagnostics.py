import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse import diagnostics
from mse.diagnostics import FittedIndex
from mse.diagnostics.index_cvs import median_quantiles
from tests.support import IN_NUMBERS, data_sets, write_lowestoft

# Francis, Hurst & Renwick (2003), table 2.
TABLE_2 = """species,1983,1985,1990,1992,1996,1999
A,125,482,1565,1141,969,1644
B,355,47,413,272,320,365
C,63,48,131,257,118,89
D,113,111,157,236,191,176
"""


def test_table_2_from_python_and_the_command_line(command, tmp_path):
    (tmp_path / "surveys.csv").write_text(TABLE_2, encoding="utf-8")
    test = diagnostics.rank_test(pd.read_csv("surveys.csv", index_col=0))
    ranks = [[1, 2, 5, 4, 3, 6], [4, 1, 6, 2, 3, 5], [2, 1, 5, 6, 4, 3], [2, 1, 3, 6, 5, 4]]
    assert_array_equal(test.ranks, ranks)
    assert command("diagnose ranks surveys.csv --out o")[0] == 0
    table = pd.read_csv("o/ranks.csv")
    assert table.year.tolist() == [1983, 1985, 1990, 1992, 1996, 1999]
    assert table.mean_rank.tolist() == [2.25, 1.25, 4.75, 4.5, 3.75, 4.5]
    assert table.rank_deviation.tolist() == [1.25, 2.25, 1.25, 1, 0.25, 1]
    assert command("diagnose ranks surveys.csv --out o")[0] == 2


@pytest.mark.parametrize("missing", [0, 0.15])
def test_the_rank_test_has_its_nominal_size(missing):
    generator = np.random.default_rng(2003)
    tables = generator.lognormal(size=(1000, 15, 8))
    tables[generator.uniform(size=tables.shape) < missing] = np.nan
    tests = [diagnostics.rank_test(t, simulations=199, seed=n) for n, t in enumerate(tables)]
    assert np.mean([test.extreme.any() for test in tests]) == pytest.approx(0.05, abs=0.018)


def test_the_rank_test_finds_a_planted_year_and_its_exact_p_value():
    table = np.random.default_rng(1).lognormal(0, 0.3, size=(12, 6)) * [1, 1, 3, 1, 1, 1]
    assert diagnostics.rank_test(table).extreme.tolist() == [
        False,
        False,
        True,
        False,
        False,
        False,
    ]
    # Two species over three years agree on a first or a last year in 3 of the 6 orders.
    assert diagnostics.rank_test([[1, 2, 3], [4, 5, 6]]).p_values[0] == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    ("errors", "expected"), [("norm", 1), ("lnorm", 1.094533), ("lognorm", 0.810930)]
)
def test_residuals_by_hand(errors, expected):
    assert diagnostics.standardised_residuals(3, 2, 0.5, errors) == pytest.approx(
        expected, rel=1e-5
    )


@pytest.mark.parametrize("count", [4, 5, 12, 41, 200])
def test_kappa_matches_the_papers_simulation(count):
    medians = np.median(
        abs(np.random.default_rng(3).standard_t(count - 2, (40_000, count))), axis=1
    )
    low, middle, high = np.quantile(medians, [0.025, 0.5, 0.975])
    assert_allclose(median_quantiles(count), [low, middle, high], rtol=0.03)
    kappas = [diagnostics.kappa(np.full(count, -size)) for size in (low, middle, high)]
    assert_allclose(kappas, [-2, 0, 2], atol=0.1)


def test_the_sign_test_gives_the_papers_p_value():
    test = diagnostics.sign_test([-1] * 21 + [1] * 9 + [np.nan])
    assert (test.positive, test.negative, round(test.p_value / 2, 2)) == (9, 21, 0.02)


@pytest.mark.parametrize("errors", ["norm", "lnorm", "lognorm"])
def test_the_search_finds_the_process_error(errors):
    noise = np.random.default_rng(4).lognormal(0, np.hypot(0.15, 0.2), (60, 100))
    indices = [FittedIndex(row, 1, 0.15, errors) for row in noise]
    assert diagnostics.process_cv(indices) == pytest.approx(0.2, abs=0.012)
    assert diagnostics.default_cv(indices) == pytest.approx(0.25, abs=0.012)
    assert diagnostics.process_cv([index._replace(cv=0.5) for index in indices]) == 0


def test_assess_reports_kappa_and_catchability_and_feeds_diagnose(command, tmp_path):
    write_lowestoft(tmp_path / "data", data_sets(1, IN_NUMBERS)[0])
    model = 'catchability.survey = { model = "random_walk", sd = 0.02 }\nassume.sd.survey = 0.04\n'
    (tmp_path / "model.toml").write_text(model, encoding="utf-8")
    status, output, _ = command("assess data --out fit --model model.toml")
    assert status == 0
    assert "CVs too small" in output
    series = pd.read_csv("fit/estimates.csv").filter(like="catchability.survey")
    assert (series.iloc[:, 1] < series.iloc[:, 0]).all()
    assert (series.iloc[:, 0] < series.iloc[:, 2]).all()
    assert command("diagnose cvs fit/index_fits.csv --out check")[0] == 0
    assert_allclose(pd.read_csv("check/kappa.csv").kappa, pd.read_csv("fit/kappa.csv").kappa)
    assert 0.05 < pd.read_csv("check/summary.csv", index_col=0).value["process_cv"] < 0.3


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("cvs", "year,observed,fitted\n1,2,3", "no column headed cv"),
        ("cvs", "year,observed,fitted,cv\n1,2,3,0.2", "no series has 4 years"),
        ("cvs", "year,observed,fitted,cv\n1,2,3,20", "line 2: cv '20' looks like a percentage"),
        ("cvs", "year,observed,fitted,cv\n1,2,0,0.2", "line 2: fitted '0' should be above 0"),
        ("ranks", "species,year,index\nA,1,2\nA,1,3", "line 3: repeats"),
        ("ranks", "species,year,index\nA,1,2\nA,2,3", "needs two species"),
    ],
)
def test_bad_tables_are_refused(command, tmp_path, kind, text, message):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    status, _, errors = command(f"diagnose {kind} t.csv")
    assert status == 2
    assert "t.csv" in errors
    assert message in errors
