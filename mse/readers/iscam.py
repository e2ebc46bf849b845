"""An iSCAM data file, in the layout with one area, group and sex (Martell & Stewart)."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from mse.arrays import Floats, Integers
from mse.contracts.observations import Biology, FleetData, IndexData, IndexUnit, Observations
from mse.readers import assembly
from mse.readers.admb import MOST_GEARS, Numbers
from mse.readers.at_age import MOST_YEARS, OLDEST_AGE
from mse.readers.text import read_text

_END_MARK = 999
_UNITS: tuple[IndexUnit, ...] = "numbers", "biomass", "ssb"
_SPAWNING = re.compile(r"^\s*(1|0|[01]?\.\d+)\s*#.*prior to spawning", re.MULTILINE)


def read_iscam(path: Path) -> Observations:
    file, notes = Numbers(path), list[str]()
    first = file.whole("the first year", 0, 9999)
    years = np.arange(first, file.whole("the last year", first + 1, first + MOST_YEARS) + 1)
    youngest = file.whole("the youngest age", 0, OLDEST_AGE)
    ages = np.arange(youngest, file.whole("the oldest age", youngest + 1, OLDEST_AGE) + 1)
    gears = file.whole("the number of gears", 1, MOST_GEARS)
    file.take("the allocation", gears)
    kinds = file.wholes("the types of catch", 0, 3, gears)
    mortality = file.within("natural mortality", 1e-9, 100)
    longest, growth, start, scale, power = file.within("growth and weight", -100, 1e6, 5)
    file.refuse(
        np.array([longest <= 0, growth <= 0, False, scale <= 0, not 0 < power < 9]), "cannot be"
    )
    age50, spread = file.within("maturity", 1e-9, OLDEST_AGE, 2)
    catches = file.take("the catch", len(years), 1 + gears)
    file.refuse_column(catches, 0, catches[:, 0] != years, "is not the year that belongs there")
    file.refuse((catches > 0) & np.append(False, kinds == 3), "is a catch of roe, which has no F")
    surveys, samples = _surveys(file, years, gears), _samples(file, years, ages, gears)
    grown = scale * (longest * -np.expm1(-growth * (ages - start).clip(min=0))) ** power
    weight, ones = _weights(file, years, grown, notes), np.ones((len(years), len(ages)))
    file.end_mark(_END_MARK)
    timing = ones * _spawning_time(path, notes)
    biology = Biology(
        natural_mortality=mortality * ones,
        weight=weight,
        maturity=ones * (ages > 0) * (1 + np.tanh((ages - age50) / (2 * spread))) / 2,
        f_before_spawning=timing,
        m_before_spawning=timing,
    )
    fleets = {
        f"gear {gear}": FleetData(
            catch=np.where(catch >= 0, catch, np.nan),
            unit="numbers" if kinds[gear - 1] == 2 else "biomass",
            catch_sd=np.full(len(years), assembly.CATCH_SD),
            weight=weight,
            composition=samples.pop(gear, ones * np.nan),
            sample_size=np.full(len(years), assembly.CATCH_SAMPLE_SIZE),
            covers_unsampled_ages=True,
        )
        for gear, catch in enumerate(catches.T[1:], start=1)
        if (catch > 0).any()
    }
    notes += ["Natural mortality is fixed at the data file's value.", assembly.PRECISION_NOTE]
    return Observations(
        years=years,
        ages=ages,
        biology=biology,
        fleets=fleets,
        indices=_indices(surveys, samples, list(fleets), ages, notes),
        notes=tuple(notes),
    )


def _rows(file: Numbers, what: str, count: int, width: int, years: Integers) -> Floats:
    """By year, without the column of years. Other years are left out, as iSCAM leaves them."""
    rows = file.take(what, count, width)
    is_year = (rows[:, 0] == np.round(rows[:, 0])) & (np.abs(np.abs(rows[:, 0]) - years[0]) < 500)
    file.refuse_column(rows, 0, ~is_year, "is not a year")
    is_repeat = ~np.isin(np.arange(count), np.unique(rows[:, 0], return_index=True)[1])
    file.refuse_column(rows, 0, is_repeat, "repeats a year")
    table, kept = np.full((len(years), width - 1), np.nan), np.isin(rows[:, 0], years)
    table[(rows[kept, 0] - years[0]).astype(int)] = rows[kept, 1:]
    return table


def _surveys(file: Numbers, years: Integers, gears: int) -> list[tuple[int, dict[str, Any]]]:
    """Each one's gear, and what the file says of it."""
    count, found = file.whole("the number of abundance series", 1, MOST_GEARS), []
    sizes = file.wholes("the lengths of the series", 0, MOST_YEARS, count)
    for size, kind in zip(sizes, file.wholes("the survey types", 1, 3, count), strict=True):
        values, gear, weight, timing = _rows(file, "the survey data", size, 5, years).T
        if (known := (values > 0) & (weight > 0)).any():
            own = {
                "values": np.where(known, values, np.nan),
                "unit": _UNITS[kind - 1],
                "sd": assembly.INDEX_SD
                * np.where(known, weight[known].mean() / weight.clip(1e-9), 1),
                "timing": (float(np.median(timing[known]).clip(0, 1)),) * 2,
            }
            found.append((int(gear[known][0]), own))
    return found


