"""What the user may settle about a conditioned stock, and what is chosen otherwise."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

from mse.conditioning.assessed_stock import AssessedStock
from mse.conditioning.recruitment import (
    FEWEST_PAIRS,
    FittedRecruitment,
    ReplicateCurves,
    Residuals,
    spawners,
)
from mse.conditioning.regimes import LEAST_FACTOR, of_smooth_recruits
from mse.core.arrays import Integers
from mse.core.errors import InputError, joined, suggest
from mse.population.recruitment import CURVES, CurveName
from mse.readers.fits.divided_fit import DividedFit

_CURVE_NAMES = {
    "beverton_holt": "Beverton-Holt",
    "ricker": "Ricker",
    "hockey_stick": "hockey stick",
}
_DEVIATIONS = {
    "lognormal": "are lognormal, with that fit's sd",
    "resampled": "are resampled from its residuals, with no autocorrelation",
    "kernel": "are resampled from its residuals and smoothed, with no autocorrelation",
}
_MOST_REPLICATES = 10_000


@dataclass(frozen=True)
class Choices:
    recruitment_years: tuple[int, int] | None = None
    curve: CurveName | Sequence[CurveName] | None = None
    limit: float | None = None
    residuals: Residuals | None = None
    resample_years: tuple[int, int] | None = None
    correct_catches: bool = False
    replicates: int | None = None
    collapse: bool = False

    def __post_init__(self) -> None:
        for form in (form for form in self.forms if form not in CURVES):
            raise InputError(f"--curve: there is no '{form}'; {suggest(form, CURVES)}")
        if self.residuals is not None and self.residuals not in get_args(Residuals):
            mend = suggest(self.residuals, get_args(Residuals))
            raise InputError(f"--residuals: there is no '{self.residuals}'; {mend}")
        if self.replicates is not None and not 1 <= self.replicates <= _MOST_REPLICATES:
            raise InputError(f"--replicates: should lie from 1 to {_MOST_REPLICATES:,}")
        if self.limit is not None and not 0 < self.limit < math.inf:
            raise InputError(f"--limit: should be an SSB above 0, not {self.limit:g}")

    @property
    def forms(self) -> tuple[CurveName, ...]:
        return (
            (self.curve,) if isinstance(self.curve, str) else tuple(dict.fromkeys(self.curve or ()))
        )

    def check_resampling(self, history: Integers) -> None:
        first, last = self.resample_years or history[[0, -1]]
        if not history[0] <= first <= last <= history[-1]:
            span = f"{history[0]} to {history[-1]}"
            raise InputError(
                f"--resample-years: give two years in order, of those with a catch, {span}"
            )

    def recruitment(
        self,
        stock: AssessedStock,
        count: int,
        stated: Mapping[str, Any],
        has_draws: bool = False,
        divided: DividedFit | None = None,
    ) -> FittedRecruitment:
        """Over the years that were given, or else those since the last lasting change.

        `has_draws` says that another program has given draws of the fit.
        """
        first_age, forms, refit = int(stock.data.ages[0]), self.forms or ("hockey_stick",), None
        stated = {} if self.forms else stated
        if self.residuals or len(forms) > 1 or has_draws:
            # Replicates that share one history would otherwise all choose the same curve.
            shares_history = not (has_draws or stock.estimate.objective)
            refit = ReplicateCurves(
                () if stated else forms, self.residuals or "lognormal", shares_history
            )
        whole = FittedRecruitment(
            stock.estimate, first_age, count, stated, forms[0], refit=refit, divided=divided
        )
        if refit and self.recruitment_years:
            # The parents of the last recruits must have spawned within the history.
            latest = min(stock.data.years[count - 1] + (first_age > 0), stock.data.years[-1])
            if (last := int(min(self.recruitment_years[1], latest))) > stock.data.years[count - 2]:
                whole = replace(whole, last_counted=last)
        change, years = whole.change, whole.all_years
        if self.recruitment_years is None:
            return replace(whole, span=(years[change.position], years[-1])) if change else whole
        chosen, (first, last) = replace(whole, span=self.recruitment_years), self.recruitment_years
        earliest, latest = stock.data.years[[0, -1]]
        if first < earliest or last > latest:
            raise InputError(
                f"--recruitment-years: should lie within the data's, {earliest} to {latest}"
            )
        if len(chosen.years) < FEWEST_PAIRS:
            raise InputError(
                f"--recruitment-years: give a first and a last year, with at least "
                f"{FEWEST_PAIRS} of the years {years[0]} to {years[-1]} between them"
            )
        return chosen

    def notes(self, recruitment: FittedRecruitment) -> list[str]:
        years, notes = recruitment.years, []
        span = f"{years[0]} to {years[-1]}"
        if change := recruitment.change:
            notes.append(
                f"Recruitment changed in {recruitment.all_years[change.position]}: at the same SSB "
                f"it has since been {change.factor:.2g} times what it was in the regime before."
            )
        else:
            notes.append("No lasting change in recruitment was found.")
        form = recruitment.curve.form
        curve = _CURVE_NAMES.get(form, form)
        if recruitment.refit:
            source = _replicate_curves(recruitment.refit, span)
        elif not recruitment.stated:
            source = f"a {curve} curve, fitted to the recruits of {span}"
        elif recruitment.is_partial:
            source = f"the fit's own {curve} curve, scaled to the recruits of {span}"
        else:
            source = f"the fit's own {curve} curve"
        notes.append(
            f"Future recruits follow {source}; --recruitment-years and --curve change that."
        )
        if recruitment.refit:
            notes.append(f"Each replicate's deviations {_DEVIATIONS[recruitment.refit.residuals]}.")
        if self.resample_years:
            first, last = self.resample_years
            notes.append(
                f"Future biology and selectivity are drawn from the years {first} to {last}."
            )
        if self.correct_catches:
            notes.append(
                "Procedures see the catches times the fit's multipliers, and estimate none."
            )
        if recruitment.is_restated:
            notes.append(
                "The first year's biology is not the fit's unfished one, so R0 and the curve's "
                "shape are restated for it. Each SSB gives the same recruits as before."
            )
        if unseen := recruitment.estimate.years[recruitment.known_years :].tolist():
            notes.append(
                f"The fit says too little of the recruits from {unseen[0]} on, so the operating "
                "model draws them from the curve."
            )
        return notes

    def warnings(self, recruitment: FittedRecruitment) -> list[str]:
        estimate, found = recruitment.estimate, []
        ssb = spawners(estimate, recruitment.first_age)
        if (lost := (estimate.ssb - ssb) / estimate.ssb.clip(1e-300)).max() > 0.0005:
            found.append(
                "fish of age 0 are mature in the data, but cannot spawn in the operating model, so "
                f"its SSB is on average {lost.mean():.1%} below the fit's, and as much as "
                f"{lost.max():.1%}. The curve and the limit are on the operating model's scale"
            )
        change, years = recruitment.change, recruitment.years
        if change and change.factor > 1 and self.recruitment_years is None:
            found.append(
                f"the reference takes the high recruitment of {years[0]} to {years[-1]} to last, "
                "which is hopeful. Read the scenario 'long_term_recruitment' beside it, or choose "
                "the years with --recruitment-years"
            )
        if recruitment.refit or not recruitment.stated:
            found += of_smooth_recruits(years, recruitment.pairs(estimate)[1])
        return found

    def of_limit(self, recruitment: FittedRecruitment) -> list[str]:
        ssb, years = spawners(recruitment.estimate, recruitment.first_age), recruitment.years
        found = []
        if self.limit is None and recruitment.is_partial and not recruitment.stated:
            share = recruitment.breakpoint / recruitment.over_all_years().breakpoint
            if share < 1 / LEAST_FACTOR:
                found.append(
                    f"the limit comes from the recruits of {years[0]} to {years[-1]}, and is only "
                    f"{share:.2g} times the one that all years give, so risks may look low. Give "
                    "the stock's agreed limit with --limit, or as metrics.limit"
                )
        if self.limit is not None and not ssb.min() / 10 < self.limit < 10 * ssb.max():
            found.append(
                f"the limit of {self.limit:,.6g} is far from every historical SSB, "
                f"{ssb.min():,.6g} to {ssb.max():,.6g}. It is a biomass, in the unit of those"
            )
        return found


def _replicate_curves(refit: ReplicateCurves, span: str) -> str:
    names = [_CURVE_NAMES.get(form, form) for form in refit.forms]
    curve = "the fit's own curve, with its level"
    if len(names) == 1:
        curve = f"a {names[0]} curve,"
    elif names:
        curve = f"the best by AIC of the curves {joined(names)},"
    pairs = "a resample of the" if refit.bootstrap else "its own"
    return f"{curve} fitted in each replicate to {pairs} recruits of {span}"
