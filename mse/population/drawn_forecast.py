"""A forecast whose SSB and catch are a median or a mean over draws of the fit."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from mse.core.arrays import Floats
from mse.core.batches import Amount, Pick, per_age, picked, plain
from mse.core.roots import root_up_to
from mse.population.fishing_year import f_taking
from mse.population.fit_draws import FitDraws, Paths, spawning_biomass
from mse.population.forecast import Forecast
from mse.population.management import Advice
from mse.population.reference_points import HIGHEST_F


@dataclass(frozen=True, kw_only=True)
class DrawnForecast(Forecast[Amount]):
    """Its inherited fields are those of the deterministic forecast, which goes along with the
    draws and gives all of them each year's biology and pattern of fishing."""

    draws: FitDraws
    statistic: Literal["median", "mean"]
    paths: Paths | None = None
    """In `year`, once it has moved."""

    @classmethod
    def around(
        cls, central: Forecast[Amount], draws: FitDraws, statistic: Literal["median", "mean"]
    ) -> Self:
        return cls(**_fields_of(central), draws=draws, statistic=statistic)

    @property
    def ssb(self) -> Amount:
        life = self.reference_points.with_bycatch
        f_at_age = (life.selectivity * per_age(self.recent_f))[..., None]
        return self._summary(spawning_biomass(self._paths.numbers, life, f_at_age))

    def picked(self, members: Pick) -> "DrawnForecast[Any]":
        paths = self.paths and Paths(
            picked(self.paths.numbers, members),
            picked(self.paths.f, members),
            tuple(picked(ssb, members) for ssb in self.paths.past_ssb),
        )
        central = _fields_of(self._central.picked(members))
        return replace(self, **central, draws=self.draws.picked(members), paths=paths)

    def fished_at(self, f: Amount) -> Self:
        return self._with(self._central.fished_at(f), self._paths)

    def catch_at(self, f: Amount) -> Amount:
        """In each draw, the sum over ages of N weight F / Z (1 - exp(-Z))."""
        fished = self._central.fished_at(f)
        life = fished.reference_points.with_bycatch
        weight = fished._rows[..., -1, :]
        z = life.natural_mortality + per_age(f) * life.selectivity
        per_fish = per_age(f) * weight * -np.expm1(-z) / z
        return self._summary((self._paths.numbers * per_fish[..., None]).sum(axis=-2))

    def f_for(self, catch: Amount) -> Amount:
        return root_up_to(lambda f: catch - self.catch_at(f), self._for_all(HIGHEST_F), 1e-12)

    def ssb_after(self, f: Amount) -> Amount:
        central = self._central
        fished = central.fished_at(f)
        paths = self._moved(self._paths, fished, per_age(f))
        return self._with(central._after(fished).fished_at(f), paths).ssb

    def effort_at(self, f: Amount) -> dict[str, Amount]:
        return self._central.effort_at(f)

    def to_year(self, year: int, past_advice: Mapping[int, Advice[Amount]]) -> Self:
        """Each draw takes a year's TAC, or the F of a year with effort, or else keeps its own F."""
        central = self._central._reopened(year, past_advice)
        is_reopened = central.year < self.year
        paths = (
            self.draws.at_start_of(central.year, central.recent_f) if is_reopened else self._paths
        )
        while central.year < year:
            advice = past_advice.get(central.year)
            fished = central._fished_under(advice)
            if advice is None:
                f = paths.f
            elif advice.effort is not None:
                f = per_age(fished.recent_f)
            else:
                f = _f_taking_its_catch(fished, paths.numbers)
            central, paths = central._after(fished), self._moved(paths, fished, f)
        return self._with(central, paths)

    @cached_property
    def _central(self) -> Forecast[Amount]:
        return Forecast(**_fields_of(self))

    @property
    def _paths(self) -> Paths:
        return self.paths or self.draws.at_start_of(self.year, self.recent_f)

    def _with(self, central: Forecast[Amount], paths: Paths) -> Self:
        return replace(self, **_fields_of(central), paths=paths)

    def _moved(self, paths: Paths, fished: Forecast[Amount], f: Floats) -> Paths:
        life = fished.reference_points.with_bycatch
        f_at_age = life.selectivity[..., None] * f[..., None, :]
        return self.draws.a_year_on(paths, fished.year, life, f_at_age, f)

    def _summary(self, by_draw: Floats) -> Amount:
        summarise = np.median if self.statistic == "median" else np.mean
        summary: Amount = plain(summarise(by_draw, axis=-1))
        return summary


def _fields_of(forecast: Forecast[Any]) -> dict[str, Any]:
    return {field.name: getattr(forecast, field.name) for field in fields(Forecast)}


def _f_taking_its_catch(fished: Forecast[Any], numbers: Floats) -> Floats:
    """By draw, the F that takes what the deterministic forecast does in its year."""
    catch, rows = np.asarray(fished._fish(fished.recent_f).catch), fished._rows
    f = np.empty(numbers[..., 0, :].shape)
    for member in np.ndindex(catch.shape):
        by_draw = np.broadcast_to(rows[member], (np.size(f, -1), *rows[member].shape))
        f[member] = f_taking(by_draw, numbers[member].T, catch[member])
    return f
