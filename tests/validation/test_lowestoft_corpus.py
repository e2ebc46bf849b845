"""Assessors' own Lowestoft folders, read as their notes and refusals say."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse


def matrix(path):
    return np.genfromtxt(path, skip_header=5)


def test_north_sea_herring_needs_the_flags_that_its_refusal_suggests(reference_data):
    folder = reference_data / "corpus" / "ns_herring_2022"
    with pytest.raises(mse.InputError, match=r"--plus-group 8 and .* --fill-short-files"):
        mse.read_data(folder)
    data = mse.read_data(folder, plus_group=8, fill_short_files=True)
    assert_allclose(data.biology.natural_mortality[-1], [1, 1, 0.3, 0.2, *[0.1] * 5])
    data = mse.read_data(folder, fill_short_files=True, fleets=list("ABCD"))
    caught = np.nansum([fleet.catch_at_age() for fleet in data.fleets.values()], axis=(0, 2))
    assert_allclose(caught[:50], np.nansum(matrix(folder / "canum.txt")[:50], axis=1), rtol=1e-6)
    # The four fleets' rows for 2001 add up to 4,330 million.
    assert caught[2001 - 1947] == pytest.approx(4330e3, rel=1e-4)


def test_the_fleets_of_western_baltic_herring(reference_data):
    folder = reference_data / "corpus" / "wbss_herring_multifleet"
    assert "--fleet A --fleet C --fleet D --fleet F" in "".join(mse.read_data(folder).notes)
    fleets = mse.read_data(folder, fleets=list("ACDF")).fleets
    assert_allclose(fleets["D"].catch_at_age()[9:], matrix(folder / "cn_D.dat"))
    early = sum(fleet.catch_at_age()[:9] for fleet in fleets.values())
    assert_allclose(early, matrix(folder / "cn.dat")[:9])


def test_each_variance_file_of_norwegian_herring_is_matched_to_its_series(reference_data):
    folder = reference_data / "corpus" / "nss_herring"
    unused = mse.read_data(folder)
    names = ("varCommercial.txt", "varSurvey1.txt", "varSurvey2.txt", "varSurvey3.txt")
    files = dict(zip(unused.gears, names, strict=True))
    for gear, file in files.items():
        assert f'--variances "{gear}={file}"' in "".join(unused.notes)
    young = list(mse.read_data(folder, variances=files).indices.values())[1]
    assert young.sd[1991 - 1988] ** 2 == pytest.approx(0.116488905144606)


def test_indices_are_of_the_kinds_that_their_assessors_mean(reference_data):
    corpus = reference_data / "corpus"
    saithe = mse.read_data(corpus / "ns_saithe")
    assert saithe.indices["Exploitable_biomass_no_age_info"].fleet == "fishery"
    assert saithe.fbar_ages == (4, 7)
    eggs = mse.read_data(corpus / "nea_mackerel").indices["SSB-egg-based-survey"]
    assert (eggs.unit, 0.25 < eggs.timing[0] < 0.45) == ("ssb", True)
    herring = mse.read_data(corpus / "irish_sea_herring", files={"ssb": "ssbII.txt"})
    assert herring.indices["SSBAC"].values[2007 - 1961] == pytest.approx(47.58260865)
    assert herring.indices["SSBAC"].values[2022 - 1961] == pytest.approx(47.282)


@pytest.mark.parametrize("version", ["reported", "inflated"])
def test_either_catch_of_bluefin_tuna_can_be_chosen(reference_data, version):
    file = reference_data / "corpus" / "bluefin_east" / f"bfte2014-CANUM-{version}.txt"
    fleet = mse.read_data(file.parent, files={"cn": file.name}).fleets["fishery"]
    assert_allclose(fleet.catch_at_age(), matrix(file))
    assert fleet.landings is None
