"""The report's stock-recruit curve, as the operating model's keys."""

import math
from contextlib import suppress

import numpy as np

from mse.core.arrays import Floats, ratio
from mse.core.errors import joined
from mse.readers.fits.report_sso import Report, Row
from mse.readers.fits.stock_synthesis.population import Population

_RICKER, _BEVERTON_HOLT, _HOCKEY_STICK, _FLAT_TOP, _SURVIVAL, _SHEPHERD, _POWER = (
    2,
    3,
    5,
    6,
    7,
    8,
    9,
)
_APPROXIMATED = {
    _FLAT_TOP: "flat-topped Beverton-Holt",
    _SURVIVAL: "survival-based",
    _SHEPHERD: "Shepherd",
    _POWER: "Ricker-power",
}
_LEAST_STEEPNESS, _MOST_RICKER_STEEPNESS = 0.201, 10.0
# Changes in M or in the time of settlement move the log of the share that settles by less.
_MOST_SPREAD = 0.4


class Recruitment:
    def __init__(self, report: Report) -> None:
        self._report = report
        rows = report.optional_rows("PARAMETERS", "Label", "Value")
        self.parameters = {row.text("Label"): row for row in rows if row.is_whole}
        rows = report.optional_rows("SPAWN_RECRUIT", "Yr", "SpawnBio", "pred_recr")
        self._by_year: dict[str, Row] = {}
        for row in rows:
            self._by_year.setdefault(row.text("Yr"), row)

    def value(self, label: str, low: float, high: float, default: float) -> float:
        row = self.parameters.get(label)
        return default if row is None else row.number("Value", low, high)

    @property
    def unfished_ssb(self) -> float | None:
        row = self._by_year.get("Virg")
        return None if row is None else row.number("SpawnBio", low=1e-100)

    def settled_share(self, population: Population, notes: list[str]) -> float:
        """The report's recruits over its numbers at the first age.

        Fish that settle within a season are listed from its start, as more than will settle.
        """
        listed, first_age = population.arrivals[..., 0].sum(axis=(1, 2)), int(population.ages[0])
        years = population.years.tolist()
        # Fish may also be of age 0 in the year after they were spawned.
        by_lag = {
            lag: ratio(self._series("pred_recr", years[: len(years) - lag]), listed[lag:])
            for lag in (first_age, first_age + 1)
            if lag < len(years)
        }
        spreads = {
            lag: np.ptp(np.log(ratios)) for lag, ratios in by_lag.items() if ratios.min() > 0
        }
        if not spreads or min(spreads.values()) > _MOST_SPREAD:
            return 1.0
        lag = min(spreads, key=lambda lag: round(spreads[lag], 3))
        if lag > first_age:
            notes.append(
                "The report's recruits settle in the year after their spawning, at age "
                f"{first_age}. In the projection they come from the SSB of one year later."
            )
        share = float(np.median(by_lag[lag]))
        return share if abs(share - 1) > 1e-4 else 1.0

    def curve(self, years: list[int], notes: list[str]) -> dict[str, object]:
        """Empty if it cannot be carried over, so that one is fitted to the recruits."""
        labels = [label for label in self.parameters if label.startswith("SR_")]
        form = self._form()
        is_known = form in (_RICKER, _BEVERTON_HOLT, _HOCKEY_STICK, *_APPROXIMATED)
        keys: dict[str, object] = {}
        if is_known and labels[:1] == ["SR_LN(R0)"] and "SR_sigmaR" in labels[2:]:
            r0 = math.exp(self.value(labels[0], -50, 50, 0))
            second, third = (self.value(label, -100, 100, 0) for label in labels[1:3])
            keys = self._shape(form, r0, second, third)
        if not keys:
            notes.append("The report has no stock-recruit curve that can be carried over.")
            return {}
        if form in _APPROXIMATED or (form == _HOCKEY_STICK and third > 0):
            name = _APPROXIMATED.get(form, "hockey stick, which does not fall to 0,")
            notes.append(
                f"The report's {name} curve is replaced by one of two parameters, with the same "
                f"R0 and {'breakpoint' if form == _HOCKEY_STICK else 'steepness'}."
            )
        notes += self._changes(labels, years)
        keys |= {"r0": r0, "sd": self.value("SR_sigmaR", 0, 5, 0)}
        if self.unfished_ssb:
            keys["ssb0"] = self.unfished_ssb
        if memory := self.value("SR_autocorr", -1, 1, 0):
            keys["autocorrelation"] = float(np.clip(memory, -0.99, 0.99))
        return keys

    def _form(self) -> int:
        """The program's code, which follows the title or, lately, starts the next line."""
        lines = self._report.lines("SPAWN_RECRUIT")
        for (place, words), _ in zip(lines, range(2), strict=False):
            if "Function:" in words[:-1]:
                return Row.of(place, {"form": words[words.index("Function:") + 1]}).whole("form")
            if "SR_Function" in words:
                return Row.of(place, {"form": words[0]}).whole("form")
        return _BEVERTON_HOLT if "SR_BH_steep" in self.parameters else 0

    def _shape(self, form: int, r0: float, second: float, third: float) -> dict[str, object]:
        """Steepness h is the share of R0 at a fifth of unfished SSB, S0. With parameters b and c:

        Ricker: h = 0.2 exp(0.8 b). Survival: h = 0.2 (S0 / R0)^(b (1 - 0.2^c)).
        Shepherd: h = 0.2 + (b - 0.2) (0.2^(1 - c) - 0.2) / 0.8. For the others h is b.
        """
        if form == _HOCKEY_STICK:
            return {"model": "hockey_stick", "breakpoint": float(np.clip(second, 0.001, 1))}
        steepness = second
        with suppress(OverflowError):
            if form == _RICKER:
                steepness = 0.2 * math.exp(0.8 * second)
            elif form == _SURVIVAL:
                steepness = 0.2 * ((self.unfished_ssb or r0) / r0) ** (second * (1 - 0.2**third))
            elif form == _SHEPHERD:
                steepness = 0.2 + (second - 0.2) * (0.2 ** (1 - third) - 0.2) / 0.8
        is_domed = form in (_RICKER, _POWER) or (form in (_SURVIVAL, _SHEPHERD) and steepness > 1)
        if not 0.2 <= steepness <= (_MOST_RICKER_STEEPNESS if is_domed else 1):
            return {}
        model = "ricker" if is_domed else "beverton_holt"
        return {"model": model, "steepness": max(steepness, _LEAST_STEEPNESS)}

    def _changes(self, labels: list[str], years: list[int]) -> list[str]:
        """A block, trend, link or deviation has a label that extends that of its parameter."""
        varying = [
            base
            for base in labels[: labels.index("SR_sigmaR") + 1]
            if any(label.startswith(f"{base}_") for label in labels)
        ]
        regime = ratio(self._series("with_regime", years), self._series("exp_recr", years), 1.0)
        if np.abs(regime - 1).max() > 0.001:
            varying.append(f"the regime (a factor of {regime[-1]:.3g} in {years[-1]})")
        if not varying:
            return []
        return [
            f"The report's stock-recruit curve changes over time, in {joined(varying)}. The "
            "history keeps its recruits, but the projection starts from the base values."
        ]

    def _series(self, column: str, years: list[int]) -> Floats:
        rows = (self._by_year.get(str(year)) for year in years)
        return np.array([r.number(column) if r and r.has_number(column) else 0.0 for r in rows])
