"""The sections of a data file, in the order and the forms of the versions of iscam.tpl."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from mse.readers.admb import MOST_GEARS
from mse.readers.iscam import tables
from mse.readers.iscam.contents import ROE, DataFile, Growth, Shape
from mse.readers.iscam.layouts import Cursor, Form, absent, end_mark, read_whole
from mse.readers.shared.at_age import MOST_YEARS, OLDEST_AGE

MOST_AREAS = 50
Sections = list[list[Form[DataFile]]]


def read_data_file(path: Path) -> DataFile:
    file = Cursor(path)
    shape = _shape(file)
    start = DataFile(shape=shape, growth=Growth(*np.empty((7, 0))))
    data = read_whole(file, start, _LATER if shape.has_parts else _EARLIER)
    if left := file.count_left():
        data = replace(data, unused=(*data.unused, f"the {left} values after the closing 999"))
    return data


def _shape(file: Cursor) -> Shape:
    """The later layout starts with three small counts, and the others with two years."""
    has_parts = bool(np.nan_to_num(file.ahead(0, 2)).max() <= MOST_AREAS)
    areas = groups = sexes = 1
    if has_parts:
        areas = file.whole("the number of areas", 1, MOST_AREAS)
        groups = file.whole("the number of groups", 1, MOST_AREAS)
        sexes = file.whole("the number of sexes", 1, 2)
    first = file.whole("the first year", 0, 9999)
    last = file.whole("the last year", first + 1, first + MOST_YEARS)
    youngest = file.whole("the youngest age", 0, OLDEST_AGE)
    oldest = file.whole("the oldest age", youngest + 1, OLDEST_AGE)
    return Shape(
        years=np.arange(first, last + 1),
        ages=np.arange(youngest, oldest + 1),
        gears=file.whole("the number of gears", 1, MOST_GEARS),
        has_parts=has_parts,
        areas=areas,
        groups=groups,
        sexes=sexes,
    )


def _female_share(file: Cursor, data: DataFile) -> DataFile:
    share = float(file.within("the proportion of females", 0, 1))
    unused = (*data.unused, f"the proportion of females ({share:g})")
    return replace(data, weighs_surveys_apart=True, unused=unused)


def _allocation(file: Cursor, data: DataFile) -> DataFile:
    shares = file.within("the allocation", 0, np.inf, data.shape.gears)
    if np.count_nonzero(shares) < 2:
        return data
    listed = ", ".join(f"{share:.3g}" for share in shares)
    return replace(data, unused=(*data.unused, f"the allocation among gears ({listed})"))


def _catch_types(file: Cursor, data: DataFile) -> DataFile:
    types = file.wholes("the types of catch", 0, ROE, data.shape.gears)
    return replace(data, catch_types=tuple(types.tolist()))


def _natural_mortality(file: Cursor, data: DataFile) -> DataFile:
    return replace(data, natural_mortality=float(file.within("natural mortality", 1e-9, 100)))


def _growth(file: Cursor, data: DataFile) -> DataFile:
    parts = data.shape.parts
    growth = Growth(
        longest=file.within("the asymptotic length", 1e-9, 1e6, parts),
        rate=file.within("the growth coefficient", 1e-9, 100, parts),
        age_at_no_length=file.within("the age at length 0", -100, OLDEST_AGE, parts),
        scale=file.within("the scale of weight at length", 1e-30, 1e6, parts),
        power=file.within("the power of weight at length", 1e-9, 9, parts),
        # An age such as 1000 keeps a sex out of SSB.
        age_at_maturity=file.within("the age at maturity", 0, np.inf, parts),
        maturity_spread=file.within("the spread of maturity", 0, np.inf, parts),
    )
    return replace(data, growth=growth)


def _maturity_vector(file: Cursor, data: DataFile) -> DataFile:
    if not file.whole("the switch for a vector of maturity", 0, OLDEST_AGE):
        file.take("the value that stands for the vector of maturity")
        return data
    return replace(data, maturity=file.within("maturity at age", 0, 1, len(data.shape.ages)))


def _delay_difference(file: Cursor, data: DataFile) -> DataFile:
    count = data.shape.groups * data.shape.sexes
    ages = file.wholes("the delay-difference age at recruitment", 0, OLDEST_AGE, count)
    growth = [file.within("the delay-difference growth", -1e6, 1e6, count) for _ in range(3)]
    if not np.any([ages, *growth]):
        return data
    return replace(data, unused=(*data.unused, "the parameters of the delay-difference model"))


def _ageing_errors(file: Cursor, data: DataFile) -> DataFile:
    for _ in range(file.whole("the number of ageing errors", 1, MOST_GEARS)):
        for what in "mean", "sd":
            file.within(f"the {what} of an ageing error", 0, 2 * OLDEST_AGE, len(data.shape.ages))
    return replace(data, has_ageing_errors=True, unused=(*data.unused, "the ageing errors"))


_WEIGHTS: list[Form[DataFile]] = [
    partial(tables.weights, counts_tables=False),
    partial(tables.weights, counts_tables=True),
]
_EARLIER: Sections = [
    [_allocation],
    [_catch_types, absent],
    [_natural_mortality],
    [_growth],
    [tables.catch_by_year],
    [partial(tables.surveys, errors=1)],
    [partial(tables.samples, extra_lists=0)],
    _WEIGHTS,
    [end_mark],
]
_LATER: Sections = [
    [absent, _female_share],
    [_allocation],
    [_growth],
    [_maturity_vector, absent],
    [absent, _delay_difference, _ageing_errors],
    [partial(tables.catch_by_row, values=1), partial(tables.catch_by_row, values=2)],
    [partial(tables.surveys, errors=1), partial(tables.surveys, errors=2)],
    [
        *(partial(tables.samples, extra_lists=count) for count in (2, 1, 0)),
        partial(tables.samples, extra_lists=2, has_sizes=True),
    ],
    _WEIGHTS[::-1],
    [absent, tables.mean_weights],
    [end_mark],
]
