"""An ASAP3 input file. Its ages are numbered from 1."""

import math
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from mse.arrays import Flags, Floats, Integers
from mse.contracts.observations import Biology, FleetData, IndexData, Observations
from mse.readers.admb import MOST_GEARS, Numbers
from mse.readers.assembly import CATCH_SD, INDEX_SD, as_maturity, shares, unique_names
from mse.readers.at_age import MOST_YEARS, OLDEST_AGE

_END_MARK = -23456


@dataclass
class _Reading:
    """The file's parts must be taken in this order."""

    file: Numbers
    years: Integers
    ages: Integers
    fleets: list[str]
    indices: list[str]
    weights: Floats = field(init=False)
    notes: list[str] = field(default_factory=list)
    selectivity: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.years), len(self.ages)

    def biology(self) -> tuple[Biology, Floats]:
        """Also the weights of landings and of discards, by fleet."""
        file, fleets = self.file, len(self.fleets)
        mortality = file.within("natural mortality", 1e-9, 100, *self.shape)
        is_fecundity = file.whole("the fecundity option", 0, 1)
        timing = np.full(self.shape, file.within("the time of spawning", 0, 1))
        maturity = file.within("maturity", 0, math.inf if is_fecundity else 1, *self.shape)
        count = file.whole("the number of weight matrices", 1, 5 * MOST_GEARS)
        self.weights = file.within("the weights at age", 0, math.inf, count, *self.shape)
        used = self.weights[file.wholes("the weight pointers", 1, count, 2 * fleets + 4) - 1]
        if (used[-2] != used[-1]).any():
            self.notes.append("The spawning weights serve for total biomass too.")
        if is_fecundity:
            maturity = as_maturity(maturity, used[-2], self.notes)
        biology = Biology(
            natural_mortality=mortality,
            weight=used[-2],
            maturity=maturity,
            f_before_spawning=timing,
            m_before_spawning=timing,
        )
        return biology, used[: 2 * fleets].reshape(fleets, 2, *self.shape)

    def fleet_selectivity(self, count: int) -> None:
        file, fleets = self.file, len(self.fleets)
        blocks = file.wholes("the selectivity blocks", 1, count, fleets, len(self.years))
        forms = file.wholes("the selectivity options", 1, 3, count)
        guesses = file.take("the selectivity data", count, len(self.ages) + 6, 4)
        file.wholes("the fleets' first and last ages", 1, len(self.ages), 2, fleets)
        for name, own in zip(self.fleets, blocks - 1, strict=True):
            changes = self.years[1:][np.diff(own) != 0].tolist()
            stated = _stated(forms[own], guesses[own], np.ones(len(self.ages), bool))
            self.selectivity[name] = stated | ({"blocks": {"years": changes}} if changes else {})

    def catches(self, weights: Floats) -> list[FleetData]:
        """Without their precision, which comes later."""
        file, (years, ages), fleets = self.file, self.shape, len(self.fleets)
        file.take("the release mortalities", fleets)
        parts = [file.take(f"the {n} data", fleets, years, ages + 1) for n in ("catch", "discard")]
        file.take("the release proportions", fleets, years, ages)
        found = []
        for name, rows, weight in zip(self.fleets, np.stack(parts, axis=1), weights, strict=True):
            found.append(_fleet(rows, weight))
            if found[-1].landings is not None:
                self.notes.append(f"'{name}': landings and dead discards are fitted as one catch.")
        return found

    def surveys(self, stock_weight: Floats) -> dict[str, IndexData]:
        file, (years, ages), count = self.file, self.shape, len(self.indices)
        units = file.wholes("the index units", 1, 2, 2, count).T
        weights = self.weights[file.wholes("the index weights", 1, len(self.weights), count) - 1]
        months = file.within("the index months", -1, 13, count)
        links = file.wholes("the links from index to fleet", -1, len(self.fleets), count)
        forms = file.wholes("the index selectivity options", 1, 3, count)
        first = file.wholes("the indices' first ages", 1, ages, count)
        last = file.wholes("the indices' last ages", 1, ages, count)
        file.refuse(last < first, "is below the first age")
        has_ages, is_used = file.wholes("the flags for proportions and use", 0, 1, 2, count)
        guesses = file.take("the index selectivity data", count, ages + 6, 4)
        table = file.take("the index data", count, years, ages + 4)
        is_other = (table[..., 0] != self.years) & (is_used[:, None] > 0)
        file.refuse_column(table, 0, is_other, "is not the year that belongs there")
        found = {}
        for n, name in enumerate(self.indices):
            values, covered = table[n, :, 1], (self.ages >= first[n]) & (self.ages <= last[n])
            if not (is_used[n] and (values > 0).any()):
                self.notes.append(
                    f"'{name}' is switched off or empty in the file, and was skipped."
                )
                continue
            sampled = (values > 0) & (table[n, :, -1] > 0) & (has_ages[n] > 0)
            fish = np.where(covered & sampled[:, None], _known(table[n, :, 3:-1]), np.nan)
            if units[n, 1] == 1:
                fish = fish / np.where(weights[n] > 0, weights[n], np.nan)
            if units[n, 0] == 1 and links[n] < 1 and (weights[n] != stock_weight).any():
                self.notes.append(f"'{name}' is weighed with the stock's weights, not its own.")
            timing = max(float(months[n]) - 1, 0) / 12
            found[name] = IndexData(
                values=np.where(values > 0, values, np.nan),
                unit="biomass" if units[n, 0] == 1 else "numbers",
                sd=self.log_sd(name, table[n, :, 2], values > 0, INDEX_SD),
                timing=(0.0, 1.0) if months[n] < 0 else (timing, timing),
                ages=(int(first[n]), int(last[n])),
                composition=shares(fish),
                sample_size=table[n, :, -1].clip(min=0),
                fleet=self.fleets[links[n] - 1] if links[n] > 0 else None,
            )
            self.selectivity[name] = _stated(forms[[n]], guesses[[n]], covered)
        return found

    def precision(self) -> tuple[Floats, Floats]:
        """The CVs and sample sizes of the catch, by fleet and year."""
        file, years, fleets = self.file, len(self.years), len(self.fleets)
        file.take("the phases and recruitment CVs", 8 + years)
        file.take("the lambdas", len(self.indices) + 2 * fleets)
        cvs, _, sizes, _ = file.take("the catch CVs and sample sizes", 4, years, fleets)
        file.take("the priors", 4 * fleets + 3 + 4 * len(self.indices) + 4)
        file.take("the initial guesses", 1 + len(self.ages) + fleets + len(self.indices) + 5)
        file.take("the projection options", 1 + fleets)
        later = file.whole("the last projection year", -1, 20_000) - self.years[-1]
        file.take("the projection data", max(later, 0), 5)
        file.take("the MCMC options", 9)
        file.end_mark(_END_MARK)
        return cvs.T, sizes.T.clip(min=0)

    def log_sd(self, name: str, cvs: Floats, needed: Any, usual: float) -> Floats:
        if ((cvs <= 0) & needed).any():
            self.notes.append(f"'{name}': a log-scale sd of {usual} stands in for CVs of 0.")
        return np.where(cvs > 0, np.sqrt(np.log1p(cvs**2)), usual)


