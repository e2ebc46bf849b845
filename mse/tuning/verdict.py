"""Whether a tuned procedure met its goals, in the search and then on fresh replicates."""

import math
from typing import NamedTuple

import numpy as np

from mse.study.objectives import Objective
from mse.tuning.goals import Measured, Outcome
from mse.tuning.searches import SLACK, Found
from mse.tuning.trials import Trials


class Verdict(NamedTuple):
    is_met: bool
    remarks: list[str]


def verdict(trials: Trials, name: str, found: Found, fresh: Outcome) -> Verdict:
    searched = trials.outcomes[name, trials.spaces[name].setting(found.point)]
    misses = [
        f"Missed: for '{name}', {fault}." for fault in dict.fromkeys(searched.faults + fresh.faults)
    ]
    doubts = []
    if not found.is_met and not misses:
        misses.append(_out_of_reach(trials, name, found, searched))
    for label, bound in trials.goals.bounds.items() if not misses else ():
        again, is_exact = fresh.goals[label], trials.goals.is_exact
        said = f"'{name}' has {label} {_shown(again)}, {_against(bound, is_exact)}"
        if not holds(bound, searched.goals[label], again, is_exact):
            why = "That is over two standard errors of the search and the check together"
            if math.isnan(again.standard_error + searched.goals[label].standard_error):
                why = "There are too few replicates for a standard error, so that may be chance"
            misses.append(f"Missed: on fresh replicates, {said}. {why}; tune with more replicates.")
        elif not is_exact and bound.excess(again.value) > 0:
            doubts.append(
                f"On fresh replicates, {said}. That is within Monte Carlo error, so it is too "
                "close to call."
            )
    tried = [outcome for (n, _), outcome in trials.outcomes.items() if n == name]
    values = {(outcome.gain.value, *(m.value for m in outcome.goals.values())) for outcome in tried}
    if len(values) == 1 < len(tried):
        doubts.append(f"Every setting of '{name}' gave the same results, so none is the better.")
    return Verdict(not misses, misses + doubts)


def holds(bound: Objective, searched: Measured, fresh: Measured, is_exact: bool) -> bool:
    """Whether the fresh value misses by at most 2 sqrt(search's error^2 + its own error^2).

    The search fitted the luck of its own replicates, which is independent of the fresh ones'.
    """
    errors = np.nan_to_num([searched.standard_error, fresh.standard_error])
    miss = abs(bound.excess(fresh.value)) if is_exact else bound.excess(fresh.value)
    return bool(miss <= 2 * math.hypot(*errors) + SLACK * abs(bound.bound))


def _out_of_reach(trials: Trials, name: str, found: Found, nearest: Outcome) -> str:
    space, goals = trials.spaces[name], trials.goals
    wanted = "the target" if trials.study.tuning.target else "the objectives"
    misses = [
        f"{label} {_shown(nearest.goals[label])}, {_against(bound, goals.is_exact)}"
        for label, bound in goals.bounds.items()
        if goals.is_exact or not bound.excess(nearest.goals[label].value) <= 0
    ]
    if found.straddle:
        low, high = (space.described(space.setting(point)) for point in found.straddle)
        return (
            f"Missed: for '{name}', the metric jumps past the target between {low} and {high}. "
            f"The nearest setting has {misses[0]}."
        )
    return (
        f"Missed: {wanted} cannot be met by '{name}' in the ranges given. The nearest setting has "
        f"{'; and '.join(misses)}."
    )


def _shown(measured: Measured) -> str:
    value, error = measured
    return f"{value:,.6g}" if math.isnan(error) else f"{_rounded(value, 3)} ± {_rounded(error, 2)}"


def _rounded(number: float, digits: int) -> str:
    return f"{number:,.0f}" if abs(number) >= 10 ** (digits - 1) else f"{number:.{digits}g}"


def _against(bound: Objective, is_exact: bool) -> str:
    kind = "a target of" if is_exact else "at least" if bound.at_most is None else "at most"
    return f"against {kind} {bound.bound:,.10g}"
