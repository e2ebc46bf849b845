"""A Stock Synthesis 3.30 fit, collapsed to one sex and one season."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.arrays import Floats
from mse.contracts.observations import Biology, FleetData, IndexData, IndexUnit, Observations
from mse.errors import InputError
from mse.readers import assembly
from mse.readers.at_age import MOST_YEARS, OLDEST_AGE
from mse.readers.fits.other_fit import OtherFit, mean_survival
from mse.readers.fits.report_sso import Report, Row
from mse.readers.text import read_text

_UNITS: dict[int, IndexUnit] = {0: "numbers", 1: "biomass", 30: "ssb"}
_MOST_MORPHS, _MOST_CELLS = 100, 5_000_000
_WORST_COLLAPSE = 0.15


class _Fit:
    """Tables are by year, season, morph and age. A morph is one sex, growth pattern and platoon."""

    def __init__(self, report: Report) -> None:
        self.report, self.notes = report, list[str]()
        if report.setting("N_areas", 1, 1000) > 1:
            raise InputError(
                f"{report.path}: has several areas, which cannot be collapsed; use one"
            )
        first = int(report.setting("Start_year", 0, 9999))
        self.years = np.arange(
            first, int(report.setting("End_year", first + 1, first + MOST_YEARS)) + 1
        )
        starts = [
            r for r in report.rows("NUMBERS_AT_AGE", "Morph", "0") if r.text("Beg/Mid") == "B"
        ]
        self.ages = np.arange(
            sum(str(age) in starts[0] for age in range(OLDEST_AGE)) if starts else 0
        )
        self.sexes = {row.whole("Morph", 1, _MOST_MORPHS) - 1: row.whole("Sex") for row in starts}
        seasons = int(report.setting("N_seasons", 1, 24))
        self.shape = len(self.years), seasons, max(self.sexes, default=0) + 1, len(self.ages)
        if not 1 < len(self.ages) <= _MOST_CELLS / math.prod(self.shape[:3]):
            raise InputError(f"{report.path}: NUMBERS_AT_AGE is empty or vast; write it again")
        self.by_morph = self.table(starts)
        self.numbers = self.by_morph[:, 0].sum(axis=1)
        # Recruits that settle late in the year are counted from its start.
        self.numbers[:, 0] = self.by_morph[..., 0].sum(axis=2).max(axis=1)
        if not self.numbers[:, 0].all():
            year = self.years[self.numbers[:, 0].argmin()]
            raise InputError(
                f"{report.path}: NUMBERS_AT_AGE has no age 0 in {year}; write it again"
            )

    def table(self, rows: Iterable[Row], carried: bool = False) -> Floats:
        """With `carried`, a row holds until the next, as in the tables that list only changes."""
        table = np.zeros(self.shape)
        dated = [
            (row.whole("Yr", -9999) - self.years[0] if "Yr" in row else 0, row) for row in rows
        ]
        for year, row in sorted(dated, key=lambda pair: pair[0]):
            if year < len(table) and (year >= 0 or carried):
                season = row.whole("Seas", 1, self.shape[1]) - 1
                years = slice(max(year, 0), None if carried else year + 1)
                if "Morph" in row:
                    morphs = [row.whole("Morph", 1, self.shape[2]) - 1]
                else:
                    morphs = [n for n, sex in self.sexes.items() if sex == row.whole("Sex")]
                table[years, season, morphs] = row.at(self.ages)
        return table

    def factor(self, name: str, fleet: int | None = None) -> Floats:
        rows = (r for r in self.report.rows("AGE_SELEX", "Factor", "0") if r.text("Factor") == name)
        return self.table((r for r in rows if fleet is None or r.whole("Fleet") == fleet), True)

    def mean(self, table: Floats, weights: Floats) -> Floats:
        """Over seasons and morphs, by year and age."""
        weights = weights + 1e-100 * (table > 0)
        return np.asarray(
            (table * weights).sum(axis=(1, 2)) / weights.sum(axis=(1, 2)).clip(1e-300)
        )

    def biology(self) -> Biology:
        report, only = self.report, np.eye(self.shape[1])[:, :, None, None]
        masses = (
            r for r in report.rows("BIOMASS_AT_AGE", "Morph", "0") if r.text("Beg/Mid") == "B"
        )
        weights = self.table(masses) / self.by_morph.clip(1e-300)
        weight = self.mean(weights, self.by_morph * only[0])
        season = int(report.setting("Spawn_seas", 1, self.shape[1], default=1)) - 1
        is_female = np.array([self.sexes.get(n) == 1 for n in range(self.shape[2])])[:, None]
        eggs = self.factor("Fecund").max(axis=1, keepdims=True) * is_female
        fecundity = self.mean(eggs * np.ones(self.shape), self.by_morph * only[season])
        timing = np.full(weight.shape, (report.setting("Spawn_month", 0, 13, default=1) - 1) / 12)
        rates = self.table(report.rows("Natural_Mortality", "Seas", "0"), carried=True)
        return Biology(
            natural_mortality=self.mean(rates, self.by_morph).clip(1e-9),
            weight=weight,
            maturity=assembly.as_maturity(fecundity * (self.ages > 0), weight, self.notes),
            f_before_spawning=timing.clip(0),
            m_before_spawning=timing.clip(0),
        )

    def totals(self, column: str) -> Floats:
        """By year, from the program's own time series. A season with no value has a `_`."""
        totals = np.zeros(len(self.years))
        for row in self.report.rows("TIME_SERIES", "Era", "SpawnBio"):
            if row.text("Era") == "TIME" and row.text(column) != "_":
                year = row.whole("Yr", self.years[0], self.years[-1]) - self.years[0]
                totals[year] += row.number(column, low=0)
        return totals

    def fleet(self, number: int, caught: Floats) -> FleetData:
        dead, kept = (self.totals(f"{kind}(B):_{number}") for kind in ("dead", "retain"))
        weights = self.factor("bodywt", number)
        weight, share = self.mean(weights, caught), (kept / dead.clip(1e-300)).clip(1e-6, 1)
        is_discarding = (kept < 0.999 * dead).any()
        return FleetData(
            catch=dead,
            unit="biomass",
            catch_sd=np.full(len(dead), assembly.CATCH_SD),
            weight=weight,
            composition=np.full(weight.shape, np.nan),
            sample_size=np.full(len(dead), assembly.CATCH_SAMPLE_SIZE),
            landings=kept if is_discarding else None,
            landed_share=np.where(dead > 0, share, 1)[:, None] * np.ones_like(weight)
            if is_discarding
            else None,
        )

    def index(
        self, number: int, unit: IndexUnit, stock_weight: Floats
    ) -> tuple[IndexData, Floats] | None:
        """Also its selectivity, which takes up how its weights differ from the stock's."""
        values, sds, times = np.full((3, len(self.years)), np.nan)
        for row in self.report.rows("INDEX_2", "Fleet", "Obs"):
            is_used = "Use" not in row or row.text("Use") == "1"
            if row.whole("Fleet") == number and is_used and row.whole("Yr", -9999) in self.years:
                year = row.whole("Yr") - self.years[0]
                values[year], sds[year] = row.number("Obs"), row.number("SE", 0)
                times[year] = row.number("Time") % 1 if "Time" in row else 0.5
        selectivity = self.mean(self.factor("Asel2", number), self.by_morph)
        if unit == "biomass":
            weights = self.mean(self.factor("bodywt", number), self.by_morph)
            selectivity = selectivity * weights / stock_weight.clip(1e-300) * (stock_weight > 0)
        selectivity = np.ones_like(selectivity) if unit == "ssb" else selectivity
        if not ((values > 0).any() and selectivity.any()):
            return None
        covered = self.ages[selectivity.any(axis=0)].tolist()
        is_aged = unit != "ssb" and len(covered) > 1
        index = IndexData(
            values=np.where(values > 0, values, np.nan),
            unit=unit,
            sd=np.nan_to_num(sds, nan=assembly.INDEX_SD).clip(max=5),
            timing=(float(np.nanmedian(times)),) * 2,
            ages=(covered[0], covered[-1]),
            composition=np.full(selectivity.shape, np.nan),
            sample_size=np.full(len(values), assembly.INDEX_SAMPLE_SIZE * is_aged),
        )
        return index, selectivity

    def recruitment(self) -> dict[str, object]:
        """Only a Beverton-Holt curve is carried over."""
        names = "SR_LN(R0)", "SR_BH_steep", "SR_sigmaR"
        rows = {
            r.text("Label"): r
            for r in self.report.rows("PARAMETERS", "Label", "Value")
            if r.is_whole
        }
        if not rows.keys() >= set(names):
            return {}
        return {
            "model": "beverton_holt",
            "r0": math.exp(rows[names[0]].number("Value", -50, 50)),
            "steepness": max(rows[names[1]].number("Value", 0.2, 1), 0.201),
            "sd": rows[names[2]].number("Value", 0, 5),
        }


