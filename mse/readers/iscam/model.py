"""What a control file assumes, as options of the catch-at-age assessment."""

import math

import numpy as np

from mse.core.errors import joined
from mse.data.observations import Observations
from mse.readers.iscam.contents import DataFile
from mse.readers.iscam.control import BETA, NORMAL, Control, Parameter
from mse.readers.iscam.selectivity import Table, is_fixed, rounded, selectivity_of, starting_curve
from mse.readers.iscam.surveys import Series

# A starting value is a poor guide, and too small an sd would hold the year classes to the curve.
_LEAST_ESTIMATED_SD = 0.6
_EQUILIBRIUM_SD, _FLAT_PRIOR = 0.05, [1.1, 1.1]
_INITIAL_SD = 2.0  # of the penalty that iSCAM always puts on the first year's numbers


def stated_model(
    read: Observations,
    selectivity: Table,
    series: list[Series],
    data: DataFile,
    control: Control,
    notes: list[str],
) -> Table:
    has_ages = any(np.isfinite(gear.composition).any() for gear in read.gears.values())
    table: Table = {
        "recruitment": _recruitment(control, has_ages, notes),
        "catchability_prior": _catchability_priors(read, series, data, control, notes),
        "selectivity": selectivity,
    }
    if control.starts_unfished:
        table["initial_numbers"] = {"sd": _EQUILIBRIUM_SD}
        notes.append(
            f"{control.name}'s unfished start is taken as an equilibrium with the first year's F."
        )
    elif has_ages and control.selectivity:
        table["initial_numbers"] = {"sd": _INITIAL_SD}
    return {key: setting for key, setting in table.items() if setting}


def _recruitment(control: Control, has_ages: bool, notes: list[str]) -> Table:
    if control.leading is None or (sds := control.sds()) is None:
        return {}
    if control.is_ricker:
        notes.append(f"{control.name}'s Ricker curve cannot be inside the fit, and is not used.")
        return {}
    sd, steepness = sds.recruitment, control.leading.steepness
    if sds.are_estimated:
        sd = max(sd, _LEAST_ESTIMATED_SD)
    table: Table = {"model": "beverton_holt", "sd": rounded(np.clip(sd, 0.01, 5))}
    estimated = ["the sd"] * sds.are_estimated
    if steepness.is_estimated and has_ages:
        table["steepness_prior"] = _beta(steepness) or _FLAT_PRIOR
        words = "an estimated steepness"
    else:
        table["steepness"] = rounded(np.clip(_likely_steepness(steepness), 0.21, 0.99))
        words = f"a steepness of {table['steepness']:.3g}"
        estimated += ["the steepness"] * steepness.is_estimated
    note = f"{control.name} gives a Beverton-Holt curve with {words} and an sd of {sd:.3g}."
    notes.append(note + (f" iSCAM estimates {joined(estimated)}." if estimated else ""))
    return table


def _beta(steepness: Parameter) -> list[float] | None:
    """iSCAM stretches a beta between the bounds, and the assessment from 0.2 to 1."""
    shapes = [steepness.first, steepness.second]
    has_usual_bounds = np.allclose([steepness.low, steepness.high], [0.2, 1], atol=0.02)
    is_peaked = min(shapes) >= 1 and 2.5 < sum(shapes) <= 1e6
    return shapes if steepness.prior == BETA and has_usual_bounds and is_peaked else None


def _likely_steepness(steepness: Parameter) -> float:
    """The mean of its prior if it is estimated under one, and otherwise its starting value."""
    if steepness.is_estimated and (shapes := _beta(steepness)):
        return 0.2 + 0.8 * shapes[0] / sum(shapes)
    return steepness.start


def _catchability_priors(
    read: Observations, series: list[Series], data: DataFile, control: Control, notes: list[str]
) -> Table:
    found, walks, others = {}, [], []
    for survey in series:
        if survey.number is None or survey.number >= len(control.catchability):
            continue
        prior = control.catchability[survey.number]
        if prior.kind == NORMAL and prior.sd > 0:
            median = math.exp(prior.log_median)
            if scale := _catchability_scale(survey, read, data, control):
                found[survey.name] = {"lognormal": [rounded(median * scale), prior.sd]}
            else:
                others.append(f"'{survey.name}' (median {median:.3g}, sd {prior.sd:g})")
        elif prior.kind > NORMAL:
            walks.append(f"'{survey.name}'")
    if walks:
        notes.append(
            f"Catchability is constant for {joined(walks)}, where iSCAM has a random walk. This "
            "can change the result greatly; for a walk, set `catchability` in a --model file."
        )
    if others:
        notes.append(
            "Priors on catchability are not used for one area or group, or where the peak of "
            f"selectivity is unknown: {joined(others)}."
        )
    return found


def _catchability_scale(
    series: Series, read: Observations, data: DataFile, control: Control
) -> float | None:
    """Catchability at the most selected age over iSCAM's, if that can be known."""
    if data.shape.areas * data.shape.groups > 1:
        return None
    if series.unit == "ssb":
        return 1.0
    stated = selectivity_of(control, series.gear)
    form = read.stated_selectivity.get(read.indices[series.name].fleet or series.name, {})
    if not form or not (is_fixed(stated) or form["model"] in ("fixed", "logistic")):
        return None
    if control.is_groundfish_version:
        return 1.0
    return float(1 / starting_curve(stated, data, read.biology.weight).mean())
