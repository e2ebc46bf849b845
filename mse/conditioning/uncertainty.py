"""Draws from the normal approximation to a fit, as the operating model's `uncertainty`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mse.conditioning.fitted_model import FittedModel, process_of, with_recent_mean
from mse.conditioning.recruitment import FittedRecruitment, fitted_curve
from mse.contracts.estimate import Estimate, Objective
from mse.core.arrays import Floats

DRAWS = 100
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
    def of(cls, fitted: FittedModel, objective: Objective) -> Self:
        rng = np.random.default_rng(0)
        return cls(fitted, [objective.estimate_at(own) for own in positions(objective, rng, DRAWS)])

    def table(self) -> dict[str, Any]:
        fitted, logs = self.fitted, self._logs
        fleets, indices = fitted.stock.data.fleets, fitted.stock.data.indices
        own_selectivity = [*fleets, *(name for name, index in indices.items() if not index.fleet)]
        count, known = len(fitted.years), fitted.recruitment.known_years
        return {
            "initial_numbers": logs(lambda own: own.numbers[0]).tolist(),
            "recruits": logs(lambda own: own.numbers[:known, 0]).tolist(),
            "curve": self.curve(fitted.recruitment),
            "history": {
                name: logs(lambda own, name=name: own.f_at_age[name][:count].max(axis=1)).tolist()
                for name in fleets
            },
            "catchability": {
                name: logs(lambda own, name=name: [process_of(own, name).level]).tolist()
                for name in fitted.stock.estimate.catchability
            },
            "selectivity": {n: own for n in own_selectivity if (own := self._selectivity(n))},
        }

    def curve(self, recruitment: FittedRecruitment) -> Any:
        """Refitted to resampled years, which adds the uncertainty of the curve itself."""
        rng = np.random.default_rng(1)

        def level_and_scale(estimate: Estimate) -> list[float]:
            ssb, recruits = recruitment.pairs(estimate)
            is_best = estimate is self.fitted.stock.estimate
            years = np.arange(len(ssb)) if is_best else rng.integers(len(ssb), size=len(ssb))
            per_recruit, form = recruitment.per_recruit, recruitment.form
            own = fitted_curve(ssb[years], recruits[years], per_recruit, form)
            return [own.level, own.scale]

        return self._logs(level_and_scale).tolist()

    def _selectivity(self, name: str) -> dict[str, Any]:
        years = self.fitted.years
        logs = self._logs(lambda own: with_recent_mean(own.selectivity[name][: len(years)]))
        table = logs.swapaxes(0, 1)
        changes = np.append(
            table[0].any(), (np.abs(np.diff(table, axis=0)) > 0.0015).any(axis=(1, 2))
        )
        return {str(years[0] + n): table[n].tolist() for n in np.flatnonzero(changes)}

    def _logs(self, of: Any) -> Floats:
        best = np.maximum(of(self.fitted.stock.estimate), 1e-100)
        ratios = np.array([np.maximum(of(own), 1e-100) for own in self.drawn]) / best
        return np.asarray(np.log(ratios).clip(-50, 50).round(3) + 0.0)
