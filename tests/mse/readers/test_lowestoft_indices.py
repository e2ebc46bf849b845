"""The kind and timing of an index: guessed, stated by the user, or stated by SAM's settings."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mse
from mse import InputError
from mse.readers.lowestoft.sam_config import read_sam_config
from mse.readers.tidy import write_tidy
from tests.mse.readers.asap_files import asap_text
from tests.mse.readers.lowestoft_files import (
    CATCH,
    STOCK,
    TRAWL,
    notes_of,
    read,
    series,
    table,
    text,
    tuning,
    without_ages,
    write,
)
from tests.mse.readers.support import made_up

TWO = {"survey.dat": tuning(TRAWL, without_ages("Index B", "0.1 0.2"))}
CONFIG = """# Configuration saved: today
$minAge
# The youngest age
 1
$maxAge
 4
$maxAgePlusGroup
 1 1 0
$keyLogFsta
  0  1  2  2
 -1 -1 -1 -1
 -1 -1 -1 -1
$keyLogFpar
 -1 -1 -1 -1
  0  1  1 -1
  2 -1 -1 -1
$obsCorStruct
 "ID" "AR" "ID"
$keyScaledYears

$fbarRange
 2 3
$keyBiomassTreat
 -1 -1 2
"""
OLD_CONFIG = """ # Min Age
 2
 # Max Age
 3
 # Max Age considered a plus group (0=No, 1=Yes)
 1
 # The coupling
 # of fishing mortality
 1 2
 0 0
 # Coupling of catchability PARAMETERS
 0 0
 1 2
 # Define Fbar range
 2\t3