def read_asap(path: Path) -> Observations:
    file = Numbers(path)
    count = file.whole("the number of years", 2, MOST_YEARS)
    years = file.whole("the first year", 0, 9999) + np.arange(count)
    ages = 1 + np.arange(file.whole("the number of ages", 2, OLDEST_AGE))
    fleets = file.whole("the number of fleets", 1, MOST_GEARS)
    blocks = file.whole("the number of selectivity blocks", 1, MOST_GEARS * MOST_YEARS)
    names = _names(file.text, fleets, file.whole("the number of indices", 1, MOST_GEARS))
    reading = _Reading(file, years, ages, names[:fleets], names[fleets:])
    biology, weights = reading.biology()
    reading.fleet_selectivity(blocks)
    fbar_ages = sorted(file.wholes("the ages of average F", 1, len(ages), 2).tolist())
    file.take("the options for F and the likelihood", 2)
    catches, indices = reading.catches(weights), reading.surveys(biology.weight)
    stated = {
        name: replace(
            fleet,
            catch_sd=reading.log_sd(name, cvs, fleet.catch > 0, CATCH_SD),
            composition=np.where(sizes[:, None] > 0, fleet.composition, np.nan),
            sample_size=sizes,
        )
        for name, fleet, cvs, sizes in zip(names, catches, *reading.precision(), strict=False)
    }
    reading.notes.append("The file's priors, lambdas and phases are not used.")
    return Observations(
        years=years,
        ages=ages,
        biology=biology,
        fleets=stated,
        indices=indices,
        fbar_ages=(fbar_ages[0], fbar_ages[1]),
        stated_selectivity=reading.selectivity,
        notes=tuple(reading.notes),
    )


