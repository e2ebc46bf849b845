"""Several fleets in one folder."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import mse
from mse import InputError
from tests.mse.readers.lowestoft_files import CATCH, YEARS, flags_in, notes_of, read, table, text
from tests.mse.readers.support import SEEDS

SHARE_OF_A = np.array([0.2, 0.6, 1, 1])
A, B = np.array(CATCH) * SHARE_OF_A, np.array(CATCH) * (1 - SHARE_OF_A)
LATE = range(2003, 2005)
FLEETS = {
    "cn_A.dat": table(2, A[2:], LATE),
    "cw_A.dat": table(3, [[1, 2, 3, 4]], LATE),
    "cn_B.dat": table(2, B[2:, :2], LATE, range(1, 3)),
    "cw_B.dat": table(3, [[0.1, 0.2]] * 2, LATE, range(1, 3)),
}


def test_fleets_beside_their_sum_are_kept_apart_as_the_note_says(tmp_path):
    data = read(tmp_path, FLEETS | {"cn_old.dat": table(2, CATCH)})
    assert list(data.fleets) == ["fishery"]
    assert flags_in(notes_of(data)) == ["--fleet", "A", "--fleet", "B", "--file", "cn=cn_old.dat"]
    data = mse.read_data(tmp_path, fleets=["A", "B"])
    first, second = data.fleets["A"], data.fleets["B"]
    assert_allclose(first.catch_at_age(), A)
    assert_allclose(second.catch_at_age(), B)
    assert_allclose(second.catch, [80 / 4 + 32 / 2, 96 / 4 + 28 / 2, 7.2 + 6.8, 8.8 + 4.8])
    assert first.sample_size.tolist() == [50, 50, 100, 100]
    assert "2001 to 2002: not every fleet has a catch of its own" in notes_of(data)


def test_fleets_that_leave_out_a_part_of_the_catch_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"these fleets have 5\d% of the catch in cn\.dat"):
        read(tmp_path, FLEETS, fleets=["A"])
    alone = mse.read_data(tmp_path, fleets=["A"], files={"cn": "none"})
    assert_allclose(alone.fleets["A"].catch_at_age(), A[2:])
    with pytest.raises(InputError, match=r"no file such as cn_C\.dat; use one of: A, B"):
        mse.read_data(tmp_path, fleets=["A", "C"])


def test_fleets_without_a_sum_are_the_catch(tmp_path):
    data = read(tmp_path, FLEETS | {"cn.dat": None, "cw.dat": None, "cn_A.dat": table(2, A)})
    assert_allclose(data.fleets["A"].catch_at_age(), A)
    assert_allclose(data.fleets["B"].catch, [0, 0, 14, 13.6])
    assert "cn_B.dat: the catch is taken as 0 outside 2003 to 2004." in data.notes


@pytest.mark.parametrize("tags", [("reported", "inflated"), ("C", "L")])
def test_two_versions_of_the_catch_are_never_added_up(tmp_path, tags):
    files = {f"cn_{tag}.dat": table(2, np.array(CATCH) * n) for n, tag in enumerate(tags, start=1)}
    files |= {f"cw_{tag}.dat": table(3, [[n] * 4]) for n, tag in enumerate(tags, start=1)}
    with pytest.raises(InputError, match=r"choose one, as in --file cn=.* or add them up"):
        read(tmp_path, files | {"cn.dat": None, "cw.dat": None})
    chosen = mse.read_data(tmp_path, files={"cn": f"cn_{tags[1]}.dat"})
    assert chosen.fleets["fishery"].catch[0] == pytest.approx(4 * 240)


def test_a_long_table_of_fleets_in_other_units(tmp_path):
    rows = [
        [year, name, "4+" if age == 4 else age, numbers[year - 2001][age - 1] / 1000, 0.5]
        for name, numbers in (("A", A), ("B", B), ("total", CATCH))
        for year in LATE
        for age in range(1, 5)
    ]
    data = read(tmp_path, {"canum_mf.txt": text(["year\tFleet\twr\tnumbers\tweight", *rows])})
    assert flags_in(notes_of(data)) == ["--fleet", "A", "--fleet", "B"]
    data = mse.read_data(tmp_path, fleets=["A", "B"])
    assert_allclose(data.fleets["B"].catch_at_age(), B)
    assert "canum_mf.txt: numbers were multiplied by 1000, to the catch's unit." in data.notes


@given(SEEDS)
def test_the_fleets_always_add_up_to_the_whole_catch(seed):
    rng = np.random.default_rng(seed)
    parts = np.array(CATCH) * rng.dirichlet([1, 1, 1], (4, 4)).transpose(2, 0, 1)
    files = {}
    for name, part in zip("XYZ", parts, strict=True):
        own = slice(rng.integers(2), rng.integers(3, 5))
        files[f"cn{name}.dat"] = table(2, part[own].tolist(), YEARS[own])
    with tempfile.TemporaryDirectory() as folder:
        fleets = read(Path(folder), files, fleets=list("XYZ")).fleets
    assert_allclose(sum(fleet.catch_at_age() for fleet in fleets.values()), CATCH, rtol=1e-5)
    assert_allclose(fleets["Y"].catch_at_age()[1:3], parts[1, 1:3])
