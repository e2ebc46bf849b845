"""iSCAM's run file and control file, and telling its files from others."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mse
from mse.readers.iscam import is_iscam
from procedures import CatchAtAge
from tests.mse.readers.asap_files import asap_text
from tests.mse.readers.iscam_files import (
    CONTROL,
    EARLIER,
    LATER,
    noted,
    read_set,
    text_of,
    write_set,
)
from tests.mse.readers.support import made_up

EARLY_CONTROL = CONTROL | {"likelihoods": "", "penalties": "2 2/2 2", "blocks": "", "last": "1"}
NO_SAMPLES = LATER | {"samples": "1/0/1/3/0/1"}


def spawning(data):
    assert_allclose(data.biology.f_before_spawning, data.biology.m_before_spawning)
    return data.biology.m_before_spawning[0, 0]


def control(time):
    return text_of(CONTROL, spawning=str(time))


def test_the_run_file_names_the_control_file(tmp_path):
    files = {"stock.dat": text_of(EARLIER), "stock.ctl": control(0.1), "Other.ctl": control(0.9)}
    write_set(tmp_path, files | {"RUN.dat": "Stock.dat # data\nother.ctl\nstock.pfc\n"})
    assert spawning(mse.read_data(tmp_path)) == 0.9
    assert spawning(mse.read_data(tmp_path / "stock.dat")) == 0.9
    assert spawning(mse.read_data(tmp_path / "RUN.dat")) == 0.9


def test_a_run_file_may_name_data_in_another_folder(tmp_path):
    files = {"stock.dat": text_of(LATER), "stock.ctl": control(0.1), "b/stock.ctl": control(0.9)}
    write_set(tmp_path, files | {"b/RUN.dat": "..\\stock.dat\nstock.ctl\nstock.pfc\n"})
    assert spawning(mse.read_data(tmp_path / "b")) == 0.9
    assert spawning(mse.read_data(tmp_path / "b" / "RUN.dat")) == 0.9
    (tmp_path / "stock.dat").unlink()
    with pytest.raises(mse.InputError, match=r"RUN\.dat: names the data file .*does not exist"):
        mse.read_data(tmp_path / "b")


def test_without_a_run_file_the_best_match_is_taken_and_named(tmp_path):
    files = {"sog2011.dat": text_of(EARLIER), "SOG2011q.ctl": control(0.9), "a.ctl": control(0.1)}
    read = mse.read_data(write_set(tmp_path, files | {"sog20110.ctl": "1 2 3"}))
    assert spawning(read) == 0.9
    assert noted(read, "taken to be SOG2011q.ctl, not a.ctl and sog20110.ctl")


def test_another_stocks_control_file_is_not_taken(tmp_path):
    files = {"a.dat": text_of(EARLIER), "b.dat": text_of(EARLIER), "b.ctl": control(0.9)}
    read = mse.read_data(write_set(tmp_path, files | {"RUN.dat": "b.dat b.ctl"}) / "a.dat")
    assert spawning(read) == 0
    assert noted(read, "No control file gives the time of spawning")


@pytest.mark.parametrize(
    "sections",
    [
        EARLY_CONTROL,
        EARLY_CONTROL | {"penalties": "2 2/2 2/12 12"},
        CONTROL | {"likelihoods": "", "blocks": "2 1/2001 2002/2001", "last": "1/1 0/1 1"},
        CONTROL,
        CONTROL | {"catchability": "1/0/0/0/0/1/0.25", "last": "0/0/0/1/1"},
        CONTROL
        | {
            "likelihoods": "1/1/0/0/1/-1/-2/-2/-2/-12345",
            "selectivity": "1 1/2 1/0.5 0.25/3 3/1 1/0 0/0 0",
            "catchability": "1/0/0/0/1/1/0.25",
            "last": "0/0/0/1/0.0001/1/0/1",
        },
    ],
)
def test_every_version_of_the_control_file(sections):
    read = read_set(LATER, sections)
    assert spawning(read) == 0.75
    assert_allclose(read.fleets["gear 1"].catch_sd, 0.05)
    curve = 1 / (1 + np.exp([0, -4, -8]))
    assert_allclose(read.stated_selectivity["survey 1"]["values"], curve / curve[2], rtol=1e-3)


def test_a_damaged_control_file_gives_what_it_can():
    damaged = CONTROL | {"phases": "2 x", "spawning": "0.9 ## fraction of Z prior to spawning"}
    read = read_set(LATER, damaged)
    assert spawning(read) == 0.9
    assert_allclose(read.biology.natural_mortality, 0.3)
    assert noted(read, "not read whole (stock.ctl, line 23: 'x' in the phases")


def test_natural_mortality():
    estimated = CONTROL | {"mortality": "-1.2039728043 -3 2 4 1 -1.6094379124 0.1"}
    assert_allclose(read_set(LATER).biology.natural_mortality, 0.3)
    assert_allclose(read_set(LATER, estimated).biology.natural_mortality, 0.2)
    assert_allclose(read_set(EARLIER).biology.natural_mortality, 0.3)
    assert noted(read_set(EARLIER), "as it is in iSCAM, and not at the data file's 0.2")
    around = read_set(EARLIER, CONTROL | {"mortality": "-1 -3 2 4 1 -1.2039728043 0.1"})
    assert_allclose(around.biology.natural_mortality, 0.2)
    assert noted(around, "around 0.3; for that, give --natural-mortality 0.3")
    with pytest.raises(mse.InputError, match="--natural-mortality"):
        read_set(LATER, None)
    assert_allclose(read_set(LATER, None, natural_mortality=0.4).biology.natural_mortality, 0.4)


def test_a_negative_phase_copies_a_gear_only_in_later_versions():
    later = read_set(NO_SAMPLES, CONTROL | {"phases": "-1 -1"})
    assert later.indices["survey 1"].fleet == "gear 1"
    assert noted(later, "'survey 1' that of gear 1")
    early = read_set(NO_SAMPLES, EARLY_CONTROL | {"phases": "-1 -1"})
    assert early.indices["survey 1"].fleet is None
    assert early.stated_selectivity["survey 1"]["values"][0] == pytest.approx(0.5, abs=1e-3)


def test_selectivity_by_length_follows_the_weights():
    weights = "1/1/-2003 1 1 1 0 0.25 2 16"  # Lengths are 5, 10 and 20.
    by_length = CONTROL | {"selectivity": "11 1/10 1/1 0.25/0 0/0 0"}
    read = read_set(NO_SAMPLES | {"weights": weights}, by_length)
    assert_allclose(read.stated_selectivity["gear 1"]["values"], [0.006693, 0.5, 1], rtol=1e-4)


def test_blocks_of_selectivity():
    stated = read_set(LATER, CONTROL | {"blocks": "2 1/2001 2002/2001"}).stated_selectivity
    assert (stated["gear 1"]["model"], stated["gear 1"]["blocks"]) == (
        "logistic",
        {"years": [2002]},
    )


@pytest.mark.parametrize(("kind", "size", "sizes"), [(1, 25, 100), (2, 25, 25), (2, 0, [10, 4])])
def test_sample_sizes_count_only_in_a_multinomial(kind, size, sizes):
    samples = f"1/2/1/3/{size}/1/2001 1 1 1 0 5 3 2/2002 1 1 1 0 1 1 2"
    likelihoods = f"1/{kind}/0/0/-1/-2/-2/-2/-12345"
    read = read_set(LATER | {"samples": samples}, CONTROL | {"likelihoods": likelihoods})
    assert_allclose(read.fleets["gear 1"].sample_size[:2], sizes)


def test_fixed_variances_give_the_sd_of_the_surveys():
    variances = "0.2 0.01 0.99 -3 3 3 5/1.25 0.01 5 -3 4 1.01 1.01"
    assert_allclose(read_set(LATER, CONTROL | {"variances": variances}).indices["survey 1"].sd, 0.4)


@pytest.mark.parametrize(
    "text",
    [
        asap_text(made_up(1, 2, 2)),
        # Stock Synthesis 3.30 and 3.24, its starter file, SMS, Lowestoft and a control file.
        "1971\n2001\n1\n12\n2\n1\n2\n40\n1\n2\n1 -1 1 1 0 A\n3 0.5 1 2 0 B\n"
        "-999 1 1 0 0.01\n1971 1 1 5 0.01\n1972 1 1 7 0.01\n999\n",
        "1971\n2001\n1\n12\n1\n1\n2\n1\nA%B%C\n0.5 0.5 0.5\n1 1 1\n1\n0.01\n2\n40\n0\n31\n"
        "5 1971 1\n7 1972 1\n999\n",
        "data.dat\ncontrol.ctl\n0\n1\n",
        "1\n1\n1\n1974\n2019\n2\n4\n1\n1\n0\n10\n1\n0\n",
        "Cod catch\n1 2\n1971 1972\n1 3\n1\n1 2 3\n4 5 6\n",
        "# ivector(isel_type) for each of ngear, iSCAM\n" + text_of(CONTROL),
    ],
)
def test_other_files_are_not_claimed(tmp_path, text):
    assert not is_iscam(write_set(tmp_path, {"a.dat": text}) / "a.dat")


def test_the_stock_recruit_curve():
    with_ages, without = read_set(LATER), read_set(NO_SAMPLES)
    curve = {"model": "beverton_holt", "sd": 0.8}  # sqrt((1 - 0.2) / 1.25)
    assert with_ages.stated_model["recruitment"] == curve | {"steepness_prior": [10, 5]}
    assert without.stated_model["recruitment"] == curve | {"steepness": 0.7333}
    assert noted(without, "iSCAM estimates the sd and the steepness")
    assert read_set(LATER, EARLY_CONTROL).stated_model["recruitment"]["sd"] == 0.64
    ricker = read_set(LATER, CONTROL | {"others": CONTROL["others"].replace("0/1/", "0/2/", 1)})
    assert "recruitment" not in ricker.stated_model
    assert noted(ricker, "Ricker")


def test_a_prior_on_catchability_moves_to_the_most_selected_age():
    # Selectivity is 0, 1/2 and 1, which iSCAM scales to 0, 1 and 2.
    fixed = CONTROL | {"selectivity": "1 6/2 2/0.5 0.001/0 0/0 0", "phases": "2 -2"}
    prior = "1/1/-1.6094379124/0.3"
    for sections, median in (
        ({"catchability": prior}, 0.4),
        ({"catchability": f"{prior}/0/1/1"}, 0.2),
    ):
        stated = read_set(LATER, fixed | sections).stated_model
        assert stated["catchability_prior"] == {"survey 1": {"lognormal": [median, 0.3]}}
        assert stated["selectivity"] == {"survey 1": {"model": "fixed", "values": [1e-6, 0.5, 1]}}


def test_a_prior_on_the_catchability_of_one_area_is_not_the_stocks():
    biology = "10 10/50 50/0 0/0.002 0.002/3 3/2 2/0.5 0.5"
    two_areas = LATER | {"dimensions": "2/1/1/2001/2003/1/3/2", "biology": biology}
    read = read_set(two_areas, CONTROL | {"catchability": "1/1/0/0.3"})
    assert "catchability_prior" not in read.stated_model
    assert noted(read, "'survey 1' (median 1, sd 0.3)")


@pytest.mark.parametrize(
    ("kind", "form"),
    [
        (2, {"model": "at_age", "flat_from": 2}),
        (3, {"model": "spline", "knots": 3, "over": "age"}),
        (4, {"model": "spline", "knots": 3, "blocks": {"every": 1}, "time_penalty": 4}),
        (5, {"model": "bicubic", "knots": 3, "every": 2, "time_penalty": 4}),
        (12, {"model": "spline", "knots": 3, "over": "length"}),
    ],
)
def test_splines_keep_their_knots_and_penalties(kind, form):
    sections = {"selectivity": f"{kind} 1/2 1/0.5 0.25/7 0/2 0", "penalties": "6 2/5 2/12 12"}
    stated = read_set(LATER, CONTROL | sections).stated_model["selectivity"]
    assert stated == {"gear 1": form | {"curvature_penalty": 2, "dome_penalty": 5}}


@given(st.sampled_from(["stock.dat", "stock.ctl"]), st.data())
def test_a_garbled_set_is_refused_cleanly_or_gives_a_valid_model(name, data):
    texts = {"stock.dat": text_of(LATER), "stock.ctl": text_of(CONTROL, catchability="1/1/0/0.3")}
    words = re.split(r"(\s+)", texts[name])
    junk = st.sampled_from(["", "x", "0", "-1", "1e99", "1e-99", "0.5", "2", "5", "11", "1 1", "#"])
    for _ in range(data.draw(st.integers(1, 3))):
        words[2 * data.draw(st.integers(0, len(words) // 2))] = data.draw(junk)
    texts[name] = "".join(words)
    try:
        read = read_set({"all": texts["stock.dat"]}, {"all": texts["stock.ctl"]})
    except mse.InputError as refusal:
        outcome = "stock.dat" in str(refusal) or "has no file in any" in str(refusal)
    else:
        CatchAtAge(**read.stated_model)
        outcome = np.isfinite([*vars(read.biology).values()]).all()
    assert outcome
