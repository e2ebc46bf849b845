"""The keys of an age-structured operating model that repeats a fit's history."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mse.arrays import Floats, Integers
from mse.contracts.observations import FleetData, IndexData
from mse.errors import InputError
from mse.population.recruitment import StockRecruit
from mse.population.reference_points import Schedule, unfished_ssb_per_recruit
from mse.stocks.assessed_stock import AssessedStock

RECENT_YEARS = 3
"""The projection keeps the mean biology and selectivity of these last years."""


@dataclass(frozen=True)
class FittedModel:
    stock: AssessedStock
    years: Integers
    """The history: up to the last year with a known catch."""
    curve: StockRecruit
    deviations: Floats
    """Of log recruitment from the curve."""

    @classmethod
    def of(cls, stock: AssessedStock) -> Self:
        data, estimate = stock.data, stock.estimate
        if estimate.numbers is None or estimate.biology is None or not estimate.fitted_totals:
            raise InputError("the assessment gives no fit at age to condition on; use catch_at_age")
        known = np.all([np.isfinite(fleet.catch) for fleet in data.fleets.values()], axis=0)
        count, lag = int(np.flatnonzero(known)[-1]) + 1, int(data.ages[0])
        # As in the assessment, the last recruits are too little seen to count.
        recruits = estimate.numbers[lag : count - 1, 0].copy()
        if len(recruits) < 5:
            raise InputError(f"a stock-recruit curve needs {lag + 6} years of catch; add data")
        ssb = estimate.ssb[: len(recruits)]
        curve = StockRecruit.fit("hockey_stick", ssb, recruits)
        ratios = recruits / [curve.recruits(parents) for parents in ssb]
        # A cohort that no sample contains is estimated at zero, which is no measure of variation.
        return cls(stock, data.years[:count], curve, np.log(np.maximum(ratios, 0.01)))

    def table(self) -> dict[str, Any]:
        data = self.stock.data
        return {
            "years": {"first": int(self.years[0]), "history": len(self.years)},
            "stock": self._stock(),
            "fleets": {name: self._fleet(name, fleet) for name, fleet in data.fleets.items()},
            "indices": {name: self._index(name, index) for name, index in data.indices.items()},
        }

    def _stock(self) -> dict[str, Any]:
        data, estimate = self.stock.data, self.stock.estimate
        assert estimate.numbers is not None
        assert estimate.biology is not None
        biology = vars(estimate.biology)
        unfished = np.zeros(len(data.ages))
        first_year = {key: table[0] for key, table in biology.items()}
        schedule = Schedule(**first_year, selectivity=unfished, selected_weight=unfished)
        ssb0 = self.curve.level * unfished_ssb_per_recruit(schedule)
        centred = self.deviations - self.deviations.mean()
        recruitment = {
            "model": "hockey_stick",
            "r0": _rounded(self.curve.level),
            "breakpoint": _rounded(min(self.curve.scale / ssb0, 1.0)),
            "sd": _rounded(centred.std(ddof=1), 3),
            "autocorrelation": _rounded(
                centred[1:] @ centred[:-1] / max(centred @ centred, 1e-12), 3
            ),
            "recruits": _rounded(estimate.numbers[: len(self.years), 0]),
        }
        return {
            "first_age": int(data.ages[0]),
            **({"fbar_ages": list(data.fbar_ages)} if data.fbar_ages else {}),
            **{key: self._by_year(table) for key, table in biology.items()},
            "recruitment": recruitment,
            "initial": {"numbers": _rounded(estimate.numbers[0])},
        }

    def _fleet(self, name: str, fleet: FleetData) -> dict[str, Any]:
        f = self.stock.estimate.f_at_age[name][: len(self.years)].max(axis=1)
        return {
            **self._gear(name, fleet),
            "history": {"driver": "f", "values": _rounded(f)},
            "weight": self._by_year(fleet.weight),
            "catch_unit": fleet.unit,
            # F is free to follow the catch, so its residuals would understate the error.
            "catch_sd": _rounded(np.nanmedian(fleet.catch_sd), 3),
            "reports_effort": name in self.stock.estimate.catchability,
            "effort_sd": fleet.effort_sd,
        }

    def _index(self, name: str, index: IndexData) -> dict[str, Any]:
        observed = index.values > 0
        seen = self.stock.data.years[observed]
        residuals = np.log(
            index.values[observed] / self.stock.estimate.fitted_totals[name][observed]
        )
        has_residuals = len(seen) > 2 and np.isfinite(residuals).all()
        table = {
            **self._gear(name, index),
            "unit": index.unit,
            "timing": list(index.timing),
            "ages": list(index.ages),
            "start": int(seen[0]),
            "sd": _rounded(residuals.std(ddof=1) if has_residuals else np.nanmedian(index.sd), 3),
        }
        if index.fleet:
            del table["selectivity"]
            table["fleet"] = index.fleet
        # An index that has missed the last two years has stopped.
        return table | ({"end": int(seen[-1])} if seen[-1] < self.years[-1] - 1 else {})

    def _gear(self, name: str, gear: FleetData | IndexData) -> dict[str, Any]:
        estimate = self.stock.estimate
        table = {
            "selectivity": {"model": "at_age", "values": self._by_year(estimate.selectivity[name])},
            "sample_size": _effective_size(gear, estimate.fitted_compositions[name]),
        }
        if name in estimate.catchability:
            series = estimate.catchability[name]
            table["catchability"] = {"base": _rounded(series[np.isfinite(series)][-1])}
        return table

    def _by_year(self, table: Floats) -> Any:
        """One row if it never changes; otherwise each change, then the recent mean."""
        history = table[: len(self.years)]
        rows = _rounded(np.vstack([history, history[-RECENT_YEARS:].mean(axis=0)]))
        changes = {
            str(self.years[0] + position): row
            for position, row in enumerate(rows)
            if position == 0 or row != rows[position - 1]
        }
        return {"by_year": changes} if len(changes) > 1 else rows[0]


def _effective_size(gear: FleetData | IndexData, fitted: Floats) -> int:
    """The multinomial sample size that would give age residuals as large as the fit's."""
    if not np.isfinite(gear.composition).any():
        return 0
    expected, seen = np.nansum(fitted * (1 - fitted)), np.nansum((gear.composition - fitted) ** 2)
    return int(np.clip(round(expected / max(seen, 1e-12)), 1, 1000))


def _rounded(values: Any, digits: int = 7) -> Any:
    """Plain floats or lists of them, short enough to read."""
    if np.ndim(values):
        return [_rounded(value, digits) for value in values]
    return float(f"{values:.{digits}g}")
