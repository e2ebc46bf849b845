"""Shares of a whole among named areas or seasons, which may change from year to year."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, PlainValidator

from mse.core.arrays import Floats, Integers
from mse.core.errors import OptionError, suggest
from mse.core.options import abbreviate
from mse.core.parameters import (
    AgeValues,
    ByYear,
    Distribution,
    ShareByAge,
    Within,
    check_age_values,
    rows_of,
)

# Three thirds written as 0.333 pass. Shares are then scaled to sum to 1 exactly.
_ROUNDING = 0.002


def _not_drawn(values: AgeValues) -> AgeValues:
    if isinstance(values, Distribution):
        raise ValueError("cannot be drawn, since the shares must sum to 1; give a number")
    return values


def _not_by_age(values: AgeValues) -> AgeValues:
    if any(isinstance(row, tuple) for row in rows_of(_not_drawn(values))):
        raise ValueError("should be one number, or { by_year = { YEAR = number } }")
    return values


YearlyShare = Annotated[ShareByAge, AfterValidator(_not_by_age)]
MovingShare = Annotated[ShareByAge, AfterValidator(_not_drawn)]


def _names_or_shares(given: Any) -> tuple[str, ...] | dict[str, AgeValues]:
    if isinstance(given, Mapping):
        return {str(name): _share(str(name), share) for name, share in given.items()}
    names = [given] if isinstance(given, str) else given
    if isinstance(names, list | tuple) and all(isinstance(name, str) for name in names):
        return tuple(names)
    raise ValueError(f"should be a list of names, or {{ name = share }}, not {abbreviate(given)}")


def _share(name: str, given: Any) -> AgeValues:
    try:
        return _not_by_age(Within(0, 1, by_age=True).validate(given))
    except OptionError as error:
        raise error.below(name) from None
    except ValueError as error:
        raise OptionError(name, str(error)) from None


Shares = Annotated[tuple[str, ...] | dict[str, AgeValues], PlainValidator(_names_or_shares)]
"""A list of names, which share in proportion to their size or length; or a share for each."""


def check_names(key: str, given: Sequence[str], valid: Sequence[str], kind: str) -> None:
    """`kind` is "area" or "season"."""
    for position, name in enumerate(given):
        if not valid:
            raise OptionError(
                key, f"names '{name}', but the stock has no {kind}s; add stock.{kind}s"
            )
        if name not in valid:
            raise OptionError(key, f"unknown {kind} '{name}'; {suggest(name, valid)}")
        if name in given[:position]:
            raise OptionError(key, f"names '{name}' twice; keep one")


def check_shares(
    key: str, shares: Shares, valid: Sequence[str], kind: str, years: Integers, ages: Integers
) -> None:
    """Raise OptionError for an unknown name, or for shares that miss 1 in any year or age."""
    check_names(key, list(shares), valid, kind)
    if not shares or isinstance(shares, tuple):
        return
    with OptionError.within(key):
        for name, share in shares.items():
            check_age_values(name, share, ages, int(years[0]))
    total = sum(share_table(share, years, len(ages)) for share in shares.values())
    for year, age in np.argwhere(np.abs(total - 1) > _ROUNDING)[:1]:
        sums = np.asarray(total)
        when = f" in {years[year]}" if np.ptp(sums[:, age]) else ""
        when += f" at age {ages[age]}" if np.ptp(sums[year]) else ""
        mend = f"give shares with a sum of 1 to {', '.join(shares)}. One that should go takes 0"
        raise OptionError(key, f"sums to {sums[year, age]:g}{when}; {mend}")


def shares_by_age(
    shares: Mapping[str, AgeValues], names: Sequence[str], years: Integers, age_count: int
) -> Floats:
    """By year, name and age. A name without a share has 0."""
    table = np.stack(
        [share_table(shares.get(name, 0.0), years, age_count) for name in names], axis=1
    )
    return np.asarray(table / table.sum(axis=1, keepdims=True))


def yearly_shares(shares: Shares, names: Sequence[str], sizes: Floats, years: Integers) -> Floats:
    """By year and name. Without any given, all names share in proportion to `sizes`."""
    if shares and isinstance(shares, dict):
        return shares_by_age(shares, names, years, 1)[..., 0]
    weights = sizes * np.isin(names, list(shares)) if shares else sizes
    return np.tile(weights / weights.sum(), (len(years), 1))


def share_table(share: AgeValues, years: Integers, age_count: int) -> Floats:
    """By year and age."""
    if isinstance(share, ByYear):
        return share.table(years, age_count)
    return np.broadcast_to(np.array(share, float), (len(years), age_count))
