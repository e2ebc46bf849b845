"""The rows of INDEX_2, each with a log-scale sd."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mse.readers.fits.report_sso import Row
from mse.readers.fits.stock_synthesis.outline import Gear, Outline

_NORMAL, _GAMMA = -1, -2
_SD_RANGE = 1e-4, 5.0


class Observation(NamedTuple):
    year: int
    """Its position in the fitted years."""
    season: int
    time: float
    """As a share of the year."""
    value: float
    sd: float
    vulnerable: float
    """The abundance that the report finds for it. This and the next are NaN if not stated."""
    expected: float


class Remarks:
    """Notes that name all the indices to which they apply, in place of one note for each."""

    def __init__(self) -> None:
        self._subjects: dict[str, list[str]] = defaultdict(list)

    def add(self, text: str, gear: Gear, detail: str = "") -> None:
        self._subjects[text].append(f"'{gear.name}'" + (f" ({detail})" if detail else ""))

    def notes(self) -> list[str]:
        return [f"{text}: {', '.join(subjects)}." for text, subjects in self._subjects.items()]


def observations_of(
    outline: Outline, gear: Gear, rows: Iterable[Row], remarks: Remarks
) -> list[Observation]:
    used, left_out = [], defaultdict[str, int](int)
    for row in rows:
        if _flags(row).number("Use") <= 0:
            left_out["that the fit did not use"] += 1
        elif row.whole("Yr", -9999) not in outline.years:
            left_out["outside the fitted years"] += 1
        elif row.number("Obs") <= 0:
            left_out["of 0 or less"] += 1
        else:
            used.append(row)
    for why, count in left_out.items():
        remarks.add(f"Index values {why} are left out", gear, str(count))
    if any(_flags(row).text("SuprPer") != "_" for row in used):
        remarks.add("A value that spans a super-period is kept in the year that lists it", gear)
    if used and gear.error in (_NORMAL, _GAMMA):
        kind = "Normal" if gear.error == _NORMAL else "Gamma"
        remarks.add(f"{kind} errors are taken as lognormal, with the same CV", gear)
    elif used and gear.error > 1:
        remarks.add("Student's t errors are taken as lognormal", gear, f"{gear.error:g} df")
    return [_observation(outline, gear, row) for row in used]


def _flags(row: Row) -> Row:
    """They end the row. Counting from there allows for an unused value that has no residuals."""
    flags = {"SuprPer": "_", "Use": "1"}
    for name in (name for name in flags if name in row):
        from_the_end = max(row.columns.values()) + 1 - row.columns[name.lower()]
        flags[name] = row.cells[-from_the_end] if from_the_end <= len(row.cells) else ""
    return Row.of(row.place, flags)


def _observation(outline: Outline, gear: Gear, row: Row) -> Observation:
    ends = np.cumsum(outline.seasons)
    season = row.whole("Seas", 1, len(ends)) - 1 if "Seas" in row else None
    if "Month" in row:
        time = (abs(row.number("Month")) - 1) / 12
    elif "Time" in row:
        time = row.number("Time") % 1
    else:
        time = ends[season or 0] - outline.seasons[season or 0] / 2
    if season is None:
        season = int(np.searchsorted(ends[:-1], time, side="right"))
    value = row.number("Obs")
    vulnerable, expected = (
        row.number(column) if row.has_number(column) else math.nan for column in ("Vuln_bio", "Exp")
    )
    return Observation(
        year=row.whole("Yr") - int(outline.years[0]),
        season=season,
        time=float(
            np.clip(time, max(ends[season] - outline.seasons[season], 0), min(ends[season], 1))
        ),
        value=value,
        sd=float(np.clip(log_sd(row.number("SE", low=0), value, gear.error), *_SD_RANGE)),
        vulnerable=vulnerable,
        expected=expected,
    )


def log_sd(error: float, value: float, kind: float) -> float:
    """sd = sqrt(ln(1 + CV^2)). A `kind` above 1 is the df of Student's t on the log scale,
    whose sd is sqrt(df / (df - 2)) times its scale. With 2 df or fewer it has none."""
    if kind in (_NORMAL, _GAMMA):
        cv = min(error / value if kind == _NORMAL else error, 1e10)
        return math.sqrt(math.log1p(cv**2))
    return error * math.sqrt(kind / (kind - 2)) if kind > 2 else error
