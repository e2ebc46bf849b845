"""Draws from the uncertainty of the fit to which a model is conditioned."""

from collections.abc import Collection, Iterator, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter

from mse.contracts.operating_model import Years
from mse.core.arrays import Floats
from mse.core.draws import Draws
from mse.core.errors import OptionError, suggest
from mse.core.options import Options
from mse.core.packed_rows import PackedRows

_LARGEST = 50
_Listed = tuple[tuple[Annotated[float, Field(ge=-_LARGEST, le=_LARGEST)], ...], ...]
_LISTED: TypeAdapter[_Listed] = TypeAdapter(_Listed)


def _rows(given: Any) -> _Listed | PackedRows:
    if not isinstance(given, Mapping | PackedRows):
        return _LISTED.validate_python(given)
    rows = PackedRows.model_validate(given)
    if not (largest := np.abs(rows.table()).max()) <= _LARGEST:
        raise ValueError(f"reaches {largest:g}, too far for the log of a factor; mend it")
    return rows


LogFactors = Annotated[_Listed | PackedRows, PlainValidator(_rows)]

_LOST_RECRUITS = (
    "has no stock.recruitment.recruits to act on, as when another recruitment `model` replaces the "
    "whole fitted table. To try another curve, set stock.recruitment.refit.curves and its years, "
    "or condition again with --curve or --models"
)


class Uncertainty(Options):
    """Logs of factors on the model's values, with a row for each draw from a fit.

    Replicate r takes row r, and when the rows run out they are used again."""

    initial_numbers: LogFactors = ()
    """By age."""
    known_numbers: dict[int, LogFactors] = Field(default_factory=dict)
    """By year, on `stock.known_numbers`. Each row is by age."""
    recruits: LogFactors = ()
    """On `recruitment.recruits`."""
    curve: LogFactors = ()
    """On the stock-recruit curve's recruits, and on its SSB."""
    natural_mortality: dict[int, LogFactors] = Field(default_factory=dict)
    """By the year from which it holds. Each row is by age."""
    survival_sd: LogFactors = ()
    """By age."""
    history: dict[str, LogFactors] = Field(default_factory=dict)
    """By fleet, on its `history.values`."""
    catchability: dict[str, LogFactors] = Field(default_factory=dict)
    """By gear, with one value in a row."""
    selectivity: dict[str, dict[int, LogFactors]] = Field(default_factory=dict)
    """By gear, and the year from which it holds. Each row is by age."""
    sd: dict[str, LogFactors] = Field(default_factory=dict)
    """By gear, on the sd of its totals, with one value in a row."""
    sd_at_age: dict[str, LogFactors] = Field(default_factory=dict)
    """By gear, on the sds of its lognormal errors at age."""

    @property
    def count(self) -> int:
        """Of draws. It unpacks none, since a study asks for it once for each procedure."""
        tables = (rows for _, rows in _leaves(dict(self), ()))
        return max((t.rows if isinstance(t, PackedRows) else len(t) for t in tables), default=0)

    def check(
        self,
        years: Years,
        ages: int,
        recruits: int,
        fleets: Collection[str],
        gears: Collection[str],
    ) -> None:
        widths = {"recruits": recruits, "curve": 2, "history": years.history}
        widths |= {"catchability": 1, "sd": 1}
        names = dict.fromkeys(("catchability", "selectivity", "sd", "sd_at_age"), gears)
        names["history"] = fleets
        count = self.count
        for path, rows in _leaves(dict(self), ()):
            if (valid := names.get(path[0])) is not None and path[1] not in valid:
                raise OptionError(path[:2], f"unknown fleet or index; {suggest(path[1], valid)}")
            table, width = _table(rows), widths.get(path[0], ages)
            lengths = {table.shape[1]} if isinstance(table, np.ndarray) else set(map(len, table))
            if len(table) and path == ("recruits",) and not recruits:
                raise OptionError(path, _LOST_RECRUITS)
            if len(table) and (len(table) != count or lengths != {width}):
                raise OptionError(path, f"should have {count} rows of {width} values; mend it")


def _leaves(
    table: Mapping[Any, Any], path: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], LogFactors]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, (*path, str(key)))
        else:
            yield (*path, str(key)), value


def _table(rows: LogFactors) -> Floats | _Listed:
    return rows.table() if isinstance(rows, PackedRows) else rows


def factors(rows: LogFactors | None, draws: Draws) -> Floats:
    """By replicate, and 1 where there are no draws."""
    if not rows:
        return np.ones((len(draws.replicates), 1))
    table = _table(rows)
    return np.asarray(np.exp([table[replicate % len(table)] for replicate in draws.replicates]))


def yearly_factors(by_year: Mapping[int, LogFactors] | None, draws: Draws, ages: int) -> Floats:
    """By replicate, year and age."""
    table = np.ones((len(draws.replicates), len(draws.years), ages) if by_year else (1, 1, 1))
    for start, rows in sorted((by_year or {}).items()):
        table[:, max(start - draws.years[0], 0) :] = factors(rows, draws)[:, None]
    return table
