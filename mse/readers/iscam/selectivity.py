"""The selectivity that a control file states for each gear."""

from typing import Any

import numpy as np

from mse.arrays import Floats
from mse.contracts.observations import FleetData, IndexData, Observations
from mse.errors import joined
from mse.readers.iscam.biology import logistic
from mse.readers.iscam.contents import DataFile
from mse.readers.iscam.control import Control, Selectivity

_LOGISTIC, _AT_AGE, _FIXED, _BY_WEIGHT, _WITH_WEIGHT, _BY_LENGTH = 1, 2, 6, 7, 8, 11


def copied_gear(control: Control, gear: int) -> int:
    """The gear whose selectivity this one has, which is most often itself."""
    if not control.selectivity or not control.lists_likelihoods:
        return gear
    copied = -control.selectivity[gear - 1].phase
    return copied if 1 <= copied <= len(control.selectivity) else gear


def selectivity_of(control: Control, gear: int) -> Selectivity:
    return control.selectivity[copied_gear(control, gear) - 1]


def is_fixed(stated: Selectivity) -> bool:
    return stated.kind == _FIXED or stated.phase <= 0


def starting_curve(stated: Selectivity, data: DataFile, weight: Floats) -> Floats:
    """By age, with a peak of 1. Coefficients and splines start flat."""
    scale = data.shape.ages.astype(float)
    if stated.kind == _BY_LENGTH:
        scale = (weight.mean(axis=0) / data.growth.scale.mean()) ** (1 / data.growth.power.mean())
    elif stated.kind == _BY_WEIGHT:
        log_weight = np.log(1000 * weight.clip(min=1e-12))
        scale = log_weight.mean(axis=0) / log_weight.mean()
    elif stated.kind not in (_LOGISTIC, _FIXED, _WITH_WEIGHT):
        return np.ones(len(scale))
    by_sex = [logistic(scale, *curve) for curve in stated.curves[: data.shape.sexes]]
    curve = np.mean(by_sex, axis=0).clip(min=1e-100)
    return np.asarray(curve / curve.max())


def stated_selectivity(
    read: Observations, gears: dict[str, int], data: DataFile, control: Control, notes: list[str]
) -> dict[str, dict[str, Any]]:
    """`gears` has the gear of each fleet and index."""
    if not control.selectivity:
        return {}
    found, other_forms, copies = {}, [], []
    for name, own in read.gears.items():
        if own.unit == "ssb":
            continue
        if (copied := copied_gear(control, gears[name])) != gears[name]:
            copies.append(f"'{name}' that of gear {copied}")
        if isinstance(own, IndexData) and own.fleet:
            continue
        stated = selectivity_of(control, gears[name])
        curve = starting_curve(stated, data, read.biology.weight)
        values = curve[_first_age(own, read) - read.ages[0] :].tolist()
        if not _is_sampled(read, name):
            found[name] = {"model": "fixed", "values": values}
        elif stated.kind in (_LOGISTIC, _AT_AGE, _FIXED):
            if is_fixed(stated):
                notes.append(f"The selectivity of '{name}' is estimated, though iSCAM fixes it.")
            found[name] = _estimated(stated, read) | {"values": values}
        else:
            other_forms.append(f"'{name}' (type {stated.kind})")
    if copies:
        notes.append(f"By a negative phase of selectivity, {control.name} gives {joined(copies)}.")
    if other_forms:
        notes.append(f"The default form of selectivity replaces that of {joined(other_forms)}.")
    return found


def _first_age(gear: FleetData | IndexData, read: Observations) -> int:
    return gear.ages[0] if isinstance(gear, IndexData) else int(read.ages[0])


def _is_sampled(read: Observations, name: str) -> bool:
    sharing = [read.gears[name], *(own for own in read.indices.values() if own.fleet == name)]
    return any(np.isfinite(own.composition).any() for own in sharing)


def _estimated(stated: Selectivity, read: Observations) -> dict[str, Any]:
    table: dict[str, Any] = {"model": "logistic"}
    if stated.kind == _AT_AGE:
        table = {"model": "at_age", "shared": read.ages[-2:].tolist()}
    if years := sorted(set(stated.block_years[1:])):
        table["blocks"] = {"years": years}
    return table
