"""Tidy tables that hold all of `Observations`: any number of fleets, and each one's precision."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd

from mse.arrays import Floats
from mse.contracts.observations import (
    Biology,
    CatchUnit,
    FleetData,
    IndexData,
    IndexUnit,
    Observations,
)
from mse.errors import InputError, suggest
from mse.readers import assembly
from mse.readers.catch_rates import read_catch_rates
from mse.readers.plain_tables import axis_of, sources_in
from mse.readers.sheet import Columns, Sheet, sheet_from
from mse.results.files import write_table

_BIOLOGY = [field.name for field in fields(Biology)]
_OF_GEARS = "unit", "sd", "sample_size"
_COLUMNS = {
    "biology": (("year", "age", *_BIOLOGY[:3]), (*_BIOLOGY[3:], "length", "in_fbar")),
    "fleets": (
        ("fleet", "year", "catch"),
        (*_OF_GEARS, "effort", "effort_sd", "landings", "covers_unsampled_ages", "plus_group"),
    ),
    "fleets_at_age": (("fleet", "year", "age"), ("composition", "weight", "landed_share")),
    "indices": (
        ("index", "year", "value"),
        (*_OF_GEARS, "start", "end", "first_age", "last_age", "fleet", "plus_group"),
    ),
    "indices_at_age": (("index", "year", "age", "composition"), ("weight",)),
}
FILES = [f"{name}.csv" for name in (*_COLUMNS, "companions")]


def write_tidy(data: Observations, folder: Path) -> None:
    """With every digit, so that a fit to the files repeats the fit to `data`."""
    years, ages = data.years, data.ages
    cells = {"year": np.repeat(years, len(ages)), "age": np.tile(ages, len(years))}
    in_fbar = data.fbar_ages and np.isin(
        cells["age"], np.r_[slice(*data.fbar_ages), data.fbar_ages]
    )
    further = {"length": data.length, "in_fbar": None if in_fbar is None else 1 * in_fbar}
    tables: dict[str, list[dict[str, Any]]] = {name: [] for name in _COLUMNS}
    tables["biology"].append(cells | vars(data.biology) | further)
    for name, fleet in data.fleets.items():
        own = vars(fleet) | {"fleet": name, "year": years, "sd": fleet.catch_sd}
        tables["fleets"].append(own | {"covers_unsampled_ages": 1 * fleet.covers_unsampled_ages})
        tables["fleets_at_age"].append(own | cells)
    for name, index in data.indices.items():
        own = vars(index) | {"index": name, "year": years, "value": index.values}
        limits = zip(_COLUMNS["indices"][1][3:7], (*index.timing, *index.ages), strict=True)
        tables["indices"].append(own | dict(limits) | {"fleet": index.fleet or ""})
        tables["indices_at_age"].append(own | cells)
    for name, parts in tables.items():
        columns = [key for group in _COLUMNS[name] for key in group]
        frames = [
            pd.DataFrame({k: _flat(p[k]) for k in columns if p[k] is not None}) for p in parts
        ]
        if frames:
            write_table(folder / f"{name}.csv", pd.concat(frames), digits=17)
    if rates := data.companions:
        count = len(rates.years)
        companions = {
            "stock": np.repeat(rates.stocks, count),
            "gear": np.repeat(rates.gears, count),
            "year": np.tile(rates.years, len(rates.stocks)),
            "cpue": rates.cpue.ravel(),
            "abundance": rates.abundance.ravel(),
            "cpue_cv": np.sqrt(np.expm1(rates.cpue_sd**2)).ravel(),
            "abundance_cv": np.sqrt(np.expm1(rates.abundance_sd**2)).ravel(),
            "abundance_autocorrelation": rates.abundance_autocorrelation,
        }
        write_table(folder / "companions.csv", pd.DataFrame(companions), digits=17)


def _flat(value: Any) -> Any:
    return value.ravel() if isinstance(value, np.ndarray) else value


@dataclass(frozen=True)
class _Rows:
    """Those of one gear, or of the biology."""

    sheet: Sheet | None
    axes: Mapping[str, range]

    def has(self, column: str) -> bool:
        return bool(self.sheet and column in self.sheet and any(c != "" for c in self._raw(column)))

    def table(self, column: str, default: Any = np.nan, most: float = np.inf) -> Floats:
        """By year, or by year and age."""
        values = np.full([len(axis) for axis in self.axes.values()], np.nan)
        if (sheet := self.sheet) and column in sheet:
            keys = {name: sheet.whole_numbers(name) for name in self.axes}
            for name, axis in self.axes.items():
                outside = f"is outside the biology's {axis[0]} to {axis[-1]}; mend either"
                sheet.refuse((keys[name] < axis[0]) | (keys[name] > axis[-1]), name, outside)
            sheet.refuse_repeats(**keys)
            given = sheet.numbers(column)
            sheet.refuse(given > most, column, f"is above {most:g}; mend it")
            place = tuple(keys[name] - axis[0] for name, axis in self.axes.items())
            values[place] = np.where(given >= 0, given, np.nan)
        return np.where(np.isnan(values), default, values)

    def complete(self, column: str, default: Any = np.nan, most: float = np.inf) -> Floats:
        values = self.table(column, np.nan if self.has(column) else default, most)
        for cell in np.argwhere(np.isnan(values))[:1]:
            where = ", ".join(
                f"{k} {v[n]}" for (k, v), n in zip(self.axes.items(), cell, strict=True)
            )
            source = self.sheet.source if self.sheet else ""
            raise InputError(f"{source}: has no {column} of 0 or more for {where}; fill it in")
        return values

    def optional(self, column: str, most: float = np.inf) -> Floats | None:
        return self.table(column, most=most) if self.has(column) else None

    def number(self, column: str, default: float, low: float = 0, high: float = np.inf) -> float:
        """One that is the same in every row that gives it."""
        if not (self.sheet and self.has(column)):
            return default
        values = self.sheet.numbers(column)
        first = next((value for value in values if np.isfinite(value)), default)
        self.sheet.refuse(np.isfinite(values) & (values != first), column, "varies; give one")
        out = (values < low) | (values > high)
        self.sheet.refuse(out, column, f"should lie from {low:g} to {high:g}; mend it")
        return float(first)

    def word(self, column: str, valid: list[str]) -> Any:
        if not (self.sheet and self.has(column)):
            return None
        given = self.sheet.where(np.array([cell != "" for cell in self._raw(column)]))
        known = {name.lower(): name for name in valid} | {name: name for name in valid}
        words = np.array(
            [known.get(text) or known.get(text.lower(), "") for text in given.text(column)]
        )
        given.refuse(words == "", column, f"is unknown; {suggest('', valid)}")
        given.refuse(words != words[0], column, "varies; give one")
        return str(words[0])

    def shares(self) -> Floats:
        """Counts are turned into shares. Shares that already sum to 1 keep every digit."""
        given = self.table("composition")
        is_whole = np.abs(np.nansum(given, axis=1, keepdims=True) - 1) < 1e-12
        return np.where(is_whole, given, assembly.shares(given))

    def _raw(self, column: str) -> Any:
        return self.sheet.cells[column] if self.sheet else ()


def read_tidy(path: Path) -> Observations:
    notes: list[str] = []
    wanted = {name: (name,) for name in (*_COLUMNS, "companions")}
    sources, sheets = sources_in(path, wanted, ("biology", "fleets"), notes), {}
    for name in (name for name in _COLUMNS if name in sources):
        required, optional = (dict.fromkeys(group, ()) for group in _COLUMNS[name])
        sheets[name] = sheet_from(sources[name][1], Columns(required, optional), sources[name][0])
    axes = {name: axis_of(sheets["biology"], name)[0] for name in ("year", "age")}
    life, ages = _Rows(sheets["biology"], axes), np.array(axes["age"])
    biology = Biology(
        **{key: life.complete(key) for key in _BIOLOGY[:2]},
        **{key: life.complete(key, np.nan if key == "maturity" else 0, 1) for key in _BIOLOGY[2:]},
    )
    fbar = ages[life.table("in_fbar", 0).any(axis=0)].tolist()

    def gears(table: str, key: str) -> dict[str, tuple[_Rows, _Rows]]:
        totals, at_age = (_by_name(sheets.get(n), key) for n in (table, f"{table}_at_age"))
        for name in (name for name in at_age if name not in totals):
            raise at_age[name].error(0, f"'{name}' is not in {table}; {suggest(name, totals)}")
        for name, own in totals.items():
            if "sd" not in own or ("sample_size" not in own and name in at_age):
                notes.append(f"'{name}' takes the usual sd or sample size, for want of its own.")
            if table == "fleets" and (absent := len(axes["year"]) - len(own.lines)) > 0:
                notes.append(f"'{name}' has no row for {absent} years, so their catch is unknown.")
        by_year = {"year": axes["year"]}
        return {n: (_Rows(own, by_year), _Rows(at_age.get(n), axes)) for n, own in totals.items()}

    fleets = {
        name: _fleet(*rows, biology, axes["age"]) for name, rows in gears("fleets", "fleet").items()
    }
    indices = gears("indices", "index")
    companions = Path(sources["companions"][0]) if "companions" in sources else None
    return Observations(
        years=np.array(axes["year"]),
        ages=ages,
        biology=biology,
        fleets=fleets,
        indices={name: _index(*rows, axes["age"], list(fleets)) for name, rows in indices.items()},
        length=life.complete("length") if life.has("length") else None,
        companions=read_catch_rates([companions]) if companions and path.is_dir() else None,
        fbar_ages=(fbar[0], fbar[-1]) if fbar else None,
        notes=tuple(notes),
    )


def _by_name(sheet: Sheet | None, key: str) -> dict[str, Sheet]:
    names = np.array(sheet.text(key) if sheet else [])
    return {name: sheet.where(names == name) for name in dict.fromkeys(names.tolist()) if sheet}


def _fleet(totals: _Rows, at_age: _Rows, biology: Biology, ages: range) -> FleetData:
    return FleetData(
        catch=totals.table("catch"),
        unit=totals.word("unit", list(get_args(CatchUnit))) or "biomass",
        catch_sd=totals.table("sd", assembly.CATCH_SD, most=5),
        weight=at_age.table("weight", biology.weight),
        composition=at_age.shares(),
        sample_size=totals.table("sample_size", assembly.CATCH_SAMPLE_SIZE),
        effort=totals.optional("effort"),
        effort_sd=totals.number("effort_sd", 0.0, high=5),
        landings=totals.optional("landings"),
        landed_share=at_age.optional("landed_share", most=1),
        covers_unsampled_ages=bool(totals.number("covers_unsampled_ages", 0, high=1)),
        plus_group=_plus_group(totals, at_age, ages),
    )


def _plus_group(totals: _Rows, at_age: _Rows, ages: range) -> int | None:
    age = int(totals.number("plus_group", ages[-1], ages[0], ages[-1]))
    if at_age.sheet and np.isfinite(at_age.table("composition")[:, age - ages[0] + 1 :]).any():
        cause = f"has a composition above the plus_group, {age}"
        raise InputError(f"{at_age.sheet.source}: {cause}; add it to that age, and leave it empty")
    return age if age < ages[-1] else None


def _index(totals: _Rows, at_age: _Rows, ages: range, fleets: list[str]) -> IndexData:
    start = totals.number("start", 0.0, high=1)
    first_age = totals.number("first_age", ages[0], ages[0], ages[-1])
    plus_group = _plus_group(totals, at_age, ages)
    last_age = totals.number("last_age", ages[-1], first_age, ages[-1])
    return IndexData(
        values=totals.table("value"),
        unit=totals.word("unit", list(get_args(IndexUnit))) or "biomass",
        sd=totals.table("sd", assembly.INDEX_SD, most=5),
        timing=(start, totals.number("end", start if totals.has("start") else 1.0, start, 1)),
        ages=(int(first_age), int(last_age) if plus_group is None else ages[-1]),
        composition=at_age.shares(),
        sample_size=totals.table("sample_size", assembly.INDEX_SAMPLE_SIZE),
        fleet=totals.word("fleet", fleets),
        weight=at_age.complete("weight") if at_age.has("weight") else None,
        plus_group=plus_group,
    )
