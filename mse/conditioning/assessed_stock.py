"""A real stock's fit, and the tables that report it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mse.contracts.estimate import Estimate
from mse.contracts.procedure import Assessment
from mse.core.arrays import Floats
from mse.core.plugins.slots import model_name
from mse.data.observations import Observations
from mse.diagnostics.from_tables import kappa_table
from mse.diagnostics.model_checks import ModelChecks
from mse.population.reference_points import WHY_NOT_DEFINED, ReferencePoints


@dataclass(frozen=True)
class AssessedStock:
    data: Observations
    assessment: Assessment
    estimate: Estimate
    checks: ModelChecks
    warnings: tuple[str, ...] = ()
    """Of the fit, and of the operating model if one was conditioned on it."""

    @property
    def notes(self) -> tuple[str, ...]:
        notes, found = [*self.data.notes, *self.estimate.notes], self._statistics
        if found.get("retrospective.converged", 1) < 1:
            notes.append("Some retrospective peels did not converge, and were left out.")
        if found.get("posterior.r_hat", 1) > 1.1:
            notes.append(
                "The posterior's chains have not mixed, so DIC and its intervals are rough."
            )
        return tuple(notes)

    def reference_point_notes(self) -> list[str]:
        notes = []
        for name, value in self.reference_points().itertuples(index=False):
            if np.isnan(value) and name not in ("ssb_msy", "msy"):
                why = WHY_NOT_DEFINED.get(name, WHY_NOT_DEFINED["f_spr"])
                also = ", and so neither are ssb_msy and msy" * (name == "f_msy")
                notes.append(f"{name} is not defined, because {why}{also}.")
        if self.estimate.forecast and self.assessment.has_constant_recruitment:
            notes.append(
                "Recruitment is taken as constant, so f_msy is f_max, which may be far too high. "
                'For a curve, give recruitment.model = "beverton_holt" in a --model file, '
                f'with model = "{model_name(type(self.assessment))}".'
            )
        return notes

    @cached_property
    def _statistics(self) -> dict[str, float]:
        return self.checks.statistics()

    def statistics(self) -> pd.DataFrame:
        return pd.DataFrame(list(self._statistics.items()), columns=["statistic", "value"])

    def peels(self) -> pd.DataFrame:
        rows = [
            (peel.years[-1], year, ssb)
            for peel in (self.checks.retrospective.peels if self.checks.retrospective else ())
            for year, ssb in zip(peel.years, peel.ssb, strict=True)
        ]
        return pd.DataFrame(rows, columns=["last_year", "year", "ssb"])

    def estimates(self) -> pd.DataFrame:
        """By year, with 95% limits that are symmetric on the log scale."""
        estimate = self.estimate
        series = {name: getattr(estimate, name) for name in ("ssb", "biomass", "recruits", "fbar")}
        series |= {f"catchability.{gear}": values for gear, values in estimate.catchability.items()}
        series = {name: values for name, values in series.items() if values is not None}
        errors = {name: name for name in series}
        if self.data.fbar_weights is not None and estimate.numbers is not None:
            f = np.sum(list(estimate.f_at_age.values()), axis=0)
            series["fbar_unweighted"] = series["fbar"]
            series["fbar"] = (f * self.data.fbar_shares(estimate.numbers)).sum(axis=1)
            errors["fbar"] = "weighted_fbar"
        limits: dict[str, Floats] = {}
        for name in (name for name, key in errors.items() if key in estimate.log_standard_errors):
            with np.errstate(over="ignore"):
                spread = np.exp(
                    estimate.interval_errors * estimate.log_standard_errors[errors[name]]
                )
            limits |= {f"{name}_low": series[name] / spread, f"{name}_high": series[name] * spread}
        if posterior := self.checks.posterior:
            quantiles = np.quantile(posterior.ssb, [0.5, 0.025, 0.975], axis=(0, 1))
            names = ("posterior_ssb", "posterior_ssb_low", "posterior_ssb_high")
            limits |= dict(zip(names, quantiles, strict=True))
        return pd.DataFrame({"year": estimate.years, **series, **limits})

    def reference_points(self) -> pd.DataFrame:
        points, values = self.estimate.reference_points, {}
        if points is not None:
            names = ("f_msy", "ssb_msy", "msy", "f01", "f_max", "ssb0", "b0")
            values = {name: getattr(points, name) for name in names if hasattr(points, name)}
        if isinstance(points, ReferencePoints):
            values |= {f"f{percent}": points.f_spr(percent / 100) for percent in (30, 35, 40)}
            if self.data.fbar_weights is not None:
                values |= {n: self._weighted(points, f) for n, f in values.items() if n[0] == "f"}
        return pd.DataFrame({"reference_point": list(values), "value": list(values.values())})

    def _weighted(self, points: ReferencePoints, fbar: float) -> float:
        """The weighted average F at the equilibrium under this unweighted one."""
        f = fbar * points.schedule.selectivity
        z = f + points.schedule.natural_mortality
        alive = np.exp(z - np.cumsum(z))
        alive[-1] /= -np.expm1(-z[-1])
        return float(self.data.fbar_shares(alive[None])[0] @ f)

    def parameters(self) -> pd.DataFrame:
        rows = [(name, *found) for name, found in self.estimate.parameters.items()]
        return pd.DataFrame(rows, columns=["parameter", "value", "standard_error"])

    def kappa(self) -> pd.DataFrame:
        """For each index that the fit used."""
        residuals = self.estimate.residuals
        used = [n for n in self.data.indices if np.isfinite(residuals.get(n, np.nan)).any()]
        return kappa_table({name: pd.Series(residuals[name].ravel()) for name in used})

    def index_fits(self) -> pd.DataFrame:
        """As `mse diagnose cvs` reads it. An index that is fitted age by age has no rows, unless
        the residuals are one step ahead."""
        estimate, rows = self.estimate, []
        for name, index in self.data.indices.items():
            sds = estimate.residual_sds.get(name)
            if sds is not None and "one_step_residuals" in estimate.tables:
                rows += self._one_step_fits(name)
            elif sds is not None and sds.ndim == 1:
                columns = estimate.years, index.values, estimate.fitted_totals[name], sds
                rows += [(name, *row) for row in zip(*columns, strict=True)]
        return pd.DataFrame(rows, columns=["series", "year", "observed", "fitted", "cv"]).dropna()

    def _one_step_fits(self, name: str) -> list[tuple[Any, ...]]:
        """With each prediction from the earlier data, and its sd. Each age is a series."""
        data, index, sds = self.data, self.data.indices[name], self.estimate.residual_sds[name]
        observed, labels = index.values[:, None], [name]
        if sds.ndim == 2:
            weight = data.weight_in(index, self.estimate.biology or data.biology)
            per_fish = np.nansum(index.composition * weight, axis=1, keepdims=True)
            observed = observed * index.composition / per_fish.clip(1e-300)
            labels = [f"{name}, age {age}" for age in data.ages]
        predicted = observed * np.exp(-self.estimate.residuals[name] * sds).reshape(observed.shape)
        series = zip(labels, observed.T, predicted.T, sds.reshape(observed.shape).T, strict=True)
        return [
            (label, *row) for label, *rest in series for row in zip(data.years, *rest, strict=True)
        ]


TABLES: dict[str, Callable[[AssessedStock], pd.DataFrame]] = {
    "estimates.csv": AssessedStock.estimates,
    "reference_points.csv": AssessedStock.reference_points,
    "parameters.csv": AssessedStock.parameters,
    "checks.csv": AssessedStock.statistics,
    "retrospective.csv": AssessedStock.peels,
    "kappa.csv": AssessedStock.kappa,
    "index_fits.csv": AssessedStock.index_fits,
}
