"""Tidy tables that hold all of `Observations`: any number of fleets, and each one's precision."""

from dataclasses import fields
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd

from mse.core.errors import InputError, suggest
from mse.core.files import write_table
from mse.data.observations import (
    Biology,
    CatchUnit,
    FleetData,
    IndexData,
    IndexUnit,
    Observations,
)
from mse.readers.catch_rates import read_catch_rates
from mse.readers.shared import assembly
from mse.readers.sheets.sheet import Columns, Sheet, sheet_from
from mse.readers.tables.stock import axis_of, sources_in
from mse.readers.tidy_rows import Rows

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
        by_year = vars(fleet) | {"fleet": name, "year": years, "sd": fleet.catch_sd}
        tables["fleets"].append(
            by_year | {"covers_unsampled_ages": 1 * fleet.covers_unsampled_ages}
        )
        tables["fleets_at_age"].append(by_year | cells)
    for name, index in data.indices.items():
        by_year = vars(index) | {"index": name, "year": years, "value": index.values}
        limits = zip(_COLUMNS["indices"][1][3:7], (*index.timing, *index.ages), strict=True)
        tables["indices"].append(by_year | dict(limits) | {"fleet": index.fleet or ""})
        tables["indices_at_age"].append(by_year | cells)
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


def read_tidy(path: Path) -> Observations:
    notes: list[str] = []
    wanted = {name: (name,) for name in (*_COLUMNS, "companions")}
    sources, sheets = sources_in(path, wanted, ("biology", "fleets"), notes), {}
    for name in (name for name in _COLUMNS if name in sources):
        required, optional = (dict.fromkeys(group, ()) for group in _COLUMNS[name])
        source, choices = sources[name]
        sheets[name] = sheet_from(choices, Columns(required, optional), source, notes)
    axes = {name: axis_of(sheets["biology"], name)[0] for name in ("year", "age")}
    life, ages = Rows(sheets["biology"], axes), np.array(axes["age"])
    biology = Biology(
        **{key: life.complete(key) for key in _BIOLOGY[:2]},
        **{key: life.complete(key, np.nan if key == "maturity" else 0, 1) for key in _BIOLOGY[2:]},
    )
    fbar = ages[life.table("in_fbar", 0).any(axis=0)].tolist()

    def gears(table: str, key: str) -> dict[str, tuple[Rows, Rows]]:
        totals, at_age = (_by_name(sheets.get(n), key) for n in (table, f"{table}_at_age"))
        for name in (name for name in at_age if name not in totals):
            raise at_age[name].error(0, f"'{name}' is not in {table}; {suggest(name, totals)}")
        for name, gear_sheet in totals.items():
            if "sd" not in gear_sheet or ("sample_size" not in gear_sheet and name in at_age):
                notes.append(f"'{name}' takes the usual sd or sample size, for want of its own.")
            if table == "fleets" and (absent := len(axes["year"]) - len(gear_sheet.lines)) > 0:
                notes.append(f"'{name}' has no row for {absent} years, so their catch is unknown.")
        by_year = {"year": axes["year"]}
        return {
            n: (Rows(gear_sheet, by_year), Rows(at_age.get(n), axes))
            for n, gear_sheet in totals.items()
        }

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
        notes=tuple(dict.fromkeys(notes)),
    )


def _by_name(sheet: Sheet | None, key: str) -> dict[str, Sheet]:
    names = np.array(sheet.text(key) if sheet else [])
    return {name: sheet.where(names == name) for name in dict.fromkeys(names.tolist()) if sheet}


def _fleet(totals: Rows, at_age: Rows, biology: Biology, ages: range) -> FleetData:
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


def _plus_group(totals: Rows, at_age: Rows, ages: range) -> int | None:
    """By its column, or else by a mark on the gear's oldest age, as in `4+`."""
    sheet = at_age.sheet
    marked = sheet.whole_numbers("age").max() if sheet and sheet.has_plus_group else ages[-1]
    age = int(totals.number("plus_group", marked, ages[0], ages[-1]))
    if at_age.sheet and np.isfinite(at_age.table("composition")[:, age - ages[0] + 1 :]).any():
        cause = f"has a composition above the plus_group, {age}"
        raise InputError(f"{at_age.sheet.source}: {cause}; add it to that age, and leave it empty")
    return age if age < ages[-1] else None


def _index(totals: Rows, at_age: Rows, ages: range, fleets: list[str]) -> IndexData:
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
