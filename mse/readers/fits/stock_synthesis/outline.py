"""A model's years, seasons and gears, and its totals by year."""

from dataclasses import dataclass

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError
from mse.readers.fits.report_sso import FULL_REPORT, Report, Row
from mse.readers.shared.assembly import unique_names
from mse.readers.shared.at_age import MOST_YEARS

_MOST_SEASONS = 52


@dataclass(frozen=True)
class Gear:
    """A fleet or a survey. `unit` and `error` are the program's codes for its index."""

    number: int
    name: str
    area: int
    unit: int
    error: float


class Outline:
    def __init__(self, report: Report) -> None:
        self.report = report
        rows = report.rows("TIME_SERIES", "Era", "SpawnBio")
        self._series = [row for row in rows if row.text("Era") == "TIME"]
        listed = [row.whole("Yr") for row in self._series] or [0]
        first = int(report.setting("Start_year", 0, 9999, default=min(listed)))
        last = int(report.setting("End_year", 0, 9999, default=max(listed)))
        if not first < last <= first + MOST_YEARS:
            raise InputError(f"{report.path}: should have from 2 to {MOST_YEARS} fitted years")
        self.years = np.arange(first, last + 1)
        if missing := set(self.years.tolist()) - set(listed):
            raise InputError(f"{report.path}: TIME_SERIES lacks {min(missing)}; write it again")
        durations = self._durations()
        self.year_length = float(durations.sum())
        """In years. Some models count each quarter as a year."""
        self.seasons = durations / self.year_length
        """Their shares of the year."""
        self.gears = _gears(report)
        self.uses_pope = any("pope" in word.lower() for word in report.line("TIME_SERIES"))

    @property
    def columns(self) -> list[str]:
        """Those of the time series, in lower case."""
        return list(self._series[0].columns)

    @property
    def has_hermaphrodites(self) -> bool:
        """Only then does the time series list the males' spawning biomass."""
        return any(column.startswith("malesp") for column in self.columns)

    @property
    def fleets(self) -> list[Gear]:
        """Surveys have no catch in the time series, and nor have predators, which count in M."""
        return [gear for gear in self.gears if f"dead(B):_{gear.number}" in self._series[0]]

    @property
    def spawning_season(self) -> int:
        """Counted from 0. The other seasons have no SSB."""
        spawning = next((row for row in self._series if row.text("SpawnBio") != "_"), None)
        return spawning.whole("Seas", 1, len(self.seasons)) - 1 if spawning else 0

    def totals(self, column: str) -> Floats:
        """A column of the time series, summed over seasons and areas."""
        totals = np.zeros(len(self.years))
        for row in self._series:
            if row.text(column) != "_":
                year = row.whole("Yr", self.years[0], self.years[-1]) - self.years[0]
                totals[year] += row.number(column, low=0)
        return totals

    def _durations(self) -> Floats:
        count = int(self.report.setting("N_seasons", 1, _MOST_SEASONS))
        durations = self.report.settings("Season_Durations", 1e-6, 100) or [1 / count] * count
        if len(durations) != count:
            cause = f"has {count} seasons and {len(durations)} Season_Durations"
            raise InputError(f"{self.report.path}: {cause}; write it again")
        return np.array(durations)


def _gears(report: Report) -> list[Gear]:
    rows = (
        report.optional_rows("DEFINITIONS", "Fleet", "fleet_type", "Fleet_name")
        or _rows_of_early_330(report)
        or _rows_of_324(report)
    )
    if not rows:
        raise InputError(f"{report.path}: DEFINITIONS lists no fleets; {FULL_REPORT}")
    names = unique_names([row.text("Fleet_name") for row in rows])
    return [
        Gear(
            number=row.whole("Fleet"),
            name=name,
            area=row.whole("area") if "area" in row else 1,
            unit=row.whole("survey_units"),
            error=row.number("survey_error") if "survey_error" in row else 0,
        )
        for row, name in zip(rows, names, strict=True)
    ]


def _rows_of_early_330(report: Report) -> list[Row]:
    """Before 3.30.12 they have no headings: `3 0.5 1 2 0 1 0 # Fleet:_2_ Survey`."""
    rows = []
    for place, words in report.lines("DEFINITIONS"):
        if words[0] == "LIKELIHOOD":
            break
        if len(words) >= 8 and words[-2].startswith("Fleet:_"):
            cells = {"Fleet": words[-2].strip("Flet:_"), "Fleet_name": words[-1], "area": words[2]}
            rows.append(
                Row.of(place, cells | {"survey_units": words[-5], "survey_error": words[-4]})
            )
    return rows


def _rows_of_324(report: Report) -> list[Row]:
    """Each property has a line, with a value for each gear."""
    lines = {
        "Fleet": report.line("fleet_ID#"),
        "Fleet_name": report.line("fleet_names"),
        "area": report.line("fleet_area"),
        "survey_units": report.line("Survey_units"),
        "survey_error": report.line("Survey_error"),
    }
    if len({len(words) for words in lines.values()}) > 1:
        return []
    place = f"{report.path}, DEFINITIONS"
    gears = zip(*lines.values(), strict=True)
    return [Row.of(place, dict(zip(lines, cells, strict=True))) for cells in gears]