def _samples(file: Numbers, years: Integers, ages: Integers, gears: int) -> dict[int, Floats]:
    """By gear."""
    count, found = file.whole("the number of gears with age samples", 0, gears), {}
    sizes = file.wholes("the numbers of age samples", 0, MOST_YEARS, count)
    first = file.wholes("the youngest sampled ages", ages[0], ages[-1], count)
    last = file.wholes("the oldest sampled ages", ages[0], ages[-1], count)
    file.refuse(last < first, "is below the youngest")
    for size, low, high in zip(sizes, first - ages[0], last - ages[0] + 1, strict=True):
        rows = _rows(file, "the age samples", size, 2 + high - low, years)
        table = np.full((len(years), len(ages)), np.nan)
        table[:, low:high] = np.where(rows[:, 1:] >= 0, rows[:, 1:], np.nan)
        for gear in np.unique(rows[rows[:, 0] > 0, 0]).astype(int).tolist():
            found[gear] = assembly.shares(np.where(rows[:, :1] == gear, table, np.nan))
    return found


def _weights(file: Numbers, years: Integers, grown: Floats, notes: list[str]) -> Floats:
    count = file.whole("the number of years with weights", 0, MOST_YEARS)
    given = _rows(file, "the weights at age", count, 1 + len(grown), years)
    known = given > 0
    if not known.all():
        notes.append("Missing weights are the age's mean, or without any, the growth curve's.")
    means = np.where(known, given, 0).sum(axis=0) / known.sum(axis=0).clip(min=1)
    return np.where(known, given, np.where(known.any(axis=0), means, grown))


def _spawning_time(path: Path, notes: list[str]) -> float:
    for control in path.parent.iterdir():
        is_control = control.name.lower() == f"{path.stem.lower()}.ctl" and control.is_file()
        if is_control and (found := _SPAWNING.search(read_text(control))):
            notes.append(f"{control.name}: only the time of spawning, {found[1]}, is used.")
            return min(float(found[1]), 1.0)
    notes.append("No control file gives the time of spawning, so it is the start of the year.")
    return 0.0


def _indices(
    surveys: list[tuple[int, dict[str, Any]]],
    samples: dict[int, Floats],
    fleets: list[str],
    ages: Integers,
    notes: list[str],
) -> dict[str, IndexData]:
    """Age samples that belong to no catch, and to no series that selects, stand alone."""
    found, timings = {}, {gear: own["timing"] for gear, own in surveys}

    def add(name: str, composition: Floats | None, **given: Any) -> None:
        count = len(given["values"])
        composition = np.full((count, len(ages)), np.nan) if composition is None else composition
        seen = (
            ages[np.isfinite(composition).any(axis=0)] if np.isfinite(composition).any() else ages
        )
        size = np.full(count, assembly.INDEX_SAMPLE_SIZE)
        span = int(seen[0]), int(seen[-1])
        found[name] = IndexData(ages=span, composition=composition, sample_size=size, **given)

    for number, (gear, own) in enumerate(surveys, start=1):
        selects = own["unit"] != "ssb"
        fleet = f"gear {gear}" if selects and f"gear {gear}" in fleets else None
        add(f"survey {number}", samples.pop(gear, None) if selects else None, fleet=fleet, **own)
    for gear, composition in samples.items():
        nothing, timing = np.full(len(composition), np.nan), timings.get(gear, (0.0, 1.0))
        stated = {"sd": np.full(len(composition), assembly.INDEX_SD), "timing": timing}
        add(f"ages of gear {gear}", composition, values=nothing, unit="numbers", **stated)
        notes.append(f"Gear {gear} has age samples that are fitted apart from any total.")
    return found


def is_iscam(path: Path) -> bool:
    """Whether a file starts as one of iSCAM's data files does."""
    words = re.findall(r'[^\s,;"]+', re.sub(r"#.*", "", read_text(path)[:100_000]))[:2]
    return len(words) == 2 and all(re.fullmatch(r"\d{4}(\.0*)?", word) for word in words)
