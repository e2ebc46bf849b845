"""The catch-at-age options that suit a set of data. docs/real-stocks.md gives the reasons."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mse.contracts.observations import FleetData, IndexData, Observations

Table = dict[str, Any]
_WALK_SD, _SELDOM_SEEN = 0.1, 0.03


def default_models(data: Observations) -> Iterator[tuple[Table, list[str]]]:
    """With their notes. Each is more constrained than the last, for data that it cannot fit."""
    gears = {name: own for name, own in data.gears.items() if not getattr(own, "fleet", None)}
    given = {name: _given(data, name) for name in gears if not _is_sampled(data, name)}
    given = {n: own for n, own in given.items() if n in data.fleets or gears[n].unit != "ssb"}
    notes = [
        f"'{name}' has no age samples, so its selectivity is {how}."
        for name, (_, how) in given.items()
    ]
    fixed = {name: {"model": "fixed", "values": values} for name, (values, _) in given.items()}
    sampled = {name: gear for name, gear in gears.items() if _is_sampled(data, name)}
    steady = {name: _at_age(data, gear) for name, gear in sampled.items()}
    changing = {name: _changing(data, name, own) for name, own in steady.items()}
    logistic = {
        name: {"model": "logistic"} if _width(data, gear) > 2 else steady[name]
        for name, gear in sampled.items()
    }
    untotalled = [name for name, index in data.indices.items() if not (index.values > 0).any()]
    catchability = dict.fromkeys(untotalled, "ignored") | {
        name: {"model": "white_noise", "sd": 0.2}
        for name, fleet in data.fleets.items()
        if fleet.effort is not None and not fleet.effort_sd
    }
    for selectivity, note in (
        (changing, ""),
        (steady, "The first choice of selectivity failed, so it is constant over time."),
        (logistic, "The fit failed with free selectivity at age, so it is constant and logistic."),
    ):
        table = {"model": "catch_at_age", "selectivity": selectivity | fixed}
        yield table | {"catchability": catchability}, notes + [note] * bool(note)


def _span(data: Observations, gear: FleetData | IndexData) -> tuple[int, int]:
    return gear.ages if isinstance(gear, IndexData) else (int(data.ages[0]), int(data.ages[-1]))


def _width(data: Observations, gear: FleetData | IndexData) -> int:
    return int(np.diff(_span(data, gear))[0]) + 1


def _is_sampled(data: Observations, name: str) -> bool:
    gears = [own for key, own in data.gears.items() if name in (key, getattr(own, "fleet", None))]
    return any(np.isfinite(gear.composition[gear.sample_size > 0]).any() for gear in gears)


def _given(data: Observations, name: str) -> tuple[list[float], str]:
    width = _width(data, data.gears[name])
    stated = list(data.stated_selectivity.get(name, {}).get("values", ()))[:width]
    if len(stated) == width and any(stated):
        return [float(f"{max(value, 1e-6):.4g}") for value in stated], "the file's starting values"
    if name in data.fleets and (maturity := data.biology.maturity.mean(axis=0)).any():
        return [float(f"{max(value, 1e-6):.4g}") for value in maturity], "that of maturity"
    return [1.0] * width, "1 at every age that it covers"


def _at_age(data: Observations, gear: FleetData | IndexData) -> Table:
    """Old ages that are seldom seen share a value, as do a fleet's two oldest."""
    first, last = _span(data, gear)
    shares = np.nansum(gear.composition, axis=0)
    older = shares[::-1].cumsum()[::-1] / max(shares.sum(), 1e-100)
    well_seen = int(data.ages[older >= _SELDOM_SEEN].max(initial=first))
    flat_from = min(well_seen, last - isinstance(gear, FleetData))
    return {"model": "at_age"} | (
        {"flat_from": max(flat_from, first + 1)} if flat_from < last else {}
    )


def _changing(data: Observations, name: str, steady: Table) -> Table:
    """The file's own model, as far as the data still reach; or else a fleet's random walk."""
    if not (stated := data.stated_selectivity.get(name)):
        return steady | ({"walk_sd": _WALK_SD} if name in data.fleets else {})
    starts = stated.get("blocks", {}).get("years", ())
    years = [year for year in starts if data.years[0] < year <= data.years[-1]]
    shared = [age for age in stated.get("shared", ()) if age <= data.ages[-1]]
    table = {"model": stated["model"]} | ({"shared": shared} if len(shared) > 1 else {})
    return table | ({"blocks": {"years": years}} if years else {})
