"""The short-term forecast, which carries an estimate across the data lag."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from mse.arrays import Floats
from mse.population.reference_points import ReferencePoints

if TYPE_CHECKING:
    from mse.contracts.procedure import Advice, Context


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """The stock at the start of `year`. Its schedule and curve are those of `reference_points`."""

    year: int
    numbers: Floats
    first_age: int
    past_ssb: Floats
    """SSB up to the year before, which produces the coming recruits."""
    recent_f: float
    reference_points: ReferencePoints
    effort_model: Callable[["Forecast", float], dict[str, float]] | None = None
    """Each fleet's effort for a summary F in a forecast's year, at the catchability expected."""
    mean_recruits: float | None = None
    """Over the past years."""
    removed_weight: Floats | None = None
    """As the schedule's `selected_weight`, with dead discards. None if catches are to count as
    that does, which is landings."""

    @cached_property
    def _rows(self) -> Floats:
        rows = self.reference_points.rows
        return rows if self.removed_weight is None else np.vstack([rows[:-1], self.removed_weight])

    @property
    def ssb(self) -> float:
        """SSB in `year`, with `recent_f` acting before spawning."""
        return self._fish(self.recent_f)[0]

    def catch_at(self, f: float) -> float:
        return self._fish(f)[1]

    def ssb_after(self, f: float) -> float:
        """Next year's SSB, if this year has this F."""
        return self._next(f).ssb

    def for_advice(self, context: "Context") -> Self:
        """In the advice year, with catches on the TAC's basis."""
        is_recounted = context.tac_basis == "landings" and self.removed_weight is not None
        forecast = replace(self, removed_weight=None) if is_recounted else self
        return forecast.to_year(context.year, context.past_advice)

    def f_for(self, catch: float) -> float:
        """The F that takes this catch in `year`, up to 5."""
        from mse.kernels.catch import solve_f
        from mse.kernels.equilibrium import HIGHEST_F, MORTALITY, SELECTED_WEIGHT, SELECTIVITY

        rows, f = self._rows, np.zeros(1)
        pattern = rows[SELECTIVITY][None], rows[SELECTED_WEIGHT][None]
        limits = np.full(1, float(catch)), np.full(1, HIGHEST_F)
        solve_f(self.numbers, rows[MORTALITY], *pattern, *limits, f)
        return float(f[0])

    def effort_at(self, f: float) -> dict[str, float]:
        if self.effort_model is None:
            raise ValueError("a rule that sets effort needs a Forecast with an effort_model")
        return self.effort_model(self, f)

    def to_year(self, year: int, past_advice: Mapping[int, "Advice"]) -> Self:
        """Move on to `year`. A year that had no advice keeps the F before it."""
        forecast = self
        while forecast.year < year:
            forecast = forecast._next(forecast._f_under(past_advice.get(forecast.year)))
        return forecast

    def _f_under(self, advice: "Advice | None") -> float:
        if advice is not None and advice.catch is not None:
            return self.f_for(advice.catch)
        if advice is not None and advice.effort is not None:
            per_f = self.effort_at(1.0).items()
            return float(np.mean([advice.effort[name] / unit for name, unit in per_f if unit > 0]))
        return self.recent_f

    def with_expected_recruits(self) -> Self:
        """Replace the youngest age by what the stock-recruit curve expects."""
        lag = min(self.first_age, len(self.past_ssb))
        parents = self.past_ssb[-lag] if lag else self.ssb
        numbers = self.numbers.copy()
        numbers[0] = self.reference_points.curve.recruits(parents)
        return replace(self, numbers=numbers)

    def _next(self, f: float) -> Self:
        ssb, _, survivors = self._fish(f)
        past_ssb = np.append(self.past_ssb, ssb)
        moved = replace(self, year=self.year + 1, numbers=survivors, past_ssb=past_ssb, recent_f=f)
        return moved.with_expected_recruits()

    def _fish(self, f: float) -> tuple[float, float, Floats]:
        from mse.kernels.equilibrium import fish_one_year

        return fish_one_year(self._rows, self.numbers, float(f))
