"""A divided stock's true reference points, in the form that rules read."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from mse.core.arrays import Floats, ratio
from mse.core.batches import Pick
from mse.population.reference_points import Equilibrium, ReferencePoints, Schedule
from operating_models.equilibrium.equilibria import Equilibria, Pattern
from operating_models.equilibrium.records import Settled
from operating_models.fishery.grounds import Reporting


@dataclass(frozen=True)
class DividedPoints(ReferencePoints[Any]):
    """The pooled schedule serves forecasts, and every equilibrium is that of the whole model."""

    whole: Equilibria = field(kw_only=True)
    reporting: Reporting = field(kw_only=True)
    true_f: Floats = field(kw_only=True)
    """By replicate and reported fleet: the f that it adds to its owner's, for each pooled one."""

    def picked(self, members: Pick) -> Self:
        pooled, whole, true_f = super().picked(members), self.whole, self.true_f
        positions = np.atleast_1d(
            np.arange(whole.size)[slice(None) if members is None else members]
        )
        if len(positions) < whole.size:
            whole, true_f = whole.picked(positions), true_f[positions]
        return replace(
            self,
            schedule=pooled.schedule,
            curve=pooled.curve,
            bycatch_f=pooled.bycatch_f,
            whole=whole,
            true_f=true_f,
        )

    def in_mix(self, schedule: Schedule, fleet_f: Floats) -> Self:
        """With areas as fleets, the mix also says where each fleet's effort goes."""
        f, given = fleet_f * self.true_f, self.whole.given
        spread, following = given.spread, given.following
        if self.reporting.splits_fleets:
            by_area = self.reporting.by_fleet_and_area(f)
            f = by_area.sum(axis=2)
            local = spread.sum(axis=3, keepdims=True) * by_area[:, :, None]
            spread, following = ratio(local, f[..., None, None], spread), following * (f == 0)
        whole = self.whole.under(Pattern(f, given.bycatch_f, spread, following))
        return replace(self, schedule=schedule, whole=whole)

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
