"""The limit, the target and the trigger with which a real stock's study starts."""

import math
from typing import Any, NamedTuple

from mse.conditioning.recruitment import FittedRecruitment
from mse.population.reference_points import WHY_NOT_DEFINED, ReferencePoints

_USUAL_PERCENT, _TRIGGER_OVER_LIMIT = 35, 1.4


class Management(NamedTuple):
    metrics: dict[str, Any]
    limit_in_words: str
    target: str | float
    """An F, or a reference point such as "F35%"."""
    trigger: float
    """The SSB below which F is cut, in the unit of the limit."""
    notes: list[str]

    def with_limit_times(self, factor: float) -> "Management":
        """For another model of the same study."""
        words = f"The rule is the usual fit's, and the limit is {factor:g} times that fit's."
        metrics = self.metrics | {"limit": factor * self.metrics["limit"]}
        return self._replace(metrics=metrics, limit_in_words=words, notes=[words])


def default_management(
    recruitment: FittedRecruitment, points: ReferencePoints, limit: float | None, recent_f: float
) -> Management:
    """`points` are the operating model's, for the projection."""
    unit, words = "absolute", "The limit is the SSB that was given."
    if limit is None and recruitment.stated:
        limit, unit, words = 0.2, "ssb0", "The limit is a fifth of unfished SSB."
    elif limit is None:
        limit = _rounded(recruitment.breakpoint)
        words = f"The limit, {limit:,.10g}, is the SSB below which a hockey stick's recruits fall."
        if recruitment.is_partial:
            words += (
                f" Over all years it is {_rounded(recruitment.over_all_years().breakpoint):,.10g}."
            )
    target, notes = _target(points, recent_f)
    curve = points.curve
    if curve.form == "hockey_stick" and math.isclose(points.ssb_msy, curve.scale, rel_tol=1e-3):
        notes.append(
            "Fmsy is where SSB reaches the hockey stick's breakpoint, and any higher F collapses "
            "the stock. An F below it is therefore no sign of safety."
        )
    metrics = {"limit": limit, "relative_to": unit, "risk_from": "advice"}
    trigger = _rounded(_TRIGGER_OVER_LIMIT * limit)
    return Management(metrics, words, target, trigger, [f"{words} --limit changes it.", *notes])


def _target(points: ReferencePoints, recent_f: float) -> tuple[str | float, list[str]]:
    """F35%, or the first higher percentage whose F is no more than Fmsy."""
    usual = points.f_spr(_USUAL_PERCENT / 100)
    if math.isnan(usual):
        f = min((f for f in (points.f01, points.f_msy) if not math.isnan(f)), default=recent_f)
        why = f"F{_USUAL_PERCENT}% is not defined, because {WHY_NOT_DEFINED['f_spr']}"
        return _rounded(f), [f"{why}. The rule's target is an F of {f:.3g} instead."]
    if not usual > points.f_msy:
        return f"F{_USUAL_PERCENT}%", []
    percents = range(_USUAL_PERCENT, 100, 5)
    percent = next((spr for spr in percents if points.f_spr(spr / 100) <= points.f_msy), 99)
    why = f"F{_USUAL_PERCENT}% is {usual / points.f_msy:.3g} times this stock's Fmsy"
    return f"F{percent}%", [f"{why}, so the rule's target is F{percent}%."]


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
