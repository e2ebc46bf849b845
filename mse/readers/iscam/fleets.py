"""A fleet for each gear that has a catch."""

from collections import defaultdict

import numpy as np

from mse.core.arrays import Floats
from mse.data.observations import FleetData
from mse.readers.iscam.contents import NUMBERS, ROE, DataFile, Row, Shape, named_years
from mse.readers.iscam.control import Control
from mse.readers.iscam.samples import Sampled, unsampled
from mse.readers.shared import assembly

Catches = dict[tuple[int, int], list[Row]]
"""By gear and type of catch."""


def catches_of(data: DataFile, notes: list[str]) -> Catches:
    """iSCAM takes roe without killing the fish, so it is no part of the catch."""
    found = defaultdict(list)
    for row in data.shape.within(list(data.catches), "the catch", notes):
        found[row.gear, row.catch_type].append(row)
    catches = {}
    for (gear, kind), rows in sorted(found.items()):
        total = sum(max(row.values[0], 0) for row in rows)
        if total > 0 and kind == ROE:
            notes.append(
                f"Gear {gear}'s catch of roe, {total:g} in all, kills no fish and is left out."
            )
        elif total > 0:
            catches[gear, kind] = rows
    return catches


def fleets_of(
    catches: Catches,
    samples: dict[int, Sampled],
    shape: Shape,
    control: Control,
    weight: Floats,
    notes: list[str],
) -> tuple[dict[str, FleetData], dict[str, int]]:
    """Also the gear of each fleet. Their samples are removed from `samples`."""
    fleets, gears = {}, {}
    for (gear, kind), rows in catches.items():
        name = f"gear {gear}"
        if name in fleets:
            name += " in numbers"
            notes.append(f"Gear {gear}'s catches in numbers are a fleet of their own, '{name}'.")
        catch, sd = _yearly(rows, shape, control.catch_sd or assembly.CATCH_SD, notes)
        sampled = samples.pop(gear, unsampled(shape, assembly.CATCH_SAMPLE_SIZE))
        gears[name] = gear
        fleets[name] = FleetData(
            catch=catch,
            unit="numbers" if kind == NUMBERS else "biomass",
            catch_sd=sd,
            weight=weight,
            composition=sampled.composition,
            sample_size=sampled.sample_size,
            plus_group=sampled.plus_group,
            covers_unsampled_ages=True,
        )
    return fleets, gears


def _yearly(
    rows: list[Row], shape: Shape, usual_sd: float, notes: list[str]
) -> tuple[Floats, Floats]:
    """Where rows state their own sd, that of their sum is sqrt(sum((catch sd)^2)) / sum(catch)."""
    gear, places = rows[0].gear, np.array([row.year for row in rows]) - shape.years[0]
    values = np.array([row.values for row in rows])
    catches = np.where(values[:, 0] >= 0, values[:, 0], np.nan)
    catch = np.bincount(places, catches, len(shape.years)).astype(float)
    if missing := shape.years[np.isnan(catch)].tolist():
        notes.append(f"Gear {gear}'s negative catch of {named_years(missing)} is taken as unknown.")
    keys = [(row.year, row.part) for row in rows]
    if repeated := [year for year, part in set(keys) if keys.count((year, part)) > 1]:
        notes.append(f"Gear {gear}'s repeated catches of {named_years(repeated)} are summed.")
    sd = np.full(len(catch), usual_sd)
    if values.shape[1] > 1:
        errors = catches * np.where(values[:, 1] > 0, values[:, 1], usual_sd)
        error = np.sqrt(np.bincount(places, errors**2, len(catch)))
        np.divide(error, catch, out=sd, where=catch > 0)
    return catch, sd
