"""What is said in words about stochastic reference points: findings, doubts and assumptions."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mse.conditioning.recruitment import FittedRecruitment, spawners
from mse.conditioning.regimes import hockey_sticks, last_change, of_smooth_recruits
from mse.conditioning.stochastic.projection import COUNTED_YEARS, YEARS
from mse.conditioning.stochastic.result import WITH_TRIGGER, StochasticPoints
from mse.core.errors import joined

LABELS = {
    "f_msy": "Fmsy",
    "f_msy_lower": "Fmsy lower",
    "f_msy_upper": "Fmsy upper",
    "f_p05": "Fp05",
    "f_p10": "Fp10",
    "f_p50": "Fp50",
}
LABELS |= {name + WITH_TRIGGER: f"{label} with the advice rule" for name, label in LABELS.items()}
_MOST_TREND = 1.05
_FURTHEST_SSB = 3
_LEAST_COHORT = 0.01
"""As a share of the median."""


def findings(found: StochasticPoints) -> list[str]:
    def stated(name: str) -> str:
        return "not defined" if np.isnan(found[name]) else f"{found[name]:.3g}"

    msy = f"Fmsy, the constant F with the highest median {found.given.yield_basis}, is "
    msy += f"{stated('f_msy')}."
    if not np.isnan(found["f_msy"]):
        msy += f" Its lower bound is {stated('f_msy_lower')}, and its upper bound is "
        msy += f"{stated('f_msy_upper')}."
    risk = f"Fp05, the F with a 5% risk of SSB below a Blim of {_amount(found.blim)}, is "
    risk += f"{stated('f_p05')}."
    if trigger := found.given.btrigger:
        risk += f" With the advice rule and a Btrigger of {_amount(trigger)}, it is "
        risk += f"{stated('f_p05' + WITH_TRIGGER)}."
    return [msy, risk, f"F is {found.meaning_of_f}."]


def warnings(found: StochasticPoints, own_curve: Mapping[str, Any]) -> list[str]:
    """Each without its capital or full stop. `own_curve` is that of another program's fit."""
    return [
        *(f"in the assessment, {warning}" for warning in found.stock.warnings),
        *_of_points(found),
        *_of_stock_at_msy(found),
        *_of_levels(found),
        *_of_recruits(found),
        *_of_unestimated_recruits(found, own_curve),
    ]


def notes(found: StochasticPoints) -> list[str]:
    said = [*found.stock.notes, *found.projection.pools.notes]
    if found.given.blim is None:
        said.append(
            "Blim is the breakpoint of a hockey stick through the recruits; give the stock's "
            "agreed one with --blim."
        )
    if not found.projection.pools.has_discards:
        said.append("The data have no discards in these years, so landings are the whole catch.")
    said.append(
        f"Of {YEARS} projected years, the last {COUNTED_YEARS} count. The fit's estimates are "
        "taken as known."
    )
    return said


def _of_points(found: StochasticPoints) -> Iterator[str]:
    by_reason: dict[str, list[str]] = {}
    for name, point in found.points.items():
        if point.why_not:
            by_reason.setdefault(point.why_not, []).append(LABELS[name])
    for reason, labels in by_reason.items():
        yield f"{joined(labels)} {'are' if labels[1:] else 'is'} not defined, because {reason}"
    cap = "f_p05" + WITH_TRIGGER * bool(found.given.btrigger)
    if found["f_msy"] > found[cap]:
        yield f"Fmsy is above {LABELS[cap]}, so it is not precautionary; ICES would cap it there"
    if found.stock.data.fbar_weights is not None:
        yield "F is an unweighted mean over ages here, although the stock's files weight theirs"


def _of_stock_at_msy(found: StochasticPoints) -> Iterator[str]:
    if np.isnan(found["f_msy"]):
        return
    outcome = found.scans[""].at(found["f_msy"])
    if not 1 / _MOST_TREND < (trend := outcome["ssb_trend"]) < _MOST_TREND:
        yield (
            f"at Fmsy, median SSB changes by {trend - 1:+.0%} between the two halves of the years "
            "that count. The stock has not settled, or there are too few replicates"
        )
    if (ratio := outcome["ssb"] / found.projection.curves.pairs.ssb.max()) > _FURTHEST_SSB:
        yield (
            f"at Fmsy, median SSB is {ratio:.3g} times the highest that spawned any of the "
            "recruits, so the points rest on the stock's behaviour far beyond the data"
        )


def _of_levels(found: StochasticPoints) -> Iterator[str]:
    estimate, fitted = found.stock.estimate, found.projection.curves.pairs.ssb
    ssb = spawners(estimate, found.projection.first_age)
    for name, level in (("Blim", found.given.blim), ("Btrigger", found.given.btrigger)):
        if level and not ssb.min() / 10 < level < 10 * ssb.max():
            yield (
                f"a {name} of {_amount(level)} is far from every historical SSB, "
                f"{_amount(ssb.min())} to {_amount(ssb.max())}. It is a biomass, in their unit"
            )
    if (trigger := found.given.btrigger) and trigger < found.blim:
        yield (
            f"Btrigger is below Blim, {_amount(found.blim)}, so the advice rule lowers F only once "
            "the stock is at risk"
        )
    for end, level in (("lowest", fitted.min()), ("highest", fitted.max())):
        if found.given.blim is None and np.isclose(found.blim, level, rtol=0.1, atol=0):
            yield (
                f"the recruits show no clear breakpoint, so Blim is near the {end} SSB that "
                "spawned them; give the stock's agreed one with --blim"
            )
    if (lost := float(np.mean(1 - ssb / estimate.ssb.clip(min=1e-300)))) > 0.0005:
        yield (
            "fish of age 0 are mature in the data, but cannot be their own parents, so SSB here is "
            f"on average {lost:.1%} below the fit's"
        )


def _of_recruits(found: StochasticPoints) -> Iterator[str]:
    pairs = found.projection.curves.pairs
    if len(tiny := pairs.years[pairs.recruits < _LEAST_COHORT * np.median(pairs.recruits)]):
        yield (
            f"the recruits of {joined(list(map(str, tiny)))} are under {_LEAST_COHORT:.0%} of the "
            "median, and sway the curves and their sd. If the data do not show them, choose other "
            "--recruitment-years"
        )
    change = last_change(pairs.recruits, hockey_sticks(pairs.ssb))
    if change and found.given.recruitment_years is None:
        yield (
            f"recruitment changed in {pairs.years[change.position]}: at the same SSB it has since "
            f"been {change.factor:.2g} times what it was. The curves take all years; "
            "--recruitment-years changes that"
        )


def _of_unestimated_recruits(found: StochasticPoints, curve: Mapping[str, Any]) -> Iterator[str]:
    """Stock Synthesis puts the recruits of years without deviations on its curve."""
    pairs, estimate = found.projection.curves.pairs, found.stock.estimate
    fitted = FittedRecruitment(estimate, found.projection.first_age, len(estimate.years), curve)
    expected = fitted.expected(pairs.ssb) if curve else np.nan
    is_on_curve = np.isclose(pairs.recruits, expected, rtol=0.03, atol=0)
    if is_on_curve.mean() <= 0.25:
        yield from of_smooth_recruits(pairs.years, pairs.recruits)
    else:
        yield (
            f"{is_on_curve.sum()} of the {len(pairs.years)} year classes lie within 3% of the "
            "fit's own curve, so data hardly inform them, and variation and risk are understated. "
            "Choose the informed years with --recruitment-years"
        )


def _amount(ssb: float) -> str:
    return f"{ssb:,.0f}" if ssb >= 1000 else f"{ssb:.4g}"
