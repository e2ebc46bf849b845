"""Stock-recruit curves."""

import math
from dataclasses import dataclass
from typing import Literal, Self, TypeVar, get_args

import numpy as np

from mse.core.arrays import Floats

CurveName = Literal["mean", "beverton_holt", "ricker", "hockey_stick"]
CURVES: tuple[CurveName, ...] = get_args(CurveName)
Values = TypeVar("Values", float, Floats)


def level_and_scale(
    form: CurveName, r0: Values, ssb0: Values, shape: Values
) -> tuple[Values, Values]:
    """The curve through (`ssb0`, `r0`).

    `shape` is steepness, the share of `r0` at a fifth of `ssb0`; for a hockey stick it is the
    breakpoint as a share of `ssb0`.
    """
    if form == "beverton_holt":
        return 4 * shape * r0 / (5 * shape - 1), ssb0 * (1 - shape) / (5 * shape - 1)
    if form == "ricker":
        compensation = 1.25 * np.log(5 * shape)
        return r0 * np.exp(compensation) / compensation, ssb0 / compensation
    return r0, ssb0 * shape


@dataclass(frozen=True)
class StockRecruit:
    """Expected recruits R from spawning biomass S, with x = S / scale.

    mean: level. Beverton-Holt: level x / (1 + x). Ricker: level x exp(-x).
    Hockey stick: level min(1, x).
    """

    form: CurveName
    level: float
    scale: float = 0.0

    @property
    def arguments(self) -> tuple[int, float, float]:
        """The curve as kernels take it."""
        return CURVES.index(self.form), float(self.level), float(self.scale)

    def recruits(self, ssb: float) -> float:
        from mse.population.kernels.recruitment import expected_recruits

        return expected_recruits(*self.arguments, float(ssb))

    @classmethod
    def fit(
        cls, form: CurveName, ssb: Floats, recruits: Floats, slope: float | None = None
    ) -> Self:
        """Fit the mean curve to pairs of SSB and the recruits that it produced.

        Gamma quasi-likelihood needs no bias correction, and is not upset by a cohort estimated
        near zero, as least squares on logs is. `slope` fixes the slope at the origin. The scale
        stays near the SSB seen, because the data say nothing beyond it.
        """
        from mse.population.kernels.recruitment import fit_curve

        if form == "mean":
            return cls(form, float(recruits.sum()) / len(recruits))
        reach = 1.0 if form == "hockey_stick" else 100.0
        low, high = float(ssb.min()) / reach, float(ssb.max()) * reach
        known_slope = math.nan if slope is None else slope
        return cls(form, *fit_curve(CURVES.index(form), known_slope, low, high, ssb, recruits))
