"""`Observations` as a Lowestoft folder, for programs that read one. It has one fleet and no CVs."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from mse.core.arrays import Floats
from mse.core.files import write_text
from mse.data.observations import IndexData, Observations
from mse.readers.shared.at_age import ROLES


def write_lowestoft(data: Observations, folder: Path) -> None:
    """A fleet's effort and catch at age are also written as a tuning series."""
    catches = np.array([fleet.catch_at_age() for fleet in data.fleets.values()])
    weights = np.array([fleet.weight for fleet in data.fleets.values()])
    mix = np.where(catches.sum(axis=0) > 0, catches, 1.0)
    numbers, weight = catches.sum(axis=0), (mix * weights).sum(axis=0) / mix.sum(axis=0)
    totals = np.sum([fleet.catch_biomass() for fleet in data.fleets.values()], axis=0)
    tables = {
        "landed total": totals[:, None],
        "landed numbers": numbers,
        "landed weights": weight,
        "stock weights": data.biology.weight,
        "natural mortality": data.biology.natural_mortality,
        "maturity": data.biology.maturity,
        "F before spawning": data.biology.f_before_spawning,
        "M before spawning": data.biology.m_before_spawning,
    }
    spans = [f"{axis[0]} {axis[-1]}" for axis in (data.years, data.ages)]
    names = [f"{ROLES[role.replace('landed', 'catch')].stems[0]}.dat" for role in tables]
    for name, (role, table) in zip(names, tables.items(), strict=True):
        head = [role.replace("landed", "catch"), f"1 {ROLES[role].code}", *spans]
        _write(folder / name, [*head, "5" if ROLES[role].is_total else "1", *_rows(table)])
    series = [_series(data, name, *_index(data, index)) for name, index in data.indices.items()]
    for (name, fleet), fish in zip(data.fleets.items(), catches, strict=True):
        if fleet.effort is not None:
            series.append(_series(data, name, (0, 1), spans[1], np.c_[fleet.effort, fish]))
    lines = [line for series_lines in series for line in series_lines]
    _write(folder / "survey.dat", ["tuning", str(100 + len(series)), *lines])
    _write(folder / "index.txt", ["stock", "1", *names, "****", "****", "survey.dat"])


def _index(data: Observations, index: IndexData) -> tuple[tuple[float, float], str, Floats]:
    effort = np.ones(len(data.years))
    if np.isnan(index.composition).all():
        return index.timing, "-1 -1", np.c_[effort, index.values]
    per_fish = np.nansum(index.composition * data.weight_in(index, data.biology), axis=1)
    fish = index.composition * (index.values / np.where(per_fish > 0, per_fish, np.nan))[:, None]
    first, last = index.ages
    if index.plus_group is not None:
        # The format cannot mark it, so a program would take it for a single age.
        fish[:, data.ages >= index.plus_group] = np.nan
        last = max(first, index.plus_group - 1)
    covered = (data.ages >= first) & (data.ages <= last)
    return index.timing, f"{first} {last}", np.c_[effort, fish[:, covered]]


def _series(
    data: Observations, name: str, timing: tuple[float, float], ages: str, rows: Floats
) -> list[str]:
    # A name must not look like numbers or a comment.
    name = (
        name.replace("#", "_")
        if name[0].isalpha() and name.lower() not in ("na", "nan")
        else f"series {name.replace('#', '_')}"
    )
    years = f"{data.years[0]} {data.years[-1]}"
    return [name, years, f"1 1 {timing[0]} {timing[1]}", ages, *_rows(rows)]


def _rows(table: Floats) -> list[str]:
    return [" ".join(map(repr, row)) for row in np.nan_to_num(table, nan=-1).tolist()]


def _write(path: Path, lines: Iterable[str]) -> None:
    write_text(path, "\n".join(lines) + "\n")
