"""The selectivity that a control file states for each gear."""

from typing import Any

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.core.errors import joined
from mse.data.observations import IndexData, Observations
from mse.readers.iscam.biology import logistic
from mse.readers.iscam.contents import DataFile
from mse.readers.iscam.control import Control, Selectivity

Table = dict[str, Any]
_LOGISTIC, _AT_AGE, _SPLINE, _YEARLY_SPLINE, _BICUBIC, _FIXED = 1, 2, 3, 4, 5, 6
_BY_WEIGHT, _WITH_WEIGHT, _BY_LENGTH, _LENGTH_SPLINE = 7, 8, 11, 12
_LOGISTICS = _LOGISTIC, _FIXED, _BY_WEIGHT, _WITH_WEIGHT, _BY_LENGTH
_LEAST_SELECTED, _HEAVIEST_PENALTY = 1e-6, 1e6


def rounded(value: float) -> float:
    """So that a written model is easy to read."""
    return float(f"{value:.4g}")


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
    elif stated.kind not in _LOGISTICS:
        return np.ones(len(scale))
    by_sex = [logistic(scale, *curve) for curve in stated.curves[: data.shape.sexes]]
    curve = np.mean(by_sex, axis=0).clip(min=1e-100)
    return np.asarray(curve / curve.max())


def stated_selectivity(
    read: Observations, gears: dict[str, int], data: DataFile, control: Control, notes: list[str]
) -> tuple[dict[str, Table], dict[str, Table]]:
    """By name, `Observations.stated_selectivity` and the options for `Observations.stated_model`.

    `gears` has the gear of each fleet and index.
    """
    forms: dict[str, Table] = {}
    options: dict[str, Table] = {}
    copies, simplified = [], []
    for name, gear_data in read.gears.items():
        if gear_data.unit == "ssb" or not control.selectivity:
            continue
        if (copied := copied_gear(control, gears[name])) != gears[name]:
            copies.append(f"'{name}' that of gear {copied}")
        if isinstance(gear_data, IndexData) and gear_data.fleet:
            continue
        stated = selectivity_of(control, gears[name])
        is_covered = read.ages >= (gear_data.ages[0] if isinstance(gear_data, IndexData) else 0)
        curve = starting_curve(stated, data, read.biology.weight)[is_covered]
        values = [rounded(max(value, _LEAST_SELECTED)) for value in curve]
        is_seen = _sampled_ages(read, name)[is_covered]
        if is_fixed(stated):
            options[name] = {"model": "fixed", "values": values}
        if not is_seen.any():
            forms[name] = {"model": "fixed", "values": values}
        elif not is_fixed(stated) and (penalised := _penalised(stated, read, len(values))):
            options[name] = penalised
        else:
            forms[name] = _plain(stated, is_seen) | {"values": values}
            if not is_fixed(stated) and stated.kind != _LOGISTIC:
                form = "a logistic" if forms[name]["model"] == "logistic" else "free values"
                simplified.append(f"'{name}' (type {stated.kind}) is {form} over age")
    if copies:
        notes.append(f"By a negative phase of selectivity, {control.name} gives {joined(copies)}.")
    if simplified:
        notes.append(f"The selectivity of {joined(simplified)}.")
    return forms, options


def _sampled_ages(read: Observations, name: str) -> Flags:
    sharing = [read.gears[name], *(index for index in read.indices.values() if index.fleet == name)]
    return np.asarray(np.isfinite([sampled.composition for sampled in sharing]).any(axis=(0, 1)))


def _penalised(stated: Selectivity, read: Observations, ages: int) -> Table | None:
    """A spline or coefficients at age. iSCAM divides two of its penalties by the count of ages."""
    curvature, dome, time = (min(penalty, _HEAVIEST_PENALTY) for penalty in stated.penalties)
    table: Table = {"curvature_penalty": rounded(curvature / len(read.ages)), "dome_penalty": dome}
    spline = {"model": "spline", "knots": min(max(stated.age_nodes, 2), ages)}
    changing = {"time_penalty": rounded(time / len(read.ages))}
    if ages < 3:
        return None
    if stated.kind == _BICUBIC:
        every = max(round((len(read.years) - 1) / max(stated.year_nodes - 1, 1)), 1)
        return spline | {"model": "bicubic", "every": every} | table | changing
    if stated.kind == _YEARLY_SPLINE:
        return spline | {"blocks": {"every": 1}} | table | changing
    if len(stated.block_years) > 1:
        return None
    if stated.kind == _AT_AGE:
        return {"model": "at_age", "flat_from": int(read.ages[-2])} | table
    if stated.kind in (_SPLINE, _LENGTH_SPLINE):
        return spline | {"over": "age" if stated.kind == _SPLINE else "length"} | table
    return None


def _plain(stated: Selectivity, is_seen: Flags) -> Table:
    """A free value at an age that is never sampled could take up the whole catch."""
    is_free = stated.kind not in _LOGISTICS and is_seen.all()
    table: Table = {"model": "at_age" if is_free or len(is_seen) < 3 else "logistic"}
    if years := sorted(set(stated.block_years[1:])):
        table["blocks"] = {"years": years}
    return table
