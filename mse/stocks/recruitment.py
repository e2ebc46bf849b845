"""The stock-recruit curve of a fitted stock, and the variation around it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mse.arrays import Floats
from mse.contracts.estimate import Estimate
from mse.errors import InputError
from mse.population.recruitment import StockRecruit
from mse.population.reference_points import Schedule, unfished_ssb_per_recruit


def fitted_curve(ssb: Floats, recruits: Floats, per_recruit: float) -> StockRecruit:
    """A hockey stick, which does not extrapolate. It must let an unfished stock persist."""
    curve = StockRecruit.fit("hockey_stick", ssb.copy(), recruits.copy())
    return replace(curve, scale=min(curve.scale, 0.99 * curve.level * per_recruit))


def spread_and_memory(deviations: Floats) -> tuple[float, float]:
    """The sd, and the autocorrelation between neighbouring years. NaN is a gap."""
    centred = deviations - np.nanmean(deviations)
    memory = np.nansum(centred[1:] * centred[:-1]) / max(np.nansum(centred**2), 1e-12)
    return float(np.nanstd(deviations, ddof=1)), float(memory)


@dataclass(frozen=True)
class FittedRecruitment:
    estimate: Estimate
    first_age: int
    count: int
    """Of historical years."""
    stated: Mapping[str, object]
    """Another program's curve, if it gave one."""

    def pairs(self, estimate: Estimate) -> tuple[Floats, Floats]:
        """SSB and its recruits. As in the assessment, the last are too little seen to count."""
        assert estimate.recruits is not None
        recruits = estimate.recruits[self.first_age : self.count - 1]
        if len(recruits) < 5:
            needed = self.first_age + 6
            raise InputError(f"a stock-recruit curve needs {needed} years of catch; add data")
        return estimate.ssb[: len(recruits)], recruits

    @cached_property
    def per_recruit(self) -> float:
        """Unfished SSB, in the first year's biology."""
        first_year = {key: table[0] for key, table in vars(self.estimate.biology).items()}
        unfished = np.zeros_like(first_year["weight"])
        schedule = Schedule(**first_year, selectivity=unfished, selected_weight=unfished)
        return unfished_ssb_per_recruit(schedule)

    @cached_property
    def curve(self) -> StockRecruit:
        return fitted_curve(*self.pairs(self.estimate), self.per_recruit)

    @cached_property
    def variation(self) -> tuple[float, float]:
        ssb, recruits = self.pairs(self.estimate)
        ratios = recruits / [self.curve.recruits(parents) for parents in ssb]
        # A cohort that no sample contains is estimated at zero, which is no measure of variation.
        return spread_and_memory(np.log(np.maximum(ratios, 0.01)))

    @cached_property
    def known_years(self) -> int:
        """The last recruits are drawn from the curve, if it says more of them than the fit does."""
        errors, known = self.estimate.log_standard_errors.get("recruits"), self.count
        while (
            errors is not None
            and known > self.count // 2
            and errors[known - 1] > max(self.variation[0], 0.5)
        ):
            known -= 1
        return known

    def table(self) -> dict[str, Any]:
        assert self.estimate.recruits is not None
        own = self.stated or {
            "model": "hockey_stick",
            "r0": self.curve.level,
            "breakpoint": self.curve.scale / (self.curve.level * self.per_recruit),
            "sd": round(self.variation[0], 3),
            "autocorrelation": round(self.variation[1], 3),
        }
        return {**own, "recruits": self.estimate.recruits[: self.known_years].clip(1e-30)}
