"""Each cell of a grid over the reference scenarios: its yield, its verdict, and the best cell."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mse.analysis.given_up import given_up
from mse.analysis.monte_carlo import Summary, paired, summarise
from mse.analysis.performance import verdicts
from mse.analysis.scores import Scores
from mse.core.arrays import Flags, Floats
from mse.study.grids import Grid
from mse.study.metric_options import GridMeasure
from mse.study.objectives import Objective

_COLUMNS = ("metric", "period", *Summary._fields, "met", "is_sure", "is_best", "reference")


class Verdicts(NamedTuple):
    """By cell. The first two are 1, 0, or NaN where there is no verdict."""

    met: Floats
    is_sure: Floats
    worst: dict[str, Floats]
    """By objective, its value in the worst reference scenario."""


@dataclass(frozen=True, eq=False)
class JudgedGrid:
    name: str
    grid: Grid
    scores: Scores
    goals: Mapping[str, Objective]

    @cached_property
    def cells(self) -> list[str]:
        return self.grid.cells(self.name)

    @cached_property
    def positions(self) -> list[int]:
        """Of the cells among the procedures."""
        return list(map(self.scores.results.indexes["procedure"].get_loc, self.cells))  # type: ignore[arg-type]

    @property
    def measure(self) -> GridMeasure:
        return self.scores.options.grid or GridMeasure()

    @property
    def seeks_least(self) -> bool:
        return self.scores.describe(self.measure.metric).better == "lower"

    @cached_property
    def is_reference(self) -> Flags:
        return np.asarray(self.scores.results["reference"].to_numpy()[self.positions])

    @cached_property
    def summary(self) -> Summary:
        """Of the measure, by cell: its weighted mean over the reference scenarios."""
        scores, wanted = self.scores, (self.measure.metric, self.measure.period)
        whole = np.array(scores.weighted_mean(*wanted, self._members))
        whole[:, scores.is_undefined_in(self._members, *wanted) | self._is_given_up] = np.nan
        return Summary(*whole[:, self.positions])

    @cached_property
    def verdicts(self) -> Verdicts:
        """One miss decides. Otherwise every objective needs a verdict wherever the cell applies."""
        runs = np.ix_(np.flatnonzero(self._members), np.array(self.positions))
        applies = self.scores.results["applicable"].to_numpy()[runs]
        of_goals, worst = [], {}
        for name, goal in self.goals.items():
            summary, *flags = verdicts(self.scores, goal)
            of_goals.append([flag[runs] for flag in flags])
            extreme = np.fmin if goal.at_most is None else np.fmax
            worst[name] = extreme.reduce(summary.value[runs], axis=0)
        met, is_sure = np.moveaxis(np.array(of_goals), 1, 0)

        def anywhere(flags: Flags) -> Flags:
            return np.asarray((flags & applies).any(axis=(0, 1)))

        misses = anywhere(met == 0)
        is_unjudged = anywhere(np.isnan(met)) & ~misses
        is_unjudged |= ~applies.any(axis=0) | self._is_given_up[self.positions]
        sure = np.where(misses, anywhere((met == 0) & (is_sure == 1)), ~anywhere(is_sure == 0))
        return Verdicts(
            np.where(is_unjudged, np.nan, ~misses), np.where(is_unjudged, np.nan, sure), worst
        )

    @cached_property
    def best(self) -> int | None:
        """Of the cells that meet the objectives."""
        return self._least(-self._merit, self.verdicts.met == 1)

    @cached_property
    def nearest(self) -> int | None:
        """The cell whose greatest miss, as a share of the objective's bound, is least."""
        misses = [
            goal.relative_miss(self.verdicts.worst[name]) for name, goal in self.goals.items()
        ]
        return self._least(np.max(misses, axis=0), self.verdicts.met == 0)

    @property
    def shown(self) -> int:
        """The cell that stands for the grid where there is no room for all."""
        return next(cell for cell in (self.best, self.nearest, 0) if cell is not None)

    def close_neighbours(self) -> list[int]:
        """Those that meet the objectives, and whose paired 95% interval from the best holds 0."""
        if self.best is None:
            return []
        scores, wanted = self.scores, (self.measure.metric, self.measure.period)
        pooled = scores.pooled(scores.values[wanted][:, self.positions], self._members)
        gap = summarise(paired(pooled, pooled[self.best]))
        has_error = np.isfinite(self.summary.standard_error)
        is_real = (gap.low * gap.high > 0) & has_error & has_error[self.best]
        is_close = (self.verdicts.met == 1) & self._competes & ~is_real
        return [cell for cell in self._neighbours(self.best) if is_close[cell]]

    def unsure_betters(self) -> list[int]:
        """The cells that would beat the best, and miss only within Monte Carlo error."""
        if self.best is None:
            return []
        may_meet = (self.verdicts.met == 0) & (self.verdicts.is_sure == 0) & self._competes
        return np.flatnonzero(may_meet & (self._merit > self._merit[self.best])).tolist()

    def edges(self) -> dict[str, str]:
        """The axes of numbers along which the best cell is the lowest or the highest."""
        if self.best is None:
            return {}
        places = zip(self.grid.axes, self._place(self.best), self.grid.shape, strict=True)
        return {
            key: "highest" if at else "lowest"
            for key, at, size in places
            if self.grid.is_ordered(key) and size > 1 and at in (0, size - 1)
        }

    def columns(self) -> dict[str, Any]:
        by_axis = zip(*product(*self.grid.axes.values()), strict=True)
        columns: dict[str, Any] = {"grid": self.name, "procedure": self.cells}
        columns |= dict(zip(self.grid.axes, map(list, by_axis), strict=True))
        columns["reference"] = self.is_reference
        if not self.scores.periods:
            return columns
        met, is_sure, worst = self.verdicts
        columns |= dict(self.measure) | self.summary._asdict() | {"met": met, "is_sure": is_sure}
        columns["is_best"] = np.arange(len(self.cells)) == self.best
        return columns | {f"worst_{name}": values for name, values in worst.items()}

    @property
    def _members(self) -> Flags:
        return self.scores.sets["reference"]

    @cached_property
    def _is_given_up(self) -> Flags:
        results = self.scores.results
        return np.isin(results["procedure"].to_numpy(), given_up(results))

    @property
    def _merit(self) -> Floats:
        return -self.summary.value if self.seeks_least else self.summary.value

    @property
    def _competes(self) -> Flags:
        """A cell that is given the truth does not compete with real ones."""
        return np.asarray(~self.is_reference | self.is_reference.all())

    def _least(self, values: Floats, among: Flags) -> int | None:
        candidates = np.where(among & self._competes, values, np.nan)
        return None if np.isnan(candidates).all() else int(np.nanargmin(candidates))

    def _place(self, cell: int) -> list[int]:
        return list(map(int, np.unravel_index(cell, self.grid.shape)))

    def _neighbours(self, cell: int) -> list[int]:
        """Within one step along each axis of numbers, and anywhere along any other."""
        spans = [
            range(max(at - 1, 0), min(at + 2, size)) if self.grid.is_ordered(key) else range(size)
            for key, at, size in zip(
                self.grid.axes, self._place(cell), self.grid.shape, strict=True
            )
        ]
        around = (int(np.ravel_multi_index(place, self.grid.shape)) for place in product(*spans))
        return [other for other in around if other != cell]


def grid_table(grids: Mapping[str, JudgedGrid]) -> pd.DataFrame:
    """A row for each cell. An axis that a grid lacks is empty in its rows."""
    axes = dict.fromkeys(key for judged in grids.values() for key in judged.grid.axes)
    rows = [row for g in grids.values() for row in pd.DataFrame(g.columns()).to_dict("records")]
    further = (key for row in rows[:1] for key in row if str(key).startswith("worst_"))
    table = pd.DataFrame(rows, columns=["grid", "procedure", *axes, *_COLUMNS, *further])
    return table.astype(dict.fromkeys(("met", "is_sure", "is_best"), "boolean"))
