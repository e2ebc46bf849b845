"""A small stock as tables, to be laid out and named in many ways."""

import numpy as np

import mse

YEARS = [2001, 2002, 2003]
CATCH = np.array([[10, 20, 5], [30, 8, 6], [5, 15, 2]], dtype=float)
WEIGHT = np.array([[0.5, 1.5, 2.5], [0.5, 1.0, 3.0], [0.25, 1.5, 2.0]])
SURVEY = np.array([[6, 3, 1], [9, 2, 1], [2, 5, 1]], dtype=float)
CATCH_BY_WEIGHT = [47.5, 41, 27.75]


def lines(*rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def wide(values, ages=(1, 2, "3+"), years=YEARS, corner="Year"):
    return lines([corner, *ages], *([year, *row] for year, row in zip(years, values, strict=True)))


def flr_rows(values, before=(), after=(), strata=("unique", "all", "unique", 1), ages=(1, 2, 3)):
    """As expand.grid orders them."""
    return [
        [*before, age, year, *strata, values[y][a], *after]
        for y, year in enumerate(YEARS)
        for a, age in enumerate(ages)
    ]


FLR = ["age", "year", "unit", "season", "area", "iter", "data"]
TAF = {
    "catage": wide(CATCH),
    "wcatch": wide(WEIGHT),
    "wstock": wide(WEIGHT / 2),
    "maturity": "1,2,3+\n0,0.5,1\n",
    "natmort": wide(np.full((3, 3), 0.2)),
    "survey_spring": wide(SURVEY),
}


def write(folder, tables):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in tables.items():
        if text is not None:
            (folder / (name if "." in name else f"{name}.csv")).write_text(text, encoding="utf-8")
    return folder


def read(folder, changes=None):
    return mse.read_data(write(folder, TAF | (changes or {})))


def noted(data, *words):
    return any(all(word in note for word in words) for note in data.notes)
