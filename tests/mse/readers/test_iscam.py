"""iSCAM's data file."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mse
from tests.mse.readers.iscam_files import (
    CONTROL,
    EARLIER,
    LATER,
    VERSIONS,
    iscam_text,
    later_text,
    noted,
    read_set,
    text_of,
)
from tests.mse.readers.support import PRECISION, SEEDS, assert_same, made_up, read_text

NAN = np.nan
TWO_SEXES = LATER | {
    "dimensions": "1/1/2/2001/2003/1/3/2",
    # Females weigh 2 and are half mature at age 2. Males weigh 6 and never mature.
    "biology": "10 10/50 50/0 0/0.002 0.006/3 3/2 1000/0.5 0.5",
}
TWO_AREAS = LATER | {
    "dimensions": "2/1/1/2001/2003/1/3/2",
    "biology": "10 10/50 50/0 0/0.002 0.002/3 3/2 2/0.5 0.5",
}


def assert_round_trip(read, data):
    skipped = [*PRECISION, "weight", "covers_unsampled_ages"]
    assert_same(read, replace(data, biology=read.biology), skipped)
    assert_allclose(read.biology.weight, data.biology.weight)
    assert_allclose(read.biology.maturity[0], 1 / (1 + np.exp(-(data.ages - 2.5) / 0.5)))
    assert_allclose(read.biology.natural_mortality, 0.3)


@given(SEEDS, st.integers(1, 3), st.booleans())
def test_the_earlier_layouts(seed, first_age, catch_types):
    data = made_up(seed, first_age=first_age)
    assert_round_trip(read_text(iscam_text(data, catch_types)), data)


@given(SEEDS, st.sampled_from(list(VERSIONS)), st.booleans())
def test_every_version_of_the_later_layout(seed, version, on_one_line):
    data = made_up(seed)
    text = later_text(data, VERSIONS[version])
    read = read_set({"all": text.replace("\n", " ") if on_one_line else text})
    assert_round_trip(read, data)
    assert_allclose(read.indices["survey 1"].sd, 0.3)
    has_sd = "catch sd" in VERSIONS[version]
    assert_allclose(
        read.fleets["gear 1"].catch_sd, data.fleets["fleet é0"].catch_sd if has_sd else 0.05
    )


@pytest.mark.parametrize(
    ("version", "words"),
    [
        ("ageing errors", "the ageing errors"),
        ("mean weights", "delay-difference model and the 1 yearly mean weights"),
        ("sample sizes", "the proportion of females (0.7)"),
    ],
)
def test_sections_that_are_not_used_are_named(version, words):
    assert noted(read_set({"all": later_text(made_up(1), VERSIONS[version])}), words)


@pytest.mark.parametrize(
    "sections",
    [
        EARLIER | {"samples": "0"},
        EARLIER | {"types": "", "samples": "1/0/0/0", "weights": "1/0"},
        LATER | {"samples": "1/0/0/0/0/1", "weights": "1/-99"},
        LATER | {"samples": "1/0/1/11/1", "weights": "0"},
    ],
)
def test_a_file_without_age_samples(sections):
    read = read_set(sections)
    assert_allclose(read.fleets["gear 1"].catch, [10, 20, 30])
    assert_allclose(read.indices["survey 1"].values, [50, NAN, 40])
    assert all(np.isnan(gear.composition).all() for gear in read.gears.values())


def test_missing_weights_come_from_the_growth_curve():
    biology = "0.2/100 0.6931471805599453 0/1e-3 2/2 0.5"  # Lengths are 50, 75 and 87.5.
    read = read_set(EARLIER | {"biology": biology, "weights": "2/2001 1 2 3/2002 4 -99 6"})
    assert_allclose(read.biology.weight, [[1, 2, 3], [4, 5.625, 6], [2.5, 5.625, 7.65625]])
    assert noted(read, "Weights missing in 2002 to 2003 come from the growth curve")


def test_weights_of_a_negative_year_serve_the_years_before():
    read = read_set(LATER | {"weights": "1/2/-2002 1 1 1 0 1 2 3/2003 1 1 1 0 4 5 6"})
    assert_allclose(read.biology.weight, [[1, 2, 3], [1, 2, 3], [4, 5, 6]])
    assert noted(read, "weights of 2002 also serve")


def test_the_last_of_repeated_weights_counts():
    read = read_set(LATER | {"weights": "2/1 1/2002 1 1 1 0 1 2 3/2002 2 1 1 0 4 -99 6"})
    assert_allclose(read.biology.weight[1], [4, 2, 6])
    assert noted(read, "weights of 2002 are repeated")


def test_ssb_is_the_sum_over_the_sexes():
    read = read_set(TWO_SEXES | {"weights": "1/1/2003 1 1 1 1 4 4 4"})
    assert_allclose(read.biology.weight[:, 1], [4, 4, 5])
    # Of 100 fish of age 2, 50 are female and 25 of those are mature.
    assert_allclose(100 * (read.biology.weight * read.biology.maturity)[:, 1], [50, 50, 100])
    assert noted(read, "The 2 sexes are summed")


def test_a_vector_of_maturity_is_the_females_alone():
    biology = TWO_SEXES["biology"].replace("1000", "2")
    read = read_set(TWO_SEXES | {"biology": biology, "maturity": "1/0.2 0.6 1"})
    assert_allclose((read.biology.weight * read.biology.maturity)[0], [0.2, 0.6, 1])


def test_sexes_that_die_at_different_rates_keep_their_unfished_biomass():
    rows = "-1.6094379124 -3 2 -1 0 0 0 #log_m_female/-0.6931471806 -3 2 -1 0 0 0 #log_m_male"
    biology = read_set(TWO_SEXES, CONTROL | {"count": "8", "mortality": rows}).biology
    numbers = np.exp(-np.append(0, biology.natural_mortality[0, :2].cumsum()))
    numbers[2] /= 1 - np.exp(-biology.natural_mortality[0, 2])
    females, males = (
        np.array([1, np.exp(-m), np.exp(-2 * m) / (1 - np.exp(-m))]) / 2 for m in (0.2, 0.5)
    )
    assert_allclose(numbers, females + males)
    assert_allclose(numbers * biology.weight[0], 2 * females + 6 * males)


def test_catches_and_samples_are_summed_over_sexes():
    catch = "3/2001 1 1 1 1 1 30 0.1/2001 1 1 1 2 1 10 0.4/2003 1 1 1 0 1 5 0.2"
    samples = "1/2/1/3/0/1/2001 1 1 1 1 5 3 2/2001 1 1 1 2 5 17 8"
    fleet = read_set(TWO_SEXES | {"catch": catch, "samples": samples}).fleets["gear 1"]
    assert_allclose(fleet.catch, [40, 0, 5])
    assert_allclose(fleet.catch_sd[[0, 2]], [5 / 40, 0.2])
    assert_allclose(fleet.composition[0], [0.25, 0.5, 0.25])


def test_a_survey_is_summed_over_areas_only_if_every_year_has_them_all():
    rows = "2001 30 2 1 1 0 1 0.5/2001 40 2 2 1 0 1 0.5/2002 3 2 1 1 0 1 0.5"
    whole = read_set(TWO_AREAS | {"surveys": f"1/4/2/{rows}/2002 4 2 2 1 0 1 0.5"})
    assert_allclose(whole.indices["survey 1"].values, [70, 7, NAN])
    assert_allclose(whole.indices["survey 1"].sd[:2], 0.3 * 5 / 7)
    apart = read_set(TWO_AREAS | {"surveys": f"1/3/2/{rows}"})
    assert_allclose([own.values for own in apart.indices.values()], [[30, 3, NAN], [40, NAN, NAN]])
    assert noted(apart, "each is an index of its own")


def test_types_of_catch():
    catch = "2001 10 1/2002 20 2/2003 -1 3"
    numbers = read_set(EARLIER | {"types": "2 3", "catch": catch})
    assert [(name, own.unit) for name, own in numbers.fleets.items()] == [("gear 1", "numbers")]
    assert_allclose(numbers.fleets["gear 1"].catch, [10, 20, NAN])
    assert noted(numbers, "Gear 2's catch of roe, 6 in all")
    assert noted(numbers, "negative catch of 2003")
    mixed = read_set(LATER | {"catch": "2/2001 1 1 1 0 1 10/2002 1 1 1 0 2 700"})
    assert [(own.unit, own.catch.tolist()) for own in mixed.fleets.values()] == [
        ("biomass", [10, 0, 0]),
        ("numbers", [0, 700, 0]),
    ]


def test_surveys_are_weighted_against_each_other():
    rows = "2001 5 1 1 0.5/2002 6 1 2 0.5/2001 7 2 6 1/2002 0 2 6 1/2003 8 2 0 1"
    read = read_set(EARLIER | {"surveys": f"2/2 3/1 3/{rows}"})
    first, second = read.indices.values()
    assert (first.unit, first.fleet, second.unit, second.fleet) == (
        "numbers",
        "gear 1",
        "ssb",
        None,
    )
    assert_allclose([*first.sd[:2], second.sd[0]], [0.9, 0.45, 0.15])
    assert_allclose(second.values, [7, NAN, NAN])
    assert noted(read, "no positive value or no weight in 2002 to 2003")


def test_repeats_and_changes_of_timing_within_a_survey_are_noted():
    read = read_set(EARLIER | {"surveys": "1/3/2/2001 4 2 1 0.2/2001 9 2 1 0.4/2002 5 2 1 0.9"})
    index = read.indices["survey 1"]
    assert_allclose([index.values[0], index.sd[0], *index.timing], [6, 0.3 / 2**0.5, 0.4, 0.4])
    assert noted(read, "several values in 2001")
    assert noted(read, "timed from 0.2 to 0.9")


def test_years_outside_the_model_are_left_out_with_a_note():
    read = read_set(
        LATER
        | {
            "catch": "2/2000 1 1 1 0 1 10/2002 1 1 1 0 1 20",
            "surveys": "1/2/2/2001 50 2 1 1 0 1 0.5/2004 40 2 1 1 0 1 0.5",
            "samples": "1/2/1/3/0/1/-2001 1 1 1 0 5 3 2/2002 1 1 1 0 1 1 2",
        }
    )
    assert_allclose(read.fleets["gear 1"].catch, [0, 20, 0])
    assert_allclose(read.fleets["gear 1"].composition[:, 2], [NAN, 0.5, NAN])
    for words in "the catch of 2000", "'survey 1' of 2004", "the age samples of -2001":
        assert noted(read, f"left out: {words}")


def test_the_oldest_sampled_age_is_a_plus_group():
    read = read_set(LATER | {"samples": "2/1 1/1 1/2 2/0 0/2001 1 1 1 0 1 3/2001 2 1 1 0 3 2"})
    fleet, index = read.gears.values()
    assert (fleet.plus_group, index.plus_group, index.ages) == (2, 2, (1, 3))
    assert_allclose(
        [fleet.composition[0], index.composition[0]], [[0.25, 0.75, NAN], [0.6, 0.4, NAN]]
    )


def test_a_gear_whose_plus_group_changes():
    def samples(gear):
        rows = f"2001 {gear} 1 1 0 1 3 4/2003 {gear} 1 1 0 1 2 3 4"
        dimensions = "1/1/1/2001/2003/1/4/2"
        return read_set(LATER | {"dimensions": dimensions, "samples": f"2/1 1/1 1/3 4/0 0/{rows}"})

    fleet, index = samples(1).fleets["gear 1"], samples(2).indices["survey 1"]
    assert (fleet.plus_group, index.plus_group) == (None, 3)
    assert_allclose(fleet.composition[::2], [[0.25, 0.75, NAN, NAN], [0.1, 0.2, 0.3, 0.4]])
    assert_allclose(index.composition[::2], [[0.125, 0.375, 0.5, NAN], [0.1, 0.2, 0.7, NAN]])
    assert noted(samples(1), "fitted without it")
    assert noted(samples(2), "pooled from age 3")


def test_length_samples_are_not_taken_for_ages():
    rows = "2001 1 1 1 0 5 3 2/2001 2 1 1 0 1 2 3 4"
    read = read_set(LATER | {"samples": f"2/1 1/1 40/3 43/0 0/1 0/{rows}"})
    assert_allclose(read.fleets["gear 1"].composition[0], [0.5, 0.3, 0.2])
    assert np.isnan(read.indices["survey 1"].composition).all()
    assert noted(read, "length samples of gear 2 are left out")


@pytest.mark.parametrize(
    ("sections", "section", "damaged", "message"),
    [
        (EARLIER, "catch", "2001 10 0/2002 20/2003 30 0", r"line 14: '30' in the catch .* 2003"),
        (EARLIER, "biology", "-0.2/10 50 0/0.002 3/2 0.5", "line 8: '-0.2' in natural mortality"),
        (
            EARLIER | {"types": ""},
            "biology",
            "0.2/10 x 0/0.002 3/2 0.5",
            "line 8: 'x' in the growth",
        ),
        (EARLIER | {"types": ""}, "end", "", "line 25: ends within the mark"),
        (EARLIER, "samples", "1/1/1/4/2001 1 5 3 2 1", "line 23: '4' in the oldest sampled ages"),
        (LATER, "catch", "2/2001 1 1 1 0 1 10/2002 3 1 1 0 1 20", "line 21: '3' .* is no gear"),
        (LATER, "catch", "2/2001 1 1 1 0 1 1 0.1/2002 1 2 1 0 1 2 0.1", "line 21: '2' .* no area"),
        (
            LATER,
            "surveys",
            "1/2/2/2001 5 2 1 1 0 1 0.5/2003 4 2 1 1 0 1 6",
            "line 27: '6' .* timing",
        ),
        (LATER, "samples", "1/2/1/3/0/1/2001 1 1 1 0 5 3 2/2002 1 1 1 0 NA 1 2", "line 35: 'NA'"),
    ],
)
def test_a_refusal_is_that_of_the_files_own_layout(sections, section, damaged, message):
    with pytest.raises(mse.InputError, match=rf"stock\.dat, {message}"):
        read_set(sections | {section: damaged})


@given(SEEDS, st.sampled_from(list(VERSIONS)), st.data())
def test_a_word_in_place_of_a_number_is_refused_at_its_line(seed, version, data):
    lines = [line.split() for line in later_text(made_up(seed), VERSIONS[version]).splitlines()]
    line = data.draw(st.integers(0, len(lines) - 1))
    lines[line][data.draw(st.integers(0, len(lines[line]) - 1))] = "x"
    with pytest.raises(mse.InputError, match=f"line {line + 1}: 'x' in "):
        read_text("\n".join(map(" ".join, lines)) + "\n# ivector(nit_nobs)")


def test_values_after_the_end_are_noted():
    assert noted(read_set(EARLIER | {"end": "999/1 2"}), "the 2 values after the closing 999")


@pytest.mark.parametrize(
    ("encoding", "separator", "line_end"),
    [("utf-16", "\t", "\r\n"), ("utf-8-sig", ",", "\r"), ("utf-8", "\xa0", " # é\n")],
)
def test_other_ways_of_saving(tmp_path, encoding, separator, line_end):
    for name, sections in ("stock.dat", LATER), ("stock.ctl", CONTROL):
        text = text_of(sections).replace(" ", separator).replace("\n", line_end)
        (tmp_path / name).write_bytes(text.encode(encoding))
    assert_same(mse.read_data(tmp_path), read_set(LATER))
