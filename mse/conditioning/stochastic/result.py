"""A stock's stochastic reference points, and the tables that report them."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from mse.conditioning.assessed_stock import AssessedStock
from mse.conditioning.stochastic.projection import YEARS, Luck, Projection
from mse.conditioning.stochastic.recruitment import Pairs, ResampledCurves, lag_one_correlation
from mse.conditioning.stochastic.scan import Point, Scan, outcome_of
from mse.conditioning.stochastic.settings import Settings, flag_of
from mse.conditioning.stochastic.year_pools import YearPools
from mse.core.draws import Draws
from mse.core.errors import InputError

WITH_TRIGGER = "_with_trigger"
TABLES = ("reference_points", "curves", "stock_recruit", "pairs", "settings")
"""The properties that are written as CSV files."""
_AT_A_POINT = ["catch", "landings", "ssb", "risk", "risk_standard_error"]


@dataclass(frozen=True)
class StochasticPoints:
    stock: AssessedStock
    given: Settings
    all_pairs: Pairs
    projection: Projection
    blim: float
    scans: dict[str, Scan]
    """By the ending of their points' names: none for a constant F, and `WITH_TRIGGER`."""
    points: dict[str, Point]
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, stock: AssessedStock, given: Settings) -> Self:
        data, estimate = stock.data, stock.estimate
        if estimate.numbers is None or estimate.biology is None or not estimate.f_at_age:
            raise InputError("--model: it gives no numbers and F at age; choose a model with ages")
        has_catch = np.any([np.isfinite(fleet.catch) for fleet in data.fleets.values()], axis=0)
        years, first_age = data.years[: np.flatnonzero(has_catch)[-1] + 1], int(data.ages[0])
        all_pairs = Pairs.of(estimate, first_age, len(years))
        pairs, pools = all_pairs.chosen(given), YearPools.of(data, estimate, years, given)

        draws = Draws(given.seed, np.arange(given.replicates), np.arange(YEARS))
        curves = ResampledCurves.of(pairs, given.curves, draws)
        projection = Projection(first_age, curves, pools, Luck.of(curves, pools, given, draws))
        blim = given.blim or float(pairs.fit("hockey_stick").curve.scale[0])

        def scan(trigger: float | None) -> Scan:
            return Scan(
                lambda f: outcome_of(projection.under(f, trigger), blim),
                given.grid,
                given.yield_basis,
            )

        scans = {"": scan(None)} | ({WITH_TRIGGER: scan(given.btrigger)} if given.btrigger else {})
        points = {
            name + ending: point
            for ending, scanned in scans.items()
            for name, point in scanned.points().items()
        }
        return cls(stock, given, all_pairs, projection, blim, scans, points)

    def __getitem__(self, name: str) -> float:
        """The F of a point such as "f_msy", or NaN if it is not defined."""
        return self.points[name].f

    @cached_property
    def reference_points(self) -> pd.DataFrame:
        """With the long-term medians and the risk at each."""
        rows = []
        for name, point in self.points.items():
            scan = self.scans[WITH_TRIGGER if name.endswith(WITH_TRIGGER) else ""]
            outcome = {} if point.why_not else scan.at(point.f)
            rows.append({"reference_point": name, "f": point.f, **outcome})
        return pd.DataFrame(rows).reindex(columns=["reference_point", "f", *_AT_A_POINT])

    @cached_property
    def curves(self) -> pd.DataFrame:
        """The long-term outcome of each F on the grid."""
        rows = [
            {"rule": "advice_rule" if ending else "constant_f", "f": f, **scan.at(f)}
            for ending, scan in self.scans.items()
            for f in scan.grid
        ]
        return pd.DataFrame(rows).drop(columns="ssb_trend")

    @cached_property
    def stock_recruit(self) -> pd.DataFrame:
        """Each form's fit to the real pairs, and the share of replicates that follow that form."""
        curves, rows = self.projection.curves, []
        for form, members in curves.members.items():
            fit = curves.pairs.fit(form)
            rows.append(
                {
                    "curve": form,
                    "share": members.mean(),
                    "level": fit.curve.level[0],
                    "scale": math.nan if form == "mean" else fit.curve.scale[0],
                    "sd": fit.sd[0],
                    "autocorrelation": lag_one_correlation(fit.residuals)[0],
                    "aic": fit.aic[0],
                }
            )
        return pd.DataFrame(rows)

    @property
    def pairs(self) -> pd.DataFrame:
        """By the year of recruitment."""
        pairs = self.all_pairs
        used = np.isin(pairs.years, self.projection.curves.pairs.years)
        columns = {"year": pairs.years, "ssb": pairs.ssb, "recruits": pairs.recruits, "used": used}
        return pd.DataFrame(columns)

    @property
    def settings(self) -> pd.DataFrame:
        """As they were used, each beside its flag."""
        given, pools = self.given, self.projection.pools
        spans = {
            "recruitment_years": self.projection.curves.pairs.years,
            "biology_years": pools.biology_years,
            "selectivity_years": pools.selectivity_years,
        }
        values = dict(given) | {key: f"{years[0]} to {years[-1]}" for key, years in spans.items()}
        values |= {
            "curves": ", ".join(given.curves),
            "blim": f"{self.blim:.10g}",
            "btrigger": f"{given.btrigger:.10g}" if given.btrigger else "none",
            "f_grid": "{:g} to {:g}, {} values".format(*given.f_grid),
        }
        rows = [
            # A spreadsheet would take a flag's dashes for a formula.
            (flag_of(key)[2:], str(value), "given" if key in given.model_fields_set else "default")
            for key, value in values.items()
        ]
        return pd.DataFrame(rows, columns=["option", "value", "source"])

    @property
    def meaning_of_f(self) -> str:
        ages = self.stock.data.fbar_ages
        return (
            f"the mean over ages {ages[0]} to {ages[1]}"
            if ages
            else "that of each year's most fished age"
        )
