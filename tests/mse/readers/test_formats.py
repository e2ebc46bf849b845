"""A format is claimed only on evidence, and what cannot be read is named for what it is."""

import pytest

import mse
from tests.mse.readers.asap_files import asap_text
from tests.mse.readers.support import made_up

SMS = "# test.output\n0\n# OP.output\n0\n# VPA.mode\n0\n# no.areas\n1\n# first.year\n1990\n"
FILES = {
    "sms.dat": (SMS, "an input file of SMS"),
    "old.dat": ("# ASAP VERSION 2.0\n20 1980 6 1 1 2\n0.2", "another version of ASAP"),
    "data.ss": ("#V3.30.20\n1971 #_StartYr\n2001 #_EndYr\n1", "its Report.sso"),
    "model.cfg": ("$minAge\n1\n$maxAge\n6", "SAM's configuration"),
    "stock.RData": ("\0\0\1RDX", "an R data file"),
    "stock.xls": ("\0\0\1", "save it as .xlsx"),
    "series.csv": ("year,catch,cpue\n2001,9,3\n2002,8,2", "catches with an index and no ages"),
    "numbers.dat": ("12 7 3 3 9 1 4 4\n2 2 2", "none of the formats|any of the formats"),
}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("as_folder", [False, True])
def test_a_file_that_cannot_be_read_is_named(tmp_path, name, as_folder):
    text, cause = FILES[name]
    (tmp_path / name).write_text(text, encoding="utf-8")
    with pytest.raises(mse.InputError, match=cause):
        mse.read_data(tmp_path if as_folder else tmp_path / name)


@pytest.mark.parametrize("name", ["stock.DAT", "stock.txt"])
def test_a_stock_is_found_among_other_files(tmp_path, name):
    for other, (text, _) in FILES.items():
        (tmp_path / other).write_text(text, encoding="utf-8")
    (tmp_path / name).write_text(asap_text(made_up(1)), encoding="utf-8")
    assert list(mse.read_data(tmp_path).fleets) == ["fleet é0"]
