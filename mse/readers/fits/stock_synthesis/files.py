"""Which files are reports."""

import re
from contextlib import suppress
from pathlib import Path

from mse.core.errors import InputError
from mse.readers.fits.report_sso import USUAL_NAME
from mse.readers.text import read_text, unpacked_name

_TITLE = re.compile(r"^[ \t]*(TIME_SERIES|NUMBERS_AT_AGE)\b", re.MULTILINE)
# The program starts each file that it writes with its version.
_VERSION = re.compile(r"\s*(#|SS-)V3\.\d\d")
_INPUT_SUFFIXES = (".ss", ".ss_new", ".dat", ".ctl")


def is_stock_synthesis(path: Path) -> bool:
    """Whether a file is a report, or another of the program's outputs, which its reader names."""
    if unpacked_name(path).lower().endswith(".sso"):
        return True
    text = read_text(path, USUAL_NAME)
    is_output = path.suffix.lower() not in _INPUT_SUFFIXES and _VERSION.match(text)
    return bool(is_output or _TITLE.search(text))


def reports_in(folder: Path) -> list[Path]:
    """Report.sso, plain or else compressed; failing that, the reports with other names."""
    files = [file for file in sorted(folder.iterdir()) if file.is_file() and file.name[0] != "."]
    if usual := [file for file in files if unpacked_name(file).lower() == USUAL_NAME.lower()]:
        return usual[:1]
    return [file for file in files if _is_renamed_report(file)]


def _is_renamed_report(file: Path) -> bool:
    name = unpacked_name(file).lower()
    if name.endswith(".sso") or "report" in name or file.suffix.lower() == ".zip":
        with suppress(InputError):
            return bool(_TITLE.search(read_text(file, USUAL_NAME)))
    return False
