"""Finding a Stock Synthesis report, however it is named, packed or saved."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pytest
from numpy.testing import assert_allclose

import mse
from mse.readers import text as text_files
from mse.readers.detect import read_fit
from tests.mse.readers.report_files import report_sso

TEXT, SSB, _ = report_sso()
CONTENT = TEXT.encode()


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


PACKED = {
    "Report.sso.gz": gzip.compress(CONTENT),
    "Report.sso.bz2": bz2.compress(CONTENT),
    "report.sso.xz": lzma.compress(CONTENT),
    "Report.sso.zip": zipped({"Report.sso": CONTENT}),
    "run7.zip": zipped({"run7/CompReport.sso": b"x", "run7/Report.sso": CONTENT}),
}
RENAMED = {"base_2024.sso": CONTENT, "Report_base.txt": CONTENT}
SAVED_AGAIN = {
    "utf-16": TEXT.encode("utf-16"),
    "crlf": CONTENT.replace(b"\n", b"\r\n"),
    "doubled line ends": CONTENT.replace(b"\n", b"\r\r\n"),
    "tabs": CONTENT.replace(b" ", b"\t"),
    "title": b"Base case, 2024\n" + CONTENT,
}


@pytest.mark.parametrize("name", PACKED | RENAMED)
def test_a_report_is_found_as_a_file_or_in_its_folder(tmp_path, name):
    (tmp_path / name).write_bytes((PACKED | RENAMED)[name])
    for other in ("CompReport.sso", "Forecast-report.sso", "data.dat"):
        (tmp_path / other).write_text("#V3.30.22\n1971 2001\n", encoding="utf-8")
    for path in (tmp_path, tmp_path / name):
        assert_allclose(read_fit(path).estimate().ssb, SSB)


@pytest.mark.parametrize("how", SAVED_AGAIN)
def test_a_report_that_was_saved_again_gives_the_same_numbers(tmp_path, how):
    (tmp_path / "Report.sso").write_bytes(SAVED_AGAIN[how])
    assert_allclose(read_fit(tmp_path).estimate().ssb, SSB)


def test_a_plain_report_is_preferred_to_its_packed_copy(tmp_path):
    (tmp_path / "Report.sso").write_bytes(CONTENT)
    (tmp_path / "Report.sso.gz").write_bytes(gzip.compress(b"older"))
    assert_allclose(read_fit(tmp_path).estimate().ssb, SSB)


@pytest.mark.parametrize("name", ["CompReport.sso", "data.ss"])
def test_the_programs_other_files_are_named_for_what_they_are(tmp_path, name):
    (tmp_path / name).write_text("#V3.30.22\n1971 #_StartYr\n2001 #_EndYr\n", encoding="utf-8")
    with pytest.raises(mse.InputError, match=r"give (the|`mse condition` its) Report\.sso"):
        read_fit(tmp_path / name)


@pytest.mark.parametrize("name", PACKED)
def test_a_packed_file_that_is_cut_short_or_vast_is_refused(tmp_path, monkeypatch, name):
    (path := tmp_path / name).write_bytes(PACKED[name][:-200])
    with pytest.raises(mse.InputError, match="is compressed, but is damaged"):
        read_fit(path)
    path.write_bytes(PACKED[name])
    monkeypatch.setattr(text_files, "LARGEST_FILE", len(CONTENT) - 1)
    with pytest.raises(mse.InputError, match="is over"):
        read_fit(path)


def test_archives_that_must_be_unpacked_say_so(tmp_path):
    (runs := tmp_path / "runs.zip").write_bytes(zipped({"a/Report.sso": "", "b/Report.sso": ""}))
    with pytest.raises(mse.InputError, match="holds 2 files; unpack it"):
        read_fit(runs)
    with tarfile.open(tmp_path / "runs.tar.gz", "w:gz") as archive:
        archive.add(runs)
    with pytest.raises(mse.InputError, match="is a tar archive; unpack it"):
        read_fit(tmp_path / "runs.tar.gz")


def test_an_empty_report_is_named_as_that(tmp_path):
    (tmp_path / "Report.sso").touch()
    with pytest.raises(mse.InputError, match="is empty"):
        read_fit(tmp_path)
