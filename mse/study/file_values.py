"""Whether the years and ages of a study's `{ file = ... }` values are those of their keys.

A list in a study has no years or ages of its own, so a file's must be where the list is put.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from mse.core.errors import KeyPath, OptionError
from mse.core.parameters import ByYear
from mse.core.year_series import AgeSeries, FromFile, YearSeries
from mse.data.observations import Layout

_BY_YEAR_KEYS = {"history", "deviations", "recruits", "agreed_catches", "changes", "observed"}
_BY_AGE_KEYS = {"numbers", "known_numbers", "by_year", "selectivity"}


class _Placed(NamedTuple):
    path: KeyPath
    values: FromFile
    built: object
    """What the checked options made of the values."""
    start: object
    """The key `start` beside them, if any."""


def check_file_values(
    given: Mapping[str, Any],
    built: object,
    layout: Callable[[], Layout],
    first_projected: int | None = None,
) -> None:
    """`given` is a table of keys as it was read, and `built` the options made from it.

    `first_projected` is needed only for a procedure's `agreed_catches`.
    """
    placed = list(_placed(given, built, (), None))
    if not placed:
        return
    shape = layout()
    for entry in placed:
        if entry.values.ages is not None:
            _check_ages(entry, entry.values.ages, shape)
        elif isinstance(entry.values, YearSeries) and not isinstance(entry.built, ByYear):
            if isinstance(entry.start, int):
                _check_years(entry, entry.values, "the key start", entry.start)
            elif first_projected is not None and "agreed_catches" in entry.path:
                _check_years(entry, entry.values, "the projection", first_projected)
            else:
                _check_years(entry, entry.values, "the study", int(shape.years[0]))


def _placed(given: Any, built: object, path: KeyPath, start: object) -> Iterator[_Placed]:
    if isinstance(given, FromFile):
        yield _Placed(path, given, built, start)
    elif isinstance(given, Mapping):
        for key, value in given.items():
            part = built.get(key) if isinstance(built, Mapping) else getattr(built, str(key), None)
            yield from _placed(value, part, (*path, str(key)), given.get("start"))
    elif isinstance(given, list | tuple) and given and not isinstance(given[0], float):
        parts = built if isinstance(built, list | tuple) else (built,)
        for position, value in enumerate(given):
            part = parts[position] if position < len(parts) else None
            yield from _placed(value, part, (*path, position), None)


def _keys(path: KeyPath) -> set[str]:
    """The last two, which say what a list runs over. Those before may be names of gears."""
    return set([part for part in path if isinstance(part, str)][-2:])


def _check_ages(placed: _Placed, ages: range, layout: Layout) -> None:
    source = placed.values.source
    if isinstance(placed.values, AgeSeries) and _keys(placed.path) & _BY_YEAR_KEYS:
        raise OptionError(placed.path, f"takes values by year, and {source} is by age; give years")
    first, last, owner = int(layout.ages[0]), int(layout.ages[-1]), "the stock"
    # An assessment's selectivity, which is keyed by gear, covers only that gear's ages.
    for before, name in zip(placed.path, placed.path[1:], strict=False):
        if before == "selectivity" and isinstance(name, str) and name in layout.gears:
            (first, last), owner = layout.gears[name].ages, f"'{name}'"
    if (ages[0], ages[-1]) == (first, last):
        return
    mend = f"give the table ages {first} to {last}"
    if placed.path[0] == "stock" and len(ages) == len(layout.ages):
        mend += f", or set stock.first_age = {ages[0]}"
    cause = f"{source} has ages {ages[0]} to {ages[-1]}, and {owner} {first} to {last}"
    raise OptionError(placed.path, f"{cause}; {mend}")


def _check_years(placed: _Placed, series: YearSeries, owner: str, first_year: int) -> None:
    is_by_age = _keys(placed.path) & _BY_AGE_KEYS or "selectivity" in placed.path[-3:]
    if is_by_age and not _keys(placed.path) & _BY_YEAR_KEYS:
        raise OptionError(
            placed.path, f"takes no values by year, as {series.source} has; give ages"
        )
    if series.first_year != first_year:
        cause = f"{series.source}: starts in {series.first_year}, and {owner} in {first_year}"
        raise OptionError(placed.path, f"{cause}; make the two agree")
