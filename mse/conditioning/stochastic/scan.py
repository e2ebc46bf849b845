"""From long-term outcomes on a grid of F to the reference points.

The grid only brackets a point. Further projections then find it within that bracket.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from mse.conditioning.stochastic.projection import LongTerm
from mse.conditioning.stochastic.settings import YieldBasis
from mse.core.arrays import Floats

RANGE_SHARE = 0.95
RISKS = {"f_p05": 0.05, "f_p10": 0.1, "f_p50": 0.5}
_QUANTILES = {"": 0.5, "_low": 0.05, "_high": 0.95}
_TOLERANCE = 1e-3
"""Of a search, as a share of the highest F in its bracket."""
Outcome = dict[str, float]


class Point(NamedTuple):
    f: float
    why_not: str = ""
    """If F is NaN. It follows "because"."""


def outcome_of(long_term: LongTerm, blim: float) -> Outcome:
    """Medians and 90% bands over the counted years of all replicates, and the share below Blim.

    The trend is the median SSB of the later half of those years, over that of the earlier half.
    """
    outcome: Outcome = {}
    for name, values in long_term._asdict().items():
        quantiles = np.quantile(values, list(_QUANTILES.values())).tolist()
        outcome |= {name + end: value for end, value in zip(_QUANTILES, quantiles, strict=True)}
    risks = (long_term.ssb < blim).mean(axis=0)
    error = risks.std(ddof=1) / math.sqrt(len(risks)) if len(risks) > 1 else math.nan
    earlier, later = (float(np.median(half)) for half in np.split(long_term.ssb, 2))
    return outcome | {
        "risk": float(risks.mean()),
        "risk_standard_error": float(error),
        "ssb_trend": later / earlier if earlier > 0 else math.nan,
    }


@dataclass(frozen=True)
class Scan:
    project: Callable[[float], Outcome]
    grid: Floats
    basis: YieldBasis
    _outcomes: dict[float, Outcome] = field(default_factory=dict)

    def at(self, f: float) -> Outcome:
        if f not in self._outcomes:
            self._outcomes[f] = self.project(f)
        return self._outcomes[f]

    @property
    def tried(self) -> list[float]:
        return sorted(self._outcomes)

    def points(self) -> dict[str, Point]:
        f_msy = self._peak()
        risks = {name: self._at_risk(level) for name, level in RISKS.items()}
        return {"f_msy": f_msy, **self._range(f_msy), **risks}

    def _yield(self, f: float) -> float:
        return self.at(f)[self.basis]

    def _peak(self) -> Point:
        yields = [self._yield(f) for f in self.grid]
        best = int(np.argmax(yields))
        if yields[best] <= 0:
            return Point(math.nan, f"the median {self.basis} of every F on the grid is 0")
        if best in (0, len(yields) - 1):
            return Point(math.nan, f"the median yield is highest at {self._end(best)}")
        low, middle, high = self.grid[best - 1 : best + 2]
        found = minimize_scalar(
            lambda f: -self._yield(f),
            bounds=(low, high),
            method="bounded",
            options={"xatol": _TOLERANCE * high},
        )
        return Point(float(max(middle, found.x, key=self._yield)))

    def _range(self, f_msy: Point) -> dict[str, Point]:
        """The lowest and the highest F that give 95% of the median yield at Fmsy."""
        if f_msy.why_not:
            return {"f_msy_lower": f_msy, "f_msy_upper": f_msy}
        wanted, along = RANGE_SHARE * self._yield(f_msy.f), np.union1d(self.grid, f_msy.f)
        why_not = f"the median yield is still over {RANGE_SHARE:.0%} of its highest at"

        def shortfall(f: float) -> float:
            return wanted - self._yield(f)

        return {
            "f_msy_lower": _last_within(shortfall, along[::-1], f"{why_not} {self._end(0)}"),
            "f_msy_upper": _last_within(shortfall, along, f"{why_not} {self._end(-1)}"),
        }

    def _at_risk(self, level: float) -> Point:
        def excess(f: float) -> float:
            return self.at(f)["risk"] - level

        if all(excess(f) > 0 for f in self.grid):
            return Point(math.nan, f"the risk is over {level:.0%} even at {self._end(0)}")
        why_not = f"the risk is still under {level:.0%} at {self._end(-1)}"
        return _last_within(excess, self.grid, why_not)

    def _end(self, position: int) -> str:
        return f"the grid's {'highest' if position else 'lowest'} F, {self.grid[position]:g}"


def _last_within(excess: Callable[[float], float], along: Floats, why_not: str) -> Point:
    """The F at which `excess` rises above 0 for the last time, going along these values."""
    last = max(position for position, f in enumerate(along) if excess(f) <= 0)
    if last == len(along) - 1:
        return Point(math.nan, why_not)
    low, high = sorted(along[last : last + 2])
    return Point(float(brentq(excess, low, high, xtol=_TOLERANCE * high)))
