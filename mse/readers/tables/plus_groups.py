"""One plus group for tables whose oldest ages differ."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mse.core.arrays import Floats
from mse.readers.tables.by_age import MarkedTable

_SUMMED = ("catch numbers", "landed numbers", "discarded numbers")
_NUMBERS_OF = {"landed weights": "landed numbers", "discarded weights": "discarded numbers"}
_HIGHEST_SURVIVAL = 0.95


def with_one_plus_group(
    tables: Mapping[str, MarkedTable], numbers: MarkedTable, notes: list[str]
) -> dict[str, MarkedTable]:
    """`numbers` set the stock's ages, unless other numbers or weights have a younger plus group.

    Those cannot be split into ages, whereas a rate or a share holds for each age in its group.
    """
    at_age = {role: table for role, table in tables.items() if table.by_age}
    limits = [
        table
        for role, table in at_age.items()
        if table.is_oldest_plus and (role in _SUMMED or role.endswith("weights"))
    ]
    youngest = min([numbers, *limits], key=lambda table: table.ages[-1])
    oldest = youngest.ages[-1]
    if oldest <= numbers.ages[0]:
        return dict(tables)
    if youngest is not numbers:
        notes.append(f"The plus group is {oldest}+, because {youngest.name} has no older age.")
    fitted = dict(tables)
    for role, table in at_age.items():
        if table.ages[-1] < oldest and table.is_oldest_plus:
            fitted[role] = _repeated(table, oldest)
            notes.append(f"{table.name}: its plus group's value holds for each older age.")
        elif not table.ages[0] <= oldest < table.ages[-1]:
            continue
        elif role in _SUMMED:
            fitted[role] = _pooled(
                table, oldest, _sums(table.values[:, table.ages.index(oldest) :])
            )
            notes.append(f"{table.name}: ages from {oldest} on are summed.")
        elif youngest.is_oldest_plus:
            own_numbers = at_age.get(_NUMBERS_OF.get(role, ""), numbers)
            fitted[role] = _averaged(table, oldest, own_numbers, "weights" in role, notes)
    return fitted


def _repeated(table: MarkedTable, oldest: int) -> MarkedTable:
    ages = range(table.ages[0], oldest + 1)
    columns = np.minimum(np.arange(len(ages)), len(table.ages) - 1)
    return replace(table, ages=ages, values=table.values[:, columns], lines=table.lines[:, columns])


def _pooled(table: MarkedTable, oldest: int, plus_group: Floats) -> MarkedTable:
    count = table.ages.index(oldest)
    return replace(
        table,
        ages=table.ages[: count + 1],
        values=np.column_stack([table.values[:, :count], plus_group]),
        lines=table.lines[:, : count + 1],
        is_oldest_plus=True,
    )


def _sums(values: Floats) -> Floats:
    return np.where(np.isnan(values).all(axis=1), np.nan, np.nansum(values, axis=1))


def _averaged(
    table: MarkedTable, oldest: int, numbers: MarkedTable, is_weight: bool, notes: list[str]
) -> MarkedTable:
    """mean = sum(fish x value) / sum(fish), over the ages that have a value."""
    values = table.values[:, table.ages.index(oldest) :]
    fish = _fish_at(numbers, range(oldest, table.ages[-1] + 1))
    usual = fish.mean(axis=0) + 1e-100
    by_year = dict(zip(numbers.years, fish, strict=True)) if table.by_year else {}
    # The usual shares decide only in a year with no fish.
    counts = np.array([by_year.get(year, usual) for year in table.years]) + 1e-12 * usual
    is_given = values >= 0
    if is_weight:  # files write 0 for the weight of an age that was not sampled
        is_given &= (values > 0) | ~(values > 0).any(axis=1, keepdims=True)
    counts = np.where(is_given, counts, 0.0)
    total = counts.sum(axis=1)
    mean = np.nansum(counts * values, axis=1) / np.where(total > 0, total, np.nan)
    if not np.allclose(values, values[:, :1], equal_nan=True):
        basis = "the numbers at age" if table.ages[-1] <= numbers.ages[-1] else "survival"
        notes.append(f"{table.name}: ages from {oldest} on are averaged, weighted by {basis}.")
    highest = np.nan_to_num(values).max(axis=1)  # lest rounding lift a share above 1
    return _pooled(table, oldest, np.minimum(mean, highest))


def _fish_at(numbers: MarkedTable, ages: range) -> Floats:
    """By year, for these ages, of which the last includes all older fish.

    A plus group N(A+) is spread over older ages with the survival s = N(A+) / (N(A-1) + N(A+)),
    from the sums of all years: age A + k has the share (1 - s) s^k.
    """
    counts = np.nan_to_num(numbers.values)
    if (extra := ages[-1] - numbers.ages[-1]) > 0:
        survival = counts[:, -1].sum() / max(counts[:, -2:].sum(), 1e-100)
        surviving = min(survival, _HIGHEST_SURVIVAL) ** np.arange(extra + 1)
        shares = surviving - np.append(surviving[1:], 0.0)
        counts = np.column_stack([counts[:, :-1], counts[:, -1:] * shares])
    own_ages = numbers.ages[0] + np.arange(counts.shape[1])
    group = np.minimum(own_ages, ages[-1])
    return np.column_stack([counts[:, group == age].sum(axis=1) for age in ages])
