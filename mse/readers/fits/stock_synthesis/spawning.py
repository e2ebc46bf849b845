"""The biology with which one sex and season has the report's spawning output."""

import math
from itertools import product

import numpy as np

from mse.core.arrays import Floats, ratio
from mse.core.errors import InputError
from mse.data.observations import Biology
from mse.readers.fits.report_sso import FULL_REPORT
from mse.readers.fits.stock_synthesis.mortality import Mortality
from mse.readers.fits.stock_synthesis.population import Population, pooled


class Spawning:
    """SSB = the sum of N x fecundity x exp(-Z t) over females, at a time t within a season."""

    def __init__(self, population: Population, mortality: Mortality, female_share: float) -> None:
        self._population, self._mortality = population, mortality
        outline = population.outline
        self._season, self.stated = outline.spawning_season, outline.totals("SpawnBio")
        self._fecundity = _fecundity(population)
        of_males = self._stated_of_males()
        # A model of one sex may count only a share of its fish as females.
        shares = [1.0] if population.having("Sex", 2).any() else [1.0, female_share]
        outputs = {time: self._of_females(time) for time in self._possible_times()}

        def misfit(choice: tuple[float, float]) -> float:
            time, share = choice
            return float(np.abs(share * outputs[time].sum(axis=1) + of_males - self.stated).sum())

        self._time, share = min(product(outputs, shares), key=misfit)
        self.at_age = share * outputs[self._time] + self._of_males(of_males)

    @property
    def gap(self) -> float:
        """The largest relative difference from the report's SSB."""
        return float(np.abs(ratio(self.at_age.sum(axis=1), self.stated) - 1).max())

    @property
    def time_of_year(self) -> float:
        return min(float(self._population.outline.seasons[: self._season].sum()) + self._time, 1.0)

    @property
    def moment(self) -> tuple[int, float]:
        """The season, and the share of it that has passed."""
        return self._season, min(self._time / self._population.outline.seasons[self._season], 1.0)

    @property
    def output(self) -> Floats:
        """By year and age. It has none at age 0, and sums to the report's SSB."""
        output = self.at_age * (self._population.ages > 0)
        return np.asarray(output * ratio(self.stated, output.sum(axis=1))[:, None])

    def seen_by_a_survey(self) -> Floats:
        """SSB by year if F is even over the year, as the collapsed stock's surveys take it."""
        earlier = (self._before_spawning()[1] - self.time_of_year) * self._mortality.fishing
        return np.asarray((self.at_age * np.exp(earlier)).sum(axis=1))

    def biology(self, notes: list[str]) -> Biology:
        """Maturity is what makes N x weight x maturity x survival each age's spawning output."""
        population, mortality = self._population, self._mortality
        older = self.at_age[:, population.ages > 0].sum(axis=1)
        if (young := 1 - ratio(older, self.at_age.sum(axis=1), 1.0).min()) > 0.001:
            notes.append(
                f"Fish of age 0 give up to {young:.1%} of SSB. They cannot spawn in the operating "
                "model, so their share is counted with the older fish."
            )
        m_before, f_before = self._before_spawning()
        before = m_before * mortality.natural + f_before * mortality.fishing
        fecundity = ratio(self.output, mortality.numbers * np.exp(-before))
        weight = pooled(population.weight, population.arrivals)
        return Biology(
            natural_mortality=mortality.natural,
            weight=weight,
            maturity=ratio(fecundity, weight),
            f_before_spawning=f_before,
            m_before_spawning=m_before,
        )

    def _possible_times(self) -> list[float]:
        """Versions before 3.30.12 do not state it, so each tenth of a month is tried."""
        report, outline = self._population.report, self._population.outline
        length = float(outline.seasons[self._season])
        if stated := report.settings("Spawn_timing_in_season", 0, 1):
            return [stated[0] / outline.year_length, stated[0] * length]
        return [tenths / 120 for tenths in range(math.ceil(120 * length))]

    def _of_females(self, time: float) -> Floats:
        population, season = self._population, self._season
        alive = self._mortality.alive(population, time, season) * population.having("Sex", 1)
        if population.ages[0] == 0:  # the season's own recruits come after its spawning
            alive[..., 0] *= population.arrivals[:, season, :, 0] == 0
        return np.asarray((alive * self._fecundity).sum(axis=1))

    def _stated_of_males(self) -> Floats:
        """A model of hermaphrodites may add a share of the males' biomass to its SSB."""
        outline = self._population.outline
        if not outline.has_hermaphrodites:
            return np.zeros_like(self.stated)
        females = [c for c in outline.columns if c.startswith(("spawnbio_gp", "spbio_gp"))]
        return np.asarray(self.stated - sum(map(outline.totals, females))).clip(0)

    def _of_males(self, stated: Floats) -> Floats:
        population = self._population
        alive = self._mortality.alive(population, self._time, self._season)
        biomass = alive * population.weight[:, self._season] * population.having("Sex", 2)
        at_age = biomass.sum(axis=1)
        return np.asarray(at_age * ratio(stated, at_age.sum(axis=1))[:, None])

    def _before_spawning(self) -> tuple[Floats, Floats]:
        """The shares of the year's M and F. That of F follows the seasons of the fishery."""
        seasons, season = self._population.outline.seasons, self._season
        passed = (np.arange(len(seasons)) < season).astype(float)
        passed[season] = self.moment[1]
        time, fishing = self.time_of_year, self._mortality.fishing_by_season
        f_before = ratio((fishing * passed[:, None]).sum(axis=1), fishing.sum(axis=1), time)
        return np.full(f_before.shape, time), f_before.clip(0, 1)


def _fecundity(population: Population) -> Floats:
    """Of a female, mature or not, by year, group and age."""
    if rows := population.factor_rows("Fecund"):
        females = [row for row in rows if row.whole("Sex") == 1]
        return np.asarray(population.table(females, carried=True).max(axis=1))
    if (last := population.in_last_year("Mat*Fecund")) is None:
        raise InputError(f"{population.report.path}: AGE_SELEX has no fecundity; {FULL_REPORT}")
    return last[:, population.outline.spawning_season]
