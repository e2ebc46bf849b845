"""Each index as one value a year, and what it sees of the collapsed stock."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats, ratio
from mse.data.observations import IndexData, IndexUnit
from mse.readers.fits.stock_synthesis.mortality import Mortality
from mse.readers.fits.stock_synthesis.observed_indices import Observation, Remarks, observations_of
from mse.readers.fits.stock_synthesis.outline import Gear
from mse.readers.fits.stock_synthesis.population import Population
from mse.readers.fits.stock_synthesis.selectivity import retained, selectivity_of
from mse.readers.fits.stock_synthesis.spawning import Spawning
from mse.readers.shared import assembly

_NUMBERS, _BIOMASS, _SSB, _RECRUITS = 0, 1, 30, 33
_UNITS: dict[int, IndexUnit] = {
    _NUMBERS: "numbers",
    _BIOMASS: "biomass",
    _SSB: "ssb",
    _RECRUITS: "numbers",
}
_NO_ABUNDANCE = {
    2: "effort",
    31: "recruitment deviations",
    32: "spawning output times recruitment deviations",
    34: "depletion",
    35: "a parameter's deviations",
    36: "recruitment deviations",
}
_SKIPPED = "Indices that do not measure abundance are left out"


class ReadIndex(NamedTuple):
    data: IndexData
    selectivity: Floats
    """In the collapsed stock, times any change in its catchability."""
    area: int
    met: tuple[Floats, Floats] | None
    """The numbers and biomass that it selects, by year, group and age, if it has a selectivity."""
    expected: Floats | None
    """By the report, if it says. It is NaN in a year without a value."""


@dataclass(frozen=True)
class Indices:
    population: Population
    mortality: Mortality
    spawning: Spawning
    remarks: Remarks = field(default_factory=Remarks)

    def read(self) -> dict[Gear, ReadIndex]:
        outline, rows, found = self.population.outline, defaultdict(list), {}
        for row in outline.report.optional_rows("INDEX_2", "Fleet", "Obs"):
            rows[row.whole("Fleet", 1, len(outline.gears))].append(row)
        # The line starts with a blank for the total.
        lambdas = dict(enumerate(outline.report.line("Surv_lambda")))
        for gear in (gear for gear in outline.gears if rows[gear.number]):
            if gear.unit not in _UNITS:
                self.remarks.add(_SKIPPED, gear, _NO_ABUNDANCE.get(gear.unit, f"unit {gear.unit}"))
                continue
            seen = observations_of(outline, gear, rows[gear.number], self.remarks)
            if seen and (index := self._index(gear, seen)):
                found[gear] = index
                if lambdas.get(gear.number) == "0":
                    self.remarks.add("Indices that had no weight in the fit are kept", gear)
        return found

    def _index(self, gear: Gear, seen: list[Observation]) -> ReadIndex | None:
        mortality, ages = self.mortality, self.population.ages
        shares, values, sds = _yearly(seen, len(self.population.years))
        time = float(
            np.median(shares[np.isfinite(values)] @ [observation.time for observation in seen])
        )
        code, weight, met = self._code(gear, seen), None, None
        if code == _SSB:
            time, selectivity = self.spawning.time_of_year, np.ones_like(mortality.numbers)
            ours = self.spawning.seen_by_a_survey()
        elif code == _RECRUITS:
            time, selectivity = 0.0, np.ones_like(mortality.numbers) * (ages == ages[0])
            ours = mortality.numbers[:, 0]
        elif (met := self._met(gear, seen, shares)) is None:
            return None
        else:
            numbers, biomass = (table.sum(axis=1) for table in met)
            alive = mortality.numbers * np.exp(-time * (mortality.natural + mortality.fishing))
            selectivity = ratio(numbers, alive)
            weight = ratio(biomass, numbers) if code == _BIOMASS else None
            ours = (biomass if code == _BIOMASS else numbers).sum(axis=1)
        if self._is_of_324(gear) and code == gear.unit and not _is_near(seen, ours, 1.5):
            self.remarks.add(_SKIPPED, gear, "its expected values do not follow its selectivity")
            return None
        self._remark_on(gear, seen)
        covered = ages[selectivity.any(axis=0)].tolist()
        is_aged = code != _SSB and len(covered) > 1
        index = IndexData(
            values=values,
            unit=_UNITS[code],
            sd=sds,
            timing=(min(time, 1.0),) * 2,
            ages=(covered[0], covered[-1]),
            composition=np.full(selectivity.shape, np.nan),
            sample_size=np.full(len(values), assembly.INDEX_SAMPLE_SIZE * is_aged),
            weight=weight,
        )
        selectivity = selectivity * _catchability(seen, shares, ours)[:, None]
        return ReadIndex(index, selectivity, gear.area, met, _expected(seen, shares, values))

    def _is_of_324(self, gear: Gear) -> bool:
        """Version 3.24 does not say which surveys measure SSB, recruits or deviations."""
        has_own_rows = self.population.factor_rows("Asel2", gear.number)
        return not has_own_rows and gear.unit in (_NUMBERS, _BIOMASS)

    def _code(self, gear: Gear, seen: list[Observation]) -> int:
        if self._is_of_324(gear) and np.isfinite(seen[0].vulnerable):
            if _is_near(seen, self.spawning.stated, 1.0001):
                return _SSB
            if _is_near(seen, self.mortality.numbers[:, 0], 1.0001):
                return _RECRUITS
        return gear.unit

    def _met(
        self, gear: Gear, seen: list[Observation], shares: Floats
    ) -> tuple[Floats, Floats] | None:
        """The numbers and biomass that it selects in its area, by year, group and age.

        A fleet's catch rate counts only the fish that it lands.
        """
        population, seasons = self.population, self.population.outline.seasons
        numbers, biomass = np.zeros((2, *population.numbers[:, 0].shape))
        if (selectivity := selectivity_of(population, gear.number)) is not None:
            by_number, by_weight = retained(population, gear.number)
            selectivity = selectivity * by_number * population.having("Area", gear.area)
            weight = population.gear_weight(gear.number) * ratio(by_weight, by_number, 1.0)
            for season, time in sorted(
                {(observation.season, observation.time) for observation in seen}
            ):
                share = shares[
                    :,
                    [
                        (observation.season, observation.time) == (season, time)
                        for observation in seen
                    ],
                ]
                alive = self.mortality.alive(population, time - seasons[:season].sum(), season)
                fish = alive * selectivity[:, season] * share.sum(axis=1)[:, None, None]
                numbers += fish
                biomass += fish * weight[:, season]
        if not (numbers > 1e-100).any():
            self.remarks.add("Indices whose selectivity is not in the report are left out", gear)
            return None
        return numbers, biomass

    def _remark_on(self, gear: Gear, seen: list[Observation]) -> None:
        if len({observation.year for observation in seen}) < len(seen):
            text = "Several values in a year become their geometric mean, weighted by precision"
            self.remarks.add(text, gear)
        levels = [
            observation.expected / observation.vulnerable
            for observation in seen
            if observation.vulnerable > 0
        ]
        if levels and min(levels) > 0 and (spread := max(levels) / min(levels)) > 1.01:
            text = (
                "Catchability that changes with time or abundance does so in the history only, "
                "and then keeps its last value"
            )
            self.remarks.add(text, gear, f"{spread:.3g}-fold")


def _yearly(seen: list[Observation], count: int) -> tuple[Floats, Floats, Floats]:
    """Each observation's share in each year, the years' values, and their sds.

    With weights w = 1 / sd^2, ln(value) = sum(w ln I) / sum(w), and its sd is 1 / sqrt(sum(w)).
    A year without one takes the shares of the last year that has one, or else of the first.
    """
    precision = np.zeros((count, len(seen)))
    for position, observation in enumerate(seen):
        precision[observation.year, position] = observation.sd**-2
    total = precision.sum(axis=1)
    is_seen = total > 0
    nearest = np.maximum.accumulate(np.where(is_seen, np.arange(count), is_seen.argmax()))
    shares = precision[nearest] / total[nearest, None]
    values = np.prod(np.array([observation.value for observation in seen]) ** shares, axis=1)
    sds = np.where(is_seen, total[nearest] ** -0.5, assembly.INDEX_SD)
    return shares, np.where(is_seen, values, np.nan), sds


def _expected(seen: list[Observation], shares: Floats, values: Floats) -> Floats | None:
    """The report's expected values, averaged within each year as the real `values` are."""
    expected = np.array([observation.expected for observation in seen])
    if not (expected > 0).all():
        return None
    return np.where(np.isfinite(values), np.exp(shares @ np.log(expected)), np.nan)


def _catchability(seen: list[Observation], shares: Floats, ours: Floats) -> Floats:
    """What the report expects over the abundance that we find, by year; or 1 if it does not say."""
    expected, years = (
        np.array([observation.expected for observation in seen]),
        sorted({observation.year for observation in seen}),
    )
    if not ((expected > 0).all() and (ours[years] > 0).all()):
        return np.ones(len(ours))
    logs = shares[years] @ np.log(expected) - np.log(ours[years])
    return np.asarray(np.exp(np.interp(np.arange(len(ours)), years, logs - logs.max())))


def _is_near(seen: list[Observation], ours: Floats, factor: float) -> bool:
    """Whether the report's abundance is mostly within a factor of ours, as far as it is stated."""
    is_far = [
        observation.vulnerable > factor * ours[observation.year]
        or observation.vulnerable < ours[observation.year] / factor
        for observation in seen
    ]
    return sum(is_far) < len(seen) / 2