def read_stock_synthesis(path: Path) -> OtherFit:
    fit = _Fit(report := Report(path))
    biology, fleets, caught, indices, selectivity = fit.biology(), {}, {}, {}, {}
    catches = list(report.rows("CATCH_AT_AGE", "Fleet", "0"))
    gears = list(report.rows("DEFINITIONS", "Fleet", "fleet_type"))
    for row, name in zip(
        gears, assembly.unique_names([r.text("Fleet_name") for r in gears]), strict=True
    ):
        number = row.whole("Fleet")
        if (own := fit.table(r for r in catches if r.whole("Fleet") == number)).any():
            fleets[name], caught[name] = fit.fleet(number, own), own.sum(axis=(1, 2))
            name += " CPUE"
        if (unit := _UNITS.get(row.whole("survey_units"))) is None:
            fit.notes.append(f"The index of '{name}' is no measure of abundance, and was skipped.")
        elif report.has("INDEX_2") and (found := fit.index(number, unit, biology.weight)):
            indices[name], selectivity[name] = found
    if not fleets:
        raise InputError(f"{path}: CATCH_AT_AGE has no catch in the fitted years; write it again")
    total = np.sum(list(caught.values()), axis=0)
    f = _solved_f(total / fit.numbers.clip(1e-300), biology.natural_mortality)
    data = Observations(
        years=fit.years, ages=fit.ages, biology=biology, fleets=fleets, indices=indices
    )
    other = OtherFit(
        data=data,
        numbers=fit.numbers,
        f_at_age={name: f * own / total.clip(1e-300) for name, own in caught.items()},
        index_selectivity=selectivity,
        recruitment=fit.recruitment(),
    )
    notes = *fit.notes, _collapse_note(fit, other), "Age samples are simulated, in the history too."
    return replace(other, data=replace(data, notes=notes))


