"""Files that users may well bring, but which cannot be read. Each is named for what it is."""

import re
from contextlib import suppress
from pathlib import Path

from mse.core.errors import InputError
from mse.readers.text import read_text

_AS_TABLES = "write its data as tables, one CSV file for each (`mse init DIR --example tables`)"
_FROM_R = (
    "an R data file; in R, write an FLStock and its indices with write.csv(as.data.frame(x)), or "
    "each matrix with write.csv, into one folder"
)
_OLD_WORKBOOK = "a workbook in a format other than xlsx; save it as .xlsx or as CSV"
_BY_SUFFIX = {
    ".rdata": _FROM_R,
    ".rda": _FROM_R,
    ".rds": _FROM_R,
    ".xls": _OLD_WORKBOOK,
    ".ods": _OLD_WORKBOOK,
    ".rdat": "the output of ASAP or of another ADMB model; give the input file, which ends in .dat",
    ".frq": f"a MULTIFAN-CL file, which cannot be read; {_AS_TABLES}",
    ".csl": f"a CASAL file, which cannot be read; {_AS_TABLES}",
    ".csl2": f"a Casal2 file, which cannot be read; {_AS_TABLES}",
}
# What each program writes near the top of its files.
_BY_TEXT = {
    r"sms\.dat option file|^#\s*(test\.output|OP\.output|VPA\.mode)\b": (
        f"an input file of SMS, which cannot be read; {_AS_TABLES}"
    ),
    r"^\W*ASAP\W+VERSION\W+[0-24-9]": (
        "an input file of another version of ASAP than 3; save it with ASAP 3"
    ),
    r"^Age Structured Assessment Program": "ASAP's report; give its input file, which ends in .dat",
    r"^#V3\.\d|#_(styr|StartYr|N_Growth_Patterns)\b|^#C starter": (
        "an input file of Stock Synthesis; run the model, and give `mse condition` its Report.sso"
    ),
    r"^\$(minAge|keyLogFsta)\b": "SAM's configuration; give the folder with cn.dat and the rest",
}
_TEXT_SUFFIXES = (".dat", ".ss", ".ss_new", ".ctl", ".rep", ".cfg", ".txt", ".in")
_MOST_FILES = 200


def describe_foreign(path: Path) -> str | None:
    """A cause and a mend, to follow the path in a refusal. None if it is nothing that we know."""
    if path.is_file():
        found = _kind_of(path)
        return f"is {found}" if found else None
    for file in sorted(path.iterdir())[:_MOST_FILES]:
        is_likely = file.suffix.lower() in (*_BY_SUFFIX, *_TEXT_SUFFIXES)
        if is_likely and file.is_file() and (found := _kind_of(file)):
            return f"has no data that can be read. {file.name} is {found}"
    return None


def _kind_of(file: Path) -> str | None:
    if file.suffix.lower() in _BY_SUFFIX:
        return _BY_SUFFIX[file.suffix.lower()]
    with suppress(InputError):
        head = read_text(file)[:5000]
        for pattern, kind in _BY_TEXT.items():
            if re.search(pattern, head, re.IGNORECASE | re.MULTILINE):
                return kind
    return None