def _names(text: str, fleets: int, indices: int) -> list[str]:
    """They stand in comments that start `#$`."""
    given = [name.strip(' \t,;"') for name in re.findall(r'^[ \t"]*#\$(.*)', text, re.MULTILINE)]
    usual = [
        *(f"fleet {n + 1}" for n in range(fleets)),
        *(f"index {n + 1}" for n in range(indices)),
    ]
    if len(given) != len(usual):
        return usual
    return unique_names([own or other for own, other in zip(given, usual, strict=True)])


def _fleet(rows: Floats, weights: Floats) -> FleetData:
    """Each has landings, then discards. A row is numbers at age, and last the total weight."""
    totals, fish = _known(rows[..., -1]), _known(rows[..., :-1])
    totals[1] = np.nan_to_num(totals[1])
    weighed = np.nansum(fish * weights, axis=2)
    fish = fish * (totals / np.where(weighed > 0, weighed, np.nan))[..., None]
    fish = np.where(totals[..., None] == 0, 0.0, fish)
    numbers, is_discarding = fish.sum(axis=0), (totals[1] > 0).any()
    mean_weight = (fish * weights).sum(axis=0) / np.where(numbers > 0, numbers, np.nan)
    mean_weight = np.where(mean_weight > 0, mean_weight, weights[0])
    landed = (
        fish[0] * weights[0] / np.where(numbers * mean_weight > 0, numbers * mean_weight, np.nan)
    )
    return FleetData(
        catch=totals.sum(axis=0),
        unit="biomass",
        catch_sd=np.zeros(len(numbers)),
        weight=mean_weight if is_discarding else weights[0],
        composition=shares(numbers),
        sample_size=np.zeros(len(numbers)),
        landings=totals[0] if is_discarding else None,
        landed_share=np.nan_to_num(landed, nan=1).clip(max=1) if is_discarding else None,
        covers_unsampled_ages=True,
    )


def _known(values: Floats) -> Floats:
    return np.where(values >= 0, values, np.nan)


def _stated(forms: Integers, guesses: Floats, covered: Flags) -> dict[str, Any]:
    """From each block's form, and its starting values and phases. A negative phase is fixed."""
    count = len(covered)
    start, phase = guesses[:, :count, 0], guesses[:, :count, 1]
    values = start[-1].clip(0, 1)
    if forms[-1] > 1:
        age50, width = guesses[-1, count:, 0].reshape(3, 2).T[..., None]
        rises = (1 + np.tanh((np.arange(1, count + 1) - age50) / (2 * width.clip(1e-6)))) / 2
        values = rises[0] if forms[-1] == 2 else rises[1] * (1 - rises[2])
    stated = {"values": values[covered].tolist()}
    if (forms > 1).all():
        return stated | {"model": "logistic" if (forms == 2).all() else "dome"}
    is_full = covered & ((start == 1) & (phase < 0))[forms == 1].all(axis=0)
    return stated | {"model": "at_age", "shared": (1 + np.flatnonzero(is_full)).tolist()}
