"""Draws from the normal approximation to a fit, as the operating model's `uncertainty`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mse.arrays import Floats
from mse.contracts.estimate import Estimate, Objective
from mse.stocks.fitted_model import FittedModel, with_recent_mean
from mse.stocks.recruitment import fitted_curve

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


def uncertainty_table(fitted: FittedModel, objective: Objective) -> dict[str, Any]:
    best, count, rng = fitted.stock.estimate, len(fitted.years), np.random.default_rng(0)
    drawn = [objective.estimate_at(own) for own in positions(objective, rng, DRAWS)]

    def logs(of: Any) -> Floats:
        ratios = np.array([np.maximum(of(own), 1e-100) for own in drawn]) / np.maximum(
            of(best), 1e-100
        )
        return np.asarray(np.log(ratios).clip(-50, 50).round(3) + 0.0)

    def curve(estimate: Estimate) -> list[float]:
        """Refitted to resampled years, which adds the uncertainty of the curve itself."""
        ssb, recruits = fitted.recruitment.pairs(estimate)
        years = np.arange(len(ssb)) if estimate is best else rng.integers(len(ssb), size=len(ssb))
        own = fitted_curve(ssb[years], recruits[years], fitted.recruitment.per_recruit)
        return [own.level, own.scale]

    def selectivity(name: str) -> dict[str, Any]:
        table = logs(lambda own: with_recent_mean(own.selectivity[name][:count])).swapaxes(0, 1)
        changes = np.append(
            table[0].any(), (np.abs(np.diff(table, axis=0)) > 0.0015).any(axis=(1, 2))
        )
        return {str(fitted.years[0] + n): table[n].tolist() for n in np.flatnonzero(changes)}

    fleets, indices = fitted.stock.data.fleets, fitted.stock.data.indices
    own_selectivity = [*fleets, *(name for name, index in indices.items() if not index.fleet)]
    return {
        "initial_numbers": logs(lambda own: own.numbers[0]).tolist(),
        "recruits": logs(lambda own: own.numbers[: fitted.recruitment.known_years, 0]).tolist(),
        "curve": logs(curve).tolist(),
        "history": {
            name: logs(lambda own, name=name: own.f_at_age[name][:count].max(axis=1)).tolist()
            for name in fleets
        },
        "catchability": {
            name: logs(lambda own, name=name: [fitted.last_catchability(own, name)]).tolist()
            for name in best.catchability
        },
        "selectivity": {name: own for name in own_selectivity if (own := selectivity(name))},
    }
