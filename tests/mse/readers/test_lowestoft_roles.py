"""Which Lowestoft file holds what."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mse
from mse import InputError
from mse.readers.lowestoft.folder import is_lowestoft, read_lowestoft
from tests.mse.readers.lowestoft_files import (
    CATCH,
    STOCK,
    TRAWL,
    flags_in,
    notes_of,
    read,
    series,
    table,
    text,
    tuning,
    write,
)

TABLES = [name for name in STOCK if name != "survey.dat"]
LONG_NAMES = ["canum", "weca", "west_raw", "natmor", "matprop", "fprop", "mprop", "fleet"]


def check(data):
    assert_allclose(data.fleets["fishery"].catch_at_age(), CATCH)
    assert_allclose(data.biology.natural_mortality[0], [0.4, 0.3, 0.2, 0.2])
    assert_allclose(data.biology.maturity[0], [0, 0.5, 1, 1])
    assert_allclose(data.biology.f_before_spawning[0], 0.1)
    assert_allclose(data.biology.m_before_spawning[0], [0, 0.3, 0.3, 0.3])


def index_of(names):
    return {"index.txt": text(["A stock", "1", *names])}


def test_an_index_file_that_omits_m_shifts_no_role(tmp_path):
    files = {f"{new}.txt": old for new, old in zip(LONG_NAMES, STOCK.values(), strict=True)}
    listed = ["caton.txt", *(name for name in files if name not in ("natmor.txt", "fleet.txt"))]
    data = mse.read_data(write(tmp_path, files | index_of(listed)))
    check(data)
    assert "natmor.txt is used for natural mortality, though index.txt does not" in notes_of(data)
    (tmp_path / "natmor.txt").unlink()
    with pytest.raises(InputError, match=r"has no natural mortality; .* --natural-mortality 0\.2"):
        mse.read_data(tmp_path)
    data = mse.read_data(tmp_path, natural_mortality=0.25)
    assert_allclose(data.biology.natural_mortality, 0.25)
    assert_allclose(data.biology.maturity[0], [0, 0.5, 1, 1])


@given(st.permutations(TABLES), st.sampled_from(["names", "codes", "both"]))
def test_the_order_in_an_index_file_does_not_matter(order, telling):
    files = {}
    for number, name in enumerate(order):
        lines = STOCK[name].split("\n")
        lines[1] = "1 2" if telling == "names" else lines[1]
        files[f"file{number}.dat" if telling == "codes" else name] = "\n".join(lines)
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder), files | index_of(files) | {"survey.dat": STOCK["survey.dat"]})
        check(mse.read_data(Path(folder, "index.txt")))


def test_roles_by_place_alone_are_noted_and_need_all_eight_places(tmp_path):
    files = {
        f"file{number}.dat": STOCK[name].replace(f"\n1 {number}\n", "\n1 2\n", 1)
        for number, name in enumerate(TABLES, start=2)
    }
    write(tmp_path, files | index_of(["****", *files]) | {"survey.dat": STOCK["survey.dat"]})
    data = mse.read_data(tmp_path)
    check(data)
    assert "their order gives file2.dat as landed numbers" in notes_of(data)
    write(tmp_path, index_of(files))
    with pytest.raises(InputError, match="--file cn="):
        mse.read_data(tmp_path)


def test_files_without_usual_names_are_known_by_their_codes(tmp_path):
    files = {f"table {number}.txt": content for number, content in enumerate(STOCK.values())}
    data = mse.read_data(write(tmp_path, files))
    check(data)
    assert "table 4.txt is used for maturity, because of the code" in notes_of(data)


def test_a_name_comes_before_a_copied_code_but_a_swap_is_refused(tmp_path):
    data = read(tmp_path, {"mo.dat": STOCK["mo.dat"].replace("\n1 6\n", "\n1 2\n")})
    check(data)
    assert "mo.dat: read by name, though the code" in notes_of(data)
    with pytest.raises(InputError, match="is named as F before spawning but has") as error:
        read(tmp_path, {"pf.dat": STOCK["pm.dat"], "pm.dat": STOCK["pf.dat"]})
    assert flags_in(str(error.value)) == ["--file", "pf=pm.dat", "--file", "pm=pf.dat"]
    check(mse.read_data(tmp_path, files={"pf": "pm.dat", "pm": "pf.dat"}))


def test_another_version_of_a_table_is_used_only_when_named_or_alone(tmp_path):
    data = read(tmp_path, {"nm_low.dat": table(5, [[0.1] * 4])})
    check(data)
    assert "Not used: nm_low.dat. To take natural mortality from it, give --file nm=nm_low" in (
        notes_of(data)
    )
    chosen = mse.read_data(tmp_path, files={"nm": "nm_low.dat"})
    assert_allclose(chosen.biology.natural_mortality, 0.1)
    (tmp_path / "nm.dat").unlink()
    assert "nm_low.dat is used for natural mortality" in notes_of(mse.read_data(tmp_path))
    (tmp_path / "nm_high.dat").write_text(table(5, [[0.5] * 4]))
    with pytest.raises(InputError, match=r"both hold natural mortality; .* --file nm=nm_high"):
        mse.read_data(tmp_path)


def test_a_chosen_catch_replaces_the_landings_that_stood_for_it(tmp_path):
    files = {"cn.dat": None, "ln.dat": STOCK["cn.dat"], "cn_low.dat": table(25, [[5] * 4] * 4)}
    check(read(tmp_path, files))
    chosen = mse.read_data(tmp_path, files={"cn": "cn_low.dat"})
    assert_allclose(chosen.fleets["fishery"].catch_at_age(), 5)
    assert "Not used: ln.dat." in notes_of(chosen)


def test_two_stocks_in_one_folder_are_told_apart_by_their_catch_files(tmp_path):
    other = {f"had_{name}": content.replace("0.4 ", "0.9 ") for name, content in STOCK.items()}
    write(tmp_path, other | {f"cod_{name}": content for name, content in STOCK.items()})
    with pytest.raises(InputError, match=r"both hold catch numbers; .* --file cn=cod_cn\.dat"):
        mse.read_data(tmp_path)
    check(mse.read_data(tmp_path, files={"cn": "cod_cn.dat"}))


def test_separate_files_of_series_are_added_as_their_notes_say(tmp_path):
    eggs = "Eggs\n1 1 2\n'YEAR' 'VPA' 'EGGS'\n2001 1 7\n2003 1 9\n"
    gillnet = tuning(series("Gillnet", "0 0.1", "2 2", [[5], [6]]))
    tags = "ReleaseY RecaptureY Yearclass Nscan\n" + "2001 2003 1999 5000\n" * 5
    data = read(tmp_path, {"ssbII.txt": eggs, "gillnet.txt": gillnet, "tag.dat": tags})
    assert list(data.indices) == ["Trawl"]
    assert "Not used: tag.dat." in data.notes
    assert flags_in(notes_of(data)) == [
        *("--file", "survey=survey.dat", "--file", "survey=gillnet.txt", "--file", "ssb=ssbII.txt")
    ]
    files = {"survey": ["survey.dat", "gillnet.txt"], "ssb": "ssbII.txt"}
    indices = mse.read_data(tmp_path, files=files).indices
    assert list(indices) == ["Trawl", "Gillnet", "EGGS"]
    assert_allclose(
        [*indices["EGGS"].values, *indices["EGGS"].timing], [7, np.nan, 9, np.nan, 0.3, 0.3]
    )


def test_the_second_line_may_be_text_as_sam_allows(tmp_path):
    files = {
        name: STOCK[name].replace(f"\n1 {n}\n", "\nrevised\n", 1)
        for n, name in enumerate(TABLES, 2)
    }
    check(read(tmp_path, files | {"survey.dat": f"Surveys\nrevised\n{TRAWL}"}))
    check(read_lowestoft(tmp_path))


def test_a_name_alone_does_not_make_a_folder_lowestoft(tmp_path):
    write(tmp_path, {"canum.txt": "year 1 2\n2001 10 20\n2002 30 40\n", "kiln.dat": "1 2\n"})
    assert not is_lowestoft(tmp_path)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"mn": "nm.dat"}, "--file: there is no role 'mn'"),
        ({"nm": "absent.dat"}, "--file: there is no file 'absent.dat'"),
        ({"nm": ["nm.dat", "mo.dat"]}, "--file: names several files for natural mortality"),
        ({"mo": "none"}, "has no maturity"),
        ({"survey": "none"}, "has no tuning series"),
    ],
)
def test_a_wrong_choice_of_file_is_refused(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, files=files)
