"""Surveys and catch rates: in one table of several series, or in a table for each."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from mse.core.arrays import Floats
from mse.core.errors import InputError
from mse.readers.shared.at_age import TuningSeries
from mse.readers.shared.index_kinds import hint
from mse.readers.sheets.header import MissingColumnError
from mse.readers.sheets.labels import age_of
from mse.readers.sheets.sheet import Columns, Sheet, heading_key, sheet_from
from mse.readers.tables.by_age import MarkedTable, table_of, without_void_axes
from mse.readers.tables.completion import holds_shares, in_years
from mse.readers.tables.names import FULL, is_survey_name
from mse.readers.tables.sources import Source
from mse.readers.tables.strata import STRATA
from mse.readers.tables.survey_times import (
    SERIES,
    TIMING,
    Timing,
    stated_times,
    survey_key,
    time_in_name,
    timing_of,
)

_STRATA = {name: others for name, others in STRATA.items() if name != "fleet"}
_FURTHER: dict[str, tuple[str, ...]] = {"effort": (), "slot": (), **TIMING, **_STRATA}
_RATES = ("index", "cpue", "lpue", "biomass", "ssb")
_COLUMNS = Columns(
    {"year": (), "value": ("data", *_RATES)},
    {"age": (), **SERIES, **_FURTHER},
    wide=("age", "value"),
    any_heading="value",
)
_EFFORT = Columns({"year": (), "effort": ()}, SERIES | TIMING)
# TAF keeps a survey's shares at age and its totals in two tables.
_SHARES_ENDING = re.compile(r"_(catage|paa|comp|agecomp|composition)$")


@dataclass
class SurveyReader:
    sources: Sequence[Source]
    roles: Mapping[str, Source]
    notes: list[str]
    used: list[Source] = field(default_factory=list)
    times: dict[str, Timing] = field(default_factory=dict)

    def read(self) -> list[TuningSeries]:
        if "survey times" in self.roles:
            self.times = stated_times(self.roles["survey times"], self.notes)
        found: list[TuningSeries] = []
        if "indices" in self.roles:
            found += self._series_in(self.roles["indices"], "index")
        if "biomass indices" in self.roles:
            found += self._series_in(self.roles["biomass indices"], "biomass index")
        for source in self._named_as_surveys():
            try:
                found += self._series_in(source, source.stem)
                self.used.append(source)
            except MissingColumnError:
                self.notes.append(
                    f"{source.label}: was not read as a survey, which needs years, and either ages "
                    "or one column of values. Give each survey a table of its own."
                )
        if unknown := self.times.keys() - {_time_key(series.name) for series in found}:
            label = self.roles["survey times"].label
            self.notes.append(f"{label}: no survey is named {' or '.join(sorted(unknown))}.")
        return found

    def _named_as_surveys(self) -> list[Source]:
        named = [
            source
            for source in self.sources
            if source not in self.roles.values()
            and (is_survey_name(source.key) or _time_key(source.key) in self.times)
        ]
        totals = [self._totals_of(source) for source in named]
        keys = {source.key for source in named}
        chosen: dict[str, Source] = {}
        for source in sorted(named, key=lambda source: source.label.lower().endswith(".txt")):
            is_twin = source.key.endswith(FULL) and source.key.removesuffix(FULL) in keys
            if not is_twin and source not in totals:
                chosen.setdefault(source.key, source)
        return list(chosen.values())

    def _beside(self, key: str) -> Source | None:
        return next((source for source in self.sources if source.key == key), None)

    def _totals_of(self, source: Source) -> Source | None:
        stem, count = _SHARES_ENDING.subn("", source.key)
        return self._beside(f"{stem}_index") if count else None

    def _sheet(self, source: Source) -> Sheet:
        columns = _COLUMNS
        if source == self.roles.get("indices"):
            columns = replace(columns, required={**columns.required, "age": ()})
        return sheet_from(source.grids, columns, source.place, self.notes)

    def _series_in(self, source: Source, default: str) -> Iterator[TuningSeries]:
        sheet = self._sheet(source)
        names = np.array(sheet.text("series", default=_SHARES_ENDING.sub("", default)))
        efforts = self._efforts(source, names, default)
        for name in dict.fromkeys(names.tolist()):
            rows, effort = sheet.where(names == name), efforts.get(name)
            if "slot" in rows:
                rows, effort = _index_slot(rows)
            elif effort is None and "effort" in rows:
                effort = _own_effort(rows)
            timed = next((sheet for sheet in (effort, rows) if sheet and "start" in sheet), None)
            table = table_of(_sampled_ages(without_void_axes(rows)))
            if effort:
                per_effort = table.values / _effort_by_year(effort, table.years)[:, None]
                table = replace(table, values=per_effort)
            yield TuningSeries(
                name,
                table.years,
                timing_of(timed) if timed else self._timing(name, table.by_age),
                table.ages if table.by_age else None,
                self._raised(table, source),
                has_plus_group=table.is_oldest_plus,
            )

    def _efforts(self, source: Source, names: NDArray[np.str_], default: str) -> dict[str, Sheet]:
        """From a table of its own, by series."""
        is_main = source == self.roles.get("indices")
        effort_source = None if is_main else self._beside(f"{source.key}_effort")
        if effort_source is None and (is_main or "indices" not in self.roles):
            # Without a column of series, the shared table is that of `index_at_age`.
            effort_source, default = self.roles.get("index effort"), "index"
        if effort_source is None:
            return {}
        sheet = sheet_from(effort_source.grids, _EFFORT, effort_source.place, self.notes)
        own_names = np.array(sheet.text("series", default=default))
        is_known = np.isin(own_names, names)
        if is_main:
            sheet.refuse(~is_known, "year", "is of a series with no catch at age")
        if is_known.any():
            self.used.append(effort_source)
        return {name: sheet.where(own_names == name) for name in own_names[is_known].tolist()}

    def _raised(self, table: MarkedTable, source: Source) -> Floats:
        """Shares at age say nothing of abundance until they are multiplied by a total."""
        if not holds_shares(table):
            return table.values
        totals = self._totals_of(source)
        if totals is None:
            raise InputError(
                f"{table.source}: holds shares, since every year has the same sum; multiply them "
                "by each year's index"
            )
        self.used.append(totals)
        self.notes.append(
            f"{table.name}: holds shares, which are raised to the totals in {totals.label}, "
            "taken as numbers."
        )
        sums = np.nansum(table.values, axis=1)
        index = in_years(table_of(self._sheet(totals)), table.years)
        if unaged := int(((index > 0) & (sums == 0)).sum()):
            self.notes.append(f"{totals.label}: {unaged} years without ages were not used.")
        return table.values * (index / np.where(sums > 0, sums, np.nan))[:, None]

    def _timing(self, name: str, has_ages: bool) -> Timing | None:
        if stated := self.times.get(_time_key(name)):
            return stated
        mend = f"To state its time, give {hint('timing', name, 'START:END')}."
        if quarter := time_in_name(name):
            self.notes.append(
                f"'{name}' is timed in quarter {4 * quarter[1]:g}, from its name. {mend}"
            )
            return quarter
        if not has_ages:
            return (0.0, 1.0) if {"cpue", "lpue"} & set(heading_key(name).split("_")) else None
        self.notes.append(f"'{name}' has no timing, and is taken as the mean over the year. {mend}")
        return 0.0, 1.0


def _time_key(name: str) -> str:
    return survey_key(heading_key(name).removesuffix(FULL))


def _own_effort(rows: Sheet) -> Sheet | None:
    """A column of effort divides catches, but not an index that is already a rate."""
    heading = rows.headings.get("value", "")
    has_ages = "age" in without_void_axes(rows)
    if heading in _RATES or (heading in ("value", "data") and not has_ages):
        rows.note("the effort was not used, since the values are taken as an index already")
        return None
    rows.note("the values are divided by the effort")
    return rows


def _index_slot(rows: Sheet) -> tuple[Sheet, Sheet | None]:
    """An FLIndex's index is already per unit of effort. If it is empty, its catch serves."""
    slots, is_given = np.array(rows.text("slot")), rows.numbers("value") >= 0
    is_empty = not (is_given & (slots == "index")).any()
    needed = ["catch.n", "effort"] if is_empty and "catch.n" in slots else ["index"]
    if others := sorted(set(slots[is_given].tolist()) - set(needed)):
        rows.note(f"the slots {', '.join(others)} were not used")
    if needed[0] not in slots:
        raise rows.error(0, "this series has no slot named index or catch.n; add one")
    effort = rows.where(is_given & (slots == "effort") & is_empty)
    effort = replace(effort, cells={**effort.cells, "effort": effort.cells["value"]})
    return rows.where(slots == needed[0]), effort if effort.lines else None


