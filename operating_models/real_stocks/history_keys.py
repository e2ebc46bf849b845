"""The keys of an age-structured operating model that repeats a fit's history."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from mse.conditioning.fitted_model import FittedModel, process_of, with_recent_mean
from mse.conditioning.recruitment import FittedRecruitment, spread_and_memory
from mse.core.arrays import Floats
from mse.core.toml_text import plain
from mse.data.observations import Biology, FleetData, IndexData

_BIOLOGY = [field.name for field in fields(Biology)]


def curve_keys(recruitment: FittedRecruitment) -> dict[str, Any]:
    """Those of `stock.recruitment`, without the known recruits."""
    if recruitment.is_as_stated:
        return {key: value for key, value in recruitment.stated.items() if key != "ssb0"}
    sd, memory = recruitment.variation
    refit = {}
    if recruitment.refit:
        forms, residuals, bootstrap = recruitment.refit
        years = recruitment.years[[0, -1]].tolist()
        refit = {
            "years": years,
            "curves": list(forms),
            "residuals": residuals,
            "bootstrap": bootstrap,
        }
    return {
        "model": recruitment.curve.form,
        **recruitment.parameters,
        "sd": round(min(sd, 5), 3),
        "autocorrelation": round(memory, 3),
        **({"refit": refit} if refit else {}),
    }


def sds_at_age(covariance: Floats) -> Floats:
    """An age that the fit had no samples of takes the sd of those around it."""
    variances, ages = covariance.diagonal(), np.arange(len(covariance))
    return np.asarray(np.interp(ages, ages[variances > 0], np.sqrt(variances[variances > 0])))


def _errors_at_age(covariance: Floats) -> dict[str, Any]:
    variances, sd = covariance.diagonal(), sds_at_age(covariance)
    keys = {"age_errors": "lognormal", "sd_at_age": sd.clip(max=5).round(4)}
    between = (covariance - np.diag(variances)) / np.outer(sd, sd)
    # Shrunk by a trifle, so that rounding cannot leave it without an inverse.
    correlation = (between * (1 - 1e-4)).round(6) + np.eye(len(sd))
    return keys | ({"age_correlation": correlation} if between.any() else {})


@dataclass(frozen=True)
class HistoryKeys:
    fitted: FittedModel
    is_averaged: bool = False
    """If so, a future that would be resampled keeps the mean of the years drawn from."""

    def table(self) -> dict[str, Any]:
        data = self.fitted.stock.data
        table = {
            "years": {"first": int(self.fitted.years[0]), "history": len(self.fitted.years)},
            "stock": self._stock(),
            "fleets": {name: self._fleet(name, fleet) for name, fleet in data.fleets.items()},
            "indices": {name: self._index(name, index) for name, index in data.indices.items()},
        }
        if self.fitted.resample_years and not self.is_averaged:
            span = list(self.fitted.resample_years)
            # A year with a survey but no catch keeps the biology that its data state.
            start = int(data.years[-1]) + 1
            table["resample"] = {"biology": span, "selectivity": span, "biology_start": start}
        return dict(plain(table))

    def _stock(self) -> dict[str, Any]:
        data, estimate = self.fitted.stock.data, self.fitted.stock.estimate
        assert estimate.numbers is not None
        biology = {key: getattr(estimate.biology, key).copy() for key in _BIOLOGY}
        biology["maturity"] *= data.ages > 0
        # Maturity is a share, so spawning output in eggs needs a factor of its values.
        output = max(float(biology["maturity"].max()), 1.0)
        biology["maturity"] /= output
        recruitment = self.fitted.recruitment
        assert estimate.recruits is not None
        recruits = estimate.recruits[: recruitment.known_years]
        numbers = estimate.numbers.copy()
        numbers[recruitment.known_years :, 0] = 0.0  # so that they come from the curve
        later = {str(y + 1): row for y, row in zip(self.fitted.years, numbers[1:], strict=False)}
        survival = {}
        if estimate.survival_sd is not None:
            survival["survival_sd"] = np.append(0.0, estimate.survival_sd.clip(max=5).round(4))
        return {
            "first_age": int(data.ages[0]),
            **({"fbar_ages": list(data.fbar_ages)} if data.fbar_ages else {}),
            **{key: self._by_year(table, is_known=True) for key, table in biology.items()},
            **({"spawning_output": output} if output > 1 else {}),
            "recruitment": curve_keys(recruitment) | {"recruits": recruits.clip(1e-30)},
            **survival,
            "initial": {"numbers": estimate.numbers[0].clip(1e-30)},
            **({} if self.fitted.follows_its_cohorts() else {"known_numbers": later}),
        }

    def _fleet(self, name: str, fleet: FleetData) -> dict[str, Any]:
        f = self.fitted.stock.estimate.f_at_age[name][: len(self.fitted.years)].max(axis=1)
        table = {
            **self._gear(name, fleet),
            "history": {"driver": "f", "values": f},
            "weight": self._by_year(fleet.weight),
            "catch_unit": fleet.unit,
            # F is free to follow the catch, so its residuals would understate the error.
            "catch_sd": round(float(np.nanmedian(fleet.catch_sd[-5:])), 3),
            "reports_effort": name in self.fitted.stock.estimate.catchability,
            "effort_sd": fleet.effort_sd,
            "observed": self._observed(
                fleet, totals=fleet.catch, sd=fleet.catch_sd, effort=fleet.effort
            ),
        }
        if fleet.landed_share is not None:
            table["retention"] = self._by_year(fleet.landed_share)
        ages = self.fitted.stock.data.ages
        sampled = ages[self.fitted.stock.data.sampled_ages(fleet)].tolist()
        if fleet.covers_unsampled_ages and 0 < len(sampled) < len(ages):
            table["sampled_ages"] = [sampled[0], sampled[-1]]
        return table

    def _index(self, name: str, index: IndexData) -> dict[str, Any]:
        fitted = self.fitted.stock.estimate.fitted_totals[name]
        residuals = np.log(np.where(index.values > 0, index.values, np.nan) / fitted.clip(1e-300))
        sd, memory, schedule = float(np.nanmedian(index.sd)), 0.0, self._schedule(index)
        if (covariance := self.fitted.stock.estimate.error_covariance.get(name)) is not None:
            sd = float(np.sqrt(covariance.diagonal()[covariance.diagonal() > 0].mean()))
        elif np.isfinite(residuals).sum() >= 5:
            sd, memory = spread_and_memory(residuals, schedule["every"])
        if self._is_unused(name):
            schedule["end"] = max(int(self.fitted.years[-1]), schedule["start"])
        table = {
            **self._gear(name, index),
            "unit": index.unit,
            "timing": list(self.fitted.stock.estimate.timing.get(name, index.timing)),
            "ages": list(index.ages),
            **schedule,
            "sd": round(min(sd, 5), 3),
            "error_autocorrelation": round(memory, 3),
            "observed": self._observed(index, totals=index.values, sd=index.sd),
        }
        if index.weight is not None and index.unit == "biomass":
            table["weight"] = self._by_year(index.weight)
        if index.fleet:
            del table["selectivity"]
            table["fleet"] = index.fleet
        return table

    def _is_unused(self, index: str) -> bool:
        """The fit then says nothing of its scale or its ages, so it cannot be continued."""
        estimate = self.fitted.stock.estimate
        return (
            index not in estimate.catchability
            and np.isnan(estimate.fitted_compositions[index]).all().item()
        )

    def _schedule(self, index: IndexData) -> dict[str, int]:
        """It goes on at its recent interval, unless it has missed two turns."""
        is_seen = (index.values > 0) | np.isfinite(index.composition).any(axis=1)
        seen = self.fitted.stock.data.years[is_seen].tolist() or [int(self.fitted.years[0])]
        every = min(np.diff(seen[-4:]).tolist(), default=1)
        has_stopped = seen[-1] + 2 * every <= self.fitted.years[-1]
        schedule = {"start": seen[0] + (seen[-1] - seen[0]) % every, "every": every}
        return schedule | ({"end": seen[-1]} if has_stopped else {})

    def _gear(self, name: str, gear: FleetData | IndexData) -> dict[str, Any]:
        estimate = self.fitted.stock.estimate
        table = {
            "selectivity": {"model": "at_age", "values": self._by_year(estimate.selectivity[name])},
            "sample_size": self._sample_size(gear, estimate.fitted_compositions[name]),
        }
        if len(covariance := estimate.error_covariance.get(name, np.zeros(0))) > 1:
            table |= _errors_at_age(covariance)
        if gear.plus_group is not None:
            table["plus_group"] = gear.plus_group
        if name in estimate.catchability:
            table["catchability"] = self._catchability(name)
        return table

    def _catchability(self, name: str) -> dict[str, Any]:
        """With the fit's own history and process, unless it is constant."""
        process = process_of(self.fitted.stock.estimate, name)
        series, defaults = self.fitted.stock.estimate.catchability[name], process._field_defaults
        changes = {k: v for k, v in process._asdict().items() if k in defaults and v != defaults[k]}
        known = np.flatnonzero(np.isfinite(series))
        if not changes and np.allclose(series[known], process.level, rtol=1e-6, atol=0):
            return {"base": process.level}
        history = np.interp(np.arange(len(series)), known, series[known]) / process.level
        return {"base": process.level, "fitted": changes | {"history": history}}

    def _sample_size(self, gear: FleetData | IndexData, fitted: Floats) -> int:
        """The multinomial one that would give age residuals as large as the fit's."""
        if np.isnan(gear.composition).all():
            return int(gear.sample_size[-1]) if self._simulates_ages else 0
        expected, seen = (
            np.nansum(fitted * (1 - fitted)),
            np.nansum((gear.composition - fitted) ** 2),
        )
        return int(np.clip(round(expected / max(seen, 1e-12)), 1, 1000))

    @property
    def _simulates_ages(self) -> bool:
        """For want of any real ones."""
        gears = self.fitted.stock.data.gears.values()
        return all(np.isnan(gear.composition).all() for gear in gears)

    def _observed(self, gear: FleetData | IndexData, **series: Floats | None) -> dict[str, Floats]:
        if np.isfinite(gear.composition).any():
            series |= {"sample_size": gear.sample_size, "composition": gear.composition}
            series["variance_at_age"] = gear.variance_at_age
        # A survey may have been made since the last catch.
        is_seen = np.isfinite(gear.composition).any(axis=1) | (np.asarray(series["totals"]) > 0)
        count = len(self.fitted.years)
        if isinstance(gear, IndexData) and is_seen[count:].any():
            count = int(np.flatnonzero(is_seen)[-1]) + 1
        given = {key: values[:count] for key, values in series.items() if values is not None}
        return {key: np.nan_to_num(values, nan=-1) for key, values in given.items()}

    def _by_year(self, table: Floats, is_known: bool = False) -> Any:
        """One row if it never changes; otherwise each change, then the recent mean.

        With `is_known`, its years since the last catch are kept before that mean.
        """
        with_future = with_recent_mean(table[: len(self.fitted.years)])
        if self.is_averaged and self.fitted.resample_years:
            first, last = np.subtract(self.fitted.resample_years, self.fitted.years[0])
            with_future[-1] = table[first : last + 1].mean(axis=0)
        rows = plain(with_future)
        if is_known:
            rows[-1:-1] = plain(table[len(self.fitted.years) :])
        changes = {
            str(self.fitted.years[0] + position): row
            for position, row in enumerate(rows)
            if position == 0 or row != rows[position - 1]
        }
        return {"by_year": changes} if len(changes) > 1 else rows[0]
