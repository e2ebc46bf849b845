"""What the user may settle about a conditioned stock, and what is chosen otherwise."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from mse.conditioning.assessed_stock import AssessedStock
from mse.conditioning.recruitment import FEWEST_PAIRS, FittedRecruitment, spawners
from mse.conditioning.regimes import LEAST_FACTOR
from mse.core.errors import InputError, suggest
from mse.population.recruitment import CURVES, CurveName

_CURVE_NAMES = {
    "beverton_holt": "Beverton-Holt",
    "ricker": "Ricker",
    "hockey_stick": "hockey stick",
}


@dataclass(frozen=True)
class Choices:
    recruitment_years: tuple[int, int] | None = None
    curve: CurveName | None = None
    limit: float | None = None

    def __post_init__(self) -> None:
        if self.curve is not None and self.curve not in CURVES:
            raise InputError(f"--curve: there is no '{self.curve}'; {suggest(self.curve, CURVES)}")
        if self.limit is not None and not 0 < self.limit < math.inf:
            raise InputError(f"--limit: should be an SSB above 0, not {self.limit:g}")

    def recruitment(
        self, stock: AssessedStock, count: int, stated: Mapping[str, Any]
    ) -> FittedRecruitment:
        """Over the years that were given, or else those since the last lasting change."""
        whole = FittedRecruitment(
            stock.estimate,
            int(stock.data.ages[0]),
            count,
            {} if self.curve else stated,
            self.curve or "hockey_stick",
        )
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
        if not recruitment.stated:
            source = f"a {curve} curve, fitted to the recruits of {span}"
        elif recruitment.is_partial:
            source = f"the fit's own {curve} curve, scaled to the recruits of {span}"
        else:
            source = f"the fit's own {curve} curve"
        notes.append(
            f"Future recruits follow {source}; --recruitment-years and --curve change that."
        )
        if recruitment.is_restated:
            notes.append(
                "The first year's biology is not the fit's unfished one, so R0 and the curve's "
                "shape are restated for it. Each SSB gives the same recruits as before."
            )
        if recruitment.is_partial:
            notes.append("The robustness scenario 'long_term_recruitment' takes all years instead.")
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