"""


def what(index):
    return index.unit, index.fleet, index.ages, index.timing


@pytest.mark.parametrize(
    ("name", "timing", "expected"),
    [
        ("Egg survey", "0 0", ("ssb", None, (1, 4), (0.3, 0.3))),
        ("SSB", "0 1", ("ssb", None, (1, 4), (0.3, 0.3))),
        ("Acoustic", "0.7 0.8", ("ssb", None, (1, 4), (0.3, 0.3))),
        ("Exploitable_biomass", "0.2 0.4", ("biomass", "fishery", (1, 4), (0.2, 0.4))),
        ("Trawlers", "0.1 0.95", ("biomass", "fishery", (1, 4), (0.1, 0.95))),
        ("TSB", "0.5 0.5", ("biomass", None, (1, 4), (0.5, 0.5))),
    ],
)
def test_a_guess_has_a_note_that_names_the_flag(tmp_path, name, timing, expected):
    data = read(tmp_path, {"survey.dat": tuning(without_ages(name, timing))})
    assert what(data.indices[name]) == expected
    assert f'--index-kind "{name}=KIND"' in notes_of(data)
    assert (f'--index-timing "{name}=' in notes_of(data)) == (expected[0] == "ssb")


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("SSB", ("ssb", None, (1, 4), (0.3, 0.3))),
        ("catch_rate", ("biomass", "fishery", (1, 4), (0.1, 0.2))),
        ("exploitable-biomass", ("biomass", "fishery", (1, 4), (0.1, 0.2))),
        ("biomass", ("biomass", None, (1, 4), (0.1, 0.2))),
        ("numbers", ("numbers", None, (1, 4), (0.1, 0.2))),
        ("recruits", ("numbers", None, (1, 1), (0.1, 0.2))),
    ],
)
def test_a_stated_kind_replaces_the_guess(tmp_path, kind, expected):
    data = read(tmp_path, TWO, index_kinds={"index": kind})
    assert what(data.indices["Index B"]) == expected
    assert_allclose(data.indices["Index B"].values, [7, 8, 9, 10])
    assert "--index-kind" not in notes_of(data)


@pytest.mark.parametrize(
    ("timing", "period"),
    [("0.25", (0.25, 0.25)), ("0:0.5", (0, 0.5)), ((0.5, 1), (0.5, 1)), ("spawning", (0.3, 0.3))],
)
def test_a_stated_timing(tmp_path, timing, period):
    data = read(tmp_path, TWO, index_timings={"Trawl": timing, "Index B": timing})
    assert [index.timing for index in data.indices.values()] == [period] * 2
    assert "--index-timing" not in notes_of(data)


def test_values_by_weight_become_shares_in_numbers_and_back(tmp_path):
    index = read(tmp_path, index_kinds={"Trawl": "biomass_at_age"}).indices["Trawl"]
    assert (index.unit, index.values[0]) == ("biomass", 100)
    assert_allclose(index.composition[0, :3], np.array([240, 60, 10]) / 310)
    named = {"survey.dat": tuning(TRAWL, TRAWL.replace("Trawl", "Trawl biomass"))}
    assert list(read(tmp_path, named).indices) == ["Trawl"]
    index = read(tmp_path, named, index_kinds={"Trawl b": "numbers"}).indices["Trawl biomass"]
    assert_allclose(index.composition[0, :3], [0.6, 0.3, 0.1])


def test_the_single_age_of_an_ssb_index_is_a_placeholder(tmp_path):
    larvae = {"survey.dat": tuning(TRAWL, series("Larvae", "0 0", "0 0", [[7], [8]]))}
    assert list(read(tmp_path, larvae).indices) == ["Trawl"]
    index = read(tmp_path, larvae, index_kinds={"Larvae": "ssb"}).indices["Larvae"]
    assert what(index) == ("ssb", None, (1, 4), (0.3, 0.3))


def test_another_format_takes_the_same_statements(tmp_path):
    written = made_up(3, fleets=2, indices=3)
    write_tidy(written, tmp_path)
    kinds = {"survey 1": "biomass", "survey 2": "ssb", "survey 3": "catch_rate:fleet é1"}
    first, second, third = mse.read_data(tmp_path, index_kinds=kinds).indices.values()
    assert (first.unit, second.unit, third.fleet) == ("biomass", "ssb", "fleet é1")
    assert_allclose(first.composition, written.indices["survey 1"].composition)
    assert_allclose(second.timing, written.biology.m_before_spawning[0, 0], atol=1e-6)
    with pytest.raises(InputError, match="--fleet: is for Lowestoft files"):
        mse.read_data(tmp_path, fleets=["A"])


def test_a_files_selectivity_goes_with_the_kind_that_it_was_meant_for(tmp_path):
    file = write(tmp_path, {"stock.dat": asap_text(made_up(1, 1, 2))}) / "stock.dat"
    changed, kept = mse.read_data(file).indices
    data = mse.read_data(file, index_kinds={changed: "ssb"})
    for selectivity in (data.stated_selectivity, data.stated_model["selectivity"]):
        assert (changed in selectivity, kept in selectivity) == (False, True)
    assert f"catchability of '{changed}' no longer apply" in notes_of(data)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"index_kinds": {"Trwal": "ssb"}},
            "--index-kind: there is no 'Trwal'; did you mean 'Trawl'",
        ),
        ({"index_kinds": {"Trawl": "sbb"}}, "there is no kind 'sbb'; did you mean 'ssb'"),
        ({"index_kinds": {"Trawl": "recruits"}}, "'Trawl' has several ages"),
        ({"index_kinds": {"Trawl": "catch_rate:B"}}, "there is no fleet 'B'"),
        ({"index_timings": {"Trawl": "May"}}, "'May' is no time of year"),
        ({"index_timings": {"Trawl": "0.6:0.5"}}, "is no time of year"),
        ({"index_timings": {"Trawl": 5}}, "is no time of year"),
        ({"index_plus_groups": ["Net"]}, "--index-plus-group: there is no 'Net'"),
    ],
)
def test_a_wrong_statement_is_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, **options)


def test_sams_settings_state_kinds_plus_groups_and_the_ages_of_f(tmp_path):
    data = read(tmp_path, TWO | {"final run.cfg": CONFIG})
    assert what(data.indices["Index B"]) == ("biomass", "fishery", (1, 4), (0.1, 0.2))
    assert (data.indices["Trawl"].plus_group, data.indices["Trawl"].ages) == (3, (1, 4))
    assert data.fbar_ages == (2, 3)
    assert "final run.cfg makes 'Index B' the fishery's catch rate." in data.notes
    assert mse.read_data(tmp_path, index_kinds={"Index B": "ssb"}).indices["Index B"].unit == "ssb"
    assert mse.read_data(tmp_path, files={"cfg": "none"}).fbar_ages is None


def test_an_index_of_f_is_not_taken_for_abundance(tmp_path):
    data = read(tmp_path, TWO | {"model.cfg": CONFIG.replace("-1 -1 2", "-1 -1 10")})
    assert list(data.indices) == ["Trawl"]
    assert "makes 'Index B' an index of F, so it was skipped" in notes_of(data)
    assert "Index B" in mse.read_data(tmp_path, index_kinds={"Index B": "ssb"}).indices


@pytest.mark.parametrize(
    "saved",
    [CONFIG.encode("utf-16"), CONFIG.replace("\n", " \r\n").encode("utf-8-sig")],
    ids=["UTF-16", "BOM and CRLF"],
)
def test_settings_as_windows_saves_them(tmp_path, saved):
    (tmp_path / "MODEL.CFG").write_bytes(saved)
    assert read(tmp_path, TWO).indices["Index B"].fleet == "fishery"


@pytest.mark.parametrize("name", ["model.cfg", "index.txt", "cv.txt", "cn_X.dat"])
@given(data=st.data())
def test_a_garbled_file_is_refused_cleanly_or_read_whole(name, data):
    files = STOCK | TWO | {f"cn_{tag}.dat": table(2, np.array(CATCH) / 2) for tag in "XY"}
    files |= {"model.cfg": CONFIG, "index.txt": text(["Stock", "1", *STOCK])}
    files["cv.txt"] = text(["1 2 3", *([year, 0.1, 0.2, 0.3] for year in range(2001, 2005))])
    start = data.draw(st.integers(0, len(files[name])))
    junk = data.draw(st.sampled_from(["", "\n", ",", "$", "#", "-", "99999999999", "x", " 0 "]))
    end = start + data.draw(st.sampled_from([0, 1, 5, 999]))
    files[name] = files[name][:start] + junk + files[name][end:]
    with tempfile.TemporaryDirectory() as folder:
        path = write(Path(folder), files) / ("index.txt" if name == "index.txt" else "")
        try:
            stock = mse.read_data(path, fleets=["X", "Y"], cvs={"Trawl": "cv.txt"})
            outcome = np.isfinite(stock.indices["Trawl"].sd).all()
        except InputError as refusal:
            outcome = folder in str(refusal) or str(refusal).startswith("--")
    assert outcome


@pytest.mark.parametrize("parts", [[TRAWL], [without_ages("B"), TRAWL], [TRAWL] * 3])
def test_settings_for_other_surveys_are_not_laid_on_these(tmp_path, parts):
    data = read(tmp_path, {"survey.dat": tuning(*parts), "model.cfg": CONFIG})
    assert not any(index.plus_group or index.fleet for index in data.indices.values())
    assert "model.cfg has other surveys than the tuning file" in notes_of(data)


def test_old_settings_give_the_range_of_ages(tmp_path):
    data = read(tmp_path, {"model.cfg": OLD_CONFIG})
    assert (data.ages.tolist(), data.fbar_ages) == ([2, 3], (2, 3))
    assert_allclose(data.fleets["fishery"].catch_at_age()[0], [80, 60], rtol=1e-5)
    assert mse.read_data(tmp_path, plus_group=4).ages.tolist() == [2, 3, 4]
    assert read_sam_config(tmp_path / "model.cfg").matrix("keyLogFpar") == [[-1, -1], [0, 1]]


def test_the_flags_reach_the_reader(command, tmp_path):
    write(tmp_path, STOCK | {"survey.dat": tuning(TRAWL, without_ages("B"))})
    flags = "--index-kind B=catch_rate --index-timing B=0.2:0.4 --index-plus-group Trawl"
    status, output, _ = command(f"check . {flags}")
    assert status == 0
    assert "'B': biomass of ages 1 to 4, over 0.20 to 0.40 of the year, selecting as" in output
    assert "'Trawl': numbers of ages 1 to 3+," in output
    files = {f"cn_{tag}.dat": table(2, np.array(CATCH) / 2) for tag in "XY"}
    write(tmp_path, files | {"nm_low.dat": table(5, [[0.1] * 4]), "cv.txt": "0.2\n" * 4})
    output = command("check . --fleet X --fleet Y --file nm=nm_low.dat --cvs B=cv.txt")[1]
    for fact in ("Fleet 'Y'", "Natural mortality: 0.1 to 0.1", "an sd of 0.198 to 0.198"):
        assert fact in output
    for name in ("check", "assess --out a", "condition --out c"):
        status, _, errors = command(f"{name} . --index-kind ssb")
        assert (status, "should be written as in Eggs=ssb" in errors) == (2, True)
    assert "is not a stock's data" in command("check study.toml --plus-group 3")[2]


def test_a_fit_refuses_the_options_for_data(tmp_path):
    files = dict.fromkeys(("numbers_at_age.csv", "f_at_age.csv", "maturity.csv"), "year,1\n1,1\n")
    with pytest.raises(InputError, match=r"holds a fit, .* without the options"):
        mse.read_data(write(tmp_path, files), plus_group=3)
