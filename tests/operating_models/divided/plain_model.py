"""The years of a divided stock in turn. Whatever has no closed form is found by repeating it."""

import numpy as np

from tests.operating_models.divided.plain_study import PlainStudy
from tests.operating_models.divided.plain_year import PlainYear


class PlainModel:
    """With a Beverton-Holt or a mean curve, and no random variation."""

    def __init__(self, table):
        self.study = PlainStudy(table)
        self.recruitment = table["stock"]["recruitment"]
        self.years, self.first_abundance = [], None
        self.unfished_ssb = self.recruitment["r0"] * self._unfished_ssb_per_recruit()

    def _unfished_ssb_per_recruit(self):
        study = self.study
        numbers, no_f = np.ones(study.shape), [0.0] * len(study.fleets)
        year = PlainYear(study, study.first, numbers, no_f, np.ones(len(study.areas)))
        survival = year.unfished_survivors / len(study.areas)
        numbers[:] = self._sex_shares(study.first)[:, None] / len(study.areas)
        numbers[..., 1:] *= survival.cumprod(axis=1)[:, :-1]
        numbers[..., -1] /= 1 - survival[:, -1]
        return PlainYear(study, study.first, numbers, no_f, year.attraction).ssb

    def _sex_shares(self, year):
        female = self.study.at_age(self.study.stock.get("female_share", 0.5), year)[0]
        return np.array([female, 1 - female] if "male" in self.study.stock else [1.0])

    def curve(self, ssb):
        if self.recruitment["model"] == "mean":
            return self.recruitment["r0"]
        h, depletion = self.recruitment["steepness"], ssb / self.unfished_ssb
        return self.recruitment["r0"] * 4 * h * depletion / (1 - h + (5 * h - 1) * depletion)

    def abundance(self, year, numbers):
        weights = [self.study.biology("weight", year, 0, sex) for sex in range(numbers.shape[1])]
        return {"numbers": numbers.sum(), "biomass": (numbers * weights).sum()}

    def attraction(self, year, numbers):
        study, now = self.study, self.abundance(year, numbers)
        changes = [study.stock.get("attraction", {}).get(area, ()) for area in study.areas]
        at_first = self.first_abundance or now
        return np.array([study.factor(own, year, now, at_first) for own in changes])

    def with_recruits(self, year, older, recruits):
        study, numbers = self.study, older.copy()
        by_sex = recruits * self._sex_shares(year)
        settling = study.area_shares(study.stock.get("recruit_areas"), year)
        numbers[..., 0] = np.outer(settling, by_sex)
        if study.stock.get("attracts_recruits", True):
            settling = settling * self.attraction(year, numbers)
            numbers[..., 0] = np.outer(settling / settling.sum(), by_sex)
        return numbers

    def fish(self, year, numbers, f, closed=False):
        return PlainYear(self.study, year, numbers, f, self.attraction(year, numbers), closed)

    def settle(self, year, f, near=None):
        """The year that repeats itself under this f, starting from the one `near` it."""
        older = near.aged() if near else np.full(self.study.shape, 10.0)
        ssb = near.ssb if near else self.unfished_ssb
        for _ in range(2000):
            fished = self.fish(year, self.with_recruits(year, older, self.curve(ssb)), f)
            if np.allclose(fished.aged(), older, rtol=1e-10, atol=1e-10):
                return fished
            older, ssb = fished.aged(), fished.ssb
        raise AssertionError("the stock does not settle")

    def history_f(self, year):
        """By fleet, with NaN for one that is driven by catch; and those catches."""
        f, catches = np.full((2, len(self.study.fleets)), np.nan)
        for position, fleet in enumerate(self.study.fleets.values()):
            driver, values = fleet["history"]["driver"], fleet["history"]["values"]
            value = values[year - self.study.first] if isinstance(values, list) else values
            per_unit = self.study.catchability(fleet, year) if driver == "effort" else 1.0
            (catches if driver == "catch" else f)[position] = value * per_unit
        return f, catches

    def run_history(self):
        study, initial = self.study, self.study.stock.get("initial", {})
        f, catches = self.history_f(study.first)
        if "distribution" in initial:
            numbers = np.reshape(list(_rows(initial["distribution"])), study.shape)
        else:
            numbers = self.settle(study.first, np.nan_to_num(f)).numbers
        total = initial.get("numbers", numbers.sum(axis=(0, 1)))
        numbers = numbers / numbers.sum(axis=(0, 1)) * total
        self.first_abundance = self.abundance(study.first, numbers)
        self.years.append(self._solve(study.first, lambda _: numbers, f, catches))
        for year in range(study.first + 1, study.first_projected):
            self.advance(*self.history_f(year))
        return self

    def advance(self, f, catches, closed=False, counted="removals"):
        """Each fleet has an f or a catch, and NaN for the other."""
        study, older = self.study, self.years[-1].aged()
        year, lag = study.first + len(self.years), study.ages[0]

        def numbers_given(own_ssb):
            parents = self.years[max(len(self.years) - lag, 0)].ssb if lag else own_ssb
            deviation = self.recruitment["deviations"][len(self.years)]
            return self.with_recruits(year, older, self.curve(parents) * np.exp(deviation))

        self.years.append(self._solve(year, numbers_given, f, catches, closed, counted))
        return self.years[-1]

    def _solve(self, year, numbers_given, f, catches, closed=False, counted="removals"):
        """The f that takes the catches, and any recruits that the year itself spawns."""
        is_free, ssb = np.isnan(f), self.years[-1].ssb if self.years else 1.0
        f = np.where(is_free, 0.1 * (catches > 0), f)
        for _ in range(300):
            fished = self.fish(year, numbers_given(ssb), f, closed)
            taken = getattr(fished, counted).sum(axis=(1, 2, 3, 4))
            step = np.divide(catches, taken, out=np.ones(len(f)), where=is_free & (f > 0))
            is_spawned = self.study.ages[0] > 0 or abs(fished.ssb / ssb - 1) < 1e-11
            if is_spawned and abs(step - 1).max() < 1e-11:
                return fished
            f, ssb = f * step, fished.ssb
        raise AssertionError("no f takes the catch")


def _rows(distribution):
    for row in distribution.values():
        yield from _rows(row) if isinstance(row, dict) else [row]
