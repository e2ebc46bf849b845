"""Each replicate's stock-recruit curve and deviations, fitted to its own history."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.draws import Draws
from mse.core.errors import OptionError
from mse.population.lognormal_curves import fit_lognormal
from mse.population.recruitment import CURVES, StockRecruit
from operating_models.population.records import DrawnRecruitment, PopulationState
from operating_models.processes.recruitment import Refit


class _MedianCurves(NamedTuple):
    """By replicate."""

    form: Integers
    level: Floats
    scale: Floats

    def recruits(self, ssb: Floats) -> Floats:
        """By replicate and year, as the SSB is."""
        curves = StockRecruit(CURVES[0], self.level, self.scale, self.form)
        return np.stack([curves.recruits(column) for column in ssb.T], axis=1)


@dataclass(frozen=True)
class Refitting:
    options: Refit
    corrects_bias: bool
    draws: Draws

    @property
    def last_year(self) -> int:
        """The position of the last recruits that count."""
        return int(self.options.years[1] - self.draws.years[0])

    def refitted(self, drawn: DrawnRecruitment, state: PopulationState) -> DrawnRecruitment:
        """Later recruits are the median curve x exp(d), whose innovations come from the residuals.

        The deviations so far are rewritten in `state`, to refer to the new curve.
        """
        so_far = np.arange(self.last_year + 1)
        parents = state.ssb[:, np.maximum(so_far - drawn.first_age, 0)]
        recruits = state.recruits[:, so_far]
        counted = self._counted_years()
        ssb, offspring = (np.take_along_axis(each, counted, 1) for each in (parents, recruits))
        self._refuse_zeros(ssb, offspring)
        curves = self._best_curves(drawn, ssb, offspring)
        shocks, log_mean = self._shocks(np.log(offspring / curves.recruits(ssb)))
        later = slice(self.last_year + 1, None)
        innovations = drawn.innovations.copy()
        innovations[:, later] = shocks[:, later] * np.sqrt(1 - drawn.autocorrelation**2)[:, None]
        expected = curves.recruits(parents)
        ratios = np.divide(recruits, expected, out=np.ones_like(expected), where=expected > 0)
        state.recruitment_deviation[:, so_far] = np.log(ratios.clip(1e-300))
        correction = log_mean * self.corrects_bias
        return drawn._replace(
            form=curves.form,
            level=curves.level * np.exp(correction),
            scale=curves.scale,
            bias_correction=correction,
            innovations=innovations,
        )

    def _counted_years(self) -> Integers:
        """Positions, by replicate and pair."""
        years = np.array(self.options.counted_years)
        positions = np.tile(years - self.draws.years[0], (len(self.draws.replicates), 1))
        return self._resampled(positions, "pairs", years) if self.options.bootstrap else positions

    def _refuse_zeros(self, ssb: Floats, recruits: Floats) -> None:
        for member in np.flatnonzero(~((ssb > 0) & (recruits > 0)).all(axis=1))[:1]:
            cause = f"in replicate {self.draws.replicates[member]}, a year has no SSB or recruits"
            raise OptionError(("stock", "recruitment", "refit"), f"{cause}; choose other years")

    def _best_curves(self, drawn: DrawnRecruitment, ssb: Floats, recruits: Floats) -> _MedianCurves:
        if not self.options.curves:
            kept = _MedianCurves(drawn.form, drawn.level, drawn.scale)
            shift = np.log(recruits / kept.recruits(ssb)).mean(axis=1)
            return kept._replace(level=kept.level * np.exp(shift))
        fits = [fit_lognormal(form, ssb, recruits) for form in self.options.curves]
        best, members = np.argmin([fit.aic for fit in fits], axis=0), np.arange(len(ssb))
        return _MedianCurves(
            form=np.array([CURVES.index(form) for form in self.options.curves])[best],
            level=np.array([fit.curve.level for fit in fits])[best, members],
            scale=np.array([fit.curve.scale for fit in fits])[best, members],
        )

    def _shocks(self, residuals: Floats) -> tuple[Floats, Floats]:
        """By replicate and year, and by replicate the log of the mean of their exponential."""
        years = np.append(self.draws.years, self.draws.years[-1] + 1)
        normals = self.draws.normal("deviations", years)
        if self.options.residuals == "lognormal":
            sd = residuals.std(axis=1)
            return sd[:, None] * normals, sd**2 / 2
        width = bandwidth(residuals) * (self.options.residuals == "kernel")
        shocks = self._resampled(residuals, "residuals", years) + width[:, None] * normals
        return shocks, np.log(np.exp(residuals).mean(axis=1)) + width**2 / 2

    def _resampled(self, rows: np.ndarray, process: str, counters: Integers) -> np.ndarray:
        chances = self.draws.within("refit").uniform(process, counters)
        return np.take_along_axis(rows, (chances * rows.shape[1]).astype(int), axis=1)


def bandwidth(residuals: Floats) -> Floats:
    """Silverman's (1986) rule for each row: 0.9 min(sd, interquartile range / 1.34) n^(-1/5)."""
    low, high = np.quantile(residuals, [0.25, 0.75], axis=1)
    sd = residuals.std(axis=1, ddof=1)
    spread = np.where(high > low, np.minimum(sd, (high - low) / 1.34), sd)
    return np.asarray(0.9 * spread * residuals.shape[1] ** -0.2)
