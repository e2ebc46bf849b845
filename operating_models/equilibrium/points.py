"""A divided stock's true reference points, in the form that rules read."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from mse.core.batches import Pick
from mse.population.reference_points import Equilibrium, ReferencePoints
from operating_models.equilibrium.equilibria import Equilibria
from operating_models.equilibrium.records import Settled


@dataclass(frozen=True)
class DividedPoints(ReferencePoints[Any]):
    """The pooled schedule serves forecasts, and every equilibrium is that of the whole model."""

    whole: Equilibria = field(kw_only=True)

    def picked(self, members: Pick) -> "DividedPoints":
        pooled = super().picked(members)
        positions = np.arange(self.whole.size)[slice(None) if members is None else members]
        whole = self.whole
        if np.size(positions) < whole.size:
            whole = whole.picked(np.atleast_1d(positions))
        return DividedPoints(pooled.schedule, pooled.curve, pooled.bycatch_f, whole=whole)

    def equilibrium(self, f: Any) -> Equilibrium[Any]:
        return self._totals(self.whole.at_f(np.full(self.whole.size, f, float)))

    @cached_property
    def f_msy(self) -> Any:
        return self._amount(self.whole.at_msy.f.copy())

    @cached_property
    def f_max(self) -> Any:
        return self._amount(self.whole.f_max.copy())

    @cached_property
    def f01(self) -> Any:
        return self._amount(self.whole.f_at_slope(0.1).copy())

    def f_spr(self, share: float) -> Any:
        if share >= 1 and self.bycatch_f is None:
            return self._no_fishing
        return self._amount(self.whole.f_spr(share).copy())

    @property
    def unfished_ssb_per_recruit(self) -> Any:
        return self._amount(self.whole.unfished.ssb_per_recruit.copy())

    @cached_property
    def _at_msy(self) -> Equilibrium[Any]:
        return self._totals(self.whole.at_msy)

    @cached_property
    def _unfished(self) -> Equilibrium[Any]:
        return self._totals(self.whole.unfished)

    def _totals(self, settled: Settled) -> Equilibrium[Any]:
        return Equilibrium(*(self._amount(getattr(settled, n).copy()) for n in Equilibrium._fields))