def _sampled_ages(rows: Sheet) -> Sheet:
    """A wide table of several series has empty columns for the ages that only others cover."""
    if "age" not in rows:
        return rows
    cells, is_given = rows.cells["age"], ~np.isnan(rows.numbers("value"))
    sampled = {cell for cell, given in zip(cells, is_given, strict=True) if given}
    # An age's number may rest on the ages before it, as that of `+gp` does.
    if not sampled or any((age := age_of(cell)) and age.number is None for cell in sampled):
        return rows
    return rows.where(np.array([cell in sampled for cell in cells]))


def _effort_by_year(sheet: Sheet, years: range) -> Floats:
    by_year: dict[int, float] = {}
    yearly_efforts = zip(sheet.whole_numbers("year").tolist(), sheet.numbers("effort"), strict=True)
    for row, (year, effort) in enumerate(yearly_efforts):
        if not np.isnan(effort) and by_year.setdefault(year, effort) != effort:
            raise sheet.error(row, f"repeats year {year} with another effort; keep one")
    efforts = np.array([by_year.get(year, np.nan) for year in years])
    if lacking := int((~(efforts > 0)).sum()):
        sheet.note(f"{lacking} years of a series have no effort above 0, and count as missing")
    return np.where(efforts > 0, efforts, np.nan)
