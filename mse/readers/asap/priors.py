"""ASAP3's penalties and phases on F, catchability and numbers, as the assessment's options."""

import math

import numpy as np

from mse.readers.asap.records import AsapFile, Penalty
from mse.readers.asap.selectivity import Table, rounded

# The range of sds that the assessment's options take. The lowest stands for a fixed parameter.
_FIXED_SD, _FIXED_RECRUIT_SD, _WIDEST_SD = 1e-3, 0.01, 5.0
_CONSTANT_RECRUITMENT, _HEAVIEST = 0.999, 100


def stated_priors(file: AsapFile, indices: list[str], notes: list[str]) -> Table:
    """For the fleets and these indices. What has no counterpart is named in the notes."""
    settings, ignored = file.settings, list[str]()
    highest_f = float(max(settings.highest_f, 0))
    table: Table = {"f_prior": {}, "catchability_prior": {}, "catchability": {}}
    for name, first, steps in zip(
        file.fleet_names, settings.first_f, settings.f_steps, strict=True
    ):
        given: Table = {"first": _lognormal(first), "step_sd": _sd(steps), "highest": highest_f}
        given |= {"first_year": int(file.years[0])} if given["first"] else {}
        table["f_prior"][name] = {key: setting for key, setting in given.items() if setting}
    for name in indices:
        number = file.index_names.index(name)
        if prior := _lognormal(settings.first_catchability[number]):
            table["catchability_prior"][name] = prior
        if not (steps := settings.catchability_steps[number]).is_fixed:
            table["catchability"][name] = {"model": "random_walk", "sd": _sd(steps) or _WIDEST_SD}
    table["initial_numbers"] = _initial_numbers(file)
    table["recruitment"] = _recruitment(file, ignored)
    if settings.ignores_guesses:
        ignored.append("the flag to ignore the initial guesses, so fixed parameters keep theirs")
    for name in np.array(file.fleet_names)[~settings.is_directed]:
        ignored.append(f"that '{name}' is not directed, so it is managed with the other fleets")
    ignored.append("the options for projections and MCMC")
    notes.append(f"Not used from the file: {'; '.join(ignored)}.")
    return {key: setting for key, setting in table.items() if setting}


def _sd(penalty: Penalty, fixed: float = _FIXED_SD) -> float | None:
    sd = fixed if penalty.is_fixed else penalty.sd
    return rounded(np.clip(sd, fixed, _WIDEST_SD)) if math.isfinite(sd) else None


def _lognormal(penalty: Penalty) -> Table | None:
    sd = _sd(penalty)
    return {"lognormal": [rounded(penalty.guess), sd]} if sd and penalty.guess > 0 else None


def _initial_numbers(file: AsapFile) -> Table:
    penalty, guesses = file.settings.first_numbers, file.settings.number_guesses.clip(min=0)
    if (sd := _sd(penalty)) is None:
        return {}
    year = int(file.years[0])
    if penalty.is_fixed:
        return {
            "sd": sd,
            "first_year": year,
            "around": [0.0, *guesses[1:].tolist()],
        }  # the recruits stay free
    if not file.settings.is_around_equilibrium:
        return {"sd": sd, "first_year": year, "around": guesses.tolist()}
    # ASAP adds the logs of the equilibrium whether or not it is told to use constants.
    return {"sd": sd, "log_penalty": float(min(penalty.weight, _HEAVIEST))}


def _recruitment(file: AsapFile, ignored: list[str]) -> Table:
    settings = file.settings
    steepness, scaler = settings.steepness, settings.scaler
    if scaler.is_fixed:
        ignored.append(f"that {settings.scaler_name} is fixed at {scaler.guess:g}")
    elif scaler.weight > 0:
        ignored.append(f"the prior on {settings.scaler_name}, {_in_words(scaler)}")
    curve: Table = {"model": "beverton_holt"}
    if steepness.is_fixed and steepness.guess >= _CONSTANT_RECRUITMENT:
        curve = {"model": "mean"}
    elif steepness.is_fixed:
        curve["steepness"] = rounded(max(steepness.guess, 0.201))
    sds = [_sd(penalty, _FIXED_RECRUIT_SD) for penalty in settings.recruits]
    if sds[0] is None:
        # With a lambda of 0, the curve does not act on the fit.
        if not steepness.is_fixed and steepness.weight > 0:
            ignored.append(f"the prior on steepness, {_in_words(steepness)}")
        return curve if "steepness" in curve else {}
    if not steepness.is_fixed:
        curve["steepness_prior"] = _beta(steepness)
    changes = {
        str(year): sd
        for year, sd, was in zip(file.years[1:], sds[1:], sds, strict=False)
        if sd != was
    }
    curve |= {"sd": sds[0], "bias_correction": False}
    if file.fleets.uses_constants and not (recruits := settings.recruits[0]).is_fixed:
        curve["log_penalty"] = float(min(recruits.weight, _HEAVIEST))
    return curve | ({"sd_by_year": changes} if changes else {})


def _beta(steepness: Penalty) -> list[float]:
    """The beta on (steepness - 0.2) / 0.8 with the lognormal's mode and its curvature there.

    At the mode m, a beta(1 + k m, 1 + k (1 - m)) has the curvature k / (m (1 - m)).
    """
    mode = float(np.clip((steepness.guess - 0.2) / 0.8, 0.05, 0.95))
    sd = (0.2 + 0.8 * mode) * steepness.sd / 0.8
    # A trace of a prior keeps the estimate off its bounds.
    strength = float(np.clip(mode * (1 - mode) / sd**2, 0.1, 1e5))
    return [rounded(1 + strength * mode), rounded(1 + strength * (1 - mode))]


def _in_words(penalty: Penalty) -> str:
    return f"{penalty.guess:g} with a CV of {penalty.cv:g} and a lambda of {penalty.weight:g}"
