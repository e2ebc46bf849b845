"""Files of yearly variances and CVs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse import InputError
from mse.readers.lowestoft.precision import effective_sample_size, sd_of_total
from tests.mse.readers.lowestoft_files import YEARS, flags_in, notes_of, read, table, text

CVS = [[0.1, 0.2, 0.4]] * 4
LAYOUTS = {
    "R's row numbers": text(['"V1" "V2" "V3"', *([f'"{n}"', *CVS[0]] for n in range(1, 5))]),
    "R's years and ages": text(['"0" "1" "2" "3"', *([f'"{y}"', 9, *CVS[0]] for y in YEARS)]),
    "bare": text(CVS),
    "CSV": "Year,age1,age2,age3\n" + "".join(f"{y},0.1,0.2,0.4\n" for y in range(2000, 2005)),
    "R's CSV": '"","1","2","3"\n' + "".join(f'"{y}",0.1,0.2,0.4\n' for y in YEARS),
    "semicolons": "Year;1;2;3+\r\n" + "".join(f"{y};0,1;0,2;0,4\r\n" for y in YEARS),
    "Lowestoft": table(1, CVS, ages=range(1, 4)),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_cvs_at_age_give_an_sd_and_a_sample_size(tmp_path, layout):
    unused = read(tmp_path, {"trawlCV.txt": LAYOUTS[layout]})
    assert_allclose(unused.indices["Trawl"].sd, 0.3)
    assert flags_in(notes_of(unused)) == ["--cvs", "Trawl=trawlCV.txt"]
    data = mse.read_data(tmp_path, cvs={"Trawl": "trawlCV.txt"})
    # In 2001 the shares are 0.6, 0.3 and 0.1, so the total's squared CV is 0.0088.
    assert data.indices["Trawl"].sd[0] == pytest.approx(np.sqrt(np.log(1.0088)))
    spread = 0.36 * (0.0088 - 0.002) + 0.09 * (0.0088 + 0.016) + 0.01 * (0.0088 + 0.128)
    assert data.indices["Trawl"].sample_size[0] == pytest.approx(0.54 / spread)
    assert "Not used" not in notes_of(data)


def test_the_equations_agree_with_a_simulation():
    shares, variances = np.array([[0.5, 0.3, 0.15, 0.05]]), np.array([[0.02, 0.01, 0.04, 0.09]])
    errors = np.random.default_rng(1).normal(-variances / 2, np.sqrt(variances), (100_000, 4))
    drawn = shares * np.exp(errors)
    totals = drawn.sum(axis=1)
    size = (shares * (1 - shares)).sum() / (drawn / totals[:, None]).var(axis=0).sum()
    assert sd_of_total(shares, variances) == pytest.approx(np.log(totals).std(), rel=0.02)
    assert effective_sample_size(shares, variances) == pytest.approx(size, rel=0.03)


def test_the_catch_by_weight_counts_each_age_by_its_weight(tmp_path):
    variances = text([[np.log(1.01)] * 4] * 4)
    data = read(tmp_path, {"var.txt": variances}, variances={"fishery": "var.txt"})
    by_weight = np.array([25, 40, 40, 40]) / 145
    expected = np.sqrt(np.log1p(0.01 * (by_weight**2).sum()))
    assert data.fleets["fishery"].catch_sd[0] == pytest.approx(expected)


def test_one_column_is_the_totals_and_leaves_other_years_as_they_were(tmp_path):
    files = {"var.txt": "year variance\n2002 0.04\n2003 NA\n2004 0.25\n"}
    data = read(tmp_path, files, variances={"Trawl": "var.txt"})
    assert_allclose(data.indices["Trawl"].sd, [0.3, 0.2, 0.3, 0.5])
    assert_allclose(data.indices["Trawl"].sample_size, 50)
    assert "It lacks values for 2 years" in notes_of(data)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text(CVS[:3]), "has 3 rows, but 'Trawl' has the 4 years 2001 to 2004"),
        (text([[0.1, 0.2]] * 4), "its 2 columns do not match the ages of 'Trawl', 1 to 3"),
        (text([[10, 20, 40]] * 4), "give CVs as fractions"),
        (text([[1990, 0.1], [1991, 0.1]]), "has no value for the years of 'Trawl'"),
        (text([[2001, 0.1], [2001, 0.2]]), "repeats or splits years"),
        (text([*CVS[:3], [0.1, "x", 0.1]]), "line 4: 'x' in row 4 is not a number"),
        ("CVs\n", "has no rows of numbers"),
    ],
)
def test_a_file_that_does_not_fit_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, {"cv.txt": content}, cvs={"Trawl": "cv.txt"})
