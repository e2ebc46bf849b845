"""The stock-recruit curve of a fitted stock, and the variation around it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from mse.conditioning.regimes import Change, hockey_sticks, last_change
from mse.contracts.estimate import Estimate
from mse.core.arrays import Floats, Integers
from mse.core.errors import InputError
from mse.population.lognormal_curves import fit_lognormal
from mse.population.recruitment import CurveName, StockRecruit, level_and_scale
from mse.population.reference_points import Schedule, unfished_ssb_per_recruit
from mse.readers.fits.divided_fit import DividedFit

Residuals = Literal["lognormal", "resampled", "kernel"]
FEWEST_PAIRS = 5
_CURVE_PARAMETERS = ("r0", "steepness", "breakpoint")
# Of recruits for each spawner at the origin, over those that replace an unfished stock. The
# least lets that stock persist, and the most is a Ricker steepness of just under 10.
_LEAST_COMPENSATION, _MOST_RICKER_COMPENSATION = 1 / 0.99, 130.0


def fitted_curve(
    ssb: Floats, recruits: Floats, per_recruit: float, form: CurveName = "hockey_stick"
) -> StockRecruit:
    """By default a hockey stick, which does not extrapolate."""
    curve = StockRecruit.fit(form, ssb.copy(), recruits.copy())
    if form == "ricker" and curve.level * per_recruit > _MOST_RICKER_COMPENSATION * curve.scale:
        slope = _MOST_RICKER_COMPENSATION / per_recruit
        curve = StockRecruit.fit(form, ssb.copy(), recruits.copy(), slope)
    return _persisting(curve, per_recruit)


def _persisting(curve: StockRecruit, per_recruit: float) -> StockRecruit:
    return replace(curve, scale=min(curve.scale, curve.level * per_recruit / _LEAST_COMPENSATION))


def curve_parameters(curve: StockRecruit, per_recruit: float) -> dict[str, float]:
    """R0, and the steepness or the breakpoint as a share of unfished SSB.

    With the compensation ratio c = level x SSB per recruit / scale, the breakpoint is 1 / c.
    Steepness is c / (4 + c) for Beverton-Holt, and c^0.8 / 5 for Ricker.
    """
    if curve.form == "mean":
        return {"r0": curve.level}
    # A steepness of 1 has a scale of 0.
    ratio = 1 / max(curve.scale / (curve.level * per_recruit), 1e-12)
    by_form = {
        "hockey_stick": {"r0": curve.level, "breakpoint": 1 / ratio},
        "beverton_holt": {"r0": curve.level * (1 - 1 / ratio), "steepness": ratio / (4 + ratio)},
        "ricker": {"r0": curve.level * math.log(ratio) / ratio, "steepness": ratio**0.8 / 5},
    }
    return by_form[curve.form]


def spread_and_memory(deviations: Floats, interval: int = 1) -> tuple[float, float]:
    """The sd, and the autocorrelation from one year to the next. NaN is a gap.

    For a series seen every `interval` years, that is the root of the one at this lag.
    """
    centred = deviations - np.nanmean(deviations)
    products = np.nansum(centred[interval:] * centred[:-interval])
    memory = float(products / max(np.nansum(centred**2), 1e-12))
    if interval > 1:
        memory = max(memory, 0.0) ** (1 / interval)
    return float(np.nanstd(deviations, ddof=1)), memory


def spawners(estimate: Estimate, first_age: int) -> Floats:
    """SSB as the operating model counts it: fish of age 0 cannot be their own parents."""
    biology, numbers = estimate.biology, estimate.numbers
    assert biology is not None
    assert numbers is not None
    if first_age or not biology.maturity[:, 0].any():
        return estimate.ssb
    before = biology.m_before_spawning * biology.natural_mortality
    before = before + biology.f_before_spawning * sum(estimate.f_at_age.values())
    at_age = numbers * biology.weight * biology.maturity * np.exp(-before)
    return np.asarray(at_age[:, 1:].sum(axis=1))


def lognormal_curve(
    ssb: Floats, recruits: Floats, per_recruit: float, forms: tuple[CurveName, ...]
) -> StockRecruit:
    """The mean curve of the form with the lowest AIC: exp(sd^2 / 2) times the fitted median."""
    fits = (fit_lognormal(form, ssb[None].clip(1e-300), recruits[None]) for form in forms)
    best = min(fits, key=lambda fit: float(fit.aic[0]))
    curve = best.curve.picked(0)
    curve = replace(curve, level=curve.level * math.exp(best.sd[0] ** 2 / 2))
    if curve.form == "ricker":
        steepest = curve.level * per_recruit / _MOST_RICKER_COMPENSATION
        curve = replace(curve, scale=max(curve.scale, steepest * 1.0001))
    return _persisting(curve, per_recruit)


class ReplicateCurves(NamedTuple):
    """How each replicate is to fit a curve to its own history."""

    forms: tuple[CurveName, ...]
    """To choose among by AIC. With none, a stated curve keeps its shape."""
    residuals: Residuals
    bootstrap: bool


@dataclass(frozen=True)
class FittedRecruitment:
    estimate: Estimate
    first_age: int
    count: int
    """Of historical years."""
    stated: Mapping[str, Any]
    """Another program's curve, if it gave one, with its unfished SSB as `ssb0` if that is known."""
    form: CurveName = "hockey_stick"
    """Of the curve to fit, if none is stated."""
    span: tuple[int, int] | None = None
    """The first and last year whose recruits count. By default all do."""
    refit: ReplicateCurves | None = None
    last_counted: int | None = None
    """A year later than the usual last, if the user wants its recruits to count."""
    divided: DividedFit | None = None
    """The fit by sex, area and season, if the operating model keeps those."""

    @property
    def all_years(self) -> Integers:
        """Those of the recruits whose parents are known. The last are too little seen to count."""
        years = self.estimate.years
        stop = self.count - 1 if self.last_counted is None else self.last_counted - years[0] + 1
        return years[self.first_age : stop]

    @property
    def years(self) -> Integers:
        first, last = self.span or (-math.inf, math.inf)
        return self.all_years[(self.all_years >= first) & (self.all_years <= last)]

    @property
    def is_partial(self) -> bool:
        return len(self.years) < len(self.all_years)

    def over_all_years(self) -> Self:
        return replace(self, span=None)

    def pairs(self, estimate: Estimate) -> tuple[Floats, Floats]:
        """SSB, and the recruits that it gave in each of `years`."""
        assert estimate.recruits is not None
        if len(self.all_years) < FEWEST_PAIRS:
            needed = self.first_age + FEWEST_PAIRS + 1
            raise InputError(f"a stock-recruit curve needs {needed} years of catch; add data")
        positions = self.years - estimate.years[0]
        ssb = spawners(estimate, self.first_age)
        return ssb[positions - self.first_age], estimate.recruits[positions]

    @cached_property
    def change(self) -> Change | None:
        """The last lasting change over all years, beyond what a hockey stick or the stated curve
        explains."""
        whole = self.over_all_years()
        ssb, recruits = whole.pairs(self.estimate)
        return last_change(
            recruits, whole.expected(ssb)[None] if self.stated else hockey_sticks(ssb)
        )

    @cached_property
    def per_recruit(self) -> float:
        """Unfished SSB, in the first year's biology."""
        if self.divided:
            return self.divided.unfished_ssb_per_recruit
        first_year = {key: table[0].copy() for key, table in vars(self.estimate.biology).items()}
        first_year["maturity"][0] *= self.first_age > 0
        unfished = np.zeros_like(first_year["weight"])
        schedule = Schedule(**first_year, selectivity=unfished, selected_weight=unfished)
        return float(unfished_ssb_per_recruit(schedule))

    @cached_property
    def curve(self) -> StockRecruit:
        """Over some of the years, a stated curve is scaled so that it meets their recruits."""
        ssb, recruits = self.pairs(self.estimate)
        if self.refit and not self.stated:
            return lognormal_curve(ssb, recruits, self.per_recruit, self.refit.forms)
        if not self.stated:
            return fitted_curve(ssb, recruits, self.per_recruit, self.form)
        if self.is_partial:
            whole = self.over_all_years()
            level = whole.curve.level * float(np.mean(recruits / whole.expected(ssb)))
            return _persisting(replace(whole.curve, level=level), self.per_recruit)
        form, r0 = self.stated["model"], self.stated["r0"]
        shape = self.stated["breakpoint" if form == "hockey_stick" else "steepness"]
        unfished = self.stated["ssb0"] if self.is_restated else r0 * self.per_recruit
        curve = StockRecruit(form, *level_and_scale(form, r0, unfished, shape))
        return _persisting(curve, self.per_recruit) if self.is_restated else curve

    @property
    def is_restated(self) -> bool:
        """Whether a stated curve needs other keys, to give the same recruits at each SSB.

        The operating model's R0 and steepness refer to the first year's biology. Where sexes are
        summed, that of a stock that was already fished is not the unfished one.
        """
        if "ssb0" not in self.stated:
            return False
        ours = self.stated["r0"] * self.per_recruit
        return not math.isclose(ours, self.stated["ssb0"], rel_tol=0.01)

    @cached_property
    def breakpoint(self) -> float:
        """The SSB below which a hockey stick's recruitment falls."""
        ssb, recruits = self.pairs(self.estimate)
        if self.refit:
            return lognormal_curve(ssb, recruits, self.per_recruit, ("hockey_stick",)).scale
        return fitted_curve(ssb, recruits, self.per_recruit).scale

    def expected(self, ssb: Floats) -> Floats:
        return np.array([self.curve.recruits(parents) for parents in ssb])

    def residuals(self, ssb: Floats, recruits: Floats) -> Floats:
        """Log recruits over the curve."""
        # A cohort that no sample contains is estimated at zero, which is no measure of variation.
        return np.asarray(np.log(np.maximum(recruits / self.expected(ssb).clip(1e-300), 0.01)))

    @cached_property
    def variation(self) -> tuple[float, float]:
        """The sd of the residuals, and their autocorrelation."""
        if self.stated and not self.refit:
            return self.stated["sd"], self.stated.get("autocorrelation", 0.0)
        sd, memory = spread_and_memory(self.residuals(*self.pairs(self.estimate)))
        is_independent = self.refit is not None and self.refit.residuals != "lognormal"
        return sd, 0.0 if is_independent else memory

    @cached_property
    def known_years(self) -> int:
        """The last recruits are drawn from the curve, if it says more of them than the fit does."""
        errors, known = self.estimate.log_standard_errors.get("recruits"), len(self.estimate.years)
        if errors is None:
            return known
        # Doubt about the scale of the whole stock is in the draws, and is no fault of these.
        widest = max(self.variation[0], 0.5, 1.5 * float(np.median(errors)))
        fewest = self.count // 2
        if self.refit:  # it needs the recruits to which it is fitted
            fewest = max(fewest, int(self.years[-1] - self.estimate.years[0]) + 1)
        # Recruits that no sample has seen repeat the last ones, if they follow a random walk.
        recruits = np.asarray(self.estimate.recruits)
        is_copy = np.append(False, np.isclose(recruits[1:], recruits[:-1], rtol=1e-6, atol=0))
        is_copy[: self.count] = False
        while known > fewest and (errors[known - 1] > widest or is_copy[known - 1]):
            known -= 1
        return known

    @property
    def is_as_stated(self) -> bool:
        """Whether another program's curve is taken unchanged."""
        return bool(self.stated) and not (self.is_partial or self.is_restated or self.refit)

    @property
    def parameters(self) -> dict[str, float]:
        """Those that `curve_parameters` gives, or their stated values."""
        if not self.is_as_stated:
            return curve_parameters(self.curve, self.per_recruit)
        return {name: self.stated[name] for name in _CURVE_PARAMETERS if name in self.stated}
