"""A short forecast from joint draws of the fit, with process error in survival and recruitment."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.core.arrays import Floats
from mse.population.reference_points import HIGHEST_F, summary_f
from procedures.assessments.shared.history import History
from procedures.assessments.shared.recent_years import fished_within
from procedures.assessments.state_space.fitting.fit import Fit
from procedures.assessments.state_space.outputs.fit_draws import recruit_pool, years_with_catch

_QUANTITIES = ("ssb", "recruits", "fbar", "catch")
_QUANTILES = {"": 0.5, "_low": 0.025, "_high": 0.975}
_DRAWS_AT_ONCE, _BISECTIONS = 500, 45
_CATCH_TOLERANCE = 1e-4


def forecast_table(fit: Fit) -> dict[str, list[Any]]:
    """By year: the median and the 95% limits of each quantity. The catch includes discards."""
    options, rng = fit.options.forecast, np.random.default_rng(0)
    counts = np.diff([*range(0, options.draws, _DRAWS_AT_ONCE), options.draws])
    paths = np.concatenate([list(_Projection(fit, rng).years(count)) for count in counts], axis=-1)
    first = int(fit.data.years[0]) + years_with_catch(fit.data)
    table: dict[str, list[Any]] = {"year": list(range(first, first + options.years))}
    for position, name in enumerate(_QUANTITIES):
        for suffix, share in _QUANTILES.items():
            table[name + suffix] = np.quantile(paths[:, position], share, axis=-1).tolist()
    return table


def shortfall_warnings(asked: Sequence[float], table: Mapping[str, list[Any]]) -> Iterator[str]:
    for row, catch in enumerate(asked):
        if table["catch_low"][row] < catch * (1 - _CATCH_TOLERANCE):
            yield (
                f"The forecast's catch of {catch:.6g} in {table['year'][row]} is more than a mean "
                f"F of {HIGHEST_F:g} can take in some or all draws. The median taken is "
                f"{table['catch'][row]:.6g}, with a lower limit of {table['catch_low'][row]:.6g}. "
                "Check forecast.catch and its unit"
            )


@dataclass(frozen=True)
class _Projection:
    """Arrays are by draw first. The sds and the curve are those of the best fit."""

    fit: Fit
    rng: np.random.Generator

    def years(self, count: int) -> Iterator[Floats]:
        """Each year's quantities, by draw. A year that a survey has seen keeps its numbers."""
        fit, data, known = self.fit, self.fit.observations, years_with_catch(self.fit.data)
        past = History(data, data.biology, *fit.stock_at(fit.uncertainty.draws(self.rng, count)))
        pattern, weighted = self._recent_pattern(past, known)
        ssb, fbar = list(past.ssb[:, :known].T), past.fbar[:, known - 1]
        numbers, z = past.numbers[:, known - 1], past.f_at_age[:, known - 1]
        z = z + data.biology.natural_mortality[known - 1]
        for year in range(known, known + fit.options.forecast.years):
            life = {key: self._in_year(table, year) for key, table in vars(data.biology).items()}
            is_new = year >= len(data.years)
            numbers = self._survivors(numbers, z) if is_new else past.numbers[:, year].copy()
            if is_new:
                # Fish of age 0 come from this year's SSB, whose own F is not yet known.
                lag, last_f = int(data.ages[0]), fbar[:, None] * pattern
                parents = ssb[max(year - lag, 0)] if lag else _ssb(numbers, last_f, life)
                numbers[:, 0] = self._recruits(past.numbers[..., 0], parents)
            exposed, mortality = numbers * weighted, life["natural_mortality"]
            fbar = self._f_in(year - known, fbar, exposed, pattern, mortality)
            z = fbar[:, None] * pattern + mortality
            ssb.append(_ssb(numbers, fbar[:, None] * pattern, life))
            yield np.array([ssb[-1], numbers[:, 0], fbar, _catch(fbar, exposed, z)])

    def _chosen(self, key: str) -> slice | None:
        return self.fit.options.forecast.positions(key, self.fit.data.years)

    def _in_year(self, table: Floats, year: int) -> Floats:
        recent = table[self._chosen("biology_years") or slice(-self.fit.options.recent_years, None)]
        return np.asarray(table[year] if year < len(table) else recent.mean(axis=0))

    def _recent_pattern(self, past: History, known: int) -> tuple[Floats, Floats]:
        """F at age when fbar is 1; and the same, with each fleet's part times its catch weight."""
        data = self.fit.observations
        fished = np.flatnonzero(past.fbar[0, :known] > 0)[-self.fit.options.recent_years :]
        weighed = self._chosen("biology_years") or fished
        if chosen := self._chosen("selectivity_years"):
            fished = np.flatnonzero(fished_within(past.fbar[0] > 0, chosen))
        by_fleet = past.f[:, :, fished].mean(axis=2)
        by_fleet /= summary_f(by_fleet.sum(axis=1), data.ages, data.fbar_ages)[:, None, None]
        weights = np.array([fleet.weight[weighed].mean(axis=0) for fleet in data.fleets.values()])
        return by_fleet.sum(axis=1), (by_fleet * weights).sum(axis=1)

    def _survivors(self, numbers: Floats, z: Floats) -> Floats:
        alive, survivors = numbers * np.exp(-z), np.zeros(numbers.shape)
        survivors[:, 1:] = alive[:, :-1]
        survivors[:, -1] += alive[:, -1] * self.fit.options.survival.plus_group
        sd = np.exp(self.fit.value_of(self.fit.equations.survival_log_sd))
        survivors[:, 1:] *= np.exp(sd * self.rng.normal(size=(len(numbers), len(sd))))
        return survivors

    def _recruits(self, past: Floats, parents: Floats) -> Floats:
        """A random walk would soon be far too wide, so its last recruits are resampled."""
        fit, model = self.fit, self.fit.options.recruitment.model
        if (recent := recruit_pool(fit.options, fit.data, past)) is not None:
            return recent[np.arange(len(past)), self.rng.integers(recent.shape[1], size=len(past))]
        sd, level, beta = (np.exp(fit.value_of(part)) for part in fit.equations.recruitment)
        expected = {
            "mean": level,
            "ricker": level * parents * np.exp(-beta * parents),
            "beverton_holt": level * parents / (1 + beta * parents),
        }[model]
        return np.asarray(expected * np.exp(sd * self.rng.normal(size=len(past))))

    def _f_in(
        self, step: int, last: Floats, exposed: Floats, pattern: Floats, mortality: Floats
    ) -> Floats:
        options = self.fit.options.forecast
        if step >= len(options.catch):
            given = options.f[step - len(options.catch) :]
            return np.full(len(last), given[0]) if given else last
        low, high = np.zeros(len(last)), np.full(len(last), HIGHEST_F)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            is_short = (
                _catch(middle, exposed, middle[:, None] * pattern + mortality) < options.catch[step]
            )
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        return low


def _catch(fbar: Floats, exposed: Floats, z: Floats) -> Floats:
    """Baranov's equation, where `exposed` is numbers x weight x F for an fbar of 1."""
    return np.asarray(fbar * (exposed * -np.expm1(-z) / z).sum(axis=1))


def _ssb(numbers: Floats, f: Floats, life: dict[str, Floats]) -> Floats:
    before = life["f_before_spawning"] * f + life["m_before_spawning"] * life["natural_mortality"]
    return np.asarray((numbers * life["weight"] * life["maturity"] * np.exp(-before)).sum(axis=1))
