"""Draws from the normal approximation to a fit, for an operating model's replicates."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mse.conditioning.fitted_model import FittedModel
from mse.conditioning.recruitment import FittedRecruitment, fitted_curve
from mse.contracts.estimate import Estimate, HasRandomEffects, Objective
from mse.core.arrays import Floats

DRAWS = 100
"""Unless the number of replicates is given."""
# A parameter that the data do not bound, such as an unseen cohort, would otherwise swamp a draw.
_WIDEST_SD = 1.0


def positions(objective: Objective, rng: np.random.Generator, count: int) -> Iterator[Floats]:
    """In pairs either side of the mode, so that their mean is the mode."""
    curvatures, directions = np.linalg.eigh(objective.hessian)
    sds = np.minimum(curvatures.clip(1e-12) ** -0.5, _WIDEST_SD / np.abs(directions).max(axis=0))
    for _ in range(count // 2):
        step = directions @ (sds * rng.normal(size=len(sds)))
        yield from (objective.mode + step, objective.mode - step)


@dataclass(frozen=True)
class FitDraws:
    fitted: FittedModel
    drawn: list[Estimate]

    @classmethod
    def of(cls, fitted: FittedModel, objective: Objective, count: int = DRAWS) -> Self:
        rng = np.random.default_rng(0)
        if isinstance(objective, HasRandomEffects):
            return cls(fitted, objective.joint_draws(rng, count))
        points = list(positions(objective, rng, count + 1))[:count]
        return cls(fitted, [objective.estimate_at(point) for point in points])

    def curve(self, recruitment: FittedRecruitment) -> Any:
        """Log factors on its level and scale, by draw.

        It is refitted to resampled years, which adds the uncertainty of the curve itself.
        """
        rng = np.random.default_rng(1)

        def level_and_scale(estimate: Estimate) -> list[float]:
            ssb, recruits = recruitment.pairs(estimate)
            is_best = estimate is self.fitted.stock.estimate
            years = np.arange(len(ssb)) if is_best else rng.integers(len(ssb), size=len(ssb))
            per_recruit, form = recruitment.per_recruit, recruitment.form
            refitted = fitted_curve(ssb[years], recruits[years], per_recruit, form)
            return [refitted.level, refitted.scale]

        return self.log_factors(level_and_scale).tolist()

    def log_factors(self, of: Callable[[Any], Any]) -> Floats:
        """By draw, log(drawn / best) of a quantity that `of` takes from an estimate."""
        best = np.maximum(of(self.fitted.stock.estimate), 1e-100)
        ratios = np.array([np.maximum(of(draw), 1e-100) for draw in self.drawn]) / best
        return np.asarray(np.log(ratios).clip(-50, 50).round(3) + 0.0)
