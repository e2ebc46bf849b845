"""ASAP3's selectivity blocks, as the assessment's options."""

from typing import Any

import numpy as np

from mse.core.arrays import Flags, Floats, Integers
from mse.readers.asap.records import Penalty

Table = dict[str, Any]
_AT_AGE, _LOGISTIC, _DOUBLE_LOGISTIC = 1, 2, 3
_STEEPEST_SLOPE = 1e3


def rounded(value: float) -> float:
    return float(f"{value:.6g}")


def starting_values(form: int, rows: Floats) -> Floats:
    """At every age. A limb is 1 / (1 + exp((age50 - age) / width)), and a curve peaks at 1."""
    count = len(rows) - 6
    if form == _AT_AGE:
        return rows[:count, 0].clip(0, 1)
    age50, width = rows[count:, 0].reshape(3, 2).T[..., None]
    rises = (1 + np.tanh((np.arange(1, count + 1) - age50) / (2 * width.clip(1e-6)))) / 2
    values = rises[0] if form == _LOGISTIC else rises[1] * (1 - rises[2])
    return np.asarray(values / max(values.max(), 1e-300))


def block_options(form: int, rows: Floats, covered: Flags, is_sampled: bool) -> Table:
    """With the block's fixed values, bounds and priors. Without age samples, all of it is fixed."""
    count, ages = len(covered), (1 + np.flatnonzero(covered)).tolist()
    parameters = [Penalty(weight, cv, guess, phase) for guess, phase, weight, cv in rows.tolist()]
    curve_parameters = {
        _AT_AGE: [parameters[age - 1] for age in ages],
        _LOGISTIC: parameters[count : count + 2],
        _DOUBLE_LOGISTIC: parameters[count + 2 :],
    }[form]
    if (
        not is_sampled
        or len(ages) == 1
        or all(parameter.is_fixed for parameter in curve_parameters)
    ):
        values = starting_values(form, rows)[covered]
        return {
            "model": "fixed",
            "values": list(map(rounded, values if values.any() else values + 1)),
        }
    if form == _AT_AGE:
        return _at_age(dict(zip(ages, curve_parameters, strict=True)))
    if len(ages) <= len(curve_parameters):
        return {"model": "at_age"}  # the curve can pass through any values at so few ages
    table = {"model": "logistic" if form == _LOGISTIC else "dome", "age50_limits": [0, count]}
    for prefix, age50, width in zip(
        ("", "falling_"), curve_parameters[::2], curve_parameters[1::2], strict=False
    ):
        table |= {prefix + key: value for key, value in _limb(age50, width).items()}
    return table


def _at_age(parameters: dict[int, Penalty]) -> Table:
    known = {str(a): rounded(np.clip(p.guess, 0, 1)) for a, p in parameters.items() if p.is_fixed}
    priors = {
        str(age): [rounded(parameter.guess), rounded(parameter.sd)]
        for age, parameter in parameters.items()
        if not parameter.is_fixed and parameter.weight > 0 and parameter.guess > 0
    }
    return {"model": "constrained", "known": known, "highest": 1, "priors": priors}


def _limb(age50: Penalty, width: Penalty) -> Table:
    """The slope is 1 / width. A lognormal on the age becomes the normal that is nearest to it."""
    limb: Table = {}
    if age50.is_fixed:
        limb["age50"] = rounded(np.clip(age50.guess, -100, 300))
    elif age50.weight > 0 and 0 < age50.guess < 300:
        limb["age50"] = {"normal": [rounded(age50.guess), rounded(age50.guess * age50.sd)]}
    slope = rounded(1 / np.clip(width.guess, 1 / _STEEPEST_SLOPE, _STEEPEST_SLOPE))
    if width.is_fixed:
        limb["slope"] = slope
    elif width.weight > 0:
        limb["slope"] = {"lognormal": [slope, rounded(width.sd)]}
    return limb


def in_periods(years: Integers, blocks: Integers, options: dict[int, Table]) -> Table:
    """`blocks` is by year, and `options` by block."""
    if len(options) == 1:
        return options[blocks[0]]
    is_start = np.append(True, np.diff(blocks) != 0)
    periods = [
        {"starts": years[is_start & (blocks == block)].tolist(), "selectivity": form}
        for block, form in options.items()
    ]
    return {"model": "periods", "periods": periods}


def summary(forms: Integers, rows: Floats, covered: Flags) -> Table:
    """For `Observations.stated_selectivity`: the form alone, from each year's form and rows."""
    start, phase = rows[:, : len(covered), 0], rows[:, : len(covered), 1]
    stated = {"values": starting_values(forms[-1], rows[-1])[covered].tolist()}
    if (forms > _AT_AGE).all() and covered.sum() > 2 * (forms.max() - 1):
        return stated | {"model": "logistic" if (forms == _LOGISTIC).all() else "dome"}
    is_full = covered & ((start == 1) & (phase <= 0))[forms == _AT_AGE].all(axis=0)
    is_full &= (forms == _AT_AGE).any()
    return stated | {"model": "at_age", "shared": (1 + np.flatnonzero(is_full)).tolist()}


def is_fixed_at_zero(forms: Integers, rows: Floats) -> Flags:
    """By year and age, from each year's form and rows."""
    start, phase = rows[:, :-6, 0], rows[:, :-6, 1]
    return np.asarray((forms == _AT_AGE)[:, None] & (start <= 0) & (phase <= 0))