def _solved_f(share_caught: Floats, mortality: Floats) -> Floats:
    """The Baranov equation, by bisection."""
    low, high = np.zeros_like(mortality), np.full_like(mortality, 20.0)
    for _ in range(60):
        middle = (low + high) / 2
        is_low = middle * mean_survival(middle + mortality) < share_caught
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    return low


def _collapse_note(fit: _Fit, other: OtherFit) -> str:
    """SSB is compared apart from its unit, which may be eggs."""
    estimate, fleets = other.estimate(), other.data.fleets
    ssb = estimate.ssb / fit.totals("SpawnBio").clip(1e-300)
    ssb_gap = np.abs(ssb / np.median(ssb).clip(1e-300) - 1).max()
    stated = np.sum([fleet.catch for fleet in fleets.values()], axis=0)
    ours = np.sum([estimate.fitted_totals[name] for name in fleets], axis=0)
    catch_gap = (np.abs(ours - stated) / stated.clip(0.01 * stated.max() + 1e-300)).max()
    gaps = f"SSB differs from the report's by up to {ssb_gap:.1%}, and catch by {catch_gap:.1%}"
    if not max(ssb_gap, catch_gap) <= _WORST_COLLAPSE:
        mend = "give tables of numbers and F at age instead"
        raise InputError(f"{fit.report.path}: with one sex and season, {gaps}; {mend}")
    return f"Sexes, morphs and seasons were collapsed: {gaps}."


def is_stock_synthesis(path: Path) -> bool:
    """Whether a file is a report."""
    title = re.compile(r"^NUMBERS_AT_AGE\b", re.MULTILINE)
    return path.suffix.lower() == ".sso" or bool(title.search(read_text(path)))


def reports_in(folder: Path) -> list[Path]:
    return [file for file in sorted(folder.iterdir()) if file.name.lower() == "report.sso"]
