"""Warnings where a trial projection does not continue the stock's history."""

import numpy as np

from mse.conditioning.fitted_model import FittedModel
from mse.conditioning.trial import Continued, Trial, middle
from mse.core.arrays import Floats
from mse.population.reference_points import WHY_NOT_DEFINED

_STEP = 1.5
# Medians of a few recruitments, and single values of an index, differ more by chance.
_RECRUITMENT_STEP, _SINGLE_VALUE_STEP = 1.75, 2.0
_FAR = 1.5


def departures(trial: Trial, fitted: FittedModel) -> list[str]:
    steps = [_of_ssb(trial), _of_catch(trial), _of_recruits(trial, fitted)]
    steps += [_of_index(series) for series in trial.indices.values()]
    beyond = [_beyond_history(trial, trial.stock[key]) for key in ("ssb", "catch")]
    return [warning for warning in (*steps, *beyond) if warning]


def undefined_reference_points(trial: Trial) -> list[str]:
    points = trial.reference_points
    lacking = {"f_msy": np.isnan(points["f_msy"]), "ssb0": ~(points["ssb0"] > 0)}
    return [
        f"the true {name} is not defined in {lacking[key].mean():.0%} of replicates, because "
        f"{WHY_NOT_DEFINED[key]}. Metrics that rest on it will say so"
        for key, name in (("f_msy", "Fmsy"), ("ssb0", "unfished SSB"))
        if lacking[key].any()
    ]


def of_unfished_ssb(projected: float, fitted: FittedModel) -> list[str]:
    """A note, if it is not that which another program found."""
    stated = fitted.recruitment.stated.get("ssb0")
    if stated is None or abs(projected / stated - 1) < 0.02:
        return []
    kept = "recruitment and biology" if fitted.recruitment.is_partial else "biology"
    mixed = "morphs" if fitted.divided else "sexes and morphs"
    return [
        f"Unfished SSB is {projected:,.6g} in the projection and {stated:,.6g} in the fit, because "
        f"the projection keeps the recent {kept}, with the recent mix of any {mixed}."
    ]


def _is_step(ratio: float, least: float = _STEP) -> bool:
    return bool(ratio > least or ratio < 1 / least)


def _around(series: Continued, count: int) -> tuple[Floats, Floats]:
    """The last real values, and the medians of the first simulated ones after them."""
    seen = np.flatnonzero(series.real > 0)
    if not len(seen):
        return np.zeros(0), np.zeros(0)
    later = middle(series.at_recent_f)[seen[-1] + 1 :]
    return series.real[seen[-count:]], later[np.isfinite(later)][:count]


def _geometric(values: Floats) -> float:
    return float(np.exp(np.log(values.clip(1e-300)).mean()))


def _of_ssb(trial: Trial) -> str:
    before, after = _around(trial.stock["ssb"], 1)
    if not _is_step(ratio := after[0] / before[0]):
        return ""
    return (
        f"SSB steps to {ratio:.2g} times its last value in {trial.first_projected}. Check the last "
        "year classes, weights and maturity"
    )


def _of_catch(trial: Trial) -> str:
    before, after = _around(trial.stock["catch"], 3)
    if not len(before) or not _is_step(after[0] / before[-1]):
        return ""
    if not _is_step(ratio := after[0] / before.mean()):
        return ""
    return (
        f"at the recent F, the catch steps to {ratio:.2g} times that of the last three years. "
        "Check the fit to those catches, and the last year classes"
    )


def _of_recruits(trial: Trial, fitted: FittedModel) -> str:
    series, count, recruitment = trial.stock["recruits"], len(fitted.years), fitted.recruitment
    before = np.median(series.real[:count][-10:])
    projections = series.at_recent_f, series.under_rule
    ratios = [
        float(np.median(projected[:, count : count + 6]) / before) for projected in projections
    ]
    ratio = max(ratios, key=lambda factor: abs(np.log(max(factor, 1e-300))))
    if not _is_step(ratio, _RECRUITMENT_STEP):
        return ""
    ssb, recruits = (
        series[-10:] for series in recruitment.over_all_years().pairs(fitted.stock.estimate)
    )
    to_median = recruitment.variation[0] ** 2 / 2
    usual = np.exp(np.median(recruitment.residuals(ssb, recruits)) + to_median)
    spawners = trial.stock["ssb"].at_recent_f, trial.stock["ssb"].under_rule
    spawning = spawners[ratios.index(ratio)][:, count : count + 6]
    levels = np.array([np.median(ssb), np.median(spawning)])
    then, now = recruitment.expected(levels).clip(1e-300)
    if abs(np.log(now / then)) > abs(np.log(usual)):
        cause = f"the curve follows SSB, which goes to {levels[1] / levels[0]:.2g} times its level"
    else:
        cause = f"those were {usual:.2g} times the curve's median"
    return (
        f"median recruits of the first six projected years are {ratio:.2g} times those of the last "
        f"ten historical ones, because {cause}. --recruitment-years and --curve change the curve"
    )


def _of_index(series: Continued) -> str:
    before, after = _around(series, 3)
    if not len(after):
        return ""
    ratio, which = _geometric(after) / _geometric(before), "its last three real values"
    if not _is_step(ratio):
        ratio, which = after[0] / before[-1], "its last real value"
        if not _is_step(ratio, _SINGLE_VALUE_STEP):
            return ""
    cause = ""
    if series.fitted is not None:
        last = np.flatnonzero(series.real > 0)[-3:]
        if _is_step(misfit := _geometric(series.real[last] / series.fitted[last]), 1.25):
            cause = f" Its last three are {misfit:.2g} times what the fit expects."
    title = series.title[0].lower() + series.title[1:]
    return (
        f"at the recent F, {title} steps to {ratio:.2g} times {which}.{cause} Procedures will take "
        "that for a change in the stock"
    )


def _beyond_history(trial: Trial, series: Continued) -> str:
    """Of the yearly medians. A low catch is no surprise, since a rule may cut it."""
    if not len(past := series.real[series.real > 0]):
        return ""
    is_ssb, is_projected = series is trial.stock["ssb"], trial.years >= trial.first_projected
    projections = {"under the rule": series.under_rule, "at the recent F": series.at_recent_f}
    for how, values in projections.items():
        medians = middle(values)[is_projected]
        if medians.max() > _FAR * past.max():
            comparison, at = f"{medians.max() / past.max():.2g} times the highest", medians.argmax()
        elif is_ssb and medians.min() < past.min() / _FAR:
            comparison, at = f"{medians.min() / past.min():.2g} times the lowest", medians.argmin()
        else:
            continue
        return (
            f"{how}, median {'SSB' if is_ssb else 'catch'} reaches {comparison} on record, in "
            f"{trial.first_projected + at}. No data show how the stock behaves there"
        )
    return ""
